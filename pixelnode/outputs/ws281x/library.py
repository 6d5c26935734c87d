"""rpi-ws281x 5.0.0 through ctypes, because its own binding holds the GIL and sets one pixel a call."""

import ctypes
import functools
import importlib.util
from ctypes import POINTER, c_int, c_uint8, c_uint32, c_uint64, c_void_p

from pixelnode.errors import MachineError
from pixelnode.hardware import boot

# With this type and full brightness the library sends its buffer as a plain stream of bytes.
STRIP_AS_BYTES = 0x18000810  # SK6812_STRIP_BGRW
FULL_BRIGHTNESS = 255

_NO_GPU_MEMORY = (
    "the Pi could not spare memory for DMA; raise gpu_mem in config.txt to 32 or more, and reboot"
)
_NOT_THIS_PIN = "this board cannot drive LEDs from that pin; use GPIO 18"
UNKNOWN_REVISION = -3
FAILURES = {
    -2: _NO_GPU_MEMORY,
    UNKNOWN_REVISION: "rpi-ws281x 5.0.0 does not know this board's revision; use another Pi",
    -4: _NO_GPU_MEMORY,
    -5: f"/dev/mem cannot be mapped: {boot.NEEDS_ROOT}",
    -6: f"the Pi's registers cannot be mapped: {boot.NEEDS_ROOT}",
    -7: _NOT_THIS_PIN,
    -8: f"PWM would not start, likely because onboard audio has it; {boot.TURN_AUDIO_OFF}",
    -9: f"/dev/vcio cannot be opened: {boot.NEEDS_ROOT}",
    -10: "the DMA transfer failed, likely because another driver has the channel; try another `dma`, never 5",
    -11: _NOT_THIS_PIN,
    -12: f"PCM would not start, likely because I2S audio has it; {boot.TURN_I2S_OFF}",
    -13: f"SPI cannot be opened; {boot.TURN_SPI_ON}",
    -14: f"the SPI transfer failed, likely for too small a buffer; {boot.RAISE_SPI_BUFFER}",
}


class Channel(ctypes.Structure):
    _fields_ = (
        ("gpionum", c_int),
        ("invert", c_int),
        ("count", c_int),
        ("strip_type", c_int),
        ("leds", POINTER(c_uint8)),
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


class Library:
    def __init__(self, path: str) -> None:
        self._library = ctypes.CDLL(path)
        self._library.rpi_hw_detect.restype = c_void_p
        libc = ctypes.CDLL(None)
        libc.fopen.restype = c_void_p
        self._stderr = c_void_p.in_dll(libc, "stderr")
        self._real_stderr, self._no_stderr = self._stderr.value, libc.fopen(b"/dev/null", b"we")

    def knows_this_board(self) -> bool:
        return bool(self._library.rpi_hw_detect())

    def call(self, function: str, instance: Instance) -> int:
        # The library prints its failures, which would hang the frame loop behind a blocked log.
        self._stderr.value = self._no_stderr
        try:
            return int(getattr(self._library, function)(ctypes.byref(instance)))
        finally:
            self._stderr.value = self._real_stderr


@functools.cache
def load_library() -> Library:
    module = importlib.util.find_spec("_rpi_ws281x")
    if module is None or module.origin is None:
        raise MachineError("rpi-ws281x is not installed; install a C compiler, then install pixelnode again")
    return Library(module.origin)


def explain(code: int) -> str:
    return FAILURES.get(code, f"rpi-ws281x failed with code {code}; run `pixelnode doctor`")
