"""Decides which channel of a scene's file feeds each channel of the patch.

The first of these rules that applies is used:

1. A `start_channel` that is written in the patch, with the fixtures in patch order.
2. The scene's own channel map.
3. The fixtures' `show_channel`, unless pixelnode made the file.
4. Patch order from channel 1.

A fixture with `channels: none` has no place in patch order, so only rules 2 and 3 can light it.
"""

import zlib
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelnode.rig.power import Light
from pixelnode.rig.scenes import FileScene
from pixelnode.rig.shapes import Indices
from pixelnode.scenes.channel_map import NO_CHANNEL, ChannelMap
from pixelnode.scenes.fseq import SceneError, Sequence
from pixelnode.scenes.led_feeds import LedFeed
from pixelnode.scenes.map_files import SceneMaps, read_embedded_map, read_maps
from pixelnode.scenes.patch_channels import PatchChannels, Sources, Uncovered

Channels = NDArray[np.uint8]

_MOST_RANGES_NAMED = 4
_PLAY_IN_PATCH_ORDER = "set `start_channel: 1` to play it in patch order"
_WHY_A_SNAPSHOT = "because a recording leaves out fixtures with `channels: none`"


class SceneFrame(NamedTuple):
    """One frame of a file, for one patch."""

    channels: Channels  # These are the patch's channels.
    wire_bytes: Indices  # These bytes take `light`, whatever the channels say.
    light: Light


class Routing:
    def __init__(self, sources: Indices, warning: str | None = None, feeds: tuple[LedFeed, ...] = ()) -> None:
        """`sources` has a place in a stored frame, or NO_CHANNEL, for each of the patch's channels."""
        self.sources = sources
        self.warning = warning  # it goes after the file's name
        self._dark = np.flatnonzero(sources == NO_CHANNEL)
        self._feeds = feeds
        self._wire_bytes = np.concatenate(
            [np.empty(0, np.intp), *(each.wire_bytes.ravel() for each in feeds)]
        )

    @property
    def frame_bytes(self) -> int:
        """Return how much memory each of its frames takes."""
        return len(self.sources) + len(self._wire_bytes) * np.dtype(np.float32).itemsize

    @property
    def checksum(self) -> int:
        """It changes when the file's channels go to other LEDs."""
        checksum = zlib.crc32(self.sources.tobytes())
        for feed in self._feeds:
            checksum = zlib.crc32(feed.wire_bytes.tobytes() + feed.places.tobytes(), checksum)
        return checksum

    def frame_of(self, stored_frame: Channels) -> SceneFrame:
        channels = stored_frame.take(self.sources, mode="clip")
        channels[self._dark] = 0
        light = [each.light_of(stored_frame) for each in self._feeds]
        return SceneFrame(channels, self._wire_bytes, np.concatenate([np.empty(0, np.float32), *light]))


def route(
    scene: FileScene,
    file: BinaryIO,
    sequence: Sequence,
    patch: PatchChannels,
    maps: SceneMaps | None = None,
) -> Routing:
    """Raises SceneError if the file has nothing for this patch. `maps` replace those that are stored."""
    if not patch.fixtures:
        raise SceneError("has no LEDs to light, as all of the patch's are dark; add a fixture with pixels")
    if scene.start_channel is not None:
        levels = _without_light_blocks(scene, file, sequence)
        return _in_patch_order(levels, patch, scene.start_channel - 1, _without_start_channel(sequence))
    maps = maps or read_maps(scene.path, file, sequence)
    if (own_map := maps.closest_to(patch.map)) is not None:
        return _by_own_map(sequence, patch, own_map)
    if sequence.is_from_pixelnode:
        return _recording_without_a_map(sequence, patch)
    if patch.show_map:
        return _by_show_channel(sequence, patch, patch.show_map)
    return _in_patch_order(sequence, patch, 0, "give each fixture its `show_channel`")


def _by_own_map(sequence: Sequence, patch: PatchChannels, own_map: ChannelMap) -> Routing:
    channels, feeds = _stored_sources(sequence, patch.sources_in(own_map))
    if (channels == NO_CHANNEL).all() and not feeds:
        if not patch.count:
            raise SceneError(
                f"has nothing for any of this patch's fixtures; take a new snapshot, {_WHY_A_SNAPSHOT}"
            )
        has_levels = any(each.runs for each in own_map)
        raise SceneError(
            "was recorded for fixtures with other names and addresses than this patch's; "
            f"record it again{f', or {_PLAY_IN_PATCH_ORDER}' if has_levels else ''}"
        )
    if (uncovered := patch.uncovered_leds(channels, feeds)) is None:
        return Routing(channels, None, feeds)
    fix = "record the scene again to include them"
    if _lacks_channels(uncovered):
        fix = f"take a new snapshot to include them, {_WHY_A_SNAPSHOT}"
    return Routing(channels, f"{_does_not_cover(uncovered)}; {fix}", feeds)


def _by_show_channel(sequence: Sequence, patch: PatchChannels, show_map: ChannelMap) -> Routing:
    channels, feeds = _stored_sources(sequence, patch.sources_in(show_map))
    if (channels == NO_CHANNEL).all() and not feeds:
        raise SceneError(
            f"has channels {_stored_ranges(sequence)}, and no fixture's `show_channel` is among them; "
            f"use a sequence of the imported show{f', or {_PLAY_IN_PATCH_ORDER}' if patch.count else ''}"
        )
    if (uncovered := patch.uncovered_leds(channels, feeds)) is None:
        return Routing(channels, None, feeds)
    fix = "check their `show_channel`, or render the sequence again"
    return Routing(channels, f"{_does_not_cover(uncovered)}; {fix}", feeds)


def _recording_without_a_map(sequence: Sequence, patch: PatchChannels) -> Routing:
    """Release 0.2 recorded exactly the patch's channels, so another count means a changed patch."""
    if sequence.channels == patch.count:
        return _in_patch_order(sequence, patch, 0, "take a snapshot instead, or give them pixel channels")
    if not patch.count:
        raise SceneError(
            "does not know its fixtures, and this patch has no pixel channels to play it on; "
            "put the old patch back and make the change in the page, or take a snapshot instead"
        )
    sources = stored_places(sequence, np.arange(patch.count))
    uncovered = patch.uncovered_leds(sources)
    again = "take a snapshot instead" if _lacks_channels(uncovered) else "record the scene again"
    return Routing(
        sources,
        f"was recorded for {sequence.channels:,} channels and the patch now has {patch.count:,}, so it may "
        f"light the wrong LEDs{f', and does not cover {uncovered.words}' if uncovered else ''}; "
        f"put the old patch back and make the change in the page, or {again}",
    )


def _in_patch_order(
    sequence: Sequence, patch: PatchChannels, first: int, fix_without_channels: str
) -> Routing:
    """`fix_without_channels` says how the file could light the fixtures with `channels: none`."""
    leaves_out = "plays in patch order, which leaves out fixtures with `channels: none`"
    if not patch.count:
        raise SceneError(f"{leaves_out}, and the patch has no others; {fix_without_channels}")
    sources = stored_places(sequence, np.arange(first, first + patch.count))
    uncovered = patch.uncovered_leds(sources)
    if not (missing := np.count_nonzero(sources == NO_CHANNEL)):
        if uncovered is None:
            return Routing(sources)
        return Routing(sources, f"{leaves_out}. It {_does_not_cover(uncovered)}; {fix_without_channels}")
    text = (
        f"is too narrow: it has channels {_stored_ranges(sequence)}, "
        f"and the patch needs {first + 1}-{first + patch.count}"
    )
    if missing == patch.count:
        raise SceneError(f"{text}; correct `start_channel`")
    return Routing(
        sources,
        f"{text}, so {missing:,} stay dark{f'; it does not cover {uncovered.words}' if uncovered else ''}; "
        "make it again for this patch, or set `start_channel`",
    )


def _without_start_channel(sequence: Sequence) -> str:
    if sequence.is_from_pixelnode:
        return "give them pixel channels, or remove `start_channel` and use a snapshot of this patch"
    return "remove `start_channel`, and give each fixture its `show_channel`"


def _without_light_blocks(scene: FileScene, file: BinaryIO, sequence: Sequence) -> Sequence:
    """A snapshot's light blocks are not levels, and would be noise if they were played in patch order."""
    firsts: list[int] = []
    with suppress(SceneError):  # `start_channel` is also the way to play a file whose map is damaged.
        embedded = read_embedded_map(file, sequence)
        firsts = [each.light.first for each in embedded or () if each.light]
    if not firsts:
        return sequence
    ranges = [range(each.start, min(each.stop, *firsts)) for each in sequence.ranges]
    if not any(ranges):
        raise SceneError("is a snapshot of fixtures without pixel channels; remove `start_channel`")
    return replace(sequence, ranges=tuple(filter(None, ranges)))


def _stored_sources(sequence: Sequence, sources: Sources) -> Sources:
    """Turn the file's channels into places in a stored frame, and drop the feeds that it has nothing for."""
    feeds = (each.relocated(partial(stored_places, sequence)) for each in sources.feeds)
    return Sources(
        stored_places(sequence, sources.channels), tuple(each for each in feeds if each.wire_bytes.size)
    )


def _lacks_channels(uncovered: Uncovered | None) -> bool:
    return uncovered is not None and not all(each.has_channels for each in uncovered.fixtures)


def _does_not_cover(uncovered: Uncovered) -> str:
    has_other_light = any(
        each.controls and {"color", "effect"} & set(each.controls.functions) for each in uncovered.fixtures
    )
    unless = " unless their controls light them" if has_other_light else ""
    return f"does not cover {uncovered.words}, so those LEDs stay dark{unless}"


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
