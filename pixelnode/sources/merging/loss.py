"""What the slots of a universe do when no source supplies them any more, unless they hold their levels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.limits import SLOTS
from pixelnode.sources.merging.rules import SlotMask, Slots

_FULL_16_BIT = 257  # An 8-bit level times this is the same share of 65,535.


@dataclass(frozen=True, eq=False)
class LossRule:
    """A universe's `on_loss`. A blackout is a fade that takes no time."""

    seconds: float
    target: Slots
    slots: SlotMask  # The slots that take part.
    snaps: SlotMask  # These choose something, such as an effect. They keep their levels until the fade ends.
    # The offset of each 16-bit channel's coarse byte. It is -1 if that byte ends the universe before.
    coarse_offsets: NDArray[np.intp]


class LossFade:
    """One fade of a universe's lost slots to the target of its rule."""

    def __init__(self, slots: SlotMask, levels: Slots, start_s: float) -> None:
        """`levels` has one slot more at each end, as a 16-bit channel may lie across two universes."""
        self.slots = slots
        self._start_levels = levels
        self._start_s = start_s

    def apply(self, rule: LossRule, levels: Slots, now_s: float) -> bool:
        """Write the levels for that time, and return whether the fade goes on."""
        elapsed_s = max(now_s - self._start_s, 0)
        share = elapsed_s / rule.seconds if elapsed_s < rule.seconds else 1.0
        start = self._start_levels
        target = np.concatenate((rule.target[:1], rule.target, rule.target[-1:]))
        faded = start * (1 - share) + target * share + 0.5
        if rule.coarse_offsets.size:
            # The two bytes of a 16-bit channel are one number, and must fade as one.
            coarse = rule.coarse_offsets + 1
            start_16 = start[coarse] * 256.0 + start[coarse + 1]
            faded_16 = start_16 * (1 - share) + target[coarse] * (share * _FULL_16_BIT) + 0.5
            faded[coarse], faded[coarse + 1] = np.divmod(faded_16, 256)
        changing = self.slots & ~rule.snaps if share < 1 else self.slots
        np.copyto(levels, faded[1 : SLOTS + 1], casting="unsafe", where=changing)
        return share < 1 and bool(self.slots.any())
