"""Tells the receiving side what it needs to know of a rig."""

import numpy as np

from pixelnode.patch.limits import SLOTS
from pixelnode.render.mapping import slots_showing
from pixelnode.render.rig import Rig
from pixelnode.sources.receiver import Setup
from pixelnode.sources.universe import Fade


def receiving_setup(rig: Rig) -> Setup:
    patch, mapping = rig.patch, rig.mapping
    own_rules = {each.universe: each.on_loss for each in patch.universes}
    fades = {}
    for row, universe in enumerate(mapping.universes):
        rule = own_rules.get(universe, patch.on_loss)
        if rule.fade is None and rule.color is None:
            continue
        slots = np.ones(SLOTS, np.bool_)
        # A grand master that faded out would hide the colour that the rest is fading to.
        if rule.color and mapping.master_slot is not None and mapping.master_slot // SLOTS == row:
            slots[mapping.master_slot % SLOTS] = False
        fades[universe] = Fade(rule.fade or 0, slots_showing(mapping, row, rule.color or (0, 0, 0, 0)), slots)
    return Setup(patch, rig.name, rig.fps, mapping.universes, fades, mapping.desk_slots)
