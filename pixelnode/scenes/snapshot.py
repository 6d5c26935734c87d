"""Turns the light that the user sees into one frame of a scene, which gives exactly that light again.

The frame begins with the desk's channels, as a recording's does. Those cannot hold every look: a master makes
fractions, an effect differs within a `group`, and a fixture with `channels: none` has no channels at all. So
each fixture whose light does not come back from its channels also gets a light block behind them.

A block holds the renderer's own floating-point values. Anything coarser would change the wire bytes of 16-bit
chips, of dithered LEDs, and of all the LEDs that share a current limit.
"""

from typing import NamedTuple

import numpy as np

from pixelnode.render.renderer import Renderer
from pixelnode.rig.fixture import COLORS, PlacedFixture
from pixelnode.rig.model import Rig
from pixelnode.rig.power import Light
from pixelnode.rig.shapes import HOLE
from pixelnode.scenes.channel_map import LIGHT_VALUE, ChannelMap, LightBlock
from pixelnode.scenes.patch_channels import PatchChannels


class Snapshot(NamedTuple):
    frame: bytes
    map: ChannelMap


def snapshot_of(rig: Rig, light: Light) -> Snapshot:
    """`light` has a value for each wire byte, before brightness and limits. This may run on any thread."""
    patch = PatchChannels(rig)
    # The frame loop's renderer has working buffers, so this thread needs one of its own.
    renderer = Renderer(rig)
    levels = renderer.levels_showing(light)
    played = np.empty_like(light)
    renderer.fill_light(levels, played)
    wire_of = dict(zip(rig.fixtures, map(slice, rig.first_bytes, rig.first_bytes[1:]), strict=True))

    # A fixture and its mirrors all get blocks or none does. So a mirror without a block was added later.
    family_of: dict[str, str] = {}
    families_with_blocks = set()
    for fixture in patch.fixtures:
        family_of[fixture.name] = family_of[fixture.mirror_of] if fixture.mirror_of else fixture.name
        wire = wire_of[fixture]
        if not (fixture.has_channels and np.array_equal(light[wire], played[wire])):
            families_with_blocks.add(family_of[fixture.name])

    frame = bytearray(levels[rig.mapping.desk_slots].tobytes())
    blocks: dict[str, LightBlock] = {}
    for fixture in patch.fixtures:
        if family_of[fixture.name] in families_with_blocks:
            original = blocks[fixture.mirror_of].first if fixture.mirror_of else None
            blocks[fixture.name] = block = _block_for(fixture, len(frame), original)
            frame += _stored_light(fixture, block, light[wire_of[fixture]])
    entries = zip(patch.fixtures, patch.map, strict=True)
    return Snapshot(
        bytes(frame), tuple(entry._replace(light=blocks.get(each.name)) for each, entry in entries)
    )


def _block_for(fixture: PlacedFixture, first: int, original: int | None) -> LightBlock:
    look = fixture.look
    height, width = fixture.shape.cells.shape
    return LightBlock(
        first, COLORS[: len(look.order)], width, height, look.gamma, look.extract_white, original
    )


def _stored_light(fixture: PlacedFixture, block: LightBlock, light: Light) -> bytes:
    order = fixture.look.order
    cells = fixture.shape.cells
    light_of_led = light.reshape(-1, len(order))[:, [order.index(color) for color in block.colors]]
    return np.where((cells != HOLE)[..., np.newaxis], light_of_led[cells], 0).astype(LIGHT_VALUE).tobytes()
