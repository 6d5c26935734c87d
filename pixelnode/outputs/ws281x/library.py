"""The library through ctypes, because its own binding holds the GIL and sets one pixel a call.

What is loaded is a copy in memory with two changes; the installed file stays as it is.

- It cuts an address to 32 bits before it unmaps it, also when an init fails. In a 64-bit process its mapping
  then stays, and whatever lies at the cut address goes: Debian's Python lies there. So the copy calls
  `getpid` in place of `munmap`, and session.py does the unmapping.
- It refuses any revision code that is not in its table, and on arm64 any flag bit. So this board's code is
  put into the row of a board with the same processor.
"""

import ctypes
import functools
import importlib.util
import os
import struct
import threading
from ctypes import c_int, c_uint, c_uint8, c_uint32, c_uint64, c_void_p
from pathlib import Path

from pixelnode.errors import MachineError
from pixelnode.hardware.boards import Machine, detect_machine

# For each processor, a row of the table: its revision code, and the address of its registers.
_ROWS = {
    0: (0x900093, 0x20000000),
    1: (0xA01041, 0x3F000000),
    2: (0xA02082, 0x3F000000),
    3: (0xC03111, 0xFE000000),
}
_REINSTALL = "install a C compiler, then install pixelnode again"


class Channel(ctypes.Structure):
    _fields_ = (
        ("gpionum", c_int),
        ("invert", c_int),
        ("count", c_int),
        ("strip_type", c_int),
        ("leds", c_void_p),
        ("brightness", c_uint8),
        ("shifts", c_uint8 * 4),
        ("gamma", c_void_p),
    )


class Instance(ctypes.Structure):
    _fields_ = (
        ("render_wait_time", c_uint64),
        ("device", c_void_p),
        ("rpi_hw", c_void_p),
        ("freq", c_uint32),
        ("dmanum", c_int),
        ("channel", Channel * 2),
    )


class Device(ctypes.Structure):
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
        ("mailbox_fd", c_int),
        ("mailbox", c_uint * 2),
        ("buffer_bytes", c_uint),
        ("buffer", c_void_p),
    )


class Library:
    def __init__(self, content: bytes) -> None:
        with open(os.memfd_create("_rpi_ws281x"), "wb", closefd=False) as copy:
            copy.write(content)
        # The descriptor stays open, as the loader would take another library of this name for the same one.
        self.functions = ctypes.CDLL(f"/proc/self/fd/{copy.name}")
        self.functions.rpi_hw_detect.restype = c_void_p
        libc = ctypes.CDLL(None)
        libc.fopen.restype = c_void_p
        self._stderr = c_void_p.in_dll(libc, "stderr")
        self._real_stderr, self._no_stderr = self._stderr.value, libc.fopen(b"/dev/null", b"we")
        self._calls, self._calls_lock = 0, threading.Lock()
        self.knows_this_board = bool(self.functions.rpi_hw_detect())

    def call(self, function: str, instance: Instance) -> int:
        self._count_call(1)
        try:
            return int(getattr(self.functions, function)(ctypes.byref(instance)))
        finally:
            self._count_call(-1)

    def _count_call(self, change: int) -> None:
        """The library prints its failures, which would hang the frame loop behind a blocked log."""
        with self._calls_lock:  # the SPI thread's calls overlap the loop's
            self._calls += change
            self._stderr.value = self._no_stderr if self._calls else self._real_stderr


@functools.cache
def load_library() -> Library:
    module = importlib.util.find_spec("_rpi_ws281x")
    if module is None or module.origin is None:
        raise MachineError(f"rpi-ws281x is not installed; {_REINSTALL}")
    try:
        return Library(_mended(Path(module.origin).read_bytes(), detect_machine()))
    except OSError as error:
        raise MachineError(f"rpi-ws281x cannot be loaded ({error}); {_REINSTALL}") from error


def _mended(content: bytes, machine: Machine | None) -> bytes:
    changes = {b"\0munmap\0": b"\0getpid\0"}
    if machine and machine.processor in _ROWS:
        revision, registers = _ROWS[machine.processor]
        changes[struct.pack("=II", revision, registers)] = struct.pack("=II", machine.revision, registers)
    for old, new in changes.items():
        if old not in content:
            raise MachineError(f"the installed rpi-ws281x is not version 5.0.0; {_REINSTALL}")
        content = content.replace(old, new)
    return content
