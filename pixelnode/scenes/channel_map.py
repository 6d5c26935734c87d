"""A channel map says which channels of a scene's file belong to which fixture.

This module holds the map itself, its stored form, and the rules by which a recorded fixture is found again in
a patch that has changed. docs/scenes.md describes the stored form.
"""

import json
import zlib
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from pixelnode.patch.limits import MAX_CELLS, MAX_FIXTURES, MAX_LEDS, MAX_OUTPUTS, MAX_UNIVERSE, SLOTS
from pixelnode.rig.fixture import COLORS
from pixelnode.rig.shapes import Indices
from pixelnode.scenes.fseq import MAX_CHANNELS, SceneError

NO_CHANNEL = -1
FORMAT_VERSION = 1
MAX_MAP_BYTES = 8 * 2**20
# A map also remembers recorded fixtures that have left the patch, so it can be longer than any one patch.
_MAX_ENTRIES = 2 * MAX_FIXTURES
DIMMER = "d"
LIGHT_VALUE = np.dtype(">f4")  # This is one colour of one LED in a light block, from 0 to 255.
# These bounds are wider than the patch's, and only keep the arithmetic on an uploaded map finite.
_LOWEST_GAMMA = 0.01
_HIGHEST_GAMMA = 100


class Run(NamedTuple):
    first: int  # counted from 0
    length: int


class LightBlock(NamedTuple):
    """A snapshot's light for each cell of one fixture, row by row, after gamma and white extraction."""

    first: int  # Its first channel in the file is counted from 0.
    colors: str  # It has one letter for each value of a cell.
    width: int  # The size is in LEDs, whatever the fixture's `group`.
    height: int
    # With the settings of that time, the light can follow an edit of them.
    gamma: float
    extract_white: bool
    original: int | None = None  # A mirror's block has the `first` of its original's block here.


class WirePlace(NamedTuple):
    """Where a fixture is wired. It stands in for the address of a fixture with `channels: none`."""

    output: int  # Both are counted from 0.
    first_led: int


Identity = tuple[str | None, Hashable]


class MappedFixture(NamedTuple):
    name: str | None  # None if the patch gave the fixture no name
    universe: int | None  # Both are None for a fixture with `channels: none`, which has a `place`.
    channel: int | None
    runs: tuple[Run, ...]  # its channels in the file, in the desk's order; empty if the file has none for it
    colors: str  # one letter for each value of a pixel, where "d" is a dimmer for all colours
    depth: int  # channels for each value: 1, or 2 for 16 bits
    width: int  # in desk pixels
    height: int
    group: int  # how many LEDs of a row show one desk pixel
    is_removed: bool = False  # it was recorded, and has since left the patch
    place: WirePlace | None = None
    light: LightBlock | None = None  # The LEDs that it covers show this, and not the `runs`.

    @property
    def address(self) -> Hashable:
        return self.universe, self.channel, self.place

    @property
    def identity(self) -> Identity:
        return self.name and self.name.lower(), self.address

    @property
    def content(self) -> tuple[tuple[Run, ...], LightBlock | None] | None:
        """Return where the file has something for this fixture, or None if it has nothing."""
        return (self.runs, self.light) if self.runs or self.light else None

    @property
    def channel_count(self) -> int:
        return self.width * self.height * len(self.colors) * self.depth

    def channels_at(self, offsets: Indices) -> Indices:
        """Return the file's channel for each offset into this fixture's own channels."""
        firsts, lengths = np.array(self.runs, np.intp).T
        starts = np.cumsum(lengths) - lengths
        run = np.searchsorted(starts, offsets, "right") - 1
        channels: Indices = firsts[run] + offsets - starts[run]
        return channels


ChannelMap = tuple[MappedFixture, ...]


def runs_of(channels: Indices) -> tuple[Run, ...]:
    starts = np.flatnonzero(np.diff(channels, prepend=channels[0] - 2) != 1)
    lengths = np.diff(starts, append=len(channels))
    return tuple(map(Run, channels[starts].tolist(), lengths.tolist()))


def _name(fixture: MappedFixture) -> str | None:
    return fixture.name and fixture.name.lower()


def _name_before_repeat(fixture: MappedFixture) -> str | None:
    """Adding `repeat` turns "tube" into "tube-1", which is still the same fixture."""
    return fixture.name and fixture.name.lower().removesuffix("-1")


def _address(fixture: MappedFixture) -> Hashable:
    return fixture.address


BY_NAME = (_name, _name_before_repeat)
BY_NAME_THEN_ADDRESS = (*BY_NAME, _address)


def source_channels(recorded: MappedFixture, present: MappedFixture) -> Indices:
    """Return the file's channel, or NO_CHANNEL, for each channel that the fixture has now.

    Rows and columns are cropped or padded at their ends, and colours are matched by their letters.
    """
    if not recorded.runs:
        return np.full(present.channel_count, NO_CHANNEL)
    rows = np.arange(present.height)[:, np.newaxis]
    columns = np.arange(present.width) * present.group // recorded.group
    has_pixel = (rows < recorded.height) & (columns < recorded.width)
    pixel_offsets = (rows * recorded.width + columns) * len(recorded.colors) * recorded.depth
    value_offsets = np.array(
        [_offset_in_pixel(recorded, color, byte) for color in present.colors for byte in range(present.depth)]
    )
    is_recorded = has_pixel[..., np.newaxis] & (value_offsets != NO_CHANNEL)
    offsets = np.where(is_recorded, pixel_offsets[..., np.newaxis] + value_offsets, 0)
    return np.where(is_recorded, recorded.channels_at(offsets), NO_CHANNEL).ravel()


def _offset_in_pixel(recorded: MappedFixture, color: str, byte: int) -> int:
    """An 8-bit value fills both bytes of a 16-bit one, so that 255 becomes 65,535."""
    position = 0 if recorded.colors == DIMMER else recorded.colors.find(color)
    if position < 0:
        return NO_CHANNEL
    return position * recorded.depth + min(byte, recorded.depth - 1)


def pack(channel_map: ChannelMap) -> bytes:
    """Return the map as it is stored inside an FSEQ file."""
    document = {"version": FORMAT_VERSION, "fixtures": as_data(channel_map)}
    return zlib.compress(json.dumps(document, separators=(",", ":")).encode())


def unpack(packed: bytes) -> ChannelMap:
    stream = zlib.decompressobj()
    try:
        text = stream.decompress(packed, MAX_MAP_BYTES)
    except zlib.error:
        raise damaged_map() from None
    if not stream.eof:
        raise damaged_map()
    return from_data(parse_document(text).get("fixtures"))


def parse_document(text: bytes) -> dict[str, Any]:
    try:
        # A hook in Python lets the frame loop's thread run while a long map is parsed.
        document = json.loads(text, object_hook=lambda members: members)
    except (ValueError, RecursionError):
        raise damaged_map() from None
    if not isinstance(document, dict) or "version" not in document:
        raise damaged_map()
    if document["version"] != FORMAT_VERSION:
        raise SceneError("has a channel map from a newer release; upgrade pixelnode")
    return document


def damaged_map() -> SceneError:
    return SceneError(
        "has a damaged channel map; copy it again, or set `start_channel: 1` to play it in patch order"
    )


def as_data(channel_map: ChannelMap) -> list[dict[str, Any]]:
    return [
        {
            "name": each.name,
            "universe": each.universe,
            "channel": each.channel,
            "runs": [[run.first + 1, run.length] for run in each.runs],
            "colors": each.colors,
            "bits": 8 * each.depth,
            "width": each.width,
            "height": each.height,
            "group": each.group,
        }
        | ({"removed": True} if each.is_removed else {})
        | ({"output": each.place.output + 1, "led": each.place.first_led} if each.place else {})
        | ({"light": _light_as_data(each.light)} if each.light else {})
        for each in channel_map
    ]


def _light_as_data(block: LightBlock) -> dict[str, Any]:
    return {
        "first": block.first + 1,
        "colors": block.colors,
        "width": block.width,
        "height": block.height,
        "gamma": block.gamma,
        "extract_white": block.extract_white,
    } | ({} if block.original is None else {"original": block.original + 1})


def from_data(entries: Any) -> ChannelMap:
    """Any file may be uploaded as a scene, so every value is checked."""
    if not isinstance(entries, list) or len(entries) > _MAX_ENTRIES:
        raise damaged_map()
    try:
        return tuple(map(_fixture_from_data, entries))
    except (KeyError, TypeError, ValueError):
        raise damaged_map() from None


def _fixture_from_data(entry: dict[str, Any]) -> MappedFixture:
    place = None
    if entry["universe"] is None:
        place = WirePlace(_whole(entry["output"], 1, MAX_OUTPUTS) - 1, _whole(entry["led"], 0, MAX_LEDS))
    fixture = MappedFixture(
        name=entry["name"],
        universe=None if place else _whole(entry["universe"], 0, MAX_UNIVERSE),
        channel=None if place else _whole(entry["channel"], 1, SLOTS),
        runs=tuple(
            Run(_whole(first, 1, MAX_CHANNELS) - 1, _whole(length, 1, MAX_CHANNELS))
            for first, length in entry["runs"]
        ),
        colors=entry["colors"],
        depth={8: 1, 16: 2}[entry["bits"]],
        width=_whole(entry["width"], 1, MAX_CELLS),
        height=_whole(entry["height"], 1, MAX_CELLS),
        group=_whole(entry["group"], 1, MAX_CELLS),
        is_removed=entry.get("removed") is True,
        place=place,
        light=_light_from_data(entry["light"]) if "light" in entry else None,
    )
    if not (isinstance(fixture.name, str | None) and isinstance(fixture.colors, str)):
        raise TypeError
    if not (0 < len(fixture.colors) <= len(COLORS) and set(fixture.colors) <= {*COLORS, DIMMER}):
        raise ValueError
    if fixture.width * fixture.height > MAX_CELLS:
        raise ValueError
    if fixture.runs and sum(run.length for run in fixture.runs) != fixture.channel_count:
        raise ValueError
    return fixture


def _light_from_data(data: dict[str, Any]) -> LightBlock:
    block = LightBlock(
        first=_whole(data["first"], 1, MAX_CHANNELS) - 1,
        colors=data["colors"],
        width=_whole(data["width"], 1, MAX_CELLS),
        height=_whole(data["height"], 1, MAX_CELLS),
        gamma=data["gamma"],
        extract_white=data["extract_white"] is True,
        original=_whole(data["original"], 1, MAX_CHANNELS) - 1 if "original" in data else None,
    )
    if block.colors not in ("rgb", "rgbw") or not _LOWEST_GAMMA <= block.gamma <= _HIGHEST_GAMMA:
        raise ValueError
    return block


def _whole(value: object, low: int, high: int) -> int:
    if not (isinstance(value, int) and low <= value <= high):
        raise ValueError
    return value
