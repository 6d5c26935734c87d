"""Moving looks, worked out from each LED's place on the stage."""

import math

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.limits import SLOTS
from pixelnode.rig.fixture import COLORS
from pixelnode.rig.model import Rig

Colors = NDArray[np.uint8]  # one R, G, B, W row an LED
EFFECTS = ("rainbow", "chase", "plasma")


def effect_colors(effect: str, rig: Rig, seconds: float) -> Colors:
    x, y = np.nan_to_num(rig.points).T
    if effect == "chase":
        behind = (seconds * 20 - np.arange(len(x))) % 24
        return _from_hue(np.full(len(x), seconds / 12), np.clip(1 - behind / 6, 0, 1) ** 2)
    if effect == "rainbow":
        return _from_hue((x + y) / 48 - seconds / 4, np.ones(len(x)))
    ripple = np.sin(np.hypot(x - x.mean(), y - y.mean()) / 3 - 3 * seconds)
    swell = np.sin(x / 9 + seconds) + np.sin(y / 5 - 0.7 * seconds)
    return _from_hue(swell / 6 + seconds / 10, 0.6 + 0.4 * ripple)


def _from_hue(turns: NDArray[np.float64], value: NDArray[np.float64]) -> Colors:
    waves = np.cos(math.tau * (turns[:, np.newaxis] - np.arange(3) / 3))
    colors = np.zeros((len(turns), 4), np.uint8)
    colors[:, :3] = 255 * np.clip(0.5 + waves, 0, 1) * value[:, np.newaxis]
    return colors


def desk_levels(rig: Rig, colors: Colors) -> dict[int, bytes]:
    """The universes that a desk would send to give the LEDs these colours."""
    mapping = rig.mapping
    levels = np.zeros(mapping.dark_slot + 1, np.uint8)
    values = colors[mapping.led_of_byte, mapping.color_of_byte]
    np.maximum.at(levels, mapping.slot_of_byte, values)  # a dimmer or a group takes the brightest
    wide_slots = mapping.slot_of_byte[mapping.wide_bytes]
    levels[wide_slots + 1] = levels[wide_slots]
    levels[mapping.riding_slots] = mapping.open_levels
    return dict(zip(mapping.universes, map(bytes, levels[:-1].reshape(-1, SLOTS)), strict=True))


def shown_colors(rig: Rig, wire: NDArray[np.uint8]) -> Colors:
    """The other way: what the LEDs show for these wire bytes."""
    colors = np.zeros((len(rig.points), len(COLORS)), np.uint8)
    colors[rig.mapping.led_of_byte, rig.mapping.color_of_byte] = wire
    return colors
