"""Finds the fixtures to which an edit gives other channels of a file that has no channel map.

Such a file plays in patch order or by `show_channel`, so the patch alone decides what its channels mean. The
user may be editing the patch to make it match the file. So the editor cannot keep the old light, as it does
for a recording, and only says what has changed.
"""

import numpy as np

from pixelnode.patch.pairing import Pairs
from pixelnode.rig.scenes import FileScene
from pixelnode.scenes.channel_map import NO_CHANNEL, ChannelMap, source_channels
from pixelnode.scenes.fseq import Sequence
from pixelnode.scenes.patch_channels import PatchChannels
from pixelnode.scenes.routing import stored_places


def shifted_fixtures(
    scene: FileScene, sequence: Sequence, old: PatchChannels, new: PatchChannels, successors: Pairs
) -> list[int]:
    """Return the new patch's fixtures that show another part of the file than they did."""
    old_map = _map_in_force(scene, sequence, old)
    new_map = _map_in_force(scene, sequence, new)
    first = (scene.start_channel or 1) - 1
    shifted = []
    for index, partner in sorted(successors.items()):
        was = old_map[partner]
        now = new_map[index]
        is_on_purpose = old.fixtures[partner].show_channel != new.fixtures[index].show_channel
        if is_on_purpose or was == now or not was.runs:
            continue
        before, after = (
            stored_places(sequence, np.where(channels == NO_CHANNEL, NO_CHANNEL, channels + first))
            for channels in (source_channels(was, now), source_channels(now, now))
        )
        # LEDs that have lost their channels stay dark, and the scene's routing warns of those.
        if ((before != after) & (after != NO_CHANNEL)).any():
            shifted.append(index)
    return shifted


def _map_in_force(scene: FileScene, sequence: Sequence, patch: PatchChannels) -> ChannelMap:
    is_in_patch_order = scene.start_channel is not None or sequence.is_from_pixelnode
    return patch.map if is_in_patch_order or patch.show_map is None else patch.show_map
