"""A fixture's control channels: their addresses, and what each of their values means.

The numbers here are a promise, because desks' shows are programmed with them. On every channel but the
dimmer, 0 is harmless, since that is where a desk's unused channel rests.
"""

from dataclasses import dataclass
from functools import cached_property

from pixelnode.patch.effects import DIRECTIONS, EFFECTS
from pixelnode.patch.faults import Faults, KeyPath
from pixelnode.patch.limits import MAX_UNIVERSE, SLOTS
from pixelnode.patch.model import Controls

SLOWEST_HZ, FASTEST_HZ = 1, 20  # of the strobe
VALUES_PER_EFFECT = 8
VALUES_PER_DIRECTION = 16
FIRST_ANGLE_VALUE = VALUES_PER_DIRECTION * len(DIRECTIONS)
# These are in cycles a second.
SLOWEST_SPEED = 1 / 60
FASTEST_SPEED = 4.0

_CHANNELS = {
    "color": ("red", "green", "blue"),
    "color2": ("red2", "green2", "blue2"),
    "phase": ("phase", "phase_fine"),
}
# A fade on one of these channels would run through other effects, or spin the one that runs.
SNAPPING_CHANNELS = frozenset({"effect", "speed", "size", "direction", "phase", "phase_fine"})
_NEEDING_AN_EFFECT = ("color2", "speed", "size", "direction", "phase")


def effect_at(value: int) -> str | None:
    """Return the effect that a value selects. Those above the last effect are kept free for new ones."""
    place = value // VALUES_PER_EFFECT - 1
    return EFFECTS[place] if 0 <= place < len(EFFECTS) else None


def speed_at(value: int) -> float:
    """Return the cycles a second. Each step is faster by the same ratio, and 0 stops."""
    return SLOWEST_SPEED * (FASTEST_SPEED / SLOWEST_SPEED) ** ((value - 1) / 254) if value else 0.0


def direction_at(value: int) -> str | float:
    if value < FIRST_ANGLE_VALUE:
        return DIRECTIONS[value // VALUES_PER_DIRECTION]
    return 360 * (value - FIRST_ANGLE_VALUE) / (256 - FIRST_ANGLE_VALUE)


@dataclass(frozen=True)
class PlacedControls:
    universe: int
    channel: int
    functions: tuple[str, ...]

    @cached_property
    def channels(self) -> list[str]:
        """What each channel does, in the desk's order."""
        return [name for function in self.functions for name in _channels_of(function)]

    @property
    def last_channel(self) -> int:
        return self.channel + len(self.channels) - 1

    @property
    def gives_light(self) -> bool:
        """A dimmer and a strobe can only take light away."""
        return "color" in self.functions or "effect" in self.functions

    def as_data(self) -> dict[str, object]:
        return {"universe": self.universe, "channel": self.channel, "channels": self.channels}

    def channel_of(self, function: str) -> int:
        return self.channel + self.channels.index(_channels_of(function)[0])


def _channels_of(function: str) -> tuple[str, ...]:
    return _CHANNELS.get(function, (function,))


def place_controls(typed: Controls, copies: int, path: KeyPath, faults: Faults) -> list[PlacedControls]:
    """Each copy of a repeated fixture has the next channels, and never lies in two universes."""
    placed = [PlacedControls(typed.universe, typed.channel, typed.channels)]
    width = len(placed[0].channels)
    if doubled := [each for each in typed.channels if typed.channels.count(each) > 1]:
        faults.add((*path, "channels"), f"names {doubled[0]} twice; keep one")
    elif placed[0].last_channel > SLOTS:
        message = f"{width} channels do not fit from {typed.channel}; start at {SLOTS - width + 1} or lower"
        faults.add((*path, "channel"), message)
    if "effect" not in typed.channels and (
        idle := [each for each in typed.channels if each in _NEEDING_AN_EFFECT]
    ):
        faults.note((*path, "channels"), f"{idle[0]} does nothing without an effect; add effect to the list")
    while len(placed) < copies:
        before = placed[-1]
        fits = before.last_channel + width <= SLOTS
        address = (before.universe, before.last_channel + 1) if fits else (before.universe + 1, 1)
        placed.append(PlacedControls(*address, typed.channels))
    if placed[-1].universe > MAX_UNIVERSE:
        faults.add(path, f"run past universe {MAX_UNIVERSE}, the last there is; start lower")
    return placed
