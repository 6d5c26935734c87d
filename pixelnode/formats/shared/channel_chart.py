"""The channel chart: each control channel with its named ranges of values.

`check` prints it and the exports are made from it. The ranges are found by asking `rig/controls.py` what each
of the 256 values does, so the chart cannot differ from what the node does. Our own names have no comma or
full stop, because GDTF allows neither.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from typing import Any

from pixelnode.rig.controls import (
    FASTEST_HZ,
    FASTEST_SPEED,
    SLOWEST_HZ,
    SLOWEST_SPEED,
    VALUES_PER_EFFECT,
    PlacedControls,
    direction_at,
    effect_at,
    speed_at,
)
from pixelnode.rig.model import Rig
from pixelnode.rig.scenes import PlacedScene

_VALUES = range(256)
_RIGHT_ANGLE = 90
_ACROSS_THE_STAGE = ("left to right", "top to bottom", "right to left", "bottom to top")
_DIRECTION_NAMES = {
    "forward": "forward along the wire",
    "backward": "backward along the wire",
    "outward": "outward from the middle",
    "inward": "inward to the middle",
}
# On its way to the cue's value, a fade on one of these would choose other rates, effects or directions.
_NOT_FADING = ("strobe", "effect", "direction")


@dataclass(frozen=True)
class ValueRange:
    first: int
    last: int
    name: str


@dataclass(frozen=True)
class ChartChannel:
    name: str
    ranges: tuple[ValueRange, ...]  # They cover 0 to 255, in order.
    fades: bool  # This is false if a desk should jump to a new value.
    default: int = 0  # The value at which a desk should start. The channels are laid out so that 0 suits.


Chart = tuple[ChartChannel, ...]


def controls_chart(controls: PlacedControls) -> Chart:
    return tuple(map(_control_channel, controls.channels))


def scene_chart(scenes: Sequence[PlacedScene]) -> Chart:
    """Return the chart of the `scene_select` channel."""
    names = {0: "the desk's pixels"} | {scene.select: scene.name for scene in scenes if scene.select}
    return (ChartChannel("scene", _ranges(lambda value: names.get(value, "no scene")), fades=False),)


def chart_rows(rig: Rig) -> list[dict[str, Any]]:
    """Return a chart for each different list of controls, with its addresses and the fixtures at each."""
    users: dict[tuple[str, ...], dict[PlacedControls, list[str]]] = {}
    for fixture in rig.fixtures:
        if controls := fixture.controls:
            users.setdefault(controls.functions, {}).setdefault(controls, []).append(fixture.name)
    return [
        {
            "addresses": [
                {"universe": controls.universe, "channel": controls.channel, "fixtures": names}
                for controls, names in places.items()
            ],
            "channels": [asdict(channel) for channel in controls_chart(next(iter(places)))],
        }
        for places in users.values()
    ]


@functools.cache
def _control_channel(name: str) -> ChartChannel:
    return ChartChannel(name, _ranges(_MEANINGS[name]), fades=name not in _NOT_FADING)


def _ranges(meaning: Callable[[int], str]) -> tuple[ValueRange, ...]:
    runs = ((name, list(values)) for name, values in groupby(_VALUES, meaning))
    return tuple(ValueRange(values[0], values[-1], name) for name, values in runs)


def _strobe(value: int) -> str:
    return f"{SLOWEST_HZ} to {FASTEST_HZ} flashes a second" if value else "open"


def _effect(value: int) -> str:
    return effect_at(value) or ("no effect" if value < VALUES_PER_EFFECT else "no effect (kept for new ones)")


def _speed(value: int) -> str:
    if not speed_at(value):
        return "stopped"
    return f"{60 * SLOWEST_SPEED:g} cycle a minute to {FASTEST_SPEED:g} a second"


def _direction(value: int) -> str:
    """Each right angle is a range of its own, so that a desk's list of ranges hits it exactly."""
    direction = direction_at(value)
    if isinstance(direction, str):
        return _DIRECTION_NAMES[direction]
    quarter, beyond = divmod(direction, _RIGHT_ANGLE)
    degrees = int(quarter) * _RIGHT_ANGLE
    if beyond:
        return f"between {degrees} and {degrees + _RIGHT_ANGLE} degrees"
    return f"{_ACROSS_THE_STAGE[int(quarter)]} ({degrees} degrees)"


_MEANINGS: dict[str, Callable[[int], str]] = {
    **dict.fromkeys(("dimmer", "red", "green", "blue"), lambda _: "dark to full"),
    **dict.fromkeys(("red2", "green2", "blue2"), lambda _: "background from dark to full"),
    "strobe": _strobe,
    "effect": _effect,
    "speed": _speed,
    "size": lambda value: "narrow to the whole length" if value else "the effect's own size",
    "direction": _direction,
    "phase": lambda _: "start to end of a cycle",
    "phase_fine": lambda _: "fine steps of the phase",
}
