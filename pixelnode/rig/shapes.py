"""A fixture's geometry: where each LED is, and in what order a desk sees them."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pixelnode.patch.model import Matrix, Ring

Indices = NDArray[np.intp]
Points = NDArray[np.float64]
HOLE = -1


@dataclass(frozen=True, eq=False)
class Shape:
    cells: Indices  # the desk's rectangle: each cell's LED, or HOLE. An LED has one cell at most
    points: Points  # each LED's x and y, with y downward and neighbours about 1 apart; NaN if it has no place
    doubts: tuple[str, ...] = ()  # about the layout file that it came from

    @property
    def leds(self) -> int:
        return len(self.points)

    def padded(self, leds: int) -> "Shape":
        """With dark LEDs at the end of the wire."""
        return replace(self, points=np.vstack([self.points, np.full((leds - self.leds, 2), np.nan)]))

    @functools.cached_property
    def reversed(self) -> "Shape":
        """Wired from the other end."""
        return Shape(np.where(self.cells == HOLE, HOLE, self.leds - 1 - self.cells), self.points[::-1])

    @functools.cached_property
    def in_wiring_order(self) -> "Shape":
        return Shape(np.arange(self.leds)[np.newaxis], self.points)

    @functools.cached_property
    def size(self) -> tuple[float, float]:
        """The greatest x and y."""
        return tuple(np.nanmax(self.points, axis=0).tolist())


# Shapes are never changed, so the many equal fixtures of a large patch share one, and what is made from it.
_shared = functools.lru_cache(64)


@_shared
def desk_pixels(shape: Shape, group: int) -> tuple[Indices, int, int]:
    """Each LED's desk pixel (HOLE if it has none), then the desk's width and height in pixels."""
    height, width = len(shape.cells), -(-shape.cells.shape[1] // group)
    rows, columns = np.nonzero(shape.cells != HOLE)
    pixel_of_led = np.full(shape.leds, HOLE, np.intp)
    pixel_of_led[shape.cells[rows, columns]] = rows * width + columns // group
    return pixel_of_led, width, height


@_shared
def strip(leds: int) -> Shape:
    return from_grid(np.arange(leds)[np.newaxis])


def from_grid(grid: ArrayLike) -> Shape:
    cells = np.asarray(grid, np.intp)
    rows, columns = np.nonzero(cells != HOLE)
    points = np.full((cells.max() + 1, 2), np.nan)
    points[cells[rows, columns]] = np.column_stack([columns, rows])
    return Shape(cells, points)


def from_points(coordinates: ArrayLike) -> Shape:
    """LEDs in wiring order, in any unit. An LED at NaN keeps its channels and stays dark."""
    points = np.asarray(coordinates, np.float64)
    placed = ~np.isnan(points[:, 0])
    steps = np.hypot(*np.diff(points[placed], axis=0).T)
    pitch = np.median(steps[steps > 0]) if steps.any() else 1.0
    cells = np.where(placed, np.arange(len(points)), HOLE)[np.newaxis]
    return Shape(cells, (points - points[placed].min(axis=0)) / pitch)


@_shared
def matrix(settings: Matrix) -> Shape:
    cells = wired_grid(settings.width, settings.height, settings.wiring, settings.start, settings.direction)
    if tiles := settings.tiles:
        order = wired_grid(tiles.across, tiles.down, tiles.wiring, tiles.start, tiles.direction)
        first_leds = np.kron(order * cells.size, np.ones_like(cells))
        cells = first_leds + np.tile(cells, order.shape)
    return from_grid(cells)


def wired_grid(width: int, height: int, wiring: str, start: str, direction: str) -> Indices:
    runs = np.arange(width * height).reshape((height, width) if direction == "rows" else (width, height))
    if wiring == "serpentine":
        runs[1::2] = runs[1::2, ::-1]
    cells = runs if direction == "rows" else runs.T
    return cells[:: -1 if start.startswith("bottom") else 1, :: -1 if start.endswith("right") else 1]


@_shared
def ring(settings: Ring) -> Shape:
    """Rings about one centre. The desk sees each clockwise from the top, however it is wired."""
    turn = 1 if settings.direction == "clockwise" else -1
    cells, points = [], []
    first_led = 0
    for leds in settings.pixels:
        degrees = np.round(settings.start + turn * np.arange(leds) * 360 / leds, 6) % 360
        radius = leds / math.tau if leds > 1 else 0
        cells.append(first_led + np.argsort(degrees))
        points.append(radius * np.column_stack([np.sin(np.radians(degrees)), -np.cos(np.radians(degrees))]))
        first_led += leds
    centred = np.vstack(points)
    return Shape(np.concatenate(cells)[np.newaxis], centred - centred.min(axis=0))
