"""Lights LEDs straight from a scene's file, without passing through the desk's channels.

Two kinds of fixture need that. One has a light block in a snapshot. The other has `channels: none`, so the
patch has no channels into which a recording's or a sequence's levels could go.

The work is split in two. `feeds_for` finds the file's channels for each LED, once for a file and a patch.
`LedFeed.light_of` then turns a stored frame into light, on the thread that reads the file.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.pairing import Pairs
from pixelnode.rig.fixture import COLORS, PlacedFixture
from pixelnode.rig.model import Rig
from pixelnode.rig.power import Light
from pixelnode.rig.shapes import HOLE, Indices
from pixelnode.scenes.channel_map import (
    DIMMER,
    LIGHT_VALUE,
    NO_CHANNEL,
    ChannelMap,
    LightBlock,
    MappedFixture,
    source_channels,
)

_FULL = 255
_WHITE = COLORS.index("w")


class Coloring(NamedTuple):
    """These are the settings that lie between a fixture's levels and its light."""

    gamma: float
    extract_white: bool


class _Decoding(NamedTuple):
    value_bytes: int
    recorded: Coloring | None  # It is None if the file holds levels and not light.
    present: Coloring
    order: str


class LedFeed:
    """These LEDs all turn their stored values into light in the same way."""

    def __init__(self, decoding: _Decoding, wire_bytes: Indices, places: Indices) -> None:
        """Both arrays have a row for each LED. `places` has the bytes of its R, G, B and W in a frame."""
        is_stored = (places != NO_CHANNEL).all(axis=2)
        is_covered = is_stored.any(axis=1)
        self.decoding = decoding
        self.wire_bytes = wire_bytes[is_covered]
        self.places = places[is_covered]
        self._is_missing = ~is_stored[is_covered]
        self._columns = [COLORS.index(color) for color in decoding.order]
        self._curve = _after_gamma(np.arange(_FULL + 1) / _FULL, decoding.present.gamma)

    def relocated(self, place_of: Callable[[Indices], Indices]) -> "LedFeed":
        """Return the feed for a file that stores each channel at `place_of` it, or not at all."""
        places = place_of(self.places.ravel()).reshape(self.places.shape)
        return LedFeed(self.decoding, self.wire_bytes, places)

    def light_of(self, stored_frame: NDArray[np.uint8]) -> Light:
        """Return the light of `wire_bytes`, row after row."""
        recorded = self.decoding.recorded
        present = self.decoding.present
        stored = stored_frame.take(self.places, mode="clip")
        stored[self._is_missing] = 0
        if recorded:
            # Any file may be uploaded, and the current limits rely on light that is within its range.
            light: Light = np.nan_to_num(stored.view(LIGHT_VALUE)[..., 0].astype(np.float32)).clip(0, _FULL)
            if recorded == present:
                return light[:, self._columns].ravel()
            light = _with_new_gamma(light, recorded, present.gamma)
        elif self.decoding.value_bytes == 1:
            light = self._curve.take(stored[..., 0])
        else:
            light = _after_gamma(stored.view(">u2")[..., 0] / 65535, present.gamma)
        if present.extract_white:
            white = light[:, :_WHITE].min(axis=1)
            light[:, :_WHITE] -= white[:, np.newaxis]
            light[:, _WHITE] = np.minimum(light[:, _WHITE] + white, _FULL)
        return light[:, self._columns].ravel()


def _after_gamma(shares: NDArray[np.floating], gamma: float) -> Light:
    return (_FULL * shares**gamma).astype(np.float32)


def _with_new_gamma(light: Light, recorded: Coloring, gamma: float) -> Light:
    """Gamma comes before white extraction, so extracted white first goes back into the three colours."""
    if recorded.extract_white:
        light[:, :_WHITE] = np.minimum(light[:, :_WHITE] + light[:, _WHITE:], _FULL)
        light[:, _WHITE] = 0
    return _after_gamma(light.astype(float) / _FULL, gamma / recorded.gamma)


def feeds_for(
    rig: Rig, fixtures: list[PlacedFixture], present: ChannelMap, recorded: ChannelMap, pairs: Pairs
) -> list[LedFeed]:
    """`present` is the map of the rig's `fixtures`, and `pairs` gives their partners in `recorded`."""
    first_bytes = dict(zip(rig.fixtures, rig.first_bytes, strict=False))
    index_of_name = {each.name: index for index, each in enumerate(fixtures)}
    # Each fixture shows one recorded entry. A mirror reaches it through the fixtures that it mirrors.
    shown: list[tuple[MappedFixture | None, list[int]]] = []
    parts: dict[_Decoding, list[tuple[Indices, Indices]]] = defaultdict(list)
    for index, fixture in enumerate(fixtures):
        entry = recorded[pairs[index]] if index in pairs else None
        originals: list[int] = []
        if fixture.mirror_of is not None:
            original = index_of_name[fixture.mirror_of]
            original_entry, further_originals = shown[original]
            if not _was_mirror_of(entry, original_entry):
                entry = original_entry
                originals = [original, *further_originals]
        shown.append((entry, originals))
        if entry is None or not (entry.light or (entry.runs and not fixture.has_channels)):
            continue

        look = fixture.look
        rows, columns = np.nonzero(fixture.shape.cells != HOLE)
        leds = fixture.shape.cells[rows, columns]
        chain = [index, *originals]
        for mirror, original in zip(chain, originals, strict=False):
            rows, columns = _cells_of_original(fixtures[mirror], fixtures[original], rows, columns)
        if entry.light:
            places = _light_places(entry.light, rows, columns)
            coloring = Coloring(entry.light.gamma, entry.light.extract_white)
        else:
            places = _level_places(entry, present[chain[-1]], rows, columns)
            coloring = None
            if entry.colors == DIMMER and look.extract_white:
                places[:, _WHITE] = NO_CHANNEL  # The white comes from the three colours, as from a desk's.
        decoding = _Decoding(places.shape[2], coloring, Coloring(look.gamma, look.extract_white), look.order)
        wire_bytes = first_bytes[fixture] + leds[:, np.newaxis] * len(look.order) + np.arange(len(look.order))
        parts[decoding].append((wire_bytes, places))
    return [
        LedFeed(decoding, *map(np.concatenate, zip(*own, strict=True))) for decoding, own in parts.items()
    ]


def _was_mirror_of(entry: MappedFixture | None, original: MappedFixture | None) -> bool:
    """A mirror keeps a light block of its own only while it mirrors the fixture that it mirrored then."""
    if entry and entry.light and original and original.light:
        return entry.light.original == original.light.first
    return False


def _cells_of_original(
    mirror: PlacedFixture, original: PlacedFixture, rows: Indices, columns: Indices
) -> tuple[Indices, Indices]:
    """A mirror of another shape has only the order of the desk's pixels in common with its original."""
    if (mirror.shape.cells.shape, mirror.group) == (original.shape.cells.shape, original.group):
        return rows, columns
    pixels = rows * mirror.desk_size[0] + columns // mirror.group
    rows, desk_columns = np.divmod(pixels, original.desk_size[0])
    return rows, desk_columns * original.group


def _light_places(block: LightBlock, rows: Indices, columns: Indices) -> Indices:
    """Rows and columns are cropped or padded at their ends, and colours are matched by their letters."""
    positions = np.array([block.colors.find(color) for color in COLORS])
    values = (rows * block.width + columns)[:, np.newaxis] * len(block.colors) + positions
    places = block.first + values[..., np.newaxis] * LIGHT_VALUE.itemsize + np.arange(LIGHT_VALUE.itemsize)
    is_recorded = ((rows < block.height) & (columns < block.width))[:, np.newaxis] & (positions >= 0)
    return np.where(is_recorded[..., np.newaxis], places, NO_CHANNEL)


def _level_places(
    recorded: MappedFixture, present: MappedFixture, rows: Indices, columns: Indices
) -> Indices:
    channels = source_channels(recorded, present._replace(colors=COLORS, depth=recorded.depth))
    return channels.reshape(present.height, present.width, len(COLORS), -1)[rows, columns // present.group]
