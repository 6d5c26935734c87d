"""Builds the shape that a fixture's keys describe, within the limits of a node."""

import re
from collections.abc import Callable

import numpy as np

from pixelnode.errors import InputError
from pixelnode.patch.faults import Faults, KeyPath
from pixelnode.patch.limits import MAX_LEDS
from pixelnode.patch.model import Fixture
from pixelnode.patch.notation import typography_advice
from pixelnode.rig import shapes
from pixelnode.rig.shapes import Shape

LayoutReader = Callable[[str], Shape]
_SHAPE_KEYS = ("matrix", "ring", "map", "points", "layout")


def names_a_shape(fixture: Fixture) -> bool:
    return any(getattr(fixture, key) for key in ("pixels", *_SHAPE_KEYS))


def build_shape(fixture: Fixture, path: KeyPath, read_layout: LayoutReader, faults: Faults) -> Shape | None:
    keys = [key for key in _SHAPE_KEYS if getattr(fixture, key)]
    if len(keys) > 1:
        faults.add((*path, keys[1]), f"the fixture already has `{keys[0]}`; give it one shape")
        return None
    if not keys:
        if fixture.pixels is None and not faults.within(path):
            faults.add(path, "needs `pixels`, or one of matrix, ring, map, points, layout and skip")
        return shapes.strip(fixture.pixels) if fixture.pixels else None
    try:
        shape = _described_shape(fixture, read_layout)
    except InputError as error:
        faults.add((*path, keys[0]), f"{error}{_path_advice(fixture.layout or '')}")
        return None
    if fixture.pixels in (None, shape.leds):
        return shape
    if fixture.pixels and fixture.pixels > shape.leds and keys[0] in ("map", "layout"):
        return shape.padded(fixture.pixels)
    faults.add((*path, "pixels"), f"`{keys[0]}` has {shape.leds} LEDs, not {fixture.pixels}; remove `pixels`")
    return None


def _path_advice(name: str) -> str:
    if re.match(r"[A-Za-z]:[\\/]|\\\\|~|%\w+%|\$\w|\w+://", name):
        return "; such a path leads nowhere on the node, so put the file beside the patch and give its name"
    advice = typography_advice(name)
    return f"; {advice}" if advice else ""


def _described_shape(fixture: Fixture, read_layout: LayoutReader) -> Shape:
    if matrix := fixture.matrix:
        panels = matrix.tiles.across * matrix.tiles.down if matrix.tiles else 1
        _check_size(matrix.width * matrix.height * panels)
        return shapes.matrix(matrix)
    if fixture.ring:
        _check_size(sum(fixture.ring.pixels))
        return shapes.ring(fixture.ring)
    if fixture.map:
        return shapes.from_grid(fixture.map)
    if fixture.layout:
        return read_layout(fixture.layout)
    if not any(fixture.points):
        raise InputError("places no LED; give each one as [x, y]")
    return shapes.from_points([point or (np.nan, np.nan) for point in fixture.points])


def _check_size(leds: int) -> None:
    if leds > MAX_LEDS:
        raise InputError(f"has {leds:,} LEDs; the limit of a node is {MAX_LEDS:,}")
