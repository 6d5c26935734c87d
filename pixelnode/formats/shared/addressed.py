"""Pixels that a desk has already given addresses, as fixtures that listen to exactly those."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import Part, check_limit, empty_grid, grid_shape, wiring_order_keys
from pixelnode.patch.limits import MAX_FIXTURES, SLOTS
from pixelnode.rig import shapes
from pixelnode.rig.addressing import Cursor, assign
from pixelnode.rig.fixture import ChannelForm, universe_and_channel
from pixelnode.rig.shapes import HOLE, Indices, Shape
from pixelnode.text import quoted


@dataclass(frozen=True)
class Pixels:
    name: str
    form: ChannelForm
    addresses: Indices  # of each desk pixel
    grid: Indices  # each cell's desk pixel, or HOLE
    wire: Indices  # each LED's desk pixel, or HOLE


def addressed_parts(pixels: Pixels, notes: list[str]) -> list[Part]:
    """One fixture if a patch can say its addresses; otherwise one for each unbroken run of channels."""
    lit = np.flatnonzero(pixels.wire != HOLE)
    if not lit.size:
        raise InputError(f"no pixel of {quoted(pixels.name)} lies on its wire; export the workspace again")
    if keys := _address_keys(pixels.addresses, pixels.form):
        wire = pixels.wire[lit[0] : lit[-1] + 1]
        return [_part(pixels.name, pixels.grid, wire, len(pixels.addresses), keys, int(lit[0]), notes)]

    run_of_pixel = np.cumsum(np.diff(pixels.addresses, prepend=0) != pixels.form.width)
    stretches = np.split(lit, np.flatnonzero(np.diff(run_of_pixel[pixels.wire[lit]])) + 1)
    check_limit(len(stretches), MAX_FIXTURES, "fixtures")
    notes.append(f"{quoted(pixels.name)} has gaps between its channels, so it is {len(stretches)} fixtures.")
    parts = []
    for number, (before, leds) in enumerate(pairwise([np.array([-1]), *stretches]), 1):
        first, last = pixels.wire[leds].min(), pixels.wire[leds].max()
        wire = pixels.wire[leds[0] : leds[-1] + 1]
        grid, x, y = cropped(
            np.where((pixels.grid >= first) & (pixels.grid <= last), pixels.grid - first, HOLE)
        )
        keys = _address_keys(pixels.addresses[first : last + 1], pixels.form) | {"position": {"x": x, "y": y}}
        wire = np.where(wire == HOLE, HOLE, wire - first)
        skip = int(leds[0] - before[-1]) - 1
        parts.append(_part(f"{pixels.name}-{number}", grid, wire, last - first + 1, keys, skip, notes))
    return parts


def cropped(grid: Indices) -> tuple[Indices, int, int]:
    """The grid without its empty edges, and the column and row at which that begins."""
    rows, columns = np.nonzero(grid != HOLE)
    if not rows.size:
        return grid[:0], 0, 0
    x, y = int(columns.min()), int(rows.min())
    return grid[y : rows.max() + 1, x : columns.max() + 1], x, y


def _address_keys(addresses: Indices, form: ChannelForm) -> dict[str, Any]:
    """The keys that give these addresses, or none if no keys do."""
    universe, channel = universe_and_channel(int(addresses[0]))
    keys: dict[str, Any] = {"universe": universe}
    if channel > 1:
        keys["channel"] = channel
    if form.name != "rgb":
        keys["channels"] = form.name
    fullest = min(int(np.bincount(addresses // SLOTS).max()), SLOTS // form.width)
    choices: list[dict[str, Any]] = [{}, {"pixels_per_universe": fullest}, {"split_pixels": True}]
    for choice in choices:
        most, split = choice.get("pixels_per_universe"), "split_pixels" in choice
        if np.array_equal(
            assign(Cursor(int(addresses[0])), len(addresses), form.width, most, split)[0], addresses
        ):
            return keys | choice
    return {}


def _part(
    name: str, grid: Indices, wire: Indices, pixels: int, keys: dict[str, Any], skip: int, notes: list[str]
) -> Part:
    if np.array_equal(wire, np.arange(pixels)):
        shape = grid_shape(grid, notes).padded(pixels) if grid.size else shapes.strip(pixels)
        return Part(name, shape, keys | wiring_order_keys(shape), skip)
    placed = grid.ravel() != HOLE
    is_rectangle = grid.size == pixels and np.array_equal(grid.ravel()[placed], np.flatnonzero(placed))
    shape, group = untangled(wire, grid.shape[1] if is_rectangle else pixels, pixels)
    return Part(name, shape, keys | ({"group": group} if group > 1 else {}), skip)


def untangled(wire: Indices, width: int, pixels: int) -> tuple[Shape, int]:
    """The shape whose rectangle puts each LED on its desk pixel, and how many LEDs share a pixel."""
    leds = np.flatnonzero(wire != HOLE)
    leds = leds[np.argsort(wire[leds], kind="stable")]
    owners = wire[leds]
    group = int(np.bincount(owners).max())
    places = np.arange(len(leds)) - np.searchsorted(owners, owners)
    cells = empty_grid(width * group, pixels // width)
    cells.reshape(pixels, group)[owners, places] = leds
    if group > 1:
        for row in cells:
            # The order of LEDs within a pixel changes no light, but it decides whether this is a matrix.
            present = row[row != HOLE]
            if present.size and present[0] > present[-1]:
                backward = row.reshape(width, group)
                backward[:] = -np.sort(-backward, axis=1)
        while cells.shape[1] > (width - 1) * group + 1 and (cells[:, -1] == HOLE).all():
            cells = cells[:, :-1]
    return shapes.from_grid(cells), group
