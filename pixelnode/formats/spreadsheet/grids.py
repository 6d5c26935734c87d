"""A sheet with each LED's number in its cell."""

from itertools import pairwise, product

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import Imported, Part, Source, as_whole, empty_grid, grid_shape, whole
from pixelnode.formats.shared.parsing import Row
from pixelnode.patch.limits import MAX_LEDS
from pixelnode.rig.shapes import HOLE, Indices

HOLES = {"", "-1", "-", ".", "x", "X"}
# These are read as an empty cell before anything else is decided.
OTHER_HOLES = {"_", "--", "\u2013", "\u2014", "*", "\u00b7", "\u2022", "\u00d7", "o", "?", "/"}
OTHER_HOLES |= {"n/a", "#n/a", "na", "nan", "none", "null", "gap", "empty"}
_FILLERS = (99, 255, 999, 9999, 65535, 99999)


def read_grid(rows: list[Row], source: Source, notes: list[str]) -> Imported:
    imported = Imported("CSV grid", notes=notes)
    cells = empty_grid(max(len(row.cells) for row in rows), len(rows))
    for index, row in enumerate(rows):
        for column, cell in enumerate(row.cells):
            if cell not in HOLES:
                what = f"line {row.line}: with no x and y header this is a grid of LED numbers, but a cell"
                cells[index, column] = max(whole(cell, what, -MAX_LEDS, MAX_LEDS), HOLE)
    if (cells == 0).sum() > 1:
        notes.append("Several cells hold 0, so 0 is taken as a cell without an LED.")
        cells[cells == 0] = HOLE
    if (filler := _filler(cells)) and source.revises(f"{filler} seems to mark a cell without an LED"):
        notes.append(f"{filler} lies far above the other numbers, so it is taken as a cell without an LED.")
        cells[cells == filler] = HOLE
    lit = cells != HOLE
    first = int(cells[lit].min()) if lit.any() else 0
    if first > 1:
        raise InputError(
            f"its lowest LED number is {first}; number the LEDs from 0 or from 1, and put `skip` in the "
            "patch for any that come before them"
        )
    if first:
        notes.append("The file counts LEDs from 1. The patch counts them from 0.")
    cells[lit] -= first
    imported.add(Part(source.name, grid_shape(cells, notes, first)))
    return imported


def _filler(cells: Indices) -> int | None:
    numbers, counts = np.unique(cells[cells != HOLE], return_counts=True)
    if len(numbers) < 2 or numbers[-1] <= cells.size:
        return None
    is_apart = numbers[-1] > numbers[-2] + 1
    return int(numbers[-1]) if is_apart and (counts[-1] > 1 or numbers[-1] in _FILLERS) else None


def numbers_of(rows: list[Row]) -> list[int | None]:
    """None for a cell that is neither a hole nor a whole number."""
    values = (as_whole(cell) for row in rows for cell in row.cells if cell not in HOLES)
    return [value for value in values if value is None or value >= 0]


def counts_up(numbers: list[int | None]) -> bool:
    """Every LED once, from 0 or from 1."""
    known = sorted(each for each in numbers if each is not None)
    return bool(known) and known[0] <= 1 and known == list(range(known[0], known[0] + len(numbers)))


def is_grid(rows: list[Row]) -> bool:
    """Two or three columns could be coordinates, but those would hardly count 0, 1, 2 without a repeat."""
    width = max(len(row.cells) for row in rows)
    if width not in (2, 3):
        return True
    values = numbers_of(rows)
    numbers = sorted(value for value in values if value is not None)
    if len(numbers) < len(values) or not numbers:
        return False
    cells = (row.cell(column) for row in rows if any(row.cells) for column in range(width))
    if counts_up(values) or any(cell in HOLES - {"-1"} for cell in cells):
        return True
    if len(set(numbers)) > 0.7 * len(numbers) and numbers[-1] < 1.5 * len(numbers):
        raise InputError(
            "could be coordinates, or a grid that repeats or skips a number; add the header "
            f"{','.join('xyz'[:width])}, or number every LED once from 0 or 1"
        )
    return False


def without_rulers(rows: list[Row], source: Source, notes: list[str]) -> list[Row]:
    """Takes off row and column numbers along the edges, if the grid makes sense only without them."""
    width = max(len(row.cells) for row in rows)
    # A column of a long file is large, so each is let go before the next is made.
    could_be_rulers = (
        _is_ruler(rows[0].cells),
        _is_ruler(rows[-1].cells),
        _is_ruler([row.cell(0) for row in rows]),
        _is_ruler([row.cell(width - 1) for row in rows]),
    )
    choices = [(False, True) if could_be_ruler else (False,) for could_be_ruler in could_be_rulers]
    if len(rows) < 2 or max(map(len, choices)) == 1 or not _repeats(numbers_of(rows)):
        return rows
    for top, bottom, left, right in sorted(product(*choices), key=sum)[1:]:
        inner = [row.cropped(slice(left, width - right)) for row in rows[top : len(rows) - bottom]]
        numbers = numbers_of(inner)
        is_framed = top and left and as_whole(rows[0].cell(0)) is None
        is_full = counts_up(numbers) or counts_up([each for each in numbers if each != 0])
        if numbers and (is_framed or is_full):
            if not source.revises("Its edges seem to hold row and column numbers, which are taken for LEDs"):
                return rows
            notes.append("The row or column numbers along the grid's edges are left out.")
            return inner
    is_doubtful = len(choices[2]) > 1 and len(rows) > 2 and width > 3
    if is_doubtful and source.revises("Its first column seems to number the rows, and is taken for LEDs"):
        raise InputError(
            "its first column counts the rows, and other cells repeat those numbers; for coordinates add a "
            "header such as led,x,y,z, and for a grid remove the row numbers"
        )
    return rows


def _repeats(numbers: list[int | None]) -> bool:
    return None in numbers or len(set(numbers)) < len(numbers)


def _is_ruler(edge: list[str]) -> bool:
    """It counts by ones from 0 or 1, or down to those; or it is all labels. A corner may hold anything."""
    labels = [cell for cell in edge if cell not in HOLES]
    if len(labels) >= max(len(edge) - 2, 2) and all(cell[0].isalpha() for cell in labels):
        return True
    for cells in (edge, edge[1:], edge[:-1], edge[1:-1]):
        numbers = [as_whole(cell) for cell in cells[:2]]
        if len(numbers) == 2 and None not in numbers:
            numbers = [as_whole(cell) for cell in cells]
            steps = {after - one for one, after in pairwise(each or 0 for each in numbers)}
            if counts_up(numbers) and steps in ({1}, {-1}):
                return True
    return False
