"""What a reader makes of another program's file, and the checks that all readers share.

Readers raise InputError without the file's name; reading.py puts it in front.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# np.unique imports this on its first call, and the editor cannot read Python's library by then.
import numpy.ma
from numpy.typing import ArrayLike

from pixelnode.errors import InputError
from pixelnode.patch.limits import MAX_CELLS, MAX_FIXTURES, MAX_LEDS
from pixelnode.patch.values import Cell, Number
from pixelnode.rig import shapes
from pixelnode.rig.shapes import HOLE, Indices, Shape
from pixelnode.text import quoted, ranges

_ANY_WHOLE = Cell(-1e12, 1e12)
_ANY_NUMBER = Number(-1e9, 1e9)


class ChoiceNeededError(InputError):
    """There are several controllers, and none of them was named."""

    def __init__(self, message: str, choices: list[str]) -> None:
        super().__init__(message)
        self.choices = choices

    @classmethod
    def among(cls, choices: Sequence[str], wanted: str | None) -> "ChoiceNeededError":
        fault = f"has no controller {quoted(wanted)}" if wanted else f"has {len(choices)} controllers"
        return cls(f"{fault}; add --controller with one of {listed(choices)}", list(choices))


@dataclass
class Source:
    """The file that a reader is given."""

    name: str  # without its ending
    is_layout: bool = False  # only its shape is wanted
    keeps_addresses: bool = False
    doubts: list[str] = field(default_factory=list)

    def revises(self, finding: str) -> bool:
        """Whether to act on a finding that moves LEDs. Under a stored patch they must not move."""
        if self.keeps_addresses:
            self.doubts.append(
                f"{finding}. The addresses stay as they were; `pixelnode import` reads it anew"
            )
        return not self.keeps_addresses


@dataclass(frozen=True)
class Part:
    """One fixture of the patch to be."""

    name: str
    shape: Shape
    keys: dict[str, Any] = field(default_factory=dict)  # patch keys besides the name and the shape
    skip: int = 0  # dark LEDs on the wire before it
    channels: range = range(0)  # that it takes, where the other program numbers them straight through

    @classmethod
    def dark(cls, leds: int, order: str | None) -> "Part":
        shape = Shape(np.empty((0, 0), np.intp), np.empty((0, 2)))
        return cls("", shape, {"order": order} if order else {}, leds)

    @property
    def is_dark(self) -> bool:
        return not self.shape.leds

    @property
    def has_white(self) -> bool:
        return "w" in (self.keys.get("order") or self.keys.get("channels", ""))

    @property
    def byte_count(self) -> int:
        return (self.skip + self.shape.leds) * (4 if self.has_white else 3)


@dataclass(frozen=True)
class Line:
    """One output of the patch to be."""

    keys: dict[str, Any]
    parts: list[Part]


@dataclass
class Imported:
    kind: str
    parts: list[Part] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    first_universe: int = 1  # where the file gives no address
    top: dict[str, Any] = field(default_factory=dict)  # the patch's keys besides `outputs`
    lines: list[Line] = field(default_factory=list)  # the parts again, if the file says how they are wired
    _leds: int = 0
    _cells: int = 0

    def add(self, part: Part) -> None:
        self.parts.append(part)
        self._leds += part.skip + part.shape.leds
        self._cells += part.shape.leds if "desk_order" in part.keys else part.shape.cells.size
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


def decimal(value: object, what: str) -> float:
    """A program in another language may have written a decimal comma."""
    text = f"{value:.12f}" if isinstance(value, float) else str(value).strip()
    try:
        return _ANY_NUMBER.parse(text.replace(",", "."))
    except ValueError:
        raise InputError(f"{what} is {quoted(text)}; give a number") from None


def listed(names: Iterable[str]) -> str:
    return ", ".join(map(quoted, dict.fromkeys(names)))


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
