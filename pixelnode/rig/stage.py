"""Puts the fixtures on the stage, for the monitor, the wiring drawing and the desk files."""

import math
from collections.abc import Sequence

import numpy as np

from pixelnode.patch.model import Position
from pixelnode.rig.fixture import PlacedFixture
from pixelnode.rig.shapes import Points

_MARGIN = 2.0
_SHORTEST_FOLD = 64


def stage_points(fixtures: Sequence[PlacedFixture]) -> Points:
    """Fixtures without a position are shelved below those that have one, in patch order."""
    placed: dict[int, Points] = {}
    copy = 0
    for index, fixture in enumerate(fixtures):
        if not fixture.is_skip and fixture.position:
            previous = fixtures[next(reversed(placed))] if placed else None
            copy = copy + 1 if previous and previous.path == fixture.path else 0
            placed[index] = _positioned(fixture.shape.points, fixture.position, copy)

    loose = {index: each for index, each in enumerate(fixtures) if not each.is_skip and index not in placed}
    left = min((np.nanmin(points[:, 0]) for points in placed.values()), default=0.0)
    top = max((np.nanmax(points[:, 1]) + _MARGIN for points in placed.values()), default=0.0)
    shelf_width = max(_SHORTEST_FOLD, 2 * math.isqrt(sum(fixture.leds for fixture in loose.values())))
    x = shelf_height = 0.0
    for index, fixture in loose.items():
        points = _folded(fixture.shape.points, shelf_width)
        width, height = np.nanmax(points, axis=0)
        if x and x + width >= shelf_width:
            x, top, shelf_height = 0.0, top + shelf_height + _MARGIN + 1, 0.0
        placed[index] = points + np.array([left + x, top])
        x, shelf_height = x + width + _MARGIN + 1, max(shelf_height, height)
    return np.vstack([placed.get(index, fixture.shape.points) for index, fixture in enumerate(fixtures)])


def _positioned(points: Points, position: Position, copy: int) -> Points:
    """Turned clockwise about its top left corner. Each repeat lies below the one before."""
    points = points + np.array([0, copy * (np.nanmax(points[:, 1]) + _MARGIN)])
    cos, sin = math.cos(math.radians(position.angle)), math.sin(math.radians(position.angle))
    x, y = points.T * position.scale
    return np.column_stack([position.x + x * cos - y * sin, position.y + x * sin + y * cos])


def _folded(points: Points, width: int) -> Points:
    """A long strip is wrapped like text, or it would be too small to see."""
    if np.nanmax(points[:, 1]) > 0:
        return points
    rows, columns = np.divmod(points[:, 0], width)
    return np.column_stack([columns, rows])
