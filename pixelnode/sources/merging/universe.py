"""The merge of one patched universe."""

import numpy as np

from pixelnode.patch.limits import SLOTS
from pixelnode.sources.merging.layer import UNRESOLVED, Layer
from pixelnode.sources.merging.loss import LossFade, LossRule
from pixelnode.sources.merging.rules import FIRST, SlotMask, Slots, combine, resolve_priorities


class MergedUniverse:
    """Who supplies which slot is resolved only when that can have changed, and not for every frame."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.levels: Slots = np.zeros(SLOTS, np.uint8)
        self.first_slot = 0  # Where `levels` begin among those of all universes.
        self.ltp = False
        self.on_loss: LossRule | None = None  # Without a rule, lost slots hold their levels.
        self.fade: LossFade | None = None
        self.layers: list[Layer] = []
        self.winners: list[Layer] = []
        self.is_kept = False  # Its desk has stopped repeating it, but still sends other universes.
        self._supplies: SlotMask = FIRST[:0]  # It has a row for each winner.
        self._supplied: SlotMask = FIRST[0]  # Any winner supplies these slots.
        self._present: SlotMask = FIRST[0]  # These slots are supplied, or wait for a suspended layer.

    @property
    def has_desk(self) -> bool:
        return bool(self.winners) or self.is_kept or bool(self._present.any())

    def unresolve(self) -> None:
        for layer in self.layers:
            layer.resolved_slots = UNRESOLVED
            layer.is_alone = False

    def resolve(self) -> SlotMask:
        """Decide which layer supplies which slot, and merge them. Return the slots that were lost."""
        ready = [layer for layer in self.layers if layer.is_ready]
        self.winners, self._supplies = resolve_priorities([each for each in ready if not each.is_suspended])
        self._supplied = np.logical_or.reduce(self._supplies)
        for layer in self.layers:
            layer.is_winning = layer in self.winners
            layer.notes_changes = self.ltp and len(self.layers) > 1
            if layer.levels and layer.carried == len(layer.levels) and not layer.is_suspended:
                layer.resolved_slots = layer.carried
                layer.is_alone = self.winners == [layer] and layer.slot_priorities is None
                layer.first_slot = self.first_slot
        self.combine()

        # A suspended source may still be alive, so the slots that it could take over are not lost yet.
        suspended_slots = max((len(layer.levels) for layer in ready if layer.is_suspended), default=0)
        before = self._present
        self._present = self._supplied | (before & FIRST[suspended_slots])
        if self.fade:
            self.fade.slots = self.fade.slots & ~self._present
        lost: SlotMask = before & ~self._present
        return lost

    def combine(self) -> None:
        if self.winners:
            np.copyto(self.levels, combine(self.winners, self._supplies, self.ltp), where=self._supplied)
