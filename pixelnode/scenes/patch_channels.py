"""A patch's channels as scenes see them: one flat list, with the fixtures in patch order.

Every scene is turned into this list before it is played, and every recording is made from it. Light that
the list cannot carry goes straight to the LEDs (`led_feeds.py`).
"""

import hashlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pixelnode.patch.limits import SLOTS
from pixelnode.patch.pairing import pair_up
from pixelnode.rig.fixture import COLORS, PlacedFixture
from pixelnode.rig.model import Rig
from pixelnode.rig.shapes import HOLE, Indices
from pixelnode.scenes.channel_map import (
    BY_NAME_THEN_ADDRESS,
    NO_CHANNEL,
    ChannelMap,
    MappedFixture,
    Run,
    WirePlace,
    runs_of,
    source_channels,
)
from pixelnode.scenes.led_feeds import LedFeed, feeds_for
from pixelnode.text import quoted, ranges

_MOST_FIXTURES_NAMED = 6


class Sources(NamedTuple):
    """This is what a patch takes from a file."""

    channels: Indices  # It has the file's channel, or NO_CHANNEL, for each of the patch's channels.
    feeds: tuple[LedFeed, ...] = ()


class Uncovered(NamedTuple):
    """These LEDs get nothing from a file."""

    words: str
    fixtures: list[PlacedFixture]


class PatchChannels:
    def __init__(self, rig: Rig) -> None:
        mapping = rig.mapping
        self.rig = rig
        self.count = len(mapping.desk_slots)
        self.fixtures = [each for each in rig.fixtures if not each.is_skip]
        place_of_slot = np.full(mapping.dark_slot, NO_CHANNEL)
        place_of_slot[mapping.desk_slots] = np.arange(self.count)
        universes = np.array(mapping.universes)
        self._places = [place_of_slot[_slots_of(each, universes)] for each in self.fixtures]
        # This is the map that a recording of this patch carries.
        self.map: ChannelMap = tuple(map(_mapped, self.fixtures, self._places))
        self.show_map = _show_map(self.fixtures, self.map)
        # Two patches with equal digests play every scene alike. The frame loop compares them at a reload.
        self.digest = self._digest()
        self._last_sources: tuple[ChannelMap, Sources] | None = None

    def _digest(self) -> bytes:
        digest = hashlib.sha256(repr((self.count, self.rig.first_bytes)).encode())
        for fixture, mapped in zip(self.fixtures, self.map, strict=True):
            look = fixture.look
            cells = fixture.shape.cells
            # A feed makes the light of wire bytes, so it depends on the wiring and on these colour settings.
            wiring = self.rig.leds_of(fixture), cells.shape, look.order, look.gamma, look.extract_white
            digest.update(repr((mapped, fixture.show_channel, fixture.mirror_of, wiring)).encode())
            digest.update(cells.tobytes())
        return digest.digest()

    def sources_in(self, recorded: ChannelMap) -> Sources:
        """Return what the patch takes from a file with that map."""
        # Most scenes of a show have the same map, so the last answer is kept.
        last = self._last_sources
        if last and last[0] == recorded:
            return last[1]
        pairs = pair_up(recorded, self.map, BY_NAME_THEN_ADDRESS)
        channels = np.full(self.count, NO_CHANNEL)
        for index, partner in sorted(pairs.items()):
            if self.fixtures[index].has_channels and self.fixtures[index].mirror_of is None:
                # Where fixtures share channels, the first in the patch decides their levels.
                places = self._places[index]
                found = source_channels(recorded[partner], self.map[index])
                channels[places] = np.where(channels[places] == NO_CHANNEL, found, channels[places])
        sources = Sources(channels, tuple(feeds_for(self.rig, self.fixtures, self.map, recorded, pairs)))
        self._last_sources = recorded, sources
        return sources

    def uncovered_leds(self, channels: Indices, feeds: Iterable[LedFeed] = ()) -> Uncovered | None:
        """Return the LEDs that get nothing at all from these sources, if there are any."""
        if (channels != NO_CHANNEL).all() and all(each.has_channels for each in self.fixtures):
            return None
        mapping = self.rig.mapping
        has_source = np.zeros(mapping.dark_slot + 1, bool)
        has_source[mapping.desk_slots] = channels != NO_CHANNEL
        is_uncovered = mapping.can_light.copy()
        is_uncovered[mapping.led_of_byte[has_source[mapping.slot_of_byte]]] = False
        for feed in feeds:
            is_uncovered[mapping.led_of_byte[feed.wire_bytes]] = False
        affected = [each for each in self.fixtures if is_uncovered[self.rig.leds_of(each)].any()]
        if not affected:
            return None
        parts = [
            _leds_in_words(each, np.flatnonzero(is_uncovered[self.rig.leds_of(each)]))
            for each in affected[:_MOST_FIXTURES_NAMED]
        ]
        if others := len(affected) - len(parts):
            parts.append(f"LEDs of {others:,} more fixture{'s' * (others > 1)}")
        return Uncovered((" and " if len(parts) == 2 else ", ").join(parts), affected)


def _slots_of(fixture: PlacedFixture, universes: Indices) -> Indices:
    numbers, offsets = np.divmod(fixture.channel_addresses(), SLOTS)
    slots: Indices = np.searchsorted(universes, numbers) * SLOTS + offsets
    return slots


def _mapped(fixture: PlacedFixture, places: Indices) -> MappedFixture:
    """A fixture with `channels: none` is given the form that it has in an imported show's sequences."""
    universe, channel = fixture.start if fixture.has_channels else (None, None)
    return MappedFixture(
        name=fixture.name if fixture.has_written_name else None,
        universe=universe,
        channel=channel,
        runs=runs_of(places) if fixture.has_channels else (),
        colors=fixture.form.colors or COLORS[: len(fixture.look.order)],
        depth=fixture.form.depth,
        width=fixture.desk_size[0],
        height=fixture.desk_size[1],
        group=fixture.group,
        place=None if fixture.has_channels else WirePlace(fixture.output, fixture.first_led),
    )


def _show_map(fixtures: list[PlacedFixture], own_map: ChannelMap) -> ChannelMap | None:
    """Return the map of an imported show's own sequences, if any fixture has a `show_channel`."""
    if all(each.show_channel is None for each in fixtures):
        return None
    return tuple(
        mapped._replace(runs=(Run(each.show_channel - 1, mapped.channel_count),) if each.show_channel else ())
        for each, mapped in zip(fixtures, own_map, strict=True)
    )


def _leds_in_words(fixture: PlacedFixture, leds: Indices) -> str:
    """`leds` are counted from 0 along the fixture's wire, as everywhere in the page."""
    name = quoted(fixture.name)
    if len(leds) == np.count_nonzero(fixture.pixel_of_led != HOLE):
        return f"all of {name}"
    if leds[0] == fixture.leds - len(leds):
        return f"the last {len(leds):,} LEDs of {name}" if len(leds) > 1 else f"the last LED of {name}"
    return f"LED{'s' * (len(leds) > 1)} {ranges(leds.tolist(), most=4)} (counted from 0) of {name}"
