"""LEDs in space to a flat shape. Those that fill a rectangle evenly become a grid."""

from array import array

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import Source
from pixelnode.patch.model import COORDINATE
from pixelnode.rig import shapes
from pixelnode.rig.shapes import HOLE, Indices, Points, Shape
from pixelnode.text import ranges

Place = list[float]  # x, y and z
_OFF_GRID = 0.1  # of a cell: how far rounding in a file may have moved an LED
_SOLID = 0.25  # of its width: with less height in z, it is a relief
_TALL = 1.25  # times its width: with more in y, that is what stands upright


class Places:
    """The LEDs that have a position. Arrays take an eighth of the memory of a list for each LED."""

    def __init__(self) -> None:
        self.leds = array("l")
        self.coordinates = array("d")  # This holds x, y and z for each of `leds` in turn.

    def add(self, led: int, place: Place) -> None:
        self.leds.append(led)
        self.coordinates.extend(place)


def coordinate(value: object, where: str) -> float:
    if value is None:
        raise InputError(f"{where}: a coordinate is null; give a number")
    try:
        return COORDINATE.parse(f"{value:.12f}" if isinstance(value, float) else str(value).strip())
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None


def coordinates_shape(
    places: Places, leds: int, notes: list[str], source: Source, y_is_up: bool = False
) -> Shape:
    """z always points up."""
    numbers = np.array(places.leds, np.intp)
    space = np.round(places.coordinates, 9).reshape(-1, 3)
    is_unseen = (space[:, :2] == -1).all(axis=1)
    marks_unseen = is_unseen.any() and not is_unseen.all() and space[~is_unseen].min() >= 0
    if marks_unseen and source.revises("-1, -1 seems to mark an LED without a position"):
        numbers, space = numbers[~is_unseen], space[~is_unseen]
    if absent := np.flatnonzero(np.bincount(numbers, minlength=leds) == 0).tolist():
        notes.append(f"LEDs without a position, counted from 0: {ranges(absent)}. They stay dark.")
    depth = _depth_axis(space)
    is_up = y_is_up or depth != 2
    flat = _flattened(space, depth, is_up)
    _note_view(space, flat, depth, is_up, notes)
    shape = _shape(numbers, flat, leds)
    if source.keeps_addresses and (depth, is_up) != (_flattest_axis(space), y_is_up):
        stored = _shape(numbers, _flattened(space, _flattest_axis(space), y_is_up), leds)
        if not np.array_equal(stored.cells, shape.cells) and not source.revises(
            "It is not seen with z upward"
        ):
            return stored
    return shape


def _shape(numbers: Indices, flat: Points, leds: int) -> Shape:
    columns, rows = (_grid_lines(values) for values in flat.T)
    if columns is not None and rows is not None and (columns.max() + 1) * (rows.max() + 1) == len(numbers):
        cells = np.full((rows.max() + 1, columns.max() + 1), HOLE, np.intp)
        cells[rows, columns] = numbers
        if (cells != HOLE).all():
            return shapes.from_grid(cells).padded(leds)
    points = np.full((leds, 2), np.nan)
    points[numbers] = flat
    return shapes.from_points(points)


def _flattest_axis(space: Points) -> int:
    return 2 - int(np.argmin(np.ptp(space, axis=0)[::-1]))


def _depth_axis(space: Points) -> int:
    """The axis to look along. What has a real height in z is seen from its broader side, not from above."""
    x, y, z = np.ptp(space, axis=0)
    depth, side = _flattest_axis(space), int(y <= x)
    if depth != 2 or not z:
        return depth
    is_solid = z >= _SOLID * max(x, y) and y <= _TALL * x
    hides_more = _places(space[:, :2]) < _places(_flattened(space, side, True))
    return side if is_solid or hides_more else depth


def _flattened(space: Points, depth: int, is_up: bool) -> Points:
    across, vertical = (axis for axis in range(3) if axis != depth)
    return np.column_stack([space[:, across], space[:, vertical] * (-1 if is_up else 1)])


def _places(flat: Points) -> int:
    return len(np.unique(flat[:, 0] + 1j * flat[:, 1]))


def _note_view(space: Points, flat: Points, depth: int, is_up: bool, notes: list[str]) -> None:
    across, vertical = (name for axis, name in enumerate("xyz") if axis != depth)
    view = f"{across} runs to the right and {vertical} {'upward' if is_up else 'downward'}"
    if np.ptp(space[:, depth]):
        notes.append(f"The layout has three dimensions. Here {view}; {'xyz'[depth]} is left out.")
    elif np.ptp(flat[:, 1]):
        notes.append(f"Seen from the front, {view}.")
    if (places := _places(flat)) < len(flat):
        notes.append(
            f"Some LEDs coincide: {len(flat):,} are drawn on {places:,} places. Each has its own channels."
        )


def _grid_lines(values: Points) -> Indices | None:
    """Each value's column or row, if they all lie on evenly spaced lines."""
    gaps = np.diff(np.sort(values))
    if not gaps.any():
        return np.zeros(len(values), np.intp)
    steps = np.count_nonzero(gaps > gaps.max() / 2)
    lines = (values - values.min()) / np.ptp(values) * steps
    nearest: Indices = np.rint(lines).astype(np.intp)
    return nearest if np.abs(lines - nearest).max() <= _OFF_GRID else None
