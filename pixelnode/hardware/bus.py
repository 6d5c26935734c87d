"""A bus is what one driver sends in one go: both PWM lines together, or any other line alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from pixelnode.hardware.pulses import Pulses

WireBytes = NDArray[np.uint8]

# rpi-ws281x ends a transfer with 55 us of low symbols, padded to whole words.
_LIBRARY_TAIL_US = 55
# The Pi 5's driver starts a transfer from a work queue, some time after the write has returned.
_PIO_START_S = 500e-6


class BusKind(StrEnum):
    PWM = "pwm"
    PCM = "pcm"
    SPI = "spi"
    PIO = "pio"
    VIRTUAL = "virtual"


@dataclass(frozen=True)
class Line:
    gpio: int | None
    byte_count: int
    invert: bool = False

    @property
    def words(self) -> int:
        return -(-self.byte_count // 4)


@dataclass(frozen=True)
class Bus:
    """Equal buses need the same hardware set-up, so a reload leaves them open."""

    kind: BusKind
    lines: tuple[Line, ...]
    pulses: Pulses | None = None
    reset_us: int = 0
    library_hz: int = 0  # the `freq` from which rpi-ws281x arrives at our divider
    dma: int | None = None
    device: str = ""  # the Pi 5's name under /dev
    pixel_bytes: int = 3  # of the Pi 5's overlay

    @property
    def pins(self) -> str:
        return "GPIO " + " and ".join(str(line.gpio) for line in self.lines)

    @property
    def pixel_count(self) -> int:
        return -(-self.lines[0].byte_count // self.pixel_bytes)

    @property
    def symbol_bytes(self) -> int:
        """The size of one line's symbols as rpi-ws281x lays them out."""
        tail = _LIBRARY_TAIL_US * self.library_hz * 3 // 1_000_000
        return ((max(line.words for line in self.lines) * 96 + tail) >> 3 & ~7) + 8

    @property
    def frame_s(self) -> float:
        """The shortest time from the start of one frame to the start of the next."""
        if self.pulses is None:
            return 0.0
        byte_s = 8 * self.pulses.period_ns / 1e9
        if self.kind is BusKind.PIO:
            return _PIO_START_S + self.pixel_count * self.pixel_bytes * byte_s + self.reset_us / 1e6
        data_s = 4 * max(line.words for line in self.lines) * byte_s
        return max(data_s + self.reset_us / 1e6, self.symbol_bytes * byte_s / 3)


class Driver(Protocol):
    """Opening, sending and closing raise MachineError with the likely cause and the next step."""

    def send(self, lines: Sequence[WireBytes]) -> None:
        """Start a frame, and return before it ends. The caller leaves `Bus.frame_s` until the next."""

    def close(self) -> None: ...
