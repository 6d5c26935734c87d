"""LEDs with a clock wire, straight through the kernel's SPI device."""

import fcntl
import struct
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pixelnode.diagnosis import Finding
from pixelnode.errors import MachineError
from pixelnode.hardware import spi
from pixelnode.hardware.kinds.clocked import ClockedBus
from pixelnode.outputs import pinctrl, spidev
from pixelnode.outputs.courier import Courier
from pixelnode.outputs.driver import Driver, WireBytes

_SET_MODE, _SEND_ONE = 0x40016B01, 0x40206B00  # SPI_IOC_WR_MODE, SPI_IOC_MESSAGE(1)
_TRANSFER = struct.Struct("=Q8xII2xB5x")  # spi_ioc_transfer: the data, its length, the clock, bits a word
_FULL, _BRIGHTEST, _LED_MARK = 65_535, 31, 0xE0


class ClockedDriver(Driver[ClockedBus]):
    def __init__(self, bus: ClockedBus) -> None:
        super().__init__(bus)
        self._device = spidev.take()
        with suppress(OSError):
            fcntl.ioctl(self._device.fd, _SET_MODE, b"\0")
        with suppress(
            MachineError
        ):  # the kernel connects them only at boot, and another driver may have let go
            pinctrl.set_pins((spi.DATA_GPIO, spi.CLOCK_GPIO), "a0")
        self._start, self._end = bytes(bus.clocking.start_bytes), bus.clocking.end(bus.leds)
        self._error: str | None = None
        self._courier = Courier("spi")

    def send(self, lines: Sequence[WireBytes]) -> None:
        if self._error:
            raise MachineError(f"the SPI transfer failed ({self._error}); run `pixelnode doctor`")
        leds = _LAYOUTS[self.bus.clocking.led_bytes](lines[0])
        self._courier.give(
            partial(self._transfer, np.frombuffer(self._start + leds.tobytes() + self._end, np.uint8))
        )

    def close(self) -> None:
        self._courier.finish(self._device.release)

    def _transfer(self, frame: WireBytes) -> None:
        request = _TRANSFER.pack(frame.ctypes.data, len(frame), 1000 * self.bus.khz, 8)
        try:
            fcntl.ioctl(self._device.fd, _SEND_ONE, request)
        except OSError as error:
            self._error = error.strerror
        time.sleep(self.bus.reset_us / 1e6)

    @classmethod
    def obstacle(cls, bus: ClockedBus) -> Finding | None:
        return spidev.obstacle(bus.frame_bytes)


def _with_brightness(data: WireBytes) -> NDArray[np.uint8]:
    """The lowest brightness that reaches each LED's strongest colour leaves its colours the most steps."""
    colors = data.view(">u2").reshape(-1, 3).astype(np.uint32) * _BRIGHTEST
    brightness = (np.maximum(np.maximum(colors[:, 0], colors[:, 1]), colors[:, 2]) + _FULL - 1) // _FULL
    leds = np.empty((len(colors), 4), np.uint8)
    leds[:, 0] = _LED_MARK | brightness
    leds[:, 1:] = (
        colors // (_FULL // 255 * np.maximum(brightness, 1))[:, np.newaxis]
    )  # down, for the current limit
    return leds


def _with_gains(data: WireBytes) -> NDArray[np.uint8]:
    """A start bit and three gains, all ones."""
    leds = np.full((len(data) // 6, 8), 0xFF, np.uint8)
    leds[:, 2:] = data.reshape(-1, 6)
    return leds


_LAYOUTS: dict[int, Callable[[WireBytes], NDArray[np.uint8]]] = {
    3: np.asarray,
    4: _with_brightness,
    8: _with_gains,
}
