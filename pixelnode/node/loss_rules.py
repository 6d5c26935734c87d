"""Works out what `on_loss` means for each slot of a universe."""

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.limits import SLOTS
from pixelnode.rig.controls import SNAPPING_CHANNELS
from pixelnode.rig.mapping import slot_of, slots_showing
from pixelnode.rig.model import Rig
from pixelnode.sources.merging.loss import LossRule


def loss_rules(rig: Rig) -> dict[int, LossRule]:
    """Return the rule of each universe that does not simply hold its levels."""
    mapping = rig.mapping
    own_rules = {each.universe: each.on_loss for each in rig.patch.universes}
    coarse_slots = np.unique(mapping.slot_of_byte[mapping.wide_bytes]).astype(np.intp)
    is_dimmer = np.zeros((len(mapping.universes), SLOTS), bool)
    is_dimmer.flat[mapping.riding_slots[mapping.open_levels > 0]] = True
    snaps, color_of_control = _control_slots(rig)
    rules = {}
    for row, universe in enumerate(mapping.universes):
        rule = own_rules.get(universe, rig.patch.on_loss)
        if rule.fade is None and rule.color is None:
            continue
        color = rule.color or (0, 0, 0, 0)
        target = slots_showing(mapping, row, color)
        is_color = color_of_control[row] >= 0
        target[is_color] = np.array(color)[color_of_control[row][is_color]]
        # A master or a dimmer that faded out would hide the colour that the rest is fading to.
        slots = ~is_dimmer[row] if rule.color else np.ones(SLOTS, bool)
        # A 16-bit channel may have its coarse slot at the very end of the universe before.
        offsets = coarse_slots - row * SLOTS
        coarse_offsets = offsets[(offsets >= -1) & (offsets < SLOTS)]
        rules[universe] = LossRule(rule.fade or 0, target, slots, snaps[row], coarse_offsets)
    return rules


def _control_slots(rig: Rig) -> tuple[NDArray[np.bool_], NDArray[np.int8]]:
    """Return which slots must not fade, and which colour a slot takes of the rule's, or else -1.

    A fixture without pixel channels can reach the rule's colour only through its own colour channels.
    """
    shape = (len(rig.mapping.universes), SLOTS)
    snaps = np.zeros(shape, bool)
    colors = np.full(shape, -1, np.int8)
    if rig.mapping.select_slot is not None:
        snaps.flat[rig.mapping.select_slot] = True
    for controls, has_channels in {
        (each.controls, each.has_channels) for each in rig.fixtures if each.controls
    }:
        for slot, name in enumerate(controls.channels, slot_of(controls, rig.mapping.universes)):
            if name in SNAPPING_CHANNELS:
                snaps.flat[slot] = True
            elif name == "red" and not has_channels:
                colors.flat[slot : slot + 3] = range(3)
    return snaps, colors
