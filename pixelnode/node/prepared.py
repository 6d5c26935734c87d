"""All that the loop needs of a rig, made ahead so that taking it up between two frames is quick."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pixelnode.compositor.compositor import Compositor
from pixelnode.node.loss_rules import loss_rules
from pixelnode.node.outline import outline_of
from pixelnode.node.report.facts import Outline
from pixelnode.rig.fixture import COLORS, by_output
from pixelnode.rig.model import Rig
from pixelnode.sources.receivers.base import Setup


@dataclass(frozen=True)
class Prepared:
    rig: Rig
    compositor: Compositor
    setup: Setup
    outline: Outline
    pickled_outline: bytes  # for the monitor

    @classmethod
    def of(cls, rig: Rig) -> "Prepared":
        outline = outline_of(rig)
        player = None
        if rig.file_scenes:
            # It is imported here, so that a node which plays no files starts sooner.
            from pixelnode.scenes.player import ScenePlayer

            player = ScenePlayer(rig)
        return cls(rig, Compositor(rig, player), receiving_setup(rig), outline, pickle.dumps(outline))


def receiving_setup(rig: Rig) -> Setup:
    patch, mapping = rig.patch, rig.mapping
    is_white = mapping.color_of_slot[mapping.desk_slots] == COLORS.index("w")
    outputs = tuple(_outputs(rig)) if patch.inputs.ddp else ()
    return Setup(
        patch, rig.name, rig.fps, mapping.universes, loss_rules(rig), mapping.desk_slots, is_white, outputs
    )


def _outputs(rig: Rig) -> Iterator[tuple[int, int]]:
    mapping = rig.mapping
    place_of_slot = np.full(mapping.dark_slot + 1, len(mapping.desk_slots))
    place_of_slot[mapping.desk_slots] = np.arange(len(mapping.desk_slots))
    # A sender that counted the LEDs of a fixture with `channels: none` would shift all that follow them.
    fixtures = by_output(rig.fixtures, len(rig.outputs))
    for output, own in zip(rig.outputs, fixtures, strict=True):
        yield (
            sum(each.leds for each in own if each.has_channels or each.is_skip),
            int(place_of_slot[mapping.slot_of_byte[output.wire]].min()),
        )
