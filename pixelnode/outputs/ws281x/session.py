"""One instance of the library, from init to fini, that gives back all that it took and nothing else."""

import ctypes
import mmap
from collections.abc import Iterator
from ctypes import c_size_t, c_void_p
from pathlib import Path

from pixelnode.errors import MachineError
from pixelnode.hardware import dma, spi
from pixelnode.hardware.kinds.ws281x import GPIO_DEVICE, LINE_OF_GPIO, MEMORY_DEVICE, LibraryBus
from pixelnode.outputs.ws281x import settings
from pixelnode.outputs.ws281x.library import Device, Instance, load_library

UNKNOWN_BOARD = "rpi-ws281x cannot tell which board this is; use Raspberry Pi OS and its kernel"
_NO_GPU_MEMORY = (
    "the Pi could not spare memory for DMA; raise gpu_mem in config.txt to 32 or more, and reboot"
)
_NOT_THIS_PIN = "this board cannot drive LEDs from that pin; use GPIO 18"
_DMA_FAILED = -10
_FAILURES = {
    -2: _NO_GPU_MEMORY,
    -3: UNKNOWN_BOARD,
    -4: _NO_GPU_MEMORY,
    -5: f"/dev/mem cannot be mapped: {settings.NEEDS_ROOT}",
    -6: f"the Pi's registers cannot be mapped: {settings.NEEDS_ROOT}",
    -7: _NOT_THIS_PIN,
    -8: f"PWM would not start, likely because onboard audio has it; {settings.TURN_AUDIO_OFF}",
    -9: f"/dev/vcio cannot be opened: {settings.NEEDS_ROOT}",
    -11: _NOT_THIS_PIN,
    -12: f"PCM would not start, likely because I2S audio has it; {settings.TURN_I2S_OFF}",
    -13: f"SPI cannot be opened; {spi.TURN_ON}",
    -14: f"the SPI transfer failed, likely for too small a buffer; {spi.RAISE_BUFFER}",
}
_LARGEST_MAPPING_BYTES = 2**17

_libc = ctypes.CDLL(None)
_held_pages: set[int] = set()  # where the open sessions' mappings start


class Session:
    def __init__(self, bus: LibraryBus) -> None:
        self._bus, self._library = bus, load_library()
        self._instance = instance = Instance(freq=bus.library_hz, dmanum=bus.dma or 0)
        for line in bus.lines:
            channel = instance.channel[LINE_OF_GPIO[line.gpio or 0] == "PWM1"]
            channel.gpionum, channel.invert, channel.count = line.gpio, line.invert, bus.library_leds
        if code := self._library.call("ws2811_init", instance):
            self._undo_init()
            raise self._error(code)
        for channel in instance.channel:
            channel.count = 0  # the transfer keeps its size, and `ws2811_render` only starts it
        self.device = Device.from_address(instance.device)
        self._mappings = dict(_mappings(self.device))
        _held_pages.update(self._mappings)

    def wait(self) -> None:
        if code := self._library.call("ws2811_wait", self._instance):
            raise self._error(code)

    def start_transfer(self) -> None:
        self._instance.render_wait_time = 0
        if code := self._library.call("ws2811_render", self._instance):
            raise self._error(code)

    def close(self) -> None:
        # SPI keeps its symbols on the heap, and never frees them.
        on_heap = None if self.device.buffer else self.device.symbols
        self._library.call("ws2811_fini", self._instance)
        _libc.free(c_void_p(on_heap))
        _held_pages.difference_update(self._mappings)
        for start, size in self._mappings.items():
            _libc.munmap(c_void_p(start), c_size_t(size))

    def _undo_init(self) -> None:
        """`ws2811_fini` would crash now."""
        if self._instance.device:
            device = Device.from_address(self._instance.device)
            device.mailbox_fd = device.mailbox_fd or -1  # 0 is one that was never opened
            self._library.call("ws2811_cleanup", self._instance)
        # The library has forgotten what it mapped, so the kernel is asked.
        for row in Path("/proc/self/maps").read_text().splitlines():
            start, end = (int(each, 16) for each in row.partition(" ")[0].split("-"))
            is_of_library = (
                row.endswith((MEMORY_DEVICE, GPIO_DEVICE)) and end - start <= _LARGEST_MAPPING_BYTES
            )
            if is_of_library and start not in _held_pages:
                _libc.munmap(c_void_p(start), c_size_t(end - start))

    def _error(self, code: int) -> MachineError:
        if code == _DMA_FAILED:
            advice = dma.advice(self._bus.board, (self._bus.dma, *self._bus.other_dma))
            return MachineError(
                f"the DMA transfer failed, likely because another driver has the channel; {advice}"
            )
        return MachineError(
            _FAILURES.get(code, f"rpi-ws281x failed with code {code}; run `pixelnode doctor`")
        )


def _mappings(device: Device) -> Iterator[tuple[int, int]]:
    sizes = dict.fromkeys(("dma", "pwm", "pcm", "gpio", "clock"), mmap.PAGESIZE) | {
        "buffer": device.buffer_bytes
    }
    for field, size in sizes.items():
        if address := getattr(device, field):
            yield address - address % mmap.PAGESIZE, size
