"""Chooses between the desks and the scenes.

A scene that the page plays comes first, and then one that the desk selects. Either has every LED. Otherwise
each LED shows the desks if one has its universe, and else the idle scene. A fixture with `channels: none`
goes by the universe of its controls, if those can light it.
"""

import bisect
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelnode.compositor.overrides import Played
from pixelnode.patch.limits import SLOTS
from pixelnode.rig.mapping import slot_of
from pixelnode.rig.model import Rig
from pixelnode.rig.scenes import PlacedScene
from pixelnode.rig.shapes import HOLE, Indices
from pixelnode.sources.merging.merger import Merger

Mask = NDArray[np.bool_]


class Choice(NamedTuple):
    scene: PlacedScene
    why: Literal["play", "select", "idle"]
    has_desk: bytes  # It has a flag for each universe, and one more, never set, for LEDs without a universe.
    take: int = 0  # A scene that is played again has a new number, and starts again.

    @property
    def lacks_desk(self) -> Mask:
        return ~np.frombuffer(self.has_desk, bool)


class Chooser:
    def __init__(self, rig: Rig, is_playable: Callable[[PlacedScene], bool]) -> None:
        self._rig = rig
        self._mapping = rig.mapping
        self._is_playable = is_playable
        self._selectable = {scene.select: scene for scene in rig.scenes}
        idle_name = (rig.patch.idle or "").lower()
        self._idle = next((scene for scene in rig.scenes if scene.name.lower() == idle_name), None)
        # A row is a universe's place among the patched ones.
        self._row_of_led = _rows_of_leds(rig) if self._idle else np.empty(0, np.intp)
        self._led_rows = (
            np.unique(self._row_of_led[rig.mapping.can_light]) if self._idle else self._row_of_led
        )

    def choose(self, desks: Merger, played: Played | None) -> Choice | None:
        """Return the scene that has some or all of the LEDs, if one has."""
        has_desk = desks.has_desk.tobytes()
        if played and self._is_playable(played.scene):
            return Choice(played.scene, "play", has_desk, played.take)
        if (slot := self._mapping.select_slot) is not None:
            scene = self._selectable.get(int(desks.levels[slot]))
            if scene and self._is_playable(scene):
                if desks.has_desk[slot // SLOTS]:
                    return Choice(scene, "select", has_desk)
                if self._holds_selection(desks, slot):  # The lost desk's master and controls are held too.
                    return Choice(scene, "select", b"\1" * len(has_desk))
        if self._idle and not desks.has_desk[self._led_rows].all() and self._is_playable(self._idle):
            return Choice(self._idle, "idle", has_desk)
        return None

    def ended_selection(self, desks: Merger) -> Mask | None:
        """Return the slot of `scene_select` if it still has a value that has ended with its desk."""
        slot = self._mapping.select_slot
        if slot is None or desks.has_desk[slot // SLOTS] or not desks.levels[slot]:
            return None
        return None if self._holds_selection(desks, slot) else np.arange(self._mapping.dark_slot) == slot

    def _holds_selection(self, desks: Merger, slot: int) -> bool:
        universe = desks.universes[self._mapping.universes[slot // SLOTS]]
        return universe.on_loss is None and self._idle is None

    def bytes_of(self, choice: Choice | None) -> Mask:
        """Return which wire bytes the scene has."""
        if choice and choice.why == "idle":
            return self._idle_leds(choice)[self._mapping.led_of_byte]
        return np.full(len(self._mapping.led_of_byte), choice is not None)

    def shared_universes(self, choice: Choice) -> list[int] | None:
        """Return the universes of an idle scene that shares the LEDs with a desk, or None if it has all."""
        if choice.why != "idle" or choice.lacks_desk[self._led_rows].all():
            return None
        universes = self._mapping.universes
        return [
            universes[row]
            for row in self._led_rows.tolist()
            if row < len(universes) and choice.lacks_desk[row]
        ]

    def replaced_slots(self, choice: Choice) -> Mask:
        """Return the slots whose held levels the idle scene has replaced.

        The master and the dimmers are no look of their own, and a desk that returns may need them. The
        controls of a fixture that still shows a desk are in use.
        """
        mapping = self._mapping
        is_replaced = np.repeat(choice.lacks_desk[:-1], SLOTS)
        is_replaced[mapping.riding_slots[mapping.open_levels > 0]] = False
        first_leds = [self._rig.leds_of(each).start for each in self._rig.fixtures]
        shows_a_desk = np.logical_or.reduceat(~self._idle_leds(choice), first_leds)
        for index in np.flatnonzero(shows_a_desk).tolist():
            if controls := self._rig.fixtures[index].controls:
                first = slot_of(controls, mapping.universes)
                is_replaced[first : first + len(controls.channels)] = False
        return is_replaced

    def _idle_leds(self, choice: Choice) -> Mask:
        return choice.lacks_desk[self._row_of_led]


def _rows_of_leds(rig: Rig) -> Indices:
    universes = rig.mapping.universes
    addresses = rig.mapping.address_of_led
    rows = np.where(addresses == HOLE, len(universes), np.searchsorted(universes, addresses // SLOTS))
    for fixture in rig.fixtures:
        if fixture.controls and fixture.controls.gives_light and not fixture.has_channels:
            rows[rig.leds_of(fixture)] = bisect.bisect_left(universes, fixture.controls.universe)
    return rows
