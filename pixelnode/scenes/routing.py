"""Decides which channel of a scene's file feeds each channel of the patch.

The first of these rules that applies is used:

1. A `start_channel` that is written in the patch, with the fixtures in patch order.
2. The scene's own channel map.
3. The fixtures' `show_channel`, unless pixelnode made the file.
4. Patch order from channel 1.
"""

from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from pixelnode.rig.scenes import FileScene
from pixelnode.rig.shapes import Indices
from pixelnode.scenes.channel_map import NO_CHANNEL
from pixelnode.scenes.fseq import SceneError, Sequence
from pixelnode.scenes.map_files import SceneMaps, read_maps
from pixelnode.scenes.patch_channels import PatchChannels

Channels = NDArray[np.uint8]

_MOST_RANGES_NAMED = 4
_PLAY_IN_PATCH_ORDER = "set `start_channel: 1` to play it in patch order"


class Routing:
    def __init__(self, sources: Indices, warning: str | None = None) -> None:
        """`sources` has a place in a stored frame, or NO_CHANNEL, for each of the patch's channels."""
        self.sources = sources
        self.warning = warning  # it goes after the file's name
        self._dark = np.flatnonzero(sources == NO_CHANNEL)

    def channels_of(self, stored_frame: Channels) -> Channels:
        channels = stored_frame.take(self.sources, mode="clip")
        channels[self._dark] = 0
        return channels


def route(
    scene: FileScene,
    file: BinaryIO,
    sequence: Sequence,
    patch: PatchChannels,
    maps: SceneMaps | None = None,
) -> Routing:
    """Raises SceneError if the file has nothing for this patch. `maps` replace those that are stored."""
    if not patch.count:
        raise SceneError("has no LEDs to light, as all of the patch's are dark; add a fixture with pixels")
    if scene.start_channel is not None:
        return _in_patch_order(sequence, patch, scene.start_channel - 1)
    maps = maps or read_maps(scene.path, file, sequence)
    if (own_map := maps.closest_to(patch.map)) is not None:
        sources = stored_places(sequence, patch.sources_in(own_map))
        if (sources == NO_CHANNEL).all():
            raise SceneError(
                "was recorded for fixtures with other names and addresses than this patch's; "
                f"record it again, or {_PLAY_IN_PATCH_ORDER}"
            )
        return _with_warning(sources, patch, "record the scene again to include them")
    if sequence.is_from_pixelnode:
        return _recording_without_a_map(sequence, patch)
    if patch.show_map:
        sources = stored_places(sequence, patch.sources_in(patch.show_map))
        if (sources == NO_CHANNEL).all():
            raise SceneError(
                f"has channels {_stored_ranges(sequence)}, and no fixture's `show_channel` is among them; "
                f"use a sequence of the imported show, or {_PLAY_IN_PATCH_ORDER}"
            )
        return _with_warning(sources, patch, "check their `show_channel`, or render the sequence again")
    return _in_patch_order(sequence, patch, 0)


def _with_warning(sources: Indices, patch: PatchChannels, fix: str) -> Routing:
    uncovered = patch.uncovered_leds(sources)
    return Routing(sources, uncovered and f"does not cover {uncovered}, so those LEDs stay dark; {fix}")


def _recording_without_a_map(sequence: Sequence, patch: PatchChannels) -> Routing:
    """Release 0.2 recorded exactly the patch's channels, so another count means a changed patch."""
    sources = stored_places(sequence, np.arange(patch.count))
    if sequence.channels == patch.count:
        return Routing(sources)
    uncovered = patch.uncovered_leds(sources)
    return Routing(
        sources,
        f"was recorded for {sequence.channels:,} channels and the patch now has {patch.count:,}, so it may "
        f"light the wrong LEDs{f', and does not cover {uncovered}' if uncovered else ''}; "
        "put the old patch back and make the change in the page, or record the scene again",
    )


def _in_patch_order(sequence: Sequence, patch: PatchChannels, first: int) -> Routing:
    sources = stored_places(sequence, np.arange(first, first + patch.count))
    if not (missing := np.count_nonzero(sources == NO_CHANNEL)):
        return Routing(sources)
    text = (
        f"is too narrow: it has channels {_stored_ranges(sequence)}, "
        f"and the patch needs {first + 1}-{first + patch.count}"
    )
    if missing == patch.count:
        raise SceneError(f"{text}; correct `start_channel`")
    uncovered = patch.uncovered_leds(sources)
    return Routing(
        sources,
        f"{text}, so {missing:,} stay dark{f'; it does not cover {uncovered}' if uncovered else ''}; "
        "make it again for this patch, or set `start_channel`",
    )


def stored_places(sequence: Sequence, channels: Indices) -> Indices:
    """Return where a stored frame has each channel. A sparse file stores only some ranges, end to end."""
    places = np.full(len(channels), NO_CHANNEL)
    offset = 0
    for stored in sequence.ranges:
        is_inside = (channels >= stored.start) & (channels < stored.stop)
        places[is_inside] = channels[is_inside] - stored.start + offset
        offset += len(stored)
    return places


def _stored_ranges(sequence: Sequence) -> str:
    named = ", ".join(f"{each.start + 1}-{each.stop}" for each in sequence.ranges[:_MOST_RANGES_NAMED])
    return named + " and more" * (len(sequence.ranges) > _MOST_RANGES_NAMED)
