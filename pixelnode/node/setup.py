"""Tells the receiving side what it needs to know of a rig."""

from collections.abc import Iterator

import numpy as np

from pixelnode.patch.limits import SLOTS
from pixelnode.render.fixture import COLORS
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
    is_white = mapping.color_of_slot[mapping.desk_slots] == COLORS.index("w")
    outputs = tuple(_outputs(rig)) if patch.inputs.ddp else ()
    return Setup(patch, rig.name, rig.fps, mapping.universes, fades, mapping.desk_slots, is_white, outputs)


def _outputs(rig: Rig) -> Iterator[tuple[int, int]]:
    mapping = rig.mapping
    place_of_slot = np.full(mapping.dark_slot + 1, len(mapping.desk_slots))
    place_of_slot[mapping.desk_slots] = np.arange(len(mapping.desk_slots))
    for output in rig.outputs:
        yield (
            output.leds.stop - output.leds.start,
            int(place_of_slot[mapping.slot_of_byte[output.wire]].min()),
        )
