"""A bus is what one driver sends in one go: both PWM lines, all DPI lines, or all that one host gets.

Each kind of bus is a subclass in `kinds/`, which holds its rules. The rest of the program asks the bus.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Self

from pixelnode.hardware.boards import Board
from pixelnode.hardware.boot import Needs
from pixelnode.hardware.chips import Chip
from pixelnode.hardware.hats import Hat
from pixelnode.hardware.pulses import Code, Pulses
from pixelnode.patch.faults import Faults, KeyPath
from pixelnode.patch.model import Output


@dataclass(frozen=True)
class Line:
    gpio: int | None
    byte_count: int
    invert: bool = False
    pulses: Pulses | None = None
    code: Code | None = None  # if we make the pulses from symbols
    hat_port: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Traffic:
    """What a bus puts on the network."""

    protocol: str
    host: str
    port: int
    universes: frozenset[int] | None  # None if the protocol has none

    @property
    def reaches_all(self) -> bool:
        """By multicast, or by what looks like a broadcast address."""
        return self.host == "multicast" or self.host.endswith(".255")

    @property
    def is_local(self) -> bool:
        return self.host.startswith("127.") or self.host in ("localhost", "0.0.0.0")

    def names(self, site: "Site") -> bool:
        return self.host.removesuffix(".local") == site.name.lower()

    def is_heard_by(self, site: "Site") -> bool:
        """If it arrives there."""
        is_wanted = self.universes is None or not self.universes.isdisjoint(
            site.universes.get(self.protocol, ())
        )
        return site.ports.get(self.protocol) == self.port and is_wanted


@dataclass(frozen=True, kw_only=True)
class Bus:
    """Equal buses need the same hardware set-up, so a reload leaves them open."""

    kind: ClassVar[str]  # as `check --json` and the status name it
    driver_name: ClassVar[str | None] = None  # if that is not the kind's
    has_pins: ClassVar[bool] = True
    # How long the frame loop must sleep after a send, for the kernel to start the transfer.
    start_s: ClassVar[float] = 0.0

    lines: tuple[Line, ...]
    reset_us: int = 0
    dma: int | None = None

    @property
    def title(self) -> str:
        return "GPIO " + " and ".join(str(line.gpio) for line in self.lines)

    def place(self, line: Line) -> str | None:
        """Where one of its lines leaves the node, for people to read."""
        if not self.has_pins:
            return None
        return f"port {line.hat_port} (GPIO {line.gpio})" if line.hat_port else f"GPIO {line.gpio}"

    @property
    def other_pins(self) -> Sequence[int]:
        """Those that it takes beside its lines' own."""
        return ()

    @property
    def frame_s(self) -> float:
        """The shortest time from the start of one frame to the start of the next."""
        return 0.0

    @property
    def needs(self) -> Needs:
        return Needs()

    @property
    def traffic(self) -> Traffic | None:
        return None

    def at_rate(self, fps: float) -> Self:
        """For a bus that keeps its own time, once the patch's rate is known."""
        return self


@dataclass(frozen=True)
class Request:
    """One output, as far as the hardware cares."""

    index: int
    settings: Output
    chip: Chip
    runs: tuple[tuple[int, int], ...]  # of LEDs in wiring order: how many, and the colours of each
    gpio: int | None = None  # as written, or that of the HAT's port

    @property
    def leds(self) -> int:
        return sum(count for count, _ in self.runs)

    @property
    def colors(self) -> int:
        return sum(count * colors for count, colors in self.runs)

    @property
    def byte_count(self) -> int:
        return self.colors * self.chip.bytes_per_color

    def path(self, *keys: str) -> KeyPath:
        return ("outputs", self.index, *keys)

    @property
    def pin_path(self) -> KeyPath:
        return self.path("port" if self.settings.port else "gpio")

    def line(self, pulses: Pulses | None = None, code: Code | None = None) -> Line:
        return Line(self.gpio, self.byte_count, self.settings.invert, pulses, code, self.settings.port)

    def refuse(self, keys: Sequence[str], reason: str, faults: Faults) -> None:
        """Any of these keys that does not have its default."""
        for key in keys:
            if getattr(self.settings, key) != Output.model_fields[key].default:
                faults.add(self.path(key), f"{reason}; remove it")


@dataclass(frozen=True)
class Site:
    """What the rest of the patch means for its outputs."""

    name: str
    board: Board
    hat: Hat | None
    fps: float | None  # if it is written
    clock: str
    ports: Mapping[str, int]  # of the inputs, by protocol
    universes: Mapping[str, frozenset[int]]  # that each of them takes, as numbered on the network


@dataclass(frozen=True)
class Route:
    bus: Bus
    outputs: tuple[int, ...]  # the output on each of the bus's lines
    quickest: Bus | None = None  # what a higher written `fps` would get in its place

    @property
    def shortest_frame_s(self) -> float:
        return (self.quickest or self.bus).frame_s


@dataclass(frozen=True)
class Kind:
    """What a value of `driver` means."""

    plan: Callable[[Sequence[Request], Site, Faults], list[Route]]  # gets all outputs that have it
    uses_pins: bool = True
    sees_chip: Callable[[Chip], Chip] = lambda chip: chip
