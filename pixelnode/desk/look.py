"""What the pocket desk sends for a colour or an effect.

A fixture with pixel channels gets each LED's levels, so the node applies its gamma as it does for any desk.
A fixture with `channels: none` gets the same look through its controls, as far as they have the channels.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.effects import WHITE, EffectValues
from pixelnode.patch.limits import SLOTS
from pixelnode.render.effects import CYCLE
from pixelnode.render.surface import Surface
from pixelnode.rig.controls import PlacedControls, direction_at, effect_at, speed_at
from pixelnode.rig.fixture import COLORS
from pixelnode.rig.mapping import slot_of
from pixelnode.rig.model import Rig

Colors = NDArray[np.uint8]  # It has a row of R, G, B and W for each LED.

_DMX_VALUES = range(256)
_MOST_NAMES = 4


class DeskLook:
    def __init__(self, rig: Rig, values: EffectValues) -> None:
        self._rig = rig
        self._values = values
        # A mirror has its original's channels, so it must not ask for other levels on them.
        with_pixels = [
            index for index, each in enumerate(rig.fixtures) if each.has_channels and not each.mirror_of
        ]
        self._surface = Surface(rig, with_pixels) if with_pixels else None
        self._without_pixels = [each for each in rig.fixtures if not (each.has_channels or each.is_skip)]
        self._controls = {each.controls for each in self._without_pixels if each.controls}
        self._control_levels = _control_levels(values)

    def universes_at(self, seconds: float) -> dict[int, bytes]:
        rows = self.levels_at(seconds)[:-1].reshape(-1, SLOTS)
        return dict(zip(self._rig.mapping.universes, map(bytes, rows), strict=True))

    def levels_at(self, seconds: float) -> NDArray[np.uint8]:
        """Return the levels of all patched universes, as rig/mapping.py lays them out."""
        mapping = self._rig.mapping
        phase = round(seconds * self._values.speed * CYCLE) % CYCLE if self._values.effect else 0
        levels = np.zeros(mapping.dark_slot + 1, np.uint8)
        if self._surface:
            colors = np.zeros((len(self._rig.points), len(COLORS)), np.uint8)
            self._surface.write_levels(colors, self._values, phase)
            # A dimmer channel or a group takes the brightest of its LEDs' levels.
            np.maximum.at(levels, mapping.slot_of_byte, colors[mapping.led_of_byte, mapping.color_of_byte])
            wide_slots = mapping.slot_of_byte[mapping.wide_bytes]
            levels[wide_slots + 1] = levels[wide_slots]
        levels[mapping.riding_slots] = mapping.open_levels
        for controls in self._controls:
            wanted = self._control_levels
            if "speed" not in controls.functions:
                # The node does not move an effect that has `phase` and no `speed`, so the desk must.
                wanted = wanted | {"phase": phase // 256, "phase_fine": phase % 256}
            first = slot_of(controls, mapping.universes)
            levels[first : first + len(controls.channels)] = [
                wanted.get(each, 0) for each in controls.channels
            ]
        return levels

    def shortfalls(self) -> Iterator[str]:
        """Yield a sentence for each way in which fixtures lack the channels for this look."""
        names: dict[str, list[str]] = defaultdict(list)
        for fixture in self._without_pixels:
            if shortfall := _shortfall(self._values, fixture.controls):
                names[shortfall].append(fixture.name)
        for shortfall, own in names.items():
            more = f" and {len(own) - _MOST_NAMES} more" if len(own) > _MOST_NAMES else ""
            yield shortfall.format(", ".join(own[:_MOST_NAMES]) + more)


def _control_levels(values: EffectValues) -> dict[str, int]:
    """Return a level by each control channel's name. Those that are left out rest at 0."""
    levels = {"dimmer": 255, **dict(zip(("red", "green", "blue"), values.color, strict=False))}
    if values.effect:
        levels["effect"] = next(each for each in _DMX_VALUES if effect_at(each) == values.effect)
        levels["direction"] = next(each for each in _DMX_VALUES if direction_at(each) == values.direction)
        levels["speed"] = min(_DMX_VALUES, key=lambda each: abs(speed_at(each) - values.speed))
    return levels


def _shortfall(values: EffectValues, controls: PlacedControls | None) -> str | None:
    """The sentence has a place for the names of the fixtures."""
    functions = controls.functions if controls else ()
    if values.effect and "effect" in functions:
        if "color" not in functions and values.color != WHITE and values.effect != "rainbow":
            return "The effect is white on {}. For a colour, add `color` under `controls`."
        return None
    if "color" not in functions:
        needed = "effect" if values.effect else "color"
        return f"Cannot light {{}}. With `channels: none`, that needs `{needed}` under `controls`."
    if values.effect:
        return "Only a steady colour shows on {}. For the effect, add `effect` under `controls`."
    return None


def shown_colors(rig: Rig, wire: NDArray[np.uint8]) -> Colors:
    """Return what the LEDs show for these wire bytes."""
    colors = np.zeros((len(rig.points), len(COLORS)), np.uint8)
    colors[rig.mapping.led_of_byte, rig.mapping.color_of_byte] = wire
    return colors
