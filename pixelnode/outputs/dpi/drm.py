"""What we use of the kernel's display interface, as in drm.h and drm_mode.h. All of it raises OSError."""

import ctypes
import fcntl
import mmap
import os
import select
import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

DPI_CONNECTOR = 17
_SET_MASTER = 0x641E
_XRGB8888 = int.from_bytes(b"XR24", "little")
_FLIP_WITH_EVENT, _FLIP_COMPLETE = 1, 2
_USER_MODE = 1 << 5
_MOST_OBJECTS = 64


class _Call(NamedTuple):
    number: int
    layout: struct.Struct

    def __call__(self, fd: int, *fields: int | bytes) -> tuple[int, ...]:
        buffer = bytearray(self.layout.pack(*fields))
        fcntl.ioctl(fd, 0xC0006400 | len(buffer) << 16 | self.number, buffer)
        return self.layout.unpack(buffer)


# Each names only the fields that we set or read.
_GET_RESOURCES = _Call(
    0xA0, struct.Struct("=8xQQ12xII20x")
)  # arrays of CRTCs and connectors, and their counts
_GET_CONNECTOR = _Call(0xA7, struct.Struct("=QQ16xI4xI4xII24x"))  # encoders, modes, their counts, id, type
_GET_ENCODER = _Call(0xA6, struct.Struct("=I8xI4x"))  # id, possible CRTCs
_CREATE_DUMB = _Call(0xB2, struct.Struct("=III4xIIQ"))  # height, width, bits a pixel, handle, pitch, size
_MAP_DUMB = _Call(0xB3, struct.Struct("=I4xQ"))  # handle, offset
_ADD_FRAMEBUFFER = _Call(0xB8, struct.Struct("=IIII4xI12xI64x"))  # id, width, height, format, handle, pitch
_SET_CRTC = _Call(
    0xA2, struct.Struct("=QIII12xI68s")
)  # connectors, their count, CRTC, framebuffer, has mode, mode
_PAGE_FLIP = _Call(0xB0, struct.Struct("=III12x"))  # CRTC, framebuffer, flags
_MODE = struct.Struct("=I4H2x4H2x8xI32s")
_EVENT = struct.Struct("=II8xIII4x")  # type, length, seconds, microseconds, the number of the scan


class Axis(NamedTuple):
    active: int
    sync_start: int
    sync_end: int
    total: int


class Route(NamedTuple):
    connector: int
    crtc: int


class Framebuffer(NamedTuple):
    id: int
    pixels: NDArray[np.uint32]  # its memory is not cached: write it in order, and never read it
    memory: mmap.mmap


class Flip(NamedTuple):
    scan: int
    at_s: float  # on the clock of time.monotonic()


def become_master(fd: int) -> None:
    fcntl.ioctl(fd, _SET_MASTER)


def find_route(fd: int, connector_type: int) -> Route | None:
    crtcs, connectors, encoders = ((ctypes.c_uint32 * _MOST_OBJECTS)() for _ in range(3))
    *_, count = _GET_RESOURCES(
        fd, ctypes.addressof(crtcs), ctypes.addressof(connectors), len(crtcs), len(connectors)
    )
    mode = ctypes.create_string_buffer(
        _MODE.size
    )  # with room for no mode, the kernel would probe every screen
    for connector in connectors[:count]:
        *_, kind = _GET_CONNECTOR(
            fd, ctypes.addressof(encoders), ctypes.addressof(mode), 1, len(encoders), connector, 0
        )
        if kind == connector_type:
            _, possible = _GET_ENCODER(fd, encoders[0], 0)
            return Route(connector, crtcs[(possible & -possible).bit_length() - 1])
    return None


def add_framebuffer(fd: int, width: int, height: int) -> Framebuffer:
    """It is black, and lasts until the card is closed."""
    *_, handle, pitch, size = _CREATE_DUMB(fd, height, width, 32, 0, 0, 0)
    framebuffer, *_ = _ADD_FRAMEBUFFER(fd, 0, width, height, _XRGB8888, handle, pitch)
    memory = mmap.mmap(fd, size, offset=_MAP_DUMB(fd, handle, 0)[1])
    return Framebuffer(
        framebuffer, np.frombuffer(memory, "<u4", height * pitch // 4).reshape(height, -1), memory
    )


def set_mode(fd: int, route: Route, framebuffer: int, clock_khz: int, across: Axis, down: Axis) -> None:
    connector = ctypes.c_uint32(route.connector)
    mode = _MODE.pack(clock_khz, *across, *down, _USER_MODE, b"pixelnode")
    _SET_CRTC(fd, ctypes.addressof(connector), 1, route.crtc, framebuffer, 1, mode)


def flip(fd: int, route: Route, framebuffer: int) -> None:
    """From the next scan on. Until `wait_for_flip` has returned, neither picture may be written."""
    _PAGE_FLIP(fd, route.crtc, framebuffer, _FLIP_WITH_EVENT)


def wait_for_flip(fd: int, timeout_s: float) -> Flip:
    while select.select([fd], [], [], timeout_s)[0]:
        kind, _, seconds, microseconds, scan = _EVENT.unpack(os.read(fd, _EVENT.size))
        if kind == _FLIP_COMPLETE:
            return Flip(scan, seconds + microseconds / 1e6)
    raise TimeoutError(0, "it has stopped scanning")
