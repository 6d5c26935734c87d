"""Test patterns, as one R, G, B, W row an LED. They take no notice of the desk."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.limits import SLOTS
from pixelnode.rig.model import Rig
from pixelnode.rig.power import Light
from pixelnode.rig.shapes import HOLE

Colors = NDArray[np.uint8]

# Patterns that show structure are dim: they must be safe on a rig whose limits are not set yet.
_DIM = 96
RED, GREEN, BLUE, WHITE = (_DIM, 0, 0, 0), (0, _DIM, 0, 0), (0, 0, _DIM, 0), (_DIM, _DIM, _DIM, 0)
_FAINT, _DARK, _WHITE_DIE = (6, 6, 6, 0), (0, 0, 0, 0), (0, 0, 0, _DIM)
_ORDER_CYCLE = [RED, *[GREEN] * 2, *[BLUE] * 3, *[_WHITE_DIE] * 4, _DARK]
_UNIVERSE_CYCLE = [RED, GREEN, BLUE, (_DIM, _DIM, 0, 0), (0, _DIM, _DIM, 0), (_DIM, 0, _DIM, 0)]
_SOLIDS = {"red": RED, "green": GREEN, "blue": BLUE, "white": (_DIM,) * 4}

WHOLE_RIG_PATTERNS = ("order", "count", "universes", *_SOLIDS)
STEPS_PER_S = 4


@dataclass(frozen=True)
class Pattern:
    name: str
    leds: range | None = None  # of the rig, for identify and walk


def pattern_light(rig: Rig, pattern: Pattern, step: int) -> Light:
    """Return the light of each wire byte. A pattern takes no gamma, so that its dim levels are known."""
    mapping = rig.mapping
    colors = pattern_colors(rig, pattern, step) * mapping.can_light[:, np.newaxis]
    light: Light = colors[mapping.led_of_byte, mapping.color_of_byte].astype(np.float32)
    return light


def pattern_colors(rig: Rig, pattern: Pattern, step: int) -> Colors:
    colors = np.zeros((len(rig.points), 4), np.uint8)
    leds = range(len(colors)) if pattern.leds is None else pattern.leds
    if pattern.name in _SOLIDS:
        colors[:] = _SOLIDS[pattern.name]
    elif pattern.name == "walk":
        colors[leds[step % len(leds)]] = (255, 255, 255, 0)
    elif pattern.name in ("identify", "locate"):
        colors[leds.start : leds.stop] = WHITE if step // 2 % 2 == 0 else _FAINT
    elif pattern.name == "universes":
        _color_universes(rig, colors)
    else:
        for fixture in rig.fixtures:
            own = colors[rig.leds_of(fixture)]
            if pattern.name == "order":
                own[:] = np.resize(np.array(_ORDER_CYCLE, np.uint8), own.shape)
            else:
                own[:], own[9::10], own[99::100], own[0], own[-1] = _FAINT, BLUE, WHITE, GREEN, RED
    return colors


def _color_universes(rig: Rig, colors: Colors) -> None:
    """A colour for each universe, and white on its first pixel."""
    addresses = rig.mapping.address_of_led
    colors[:] = np.array(_UNIVERSE_CYCLE, np.uint8)[addresses // SLOTS % len(_UNIVERSE_CYCLE)]
    used = np.unique(addresses[addresses != HOLE])
    firsts = used[np.unique(used // SLOTS, return_index=True)[1]]
    colors[np.isin(addresses, firsts)] = WHITE
    colors[addresses == HOLE] = _DARK
