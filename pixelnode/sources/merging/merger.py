"""The merged levels of all patched universes, in the one array that the renderer reads."""

from collections.abc import Mapping, Sequence

import numpy as np

from pixelnode.patch.limits import SLOTS
from pixelnode.sources.merging.layer import Layer
from pixelnode.sources.merging.loss import LossFade, LossRule
from pixelnode.sources.merging.rules import SlotMask, Slots, note_changes
from pixelnode.sources.merging.universe import MergedUniverse


class Merger:
    def __init__(self) -> None:
        self.levels: Slots = np.zeros(1, np.uint8)  # rig/mapping.py describes the layout.
        self.universes: dict[int, MergedUniverse] = {}
        # These have a flag for each universe, and a last one that is never set, for LEDs without a universe.
        self.is_sent = np.zeros(1, bool)
        self.has_desk = np.zeros(1, bool)  # A desk may have a universe that it is not sending just now.
        self.has_changed = False  # The caller clears this when a frame has gone out.
        self._unresolved: set[MergedUniverse] = set()
        self._uncombined: set[int] = set()
        self._fading: set[MergedUniverse] = set()
        self._moment = 0

    def configure(self, numbers: Sequence[int], loss_rules: Mapping[int, LossRule], ltp: bool) -> None:
        """Take a new patch. The universes that stay keep their levels and their layers."""
        self.levels = np.zeros(len(numbers) * SLOTS + 1, np.uint8)
        self.universes = {number: self.universes.get(number) or MergedUniverse(number) for number in numbers}
        self.is_sent = np.zeros(len(numbers) + 1, bool)
        self.has_desk = np.zeros(len(numbers) + 1, bool)
        self._fading.intersection_update(self.universes.values())
        self._unresolved.intersection_update(self.universes.values())
        self._uncombined.clear()
        for row, universe in enumerate(self.universes.values()):
            universe.first_slot = row * SLOTS
            levels = self.levels[universe.first_slot : universe.first_slot + SLOTS]
            levels[:] = universe.levels
            universe.levels = levels
            universe.on_loss = loss_rules.get(universe.number)
            universe.ltp = ltp
            self._note_desks(universe)
            if universe.layers:
                self.invalidate(universe.number)
        self.has_changed = True

    def add(self, layer: Layer) -> None:
        self.universes[layer.universe].layers.append(layer)
        self._unresolve(layer.universe)

    def remove(self, layer: Layer) -> None:
        self.invalidate(layer.universe)
        self.universes[layer.universe].layers.remove(layer)

    def invalidate(self, number: int) -> None:
        """Say that something has changed which bears on who supplies the slots of that universe."""
        self._unresolve(number)
        self.has_changed = True

    def set_kept(self, number: int, is_kept: bool) -> None:
        self.universes[number].is_kept = is_kept
        self.invalidate(number)

    def forget(self, slots: SlotMask) -> None:
        """Put these slots of the levels to 0, and end their fades. No source may be supplying them."""
        self.levels[:-1][slots] = 0
        for universe in self._fading:
            if universe.fade:
                own = slots[universe.first_slot : universe.first_slot + SLOTS]
                universe.fade.slots = universe.fade.slots & ~own

    def take_frame(self, layers: Mapping[int, Layer], levels: Mapping[int, bytes]) -> bool:
        """Give each layer the levels with its key, and return whether any of them can reach the LEDs."""
        self._moment += 1
        is_visible = False
        merged = self.levels.data
        for key, slots in levels.items():
            layer = layers[key]
            size = len(slots)
            if size != layer.resolved_slots:
                is_visible |= self._take_unresolved(layer, slots)
                continue
            if layer.notes_changes:
                note_changes(layer, slots, self._moment)
            layer.levels = slots
            if layer.is_alone:
                is_visible = True
                merged[layer.first_slot : layer.first_slot + size] = slots
            elif layer.is_winning:
                is_visible = True
                self._uncombined.add(layer.universe)
        return is_visible

    def merge(self, now_s: float) -> None:
        """Bring the levels up to date with the layers."""
        while self._unresolved:
            universe = self._unresolved.pop()
            self._uncombined.discard(universe.number)
            winners = universe.winners
            lost = universe.resolve()
            self._note_desks(universe)
            self.has_changed |= winners != universe.winners
            if universe.on_loss and (lost := lost & universe.on_loss.slots).any():
                self._start_fade(universe, lost, now_s)
        while self._uncombined:
            self.universes[self._uncombined.pop()].combine()

    def advance_fades(self, now_s: float) -> None:
        for universe in list(self._fading):
            self.has_changed = True
            rule = universe.on_loss
            if not (rule and universe.fade and universe.fade.apply(rule, universe.levels, now_s)):
                universe.fade = None
                self._fading.remove(universe)

    def _note_desks(self, universe: MergedUniverse) -> None:
        row = universe.first_slot // SLOTS
        self.is_sent[row] = bool(universe.winners)
        self.has_desk[row] = universe.has_desk

    def _unresolve(self, number: int) -> None:
        universe = self.universes[number]
        universe.unresolve()
        self._unresolved.add(universe)

    def _take_unresolved(self, layer: Layer, slots: bytes) -> bool:
        if self.universes[layer.universe].ltp:
            note_changes(layer, slots, self._moment)
        may_be_visible = layer.is_winning or layer.is_suspended or not layer.levels
        layer.levels = slots + layer.levels[len(slots) :]
        layer.carried = len(slots)
        layer.is_suspended = False
        self._unresolve(layer.universe)
        return may_be_visible

    def _start_fade(self, universe: MergedUniverse, lost: SlotMask, now_s: float) -> None:
        first = universe.first_slot
        # Before the first universe, the index -1 finds the slot that is always dark.
        with_neighbours = self.levels.take(np.arange(first - 1, first + SLOTS + 1))
        slots = lost | universe.fade.slots if universe.fade else lost
        universe.fade = LossFade(slots, with_neighbours, now_s)
        self._fading.add(universe)
