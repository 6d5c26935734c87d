"""A bus is what one driver sends in one go: both PWM lines together, or any other line alone.

Each kind of bus is a subclass in `kinds/`, which holds its rules. The rest of the program asks the bus.
"""

from dataclasses import dataclass
from typing import ClassVar

from pixelnode.hardware.boot import Needs
from pixelnode.hardware.chips import Chip
from pixelnode.hardware.pulses import Code, Pulses
from pixelnode.patch.faults import KeyPath
from pixelnode.patch.model import Output


@dataclass(frozen=True)
class Line:
    gpio: int | None
    byte_count: int
    invert: bool = False
    pulses: Pulses | None = None
    code: Code | None = None  # if we make the pulses from symbols


@dataclass(frozen=True, kw_only=True)
class Bus:
    """Equal buses need the same hardware set-up, so a reload leaves them open."""

    kind: ClassVar[str]  # as `check --json` and the status name it; it also picks the driver
    has_pins: ClassVar[bool] = True
    # How long the frame loop must sleep after a send, for the kernel to start the transfer.
    start_s: ClassVar[float] = 0.0

    lines: tuple[Line, ...]
    reset_us: int = 0
    dma: int | None = None

    @property
    def pins(self) -> str:
        return "GPIO " + " and ".join(str(line.gpio) for line in self.lines)

    def place(self, line: Line) -> str | None:
        """Where one of its lines leaves the node, for people to read."""
        return f"GPIO {line.gpio}" if self.has_pins else None

    @property
    def frame_s(self) -> float:
        """The shortest time from the start of one frame to the start of the next."""
        return 0.0

    @property
    def needs(self) -> Needs:
        return Needs()


@dataclass(frozen=True)
class Request:
    """One output, as far as the hardware cares."""

    index: int
    settings: Output
    chip: Chip
    leds: int
    byte_count: int

    def path(self, *keys: str) -> KeyPath:
        return ("outputs", self.index, *keys)

    def line(self, pulses: Pulses | None = None, code: Code | None = None) -> Line:
        return Line(self.settings.gpio, self.byte_count, self.settings.invert, pulses, code)


@dataclass(frozen=True)
class Route:
    bus: Bus
    outputs: tuple[int, ...]  # the output on each of the bus's lines
    quickest: Bus | None = None  # what a higher written `fps` would get in its place

    @property
    def shortest_frame_s(self) -> float:
        return (self.quickest or self.bus).frame_s
