"""One fixture of a compiled patch."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pixelnode.patch.faults import KeyPath
from pixelnode.patch.limits import SLOTS
from pixelnode.patch.model import Position
from pixelnode.rig.addressing import channel_at
from pixelnode.rig.controls import PlacedControls
from pixelnode.rig.shapes import Indices, Shape

COLORS = "rgbw"


@dataclass(frozen=True)
class ChannelForm:
    """What the desk sends for one pixel. A 16-bit value is two channels, coarse first."""

    name: str

    @cached_property
    def colors(self) -> str:
        """One letter a value, in the desk's order; "d" is a dimmer for all colours."""
        if self.name == "none":
            return ""
        return "d" if self.name.startswith("dimmer") else self.name.removesuffix("16")

    @cached_property
    def depth(self) -> int:
        return 2 if self.name.endswith("16") else 1

    @cached_property
    def width(self) -> int:
        return len(self.colors) * self.depth

    def offset_of(self, color: str) -> int | None:
        position = 0 if self.colors == "d" else self.colors.find(color)
        return None if position < 0 else position * self.depth


@dataclass(frozen=True)
class Look:
    """How a fixture turns values into light, and light into current. Tuples run R, G, B, W."""

    order: str
    gamma: float
    gains: tuple[float, ...]
    extract_white: bool
    dither: bool
    is_fine: bool  # the LEDs take more than 8 bits
    full_ma: tuple[float, ...]
    idle_ma: float
    volts: float
    supply: str | None


@dataclass(frozen=True, eq=False)
class PlacedFixture:
    """A fixture with its repeats, defaults and addresses worked out. A `skip` is one without pixels."""

    name: str
    path: KeyPath
    first_led: int  # on its output, from 0
    shape: Shape
    look: Look
    pixel_of_led: Indices  # HOLE where the LED stays dark
    # Each desk pixel's first channel, as universe * 512 + offset. Its other channels follow that one.
    addresses: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    form: ChannelForm = field(default=ChannelForm("rgb"))
    desk_size: tuple[int, int] = (0, 0)  # width and height in desk pixels, holes included
    mirror_of: str | None = None
    position: Position | None = None
    controls: PlacedControls | None = None
    universe_size: int = SLOTS  # a pixel's channels go on in the next universe after this one
    group: int = 1  # how many neighbouring LEDs show one desk pixel
    has_written_name: bool = False  # otherwise `name` only says where the fixture stands in the patch
    show_channel: int | None = None  # its first channel in an imported show's sequences, from 1

    @property
    def output(self) -> int:
        return int(self.path[1])

    @property
    def leds(self) -> int:
        return self.shape.leds

    @property
    def byte_count(self) -> int:
        return self.leds * len(self.look.order)

    @property
    def is_skip(self) -> bool:
        return bool(self.form.width) and not self.has_channels

    @property
    def has_channels(self) -> bool:
        """A skip has no pixel channels, and nor has a fixture with `channels: none`."""
        return bool(len(self.addresses))

    @property
    def show_channel_count(self) -> int:
        """Without channels of its own, a fixture takes one channel of a sequence for each of its colours."""
        return self.desk_size[0] * self.desk_size[1] * (self.form.width or len(self.look.order))

    @cached_property
    def start(self) -> tuple[int, int]:
        return universe_and_channel(int(self.addresses[0]))

    @cached_property
    def end(self) -> tuple[int, int]:
        universe, offset = divmod(int(self.addresses[-1]), SLOTS)
        further, offset = divmod(offset + self.form.width - 1, self.universe_size)
        return universe + further, offset + 1

    @property
    def splits_a_pixel(self) -> bool:
        return bool((self.addresses % SLOTS + self.form.width > self.universe_size).any())

    def channel_addresses(self) -> Indices:
        """Every channel of the fixture, in the desk's order."""
        return channel_at(
            self.addresses[:, np.newaxis], np.arange(self.form.width), self.universe_size
        ).ravel()


def by_output(fixtures: Iterable[PlacedFixture], outputs: int) -> list[list[PlacedFixture]]:
    groups: list[list[PlacedFixture]] = [[] for _ in range(outputs)]
    for fixture in fixtures:
        groups[fixture.output].append(fixture)
    return groups


def universe_and_channel(address: int) -> tuple[int, int]:
    return address // SLOTS, address % SLOTS + 1
