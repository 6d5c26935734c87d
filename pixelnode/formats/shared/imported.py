"""What a reader makes of another program's file, and the checks that all readers share.

Readers raise InputError without the file's name; reading.py puts it in front.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pixelnode.errors import InputError
from pixelnode.patch.limits import MAX_CELLS, MAX_FIXTURES, MAX_LEDS
from pixelnode.patch.values import Cell
from pixelnode.rig import shapes
from pixelnode.rig.shapes import HOLE, Indices, Shape
from pixelnode.text import quoted, ranges

_ANY_WHOLE = Cell(-1e12, 1e12)


@dataclass(frozen=True)
class Part:
    """One fixture of the patch to be."""

    name: str
    shape: Shape
    keys: dict[str, Any] = field(default_factory=dict)  # patch keys besides the name and the shape
    skip: int = 0  # dark LEDs on the wire before it

    @property
    def has_white(self) -> bool:
        return "w" in self.keys.get("channels", "")


@dataclass
class Imported:
    kind: str
    parts: list[Part] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    artnet_offset: int = 0
    _leds: int = 0
    _cells: int = 0

    def add(self, part: Part) -> None:
        self.parts.append(part)
        self._leds += part.shape.leds
        self._cells += part.shape.cells.size
        check_limit(len(self.parts), MAX_FIXTURES, "fixtures")
        check_limit(self._leds, MAX_LEDS, "LEDs")
        check_limit(self._cells, MAX_CELLS, "grid cells")


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"needs {count:,} {what}, and a node takes {limit:,}; split it into smaller files")


def whole(value: object, what: str, low: int, high: int) -> int:
    """A whole number, from a file's text or from JSON."""
    if value is None:
        raise InputError(f"{what} is missing; add it")
    text = str(value).strip()
    if (number := as_whole(text)) is None:
        raise InputError(f"{what} is {quoted(text)}; give a whole number")
    if not low <= number <= high:
        raise InputError(f"{what} is {text}; give a number from {low} to {high}")
    return number


def as_whole(text: str) -> int | None:
    try:
        return _ANY_WHOLE.parse(text)
    except ValueError:
        return None


def empty_grid(width: int, height: int) -> Indices:
    check_limit(width * height, MAX_CELLS, "grid cells")
    return np.full((height, width), HOLE, np.intp)


def grid_shape(grid: ArrayLike, notes: list[str], first_number: int = 0) -> Shape:
    """From each cell's LED or HOLE. Notes give LEDs the file's own numbers, which begin at `first_number`."""
    cells = np.asarray(grid, np.intp)
    leds, first_cells, counts = np.unique(cells, return_index=True, return_counts=True)
    lit = leds != HOLE
    if not lit.any():
        raise InputError("its grid holds no LED; number the cells that have one")
    check_limit(int(leds[-1]) + 1, MAX_LEDS, "LEDs")
    if (repeated := leds[lit & (counts > 1)]).size:
        notes.append(
            f"Numbers in more than one cell: {ranges((repeated + first_number).tolist())}. An LED shows "
            "one colour, so each keeps its first cell, counting row by row."
        )
    if (absent := np.setdiff1d(np.arange(leds[-1]), leds)).size:
        notes.append(
            f"Numbers in no cell: {ranges((absent + first_number).tolist())}. These LEDs keep their "
            "place on the wire."
        )
    once = np.full(cells.size, HOLE, np.intp)
    once[first_cells] = leds
    return shapes.from_grid(once.reshape(cells.shape))


def wiring_order_keys(shape: Shape) -> dict[str, Any]:
    """For a desk that does its own mapping, and so sends the LEDs in the order of the wire."""
    same_either_way = np.array_equal(shape.cells.ravel(), np.arange(shape.leds))
    return {} if same_either_way else {"desk_order": "wiring"}
