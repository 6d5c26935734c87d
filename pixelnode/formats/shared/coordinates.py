"""LEDs in space to a flat shape. Those that fill a rectangle evenly become a grid."""

import numpy as np

from pixelnode.errors import InputError
from pixelnode.patch.model import COORDINATE
from pixelnode.rig import shapes
from pixelnode.rig.shapes import HOLE, Indices, Points, Shape
from pixelnode.text import ranges

Place = list[float]  # x, y and z
_OFF_GRID = 0.1  # of a cell: how far rounding in a file may have moved an LED


def coordinate(value: object, where: str) -> float:
    if value is None:
        raise InputError(f"{where}: a coordinate is null; give a number")
    try:
        return COORDINATE.parse(f"{value:.12f}" if isinstance(value, float) else str(value).strip())
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None


def coordinates_shape(places: dict[int, Place], leds: int, notes: list[str], upward: bool = False) -> Shape:
    """`places` is keyed by LED. With `upward`, the file's vertical axis points up, not down."""
    numbers = np.fromiter(places, np.intp)
    flat = _flattened(np.round(list(places.values()), 9), notes, upward)
    if absent := set(range(leds)) - places.keys():
        notes.append(f"LEDs without a position, counted from 0: {ranges(absent)}. They stay dark.")
    columns, rows = (_grid_lines(values) for values in flat.T)
    if columns is not None and rows is not None and (columns.max() + 1) * (rows.max() + 1) == len(places):
        cells = np.full((rows.max() + 1, columns.max() + 1), HOLE, np.intp)
        cells[rows, columns] = numbers
        if (cells != HOLE).all():
            return shapes.from_grid(cells).padded(leds)
    points = np.full((leds, 2), np.nan)
    points[numbers] = flat
    return shapes.from_points(points)


def _flattened(space: Points, notes: list[str], upward: bool) -> Points:
    spreads = np.ptp(space, axis=0)
    depth = 2 - int(np.argmin(spreads[::-1]))
    across, vertical = (axis for axis in range(3) if axis != depth)
    view = f"{'xyz'[across]} runs to the right and {'xyz'[vertical]} {'upward' if upward else 'downward'}"
    if spreads[depth]:
        notes.append(f"The layout has three dimensions. Here {view}; {'xyz'[depth]} is left out.")
    elif spreads[vertical]:
        notes.append(f"Seen from the front, {view}.")
    return np.column_stack([space[:, across], space[:, vertical] * (-1 if upward else 1)])


def _grid_lines(values: Points) -> Indices | None:
    """Each value's column or row, if they all lie on evenly spaced lines."""
    gaps = np.diff(np.sort(values))
    if not gaps.any():
        return np.zeros(len(values), np.intp)
    steps = np.count_nonzero(gaps > gaps.max() / 2)
    lines = (values - values.min()) / np.ptp(values) * steps
    nearest: Indices = np.rint(lines).astype(np.intp)
    return nearest if np.abs(lines - nearest).max() <= _OFF_GRID else None
