"""A patch's channels as scenes see them: one flat list, with the fixtures in patch order.

Every scene is turned into this list before it is played, and every recording is made from it.
"""

import hashlib

import numpy as np

from pixelnode.patch.limits import SLOTS
from pixelnode.patch.pairing import pair_up
from pixelnode.rig.fixture import PlacedFixture
from pixelnode.rig.model import Rig
from pixelnode.rig.shapes import HOLE, Indices
from pixelnode.scenes.channel_map import (
    BY_NAME_THEN_ADDRESS,
    NO_CHANNEL,
    ChannelMap,
    MappedFixture,
    Run,
    runs_of,
    source_channels,
)
from pixelnode.text import quoted, ranges

_MOST_FIXTURES_NAMED = 6


class PatchChannels:
    def __init__(self, rig: Rig) -> None:
        mapping = rig.mapping
        self.rig = rig
        self.count = len(mapping.desk_slots)
        self.fixtures = [each for each in rig.fixtures if each.has_channels]
        place_of_slot = np.full(mapping.dark_slot, NO_CHANNEL)
        place_of_slot[mapping.desk_slots] = np.arange(self.count)
        universes = np.array(mapping.universes)
        self._places = [place_of_slot[_slots_of(each, universes)] for each in self.fixtures]
        # This is the map that a recording of this patch carries.
        self.map: ChannelMap = tuple(map(_mapped, self.fixtures, self._places))
        self.show_map = _show_map(self.fixtures, self.map)
        # Two patches with equal digests play every scene alike. The frame loop compares them at a reload.
        digest = hashlib.sha256(str(self.count).encode())
        for fixture, mapped in zip(self.fixtures, self.map, strict=True):
            digest.update(repr((mapped, fixture.show_channel, fixture.mirror_of)).encode())
        self.digest = digest.digest()
        self._last_sources: tuple[ChannelMap, Indices] | None = None

    def sources_in(self, recorded: ChannelMap) -> Indices:
        """Return, for each of the patch's channels, its channel in a file with that map, or NO_CHANNEL."""
        # Most scenes of a show have the same map, so the last answer is kept.
        last = self._last_sources
        if last and last[0] == recorded:
            return last[1]
        sources = np.full(self.count, NO_CHANNEL)
        for index, partner in sorted(pair_up(recorded, self.map, BY_NAME_THEN_ADDRESS).items()):
            if self.fixtures[index].mirror_of is None:
                # Where fixtures share channels, the first in the patch decides their levels.
                places = self._places[index]
                found = source_channels(recorded[partner], self.map[index])
                sources[places] = np.where(sources[places] == NO_CHANNEL, found, sources[places])
        self._last_sources = recorded, sources
        return sources

    def uncovered_leds(self, sources: Indices) -> str | None:
        """Return in words the LEDs that get no channel at all from these sources, if there are any."""
        if (sources != NO_CHANNEL).all():
            return None
        mapping = self.rig.mapping
        has_source = np.zeros(mapping.dark_slot + 1, bool)
        has_source[mapping.desk_slots] = sources != NO_CHANNEL
        is_uncovered = mapping.address_of_led != HOLE
        is_uncovered[mapping.led_of_byte[has_source[mapping.slot_of_byte]]] = False
        affected = [each for each in self.fixtures if is_uncovered[self.rig.leds_of(each)].any()]
        parts = [
            _leds_in_words(each, np.flatnonzero(is_uncovered[self.rig.leds_of(each)]))
            for each in affected[:_MOST_FIXTURES_NAMED]
        ]
        if others := len(affected) - len(parts):
            parts.append(f"LEDs of {others:,} more fixture{'s' * (others > 1)}")
        return " and ".join(parts) if len(parts) == 2 else ", ".join(parts) or None


def _slots_of(fixture: PlacedFixture, universes: Indices) -> Indices:
    numbers, offsets = np.divmod(fixture.channel_addresses(), SLOTS)
    slots: Indices = np.searchsorted(universes, numbers) * SLOTS + offsets
    return slots


def _mapped(fixture: PlacedFixture, places: Indices) -> MappedFixture:
    return MappedFixture(
        name=fixture.name if fixture.has_written_name else None,
        universe=fixture.start[0],
        channel=fixture.start[1],
        runs=runs_of(places),
        colors=fixture.form.colors,
        depth=fixture.form.depth,
        width=fixture.desk_size[0],
        height=fixture.desk_size[1],
        group=fixture.group,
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
