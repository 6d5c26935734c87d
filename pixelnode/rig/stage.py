"""Puts the fixtures on the stage, for the monitor, the wiring drawing and the desk files."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from pixelnode.patch.model import Position
from pixelnode.rig.fixture import PlacedFixture
from pixelnode.rig.shapes import Points, Shape

_MARGIN = 2.0
_SHORTEST_FOLD = 64


def stage_points(fixtures: Sequence[PlacedFixture]) -> tuple[Points, Points]:
    """Return the LEDs' places as they are drawn, and as they are with every strip straight.

    Fixtures without a position are shelved below those that have one, in patch order.
    """
    placed: dict[int, Points] = {}
    copy = 0
    for index, fixture in enumerate(fixtures):
        if not fixture.is_skip and fixture.position:
            previous = fixtures[next(reversed(placed))] if placed else None
            copy = copy + 1 if previous and previous.path == fixture.path else 0
            placed[index] = _positioned(fixture.shape, fixture.position, copy)

    loose = {index: each for index, each in enumerate(fixtures) if not each.is_skip and index not in placed}
    left = top = 0.0
    if placed:
        above = np.vstack(list(placed.values()))
        left, top = np.nanmin(above[:, 0]), np.nanmax(above[:, 1]) + _MARGIN
    shelf_width = max(_SHORTEST_FOLD, 2 * math.isqrt(sum(fixture.leds for fixture in loose.values())))
    x = shelf_height = 0.0
    unfolded: dict[int, Points] = {}
    for index, fixture in loose.items():
        shape = _folded(fixture.shape, shelf_width)
        width, height = shape.size
        if x and x + width >= shelf_width:
            x, top, shelf_height = 0.0, top + shelf_height + _MARGIN + 1, 0.0
        placed[index] = shape.points + np.array([left + x, top])
        if width < fixture.shape.size[0]:
            unfolded[index] = fixture.shape.points + np.array([left + x, top])
        x, shelf_height = x + width + _MARGIN + 1, max(shelf_height, height)
    drawn = _joined(placed, fixtures)
    return drawn, _joined(placed | unfolded, fixtures) if unfolded else drawn


def _joined(placed: dict[int, Points], fixtures: Sequence[PlacedFixture]) -> Points:
    return np.vstack([placed.get(index, fixture.shape.points) for index, fixture in enumerate(fixtures)])


def _positioned(shape: Shape, position: Position, copy: int) -> Points:
    """Turned clockwise about its top left corner. Each repeat lies below the one before."""
    cos, sin = (position.scale * turn(math.radians(position.angle)) for turn in (math.cos, math.sin))
    down = copy * (shape.size[1] + _MARGIN)
    corner = np.array([position.x - down * sin, position.y + down * cos])
    points: Points = corner + shape.points @ np.array([[cos, sin], [-sin, cos]])
    return points


@functools.lru_cache(64)
def _folded(shape: Shape, width: int) -> Shape:
    """A long strip is wrapped like text, or it would be too small to see."""
    if shape.size[1] > 0:
        return shape
    rows, columns = np.divmod(shape.points[:, 0], width)
    return Shape(shape.cells, np.column_stack([columns, rows]))
