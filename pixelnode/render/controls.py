"""A fixture's own dimmer, strobe and colour channels.

A strobe counts the node's frames, so its flashes are even, and fixtures at one value flash together.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.limits import SLOTS
from pixelnode.rig.controls import FASTEST_HZ, SLOWEST_HZ
from pixelnode.rig.mapping import control_slots
from pixelnode.rig.model import Rig
from pixelnode.rig.power import Light
from pixelnode.rig.shapes import HOLE, Indices

Levels = NDArray[np.uint8]

_RATES_HZ = np.array([SLOWEST_HZ, *np.linspace(SLOWEST_HZ, FASTEST_HZ, 255)])


class Controls:
    def __init__(self, rig: Rig) -> None:
        mapping, fixtures = rig.mapping, rig.fixtures
        self.is_strobing = False
        self._dimmed, self._dimmers = _users(rig, "dimmer")
        self._strobed, self._strobes = _users(rig, "strobe")
        colored, firsts = _users(rig, "color")
        self._colored = colored
        # White reads the slot that is always dark.
        self._colors = np.column_stack(
            [firsts, firsts + 1, firsts + 2, np.full(len(firsts), mapping.dark_slot)]
        )
        self._gammas = np.array([fixtures[index].look.gamma for index in colored])[:, np.newaxis]
        self._is_shut = np.zeros(len(self._strobed), bool)
        self._byte_counts = np.array([each.byte_count for each in fixtures])

        place_of_fixture = np.full(len(fixtures), -1)
        place_of_fixture[colored] = np.arange(len(colored))
        place_of_byte = np.repeat(place_of_fixture, self._byte_counts)
        is_lit = (mapping.address_of_led != HOLE)[mapping.led_of_byte]
        self._bytes = np.flatnonzero((place_of_byte >= 0) & is_lit)
        self._place_of_byte = place_of_byte[self._bytes]
        self._entry_of_byte = 4 * self._place_of_byte + mapping.color_of_byte[self._bytes]

    def tick(self, levels: Levels, frame: int, period_s: float, has_desk: Callable[[int], bool]) -> bool:
        """Return whether a strobe has opened or shut. One whose desk has gone stays open."""
        values = levels[self._strobes]
        if not (self.is_strobing or values.any()):
            return False
        for row in set((self._strobes // SLOTS).tolist()):
            if not has_desk(row):
                values[self._strobes // SLOTS == row] = 0
        frames = np.maximum(np.rint(1 / (period_s * _RATES_HZ[values])), 2).astype(int)
        was_shut, self._is_shut = self._is_shut, (values > 0) & (frame % frames >= frames // 2)
        self.is_strobing = bool(values.any())
        return bool((was_shut != self._is_shut).any())

    def shut_dimmers(self, levels: Levels) -> list[int]:
        """The indices of the fixtures whose dimmer is at 0."""
        shut: list[int] = self._dimmed[levels[self._dimmers] == 0].tolist()
        return shut

    def open_strobes(self) -> None:
        self._is_shut = np.zeros_like(self._is_shut)

    def replace_colors(self, levels: Levels, light: Light) -> None:
        colors = levels[self._colors]
        if (is_on := colors.any(axis=1)).any():
            entries = (255 * (colors / 255) ** self._gammas).astype(np.float32).take(self._entry_of_byte)
            light[self._bytes] = np.where(is_on[self._place_of_byte], entries, light[self._bytes])

    def dim(self, levels: Levels, light: Light) -> None:
        gains = np.ones(len(self._byte_counts), np.float32)
        gains[self._dimmed] = levels[self._dimmers] / 255
        gains[self._strobed[self._is_shut]] = 0
        if gains.min() < 1:
            light *= np.repeat(gains, self._byte_counts)


def _users(rig: Rig, function: str) -> tuple[Indices, Indices]:
    found = control_slots(rig.fixtures, rig.mapping.universes, function)
    return np.array(list(found), np.intp), np.array(list(found.values()), np.intp)
