"""Lets `ws2811_fini` release what `ws2811_init` took, and nothing else.

rpi-ws281x 5.0.0 cuts an address to 32 bits before it unmaps it. In a 64-bit process its mappings then stay,
and whatever lies at the cut address goes; Debian's Python and its heap lie there. So just before the
library closes, we move its mappings below 4 GB, where the cut changes nothing.
"""

import ctypes
import functools
import mmap
from ctypes import c_int, c_long, c_size_t, c_uint, c_void_p

_LOW_END = 2**32
_LOW_PLACES = range(_LOW_END // 2, _LOW_END, 2**24)
_MREMAP_TO_ADDRESS = 3  # MREMAP_MAYMOVE | MREMAP_FIXED


class _Device(ctypes.Structure):
    """The library's private `ws2811_device_t`. It is the reason for pinning one version."""

    _fields_ = (
        ("driver_mode", c_int),
        ("symbols", c_void_p),
        ("dma", c_void_p),
        ("pwm", c_void_p),
        ("pcm", c_void_p),
        ("spi_fd", c_int),
        ("control_block", c_void_p),
        ("control_block_on_bus", c_uint),
        ("gpio", c_void_p),
        ("clock", c_void_p),
        ("mailbox", c_uint * 3),
        ("buffer_bytes", c_uint),
        ("buffer", c_void_p),
    )


def prepare_to_close(device_address: int) -> None:
    device = _Device.from_address(device_address)
    sizes = dict.fromkeys(("dma", "pwm", "pcm", "gpio", "clock"), mmap.PAGESIZE)
    for field, size in (sizes | {"buffer": device.buffer_bytes}).items():
        if (address := getattr(device, field) or 0) >= _LOW_END:
            offset = address % mmap.PAGESIZE
            setattr(device, field, _move_low(address - offset, size) + offset)
    if not device.buffer:  # SPI keeps its symbols on the heap instead, and never frees them
        _libc().free(device.symbols)
        device.symbols = None


def _move_low(address: int, size: int) -> int:
    """Return where the mapping is now."""
    libc = _libc()
    for place in _LOW_PLACES:
        # Without MAP_FIXED the kernel gives us this place only if it is free.
        reserved = libc.mmap(place, size, 0, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS, -1, 0)
        if reserved == place and libc.mremap(address, size, size, _MREMAP_TO_ADDRESS, place) == place:
            return place
        libc.munmap(reserved, size)
    return address


@functools.cache
def _libc() -> ctypes.CDLL:
    """Not on import, as only Linux has mremap."""
    libc = ctypes.CDLL(None)
    libc.mmap.argtypes, libc.mmap.restype = (c_void_p, c_size_t, c_int, c_int, c_int, c_long), c_void_p
    libc.mremap.argtypes, libc.mremap.restype = (c_void_p, c_size_t, c_size_t, c_int, c_void_p), c_void_p
    libc.munmap.argtypes = (c_void_p, c_size_t)
    libc.free.argtypes = (c_void_p,)
    return libc
