"""The strobes' flashes.

A strobe counts the node's frames, so that its flashes are even. Each frame adds to its phase, so moving its
fader changes the time to the next flash, and never brings an extra one.

Strobes at one rate flash together. One that starts joins the others at once. One that comes from another
rate stays dark until their next flash, because to jump to their phase would bring two flashes too close.
"""

import numpy as np
from numpy.typing import NDArray

from pixelnode.rig.controls import FASTEST_HZ, SLOWEST_HZ

_RATES_HZ = np.array([SLOWEST_HZ, *np.linspace(SLOWEST_HZ, FASTEST_HZ, 255)])
_FEWEST_FRAMES = 2
_ROUNDING = 1e-9


class Strobes:
    def __init__(self, count: int) -> None:
        self.is_any_running = False
        self.is_shut = np.zeros(count, bool)
        self._frames = np.zeros(count, int)  # The frames from flash to flash, or 0 for steady light.
        self._phases = np.zeros(count)
        self._ages = np.zeros(count, int)  # For how many frames it has had its rate.

    def take_over(self, old: "Strobes", ours: list[int], theirs: list[int]) -> None:
        """The strobes at our indices carry on from the old ones at theirs."""
        self.is_shut[ours] = old.is_shut[theirs]
        self._frames[ours] = old._frames[theirs]
        self._phases[ours] = old._phases[theirs]
        self._ages[ours] = old._ages[theirs]
        self.is_any_running = bool(self._frames.any())

    def advance(self, values: NDArray[np.uint8], period_s: float) -> bool:
        """Move on by one frame, and return whether a strobe has opened or shut."""
        if not (self.is_any_running or values.any()):
            return False
        is_on = values > 0
        has_started = is_on & (self._frames == 0)
        frames = np.maximum(np.rint(1 / (period_s * _RATES_HZ[values])), _FEWEST_FRAMES).astype(int)
        self._ages = np.where(has_started, -1, np.where(frames == self._frames, self._ages + 1, 0))
        self._frames = frames * is_on
        self.is_any_running = bool(is_on.any())

        leaders = self._leaders()
        phases = self._phases + 1 / frames
        is_due = has_started | (phases > 1 - _ROUNDING)
        flashes = is_due & is_due[leaders]
        phases[flashes] = 0
        is_lit = flashes | (~self.is_shut & (phases < frames // 2 / frames - _ROUNDING))
        self._phases = np.where(has_started, phases[leaders], phases)
        was_shut = self.is_shut
        self.is_shut = is_on & ~np.where(has_started, is_lit[leaders], is_lit)
        return bool((was_shut != self.is_shut).any())

    def _leaders(self) -> NDArray[np.intp]:
        """Return for each strobe the one that has had its rate for longest."""
        oldest_first = np.argsort(-self._ages, kind="stable")
        rates, firsts = np.unique(self._frames[oldest_first], return_index=True)
        return oldest_first[firsts][np.searchsorted(rates, self._frames)]
