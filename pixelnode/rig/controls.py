"""The addresses of a fixture's own dimmer, strobe and colour channels."""

from dataclasses import dataclass

from pixelnode.patch.faults import Faults, KeyPath
from pixelnode.patch.limits import MAX_UNIVERSE, SLOTS
from pixelnode.patch.model import Controls

SLOWEST_HZ, FASTEST_HZ = 1, 20  # of the strobe
_COLOR = ("red", "green", "blue")


@dataclass(frozen=True)
class PlacedControls:
    universe: int
    channel: int
    functions: tuple[str, ...]

    @property
    def channels(self) -> list[str]:
        """What each channel does, in the desk's order."""
        return [name for function in self.functions for name in _channels_of(function)]

    @property
    def last_channel(self) -> int:
        return self.channel + len(self.channels) - 1

    def as_data(self) -> dict[str, object]:
        return {"universe": self.universe, "channel": self.channel, "channels": self.channels}

    def channel_of(self, function: str) -> int:
        return self.channel + self.channels.index(_channels_of(function)[0])


def _channels_of(function: str) -> tuple[str, ...]:
    return _COLOR if function == "color" else (function,)


def place_controls(typed: Controls, copies: int, path: KeyPath, faults: Faults) -> list[PlacedControls]:
    """Each copy of a repeated fixture has the next channels, and never lies in two universes."""
    placed = [PlacedControls(typed.universe, typed.channel, typed.channels)]
    width = len(placed[0].channels)
    if len(set(typed.channels)) < len(typed.channels):
        faults.add((*path, "channels"), "names one of dimmer, strobe and color twice; keep one")
    elif placed[0].last_channel > SLOTS:
        message = f"{width} channels do not fit from {typed.channel}; start at {SLOTS - width + 1} or lower"
        faults.add((*path, "channel"), message)
    while len(placed) < copies:
        before = placed[-1]
        fits = before.last_channel + width <= SLOTS
        address = (before.universe, before.last_channel + 1) if fits else (before.universe + 1, 1)
        placed.append(PlacedControls(*address, typed.channels))
    if placed[-1].universe > MAX_UNIVERSE:
        faults.add(path, f"run past universe {MAX_UNIVERSE}, the last there is; start lower")
    return placed
