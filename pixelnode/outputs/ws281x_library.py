"""rpi-ws281x 5.0.0 through ctypes, because its own binding holds the GIL and sets one pixel a call."""

import ctypes
import functools
import importlib.util
from ctypes import POINTER, c_int, c_uint8, c_uint32, c_uint64, c_void_p

from pixelnode.errors import MachineError

# With this type and full brightness the library sends its buffer as a plain stream of bytes.
STRIP_AS_BYTES = 0x18000810  # SK6812_STRIP_BGRW
FULL_BRIGHTNESS = 255

_NEEDS_ROOT = "PWM and PCM need root: start with sudo, or use SPI on GPIO 10"
_NO_GPU_MEMORY = (
    "the Pi could not spare memory for DMA; raise gpu_mem in config.txt to 32 or more, and reboot"
)
_NOT_THIS_PIN = "this board cannot drive LEDs from that pin; use GPIO 18"
UNKNOWN_REVISION = -3
FAILURES = {
    -2: _NO_GPU_MEMORY,
    UNKNOWN_REVISION: "rpi-ws281x 5.0.0 does not know this board's revision; use another Pi",
    -4: _NO_GPU_MEMORY,
    -5: f"/dev/mem cannot be mapped. {_NEEDS_ROOT}",
    -6: f"the Pi's registers cannot be mapped. {_NEEDS_ROOT}",
    -7: _NOT_THIS_PIN,
    -8: (
        "PWM would not start, likely because onboard audio has it; put dtparam=audio=off in config.txt, "
        "and reboot"
    ),
    -9: f"/dev/vcio cannot be opened. {_NEEDS_ROOT}",
    -10: (
        "the DMA transfer failed, likely because another driver uses the channel; try another `dma`, never 5"
    ),
    -11: _NOT_THIS_PIN,
    -12: (
        "PCM would not start, likely because I2S audio has it; remove dtparam=i2s=on from config.txt, and "
        "reboot"
    ),
    -13: "SPI cannot be opened; put dtparam=spi=on in config.txt, reboot, and join the groups spi and gpio",
    -14: (
        "the SPI transfer failed, likely for too small a buffer; put spidev.bufsiz=65536 in cmdline.txt, "
        "and reboot"
    ),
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
