"""The fade from the light that was there into a scene."""

import math

import numpy as np
from numpy.typing import NDArray

from pixelnode.compositor.carry_over import CarryOver
from pixelnode.rig.power import Light

ByteMask = NDArray[np.bool_]


class Crossfade:
    """Each wire byte fades by itself, because the idle scene may get one universe after another.

    A fade first holds the old light, and begins once the scene has a frame to show.
    """

    def __init__(self, size: int) -> None:
        self.is_holding = False
        self._old_light = np.zeros(size, np.float32)
        # A byte that is held has an end of infinity. One without a fade has 0, which takes no memory.
        self._ends_s = np.zeros(size)
        self._last_end_s = 0.0
        self._seconds = 0.0

    def is_running(self, at_s: float) -> bool:
        return self.is_holding or at_s < self._last_end_s

    def hold(self, where: ByteMask, light: Light) -> None:
        if where.any():
            np.copyto(self._old_light, light, where=where)
            self._ends_s[where] = math.inf
            self.is_holding = True

    def end(self, where: ByteMask) -> None:
        if self.is_holding or self._last_end_s:
            self._ends_s[where] = 0
            self._note_ends()

    def begin(self, seconds: float, at_s: float) -> None:
        """Let go of what is held. Fades that are under way keep their progress, but take the new time."""
        is_held = self._ends_s == math.inf
        is_under_way = ~is_held & (self._ends_s > at_s)
        if is_under_way.any():
            self._ends_s[is_under_way] = at_s + (self._ends_s[is_under_way] - at_s) * seconds / self._seconds
        self._ends_s[is_held] = at_s + seconds
        self._seconds = seconds
        self._note_ends()

    def apply(self, light: Light, at_s: float) -> None:
        if not self.is_running(at_s):
            return
        left_s = self._ends_s - at_s
        old_share = np.clip(left_s / self._seconds, 0, 1).astype(np.float32) if self._seconds else left_s > 0
        light += (self._old_light - light) * old_share

    def take_over(self, old: "Crossfade", carry_over: CarryOver) -> None:
        """An LED that is new fades in from dark, along with the last of the others."""
        self._old_light = carry_over.of(old._old_light, 0)
        self._ends_s = carry_over.of(old._ends_s, math.inf if old.is_holding else old._last_end_s)
        self._seconds = old._seconds
        self._note_ends()

    def _note_ends(self) -> None:
        is_held = self._ends_s == math.inf
        self.is_holding = bool(is_held.any())
        self._last_end_s = float(self._ends_s.max(where=~is_held, initial=0))
