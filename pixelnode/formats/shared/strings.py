"""A string of LEDs on another controller, as the fixtures that light the same LEDs from the same channels."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.addressed import untangled
from pixelnode.formats.shared.channel_space import ChannelSpace, address_keys
from pixelnode.formats.shared.imported import Part, check_limit, wiring_order_keys
from pixelnode.formats.shared.placing import fit
from pixelnode.patch.limits import MAX_CELLS, MAX_FIXTURES, MAX_LEDS
from pixelnode.rig import shapes
from pixelnode.rig.fixture import ChannelForm
from pixelnode.rig.shapes import HOLE, Indices, Points, Shape
from pixelnode.text import quoted

_MOST_CELLS_PER_LED = 6  # an emptier grid is shorter as points
_GAMMAS = (0.1, 5)  # as the patch allows


@dataclass(frozen=True, eq=False)
class PixelString:
    name: str
    first_channel: int  # from 0, in a ChannelSpace
    form: ChannelForm
    wire: Indices  # each LED's pixel, or HOLE
    keys: dict[str, Any] = field(default_factory=dict)  # `order`, `brightness` and the like
    places: Points | None = None  # of each pixel, on the stage
    cells: Points | None = None  # each pixel's column and row, if the other program draws them on a grid
    grid_size: tuple[int, int] | None = None  # its width and height, to keep it whole however empty it is
    desk_width: int = 0  # if the sender counts row by row through a rectangle of this width
    unused_channels: int = 0  # behind each pixel's own

    @property
    def pixels(self) -> int:
        return int(self.wire.max(initial=HOLE)) + 1

    @property
    def stride(self) -> int:
        return self.form.width + self.unused_channels

    @property
    def end_channel(self) -> int:
        return self.first_channel + self.pixels * self.stride


@dataclass(frozen=True)
class Wiring:
    """What a controller does between a string's channels and its LEDs."""

    nulls: int = 0
    end_nulls: int = 0
    group: int = 1
    zigzag: int = 0
    reverse: bool = False

    def wire(self, leds: int) -> Indices:
        """LEDs are grouped, then every second whole run is flipped, and then the string is reversed."""
        check_limit(self.nulls + leds + self.end_nulls, MAX_LEDS, "LEDs")
        wire = np.arange(leds) // self.group
        if self.zigzag > 1:
            runs = wire[: leds - leds % self.zigzag].reshape(-1, self.zigzag)
            runs[1::2] = runs[1::2, ::-1]
        return np.pad(wire[:: -1 if self.reverse else 1], (self.nulls, self.end_nulls), constant_values=HOLE)

    def rectangle(self, leds: int, places: Points | None = None) -> int:
        """The width of the panel that the zigzag makes, if it makes one that looks as the places do."""
        if self.group > 1 or not 1 < self.zigzag < leds or leds % self.zigzag:
            return 0
        rows = shapes.from_grid(np.arange(leds).reshape(-1, self.zigzag))
        return self.zigzag if places is None or fit(rows.points, places).is_close else 0


def level_keys(name: str, percent: float, gamma: float, notes: list[str]) -> dict[str, Any]:
    keys: dict[str, Any] = {"brightness": f"{min(percent, 100):g}%"} if percent < 100 else {}
    if percent > 100:
        notes.append(f"Left out the brightness of {quoted(name)}, {percent:g}%: a patch goes up to 100%.")
    if not _GAMMAS[0] <= gamma <= _GAMMAS[1]:
        notes.append(f"Left out the gamma of {quoted(name)}, {gamma:g}: a patch takes 0.1 to 5.")
    elif gamma != 1:
        keys["gamma"] = gamma
    return keys


def string_parts(string: PixelString, space: ChannelSpace, notes: list[str]) -> list[Part]:
    """One fixture where a patch can say it in one. Dark LEDs become parts without a shape."""
    channels = string.first_channel + np.arange(_padded_pixels(string)) * string.stride
    addresses, ends = space.pixels(channels, string.form.width)
    wire = np.where(np.append(addresses, HOLE)[string.wire] == HOLE, HOLE, string.wire)
    if lost := int(np.count_nonzero(wire != string.wire)):
        notes.append(
            f"{lost:,} LEDs of {quoted(string.name)} stay dark: their channels are in none of the "
            "controller's universes, or are split between two that do not follow each other."
        )
    builder = _Builder(replace(string, wire=wire), addresses, ends)
    parts = builder.rectangle() or list(builder.stretches())
    lit = [number for number, part in enumerate(parts) if not part.is_dark]
    if len(lit) > 1:
        for count, number in enumerate(lit, 1):
            parts[number] = replace(parts[number], name=f"{string.name[:46]}-{count}")
    return parts


def _padded_pixels(string: PixelString) -> int:
    width = string.desk_width or 1
    return -(-string.pixels // width) * width


class _Builder:
    def __init__(self, string: PixelString, addresses: Indices, ends: Indices) -> None:
        self._string, self._addresses, self._ends = string, addresses, ends

    def rectangle(self) -> list[Part] | None:
        """The rows that hold its pixels. Those of other strings are holes."""
        string, width = self._string, self._string.desk_width
        lit = np.flatnonzero(string.wire != HOLE)
        if not (width and lit.size) or string.unused_channels:
            return None
        wire = string.wire[lit[0] : lit[-1] + 1]
        first, stop = int(string.wire[lit].min()), int(wire.max()) + 1
        if first // width == (stop - 1) // width:
            width = stop - first
        else:
            first, stop = first // width * width, -(-stop // width) * width
        if (self._addresses[first:stop] == HOLE).any():
            return None
        keys, count = address_keys(self._addresses[first:stop], self._ends[first:stop], string.form.width)
        if count < stop - first or count * np.bincount(string.wire[lit]).max() > MAX_CELLS:
            return None
        shape, group = untangled(np.where(wire == HOLE, HOLE, wire - first), width, count)
        keys |= {"group": group} if group > 1 else {}
        place = {}
        if string.places is not None:
            places = np.where((wire == HOLE)[:, np.newaxis], np.nan, string.places[wire])
            place = {"position": fit(shape.points, places).position}
        before, after = int(lit[0]), len(string.wire) - 1 - int(lit[-1])
        return [*self._dark(before), self._part(shape, keys, place, first, stop), *self._dark(after)]

    def stretches(self) -> Iterator[Part]:
        """A fixture for each stretch of the wire that counts evenly up or down."""
        count = 0
        for pixels, sizes in _even_stretches(self._string.wire):
            if pixels[0] == HOLE:
                yield from self._dark(sizes[0])
                continue
            step = 1 if pixels[0] <= pixels[-1] else -1
            parts = list(self._cut_by_address(min(pixels[0], pixels[-1]), sizes[::step], step < 0))
            if (count := count + len(parts)) > MAX_FIXTURES:
                raise InputError(
                    f"{quoted(self._string.name)} is so tangled that it needs more than the limit of "
                    f"{MAX_FIXTURES:,} fixtures; simplify its wiring or its universes"
                )
            yield from parts[::step]

    def _cut_by_address(self, first: int, sizes: list[int], reverse: bool) -> Iterator[Part]:
        done, width = 0, self._string.form.width
        while done < len(sizes):
            span = slice(first + done, first + len(sizes))
            keys, count = address_keys(self._addresses[span], self._ends[span], width)
            own = sizes[done : done + count]
            keys |= ({"reverse": True} if reverse else {}) | ({"group": own[0]} if own[0] > 1 else {})
            shape, place = self._drawn(span.start, own)
            yield self._part(shape, keys | wiring_order_keys(shape), place, span.start, span.start + count)
            done += count

    def _drawn(self, first: int, sizes: list[int]) -> tuple[Shape, dict[str, Any]]:
        """The plainest shape that lies on the places: a strip, a grid, or else points."""
        strip = shapes.strip(sum(sizes))
        if self._string.places is None:
            return strip, {}
        places = _of_each_led(self._string.places[first : first + len(sizes)], sizes)
        if np.isnan(places).all():
            return strip, {}
        grid = self._grid_of(first, len(sizes)) if sizes[0] == 1 else None
        for shape in filter(None, (grid, strip)):
            if (found := fit(shape.points, places)).is_close:
                return shape, {"position": found.position}
        shape = shapes.from_points(places.round(4))
        return shape, {"position": fit(shape.points, places).position}

    def _grid_of(self, first: int, pixels: int) -> Shape | None:
        if self._string.cells is None:
            return None
        own = self._string.cells[first : first + pixels]
        placed = np.flatnonzero(~np.isnan(own[:, 0]))
        spots = own[placed].astype(np.intp)
        if self._string.grid_size and pixels == self._string.pixels:
            width, height = self._string.grid_size
        else:
            spots -= spots.min(axis=0)
            width, height = (spots.max(axis=0) + 1).tolist()
            if width * height > _MOST_CELLS_PER_LED * pixels:
                return None
        cells = np.full((height, width), HOLE, np.intp)
        cells[spots[:, 1], spots[:, 0]] = placed
        return shapes.from_grid(cells).padded(pixels) if (cells != HOLE).sum() == len(placed) else None

    def _part(self, shape: Shape, keys: dict[str, Any], place: dict[str, Any], first: int, stop: int) -> Part:
        string = self._string
        form = {} if string.form.name == "rgb" else {"channels": string.form.name}
        start = string.first_channel + first * string.stride
        channels = range(start, start + (stop - first) * string.form.width)
        return Part(string.name, shape, keys | form | string.keys | place, channels=channels)

    def _dark(self, leds: int) -> list[Part]:
        return [Part.dark(leds, self._string.keys.get("order"))] if leds else []


def _even_stretches(wire: Indices) -> Iterator[tuple[list[int], list[int]]]:
    """The pixels of each, and how many LEDs show each pixel. Only the highest pixel may have fewer."""
    pixels: list[int] = []
    sizes: list[int] = []
    for pixel, leds in groupby(wire.tolist()):
        size = sum(1 for _ in leds)
        if pixels and not _goes_on(pixels, sizes, pixel, size):
            yield pixels, sizes
            pixels, sizes = [], []
        pixels.append(pixel)
        sizes.append(size)
    if pixels:
        yield pixels, sizes


def _goes_on(pixels: list[int], sizes: list[int], pixel: int, size: int) -> bool:
    step = pixel - pixels[-1]
    if HOLE in (pixel, pixels[-1]) or abs(step) != 1 or (len(pixels) > 1 and pixels[1] - pixels[0] != step):
        return False
    if step == 1:
        return size <= sizes[-1] == sizes[0]
    return size == sizes[-1] or (len(pixels) == 1 and size > sizes[0])


def _of_each_led(places: Points, sizes: list[int]) -> Points:
    """The LEDs of a group lie along the string, about their pixel's place."""
    if sizes[0] == 1:
        return places
    pixel, member = np.divmod(np.arange(sum(sizes)), sizes[0])
    along = np.nan_to_num(np.gradient(places, axis=0)) if len(places) > 1 else np.array([[sizes[0], 0.0]])
    spread: Points = places[pixel] + along[pixel] * ((member + 0.5) / sizes[0] - 0.5)[:, np.newaxis]
    return spread
