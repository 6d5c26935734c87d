"""All that the loop needs of a rig, made ahead so that taking it up between two frames is quick."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pixelnode.node.outline import outline_of
from pixelnode.node.report.facts import Outline
from pixelnode.patch.limits import SLOTS
from pixelnode.render.renderer import Renderer
from pixelnode.rig.fixture import COLORS
from pixelnode.rig.mapping import slots_showing
from pixelnode.rig.model import Rig
from pixelnode.sources.merging.loss import LossRule
from pixelnode.sources.receivers.base import Setup

if TYPE_CHECKING:
    from pixelnode.scenes.show import Show


@dataclass(frozen=True)
class Prepared:
    rig: Rig
    renderer: Renderer
    setup: Setup
    outline: Outline
    pickled_outline: bytes  # for the monitor
    show: "Show | None"

    @classmethod
    def of(cls, rig: Rig) -> "Prepared":
        outline, renderer, show = outline_of(rig), Renderer(rig), None
        if rig.scenes:
            from pixelnode.scenes.show import Show

            show = Show(rig, renderer)
        return cls(rig, renderer, receiving_setup(rig), outline, pickle.dumps(outline), show)


def receiving_setup(rig: Rig) -> Setup:
    patch, mapping = rig.patch, rig.mapping
    own_rules = {each.universe: each.on_loss for each in patch.universes}
    coarse_slots = np.unique(mapping.slot_of_byte[mapping.wide_bytes]).astype(np.intp)
    loss_rules = {}
    for row, universe in enumerate(mapping.universes):
        rule = own_rules.get(universe, patch.on_loss)
        if rule.fade is None and rule.color is None:
            continue
        slots = np.ones(SLOTS, np.bool_)
        # A master or a dimmer that faded out would hide the colour that the rest is fading to.
        if rule.color:
            dimmers = mapping.riding_slots[mapping.open_levels > 0]
            slots[dimmers[dimmers // SLOTS == row] % SLOTS] = False
        target = slots_showing(mapping, row, rule.color or (0, 0, 0, 0))
        # A 16-bit channel may have its coarse slot at the very end of the universe before.
        offsets = coarse_slots - row * SLOTS
        coarse_offsets = offsets[(offsets >= -1) & (offsets < SLOTS)]
        loss_rules[universe] = LossRule(rule.fade or 0, target, slots, coarse_offsets)
    is_white = mapping.color_of_slot[mapping.desk_slots] == COLORS.index("w")
    outputs = tuple(_outputs(rig)) if patch.inputs.ddp else ()
    return Setup(
        patch, rig.name, rig.fps, mapping.universes, loss_rules, mapping.desk_slots, is_white, outputs
    )


def _outputs(rig: Rig) -> Iterator[tuple[int, int]]:
    mapping = rig.mapping
    place_of_slot = np.full(mapping.dark_slot + 1, len(mapping.desk_slots))
    place_of_slot[mapping.desk_slots] = np.arange(len(mapping.desk_slots))
    for output in rig.outputs:
        yield (
            output.leds.stop - output.leds.start,
            int(place_of_slot[mapping.slot_of_byte[output.wire]].min()),
        )
