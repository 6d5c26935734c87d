"""A CSV file: either a grid with each LED's number in its cell, or a list of coordinates."""

import re

from pixelnode.errors import InputError
from pixelnode.formats.shared import csv_text
from pixelnode.formats.shared.coordinates import Place, coordinate, coordinates_shape
from pixelnode.formats.shared.csv_text import Row
from pixelnode.formats.shared.imported import (
    Imported,
    Part,
    as_whole,
    check_limit,
    empty_grid,
    grid_shape,
    whole,
)
from pixelnode.formats.shared.registry import Reader
from pixelnode.patch.limits import MAX_LEDS
from pixelnode.rig.shapes import HOLE
from pixelnode.text import quoted, ranges

_NUMBER = re.compile(r"[+-]?[.,]?[0-9][0-9.,]*(e[+-]?[0-9]+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+")
_TITLE_ROWS = 10
_HOLES = {"", "-1", "-", ".", "x", "X"}
_HEADINGS = {
    **{
        axis: re.compile(rf"(pos(ition)? ?)?{axis}( ?(pos(ition)?|coord(inate)?|[mc]?m|px|in))?")
        for axis in "xyz"
    },
    "led": re.compile(r"((led|pixel|node) ?)?(#|no|nr|number|index|id)|led|pixel|node|idx|i|n"),
}
_OTHER_TABLES = {
    "fixture definition name": "a MadMapper placement list, which has positions but no pixel counts; "
    "import the fixture definitions (.mmfl) instead",
    "desk pixels": "a patch sheet, which has addresses but no wiring; use the patch that it came from",
}


def read_sheet(text: str, name: str) -> Imported | None:
    """None if the text has no row of numbers."""
    rows, separator = csv_text.parse(text)
    first = next((index for index, row in enumerate(rows) if _holds_numbers(row)), len(rows))
    # The header may stand below the first number, as a title can hold one.
    for index, row in enumerate(rows[: first + _TITLE_ROWS]):
        if columns := _headed_columns(row):
            return _coordinates(rows[index + 1 :], columns, separator, name)
    if first == len(rows) or any(re.search(r"[\[{]", cell) for row in rows[first:] for cell in row.cells):
        return None
    rows, ignored = _without_margins(rows)
    if _is_grid(rows):
        imported = _grid(rows, name)
    else:
        columns = _unheaded_columns(rows)
        imported = _coordinates(rows, columns, separator, name)
        imported.notes.append(f"The file has no header, so its columns are taken as {', '.join(columns)}.")
    if ignored:
        imported.notes.append(f"Lines left out because they hold no number: {ranges(ignored)}.")
    return imported


def _holds_numbers(row: Row) -> bool:
    return any(_NUMBER.fullmatch(cell) for cell in row.cells)


def _headed_columns(row: Row) -> dict[str, int]:
    """Where x, y, z and the LED's number stand, if this row is a header of coordinates."""
    found: dict[str, list[int]] = {}
    for column, cell in enumerate(row.cells[:100]):
        words = " ".join(re.sub(r"\(.*|\[.*|[_.:-]", " ", cell[:64].lower()).split())
        if words in _OTHER_TABLES:
            raise InputError(f"is {_OTHER_TABLES[words]}")
        for key, heading in _HEADINGS.items():
            if heading.fullmatch(words):
                found.setdefault(key, []).append(column)
    if not found.keys() >= {"x", "y"}:
        return {}
    for key, columns in found.items():
        if len(columns) > 1:
            names = " and ".join(quoted(row.cells[column]) for column in columns[:2])
            raise InputError(f"line {row.line}: both {names} could be the column of {key}; rename one")
    return {key: columns[0] for key, columns in found.items()}


def _without_margins(rows: list[Row]) -> tuple[list[Row], list[int]]:
    """Drops titles, whose lines it returns, and the empty cells around the numbers."""
    filled = [
        index
        for index, row in enumerate(rows)
        if _holds_numbers(row) or set() < set(row.cells) - {""} <= _HOLES
    ]
    titles = [row.line for row in rows[: filled[0]] + rows[filled[-1] + 1 :] if any(row.cells)]
    rows = rows[filled[0] : filled[-1] + 1]
    used = {column for row in rows for column, cell in enumerate(row.cells) if cell}
    columns = slice(min(used), max(used) + 1)
    return [Row(row.line, row.cells[columns]) for row in rows], titles


def _is_grid(rows: list[Row]) -> bool:
    """Two or three columns could be coordinates, but those would hardly count 0, 1, 2 without a repeat."""
    width = max(len(row.cells) for row in rows)
    if width not in (2, 3):
        return True
    cells = [row.cell(column) for row in rows if any(row.cells) for column in range(width)]
    values = [as_whole(cell) for cell in cells if cell not in _HOLES]
    numbers = sorted(value for value in values if value is not None and value >= 0)
    if len(numbers) < len(values) or not numbers:
        return False
    counts_up = numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    if counts_up or any(cell in _HOLES - {"-1"} for cell in cells):
        return True
    if len(set(numbers)) > 0.7 * len(numbers) and numbers[-1] < 1.5 * len(numbers):
        raise InputError(
            "could be coordinates, or a grid that repeats or skips a number; add the header "
            f"{','.join('xyz'[:width])}, or number every LED once from 0 or 1"
        )
    return False


def _unheaded_columns(rows: list[Row]) -> dict[str, int]:
    if max(len(row.cells) for row in rows) == 2:
        return {"x": 0, "y": 1}
    firsts = [as_whole(row.cell(0)) for row in rows if any(row.cells)]
    if any(firsts == list(range(first, first + len(firsts))) for first in (0, 1)):
        raise InputError("its first column could be x or the LED's number; add the header x,y,z or led,x,y")
    return {"x": 0, "y": 1, "z": 2}


def _grid(rows: list[Row], name: str) -> Imported:
    imported = Imported("CSV grid")
    cells = empty_grid(max(len(row.cells) for row in rows), len(rows))
    for index, row in enumerate(rows):
        for column, cell in enumerate(row.cells):
            if cell not in _HOLES:
                what = f"line {row.line}: with no x and y header this is a grid of LED numbers, but a cell"
                cells[index, column] = whole(cell, what, HOLE, MAX_LEDS)
    if (cells == 0).sum() > 1:
        imported.notes.append("Several cells hold 0, so 0 is taken as a cell without an LED.")
        cells[cells == 0] = HOLE
    lit = cells != HOLE
    first = _first_number(int(cells[lit].min()), imported.notes) if lit.any() else 0
    cells[lit] -= first
    imported.add(Part(name, grid_shape(cells, imported.notes, first)))
    return imported


def _first_number(lowest: int, notes: list[str]) -> int:
    if lowest > 1:
        raise InputError(
            f"its lowest LED number is {lowest}; number the LEDs from 0 or from 1, and put `skip` in the "
            "patch for any that come before them"
        )
    if lowest:
        notes.append("The file counts LEDs from 1. The patch counts them from 0.")
    return lowest


def _coordinates(rows: list[Row], columns: dict[str, int], separator: str, name: str) -> Imported:
    imported = Imported("CSV list of coordinates")
    rows = [row for row in rows if any(row.cells) and not _headed_columns(row)]
    if not rows:
        raise InputError("has a header but no coordinates; add a row for each LED")
    check_limit(len(rows), MAX_LEDS, "LEDs")
    axes = [columns[axis] for axis in "xyz" if axis in columns]
    _check_decimal_marks(rows, axes, separator)
    leds = _led_numbers(rows, columns["led"], imported.notes) if "led" in columns else range(len(rows))
    places = {led: _place(row, axes) for led, row in zip(leds, rows, strict=True)}
    imported.add(Part(name, coordinates_shape(places, max(places) + 1, imported.notes)))
    return imported


def _led_numbers(rows: list[Row], column: int, notes: list[str]) -> list[int]:
    lines: dict[int, int] = {}
    for row in rows:
        led = whole(row.cell(column), f"line {row.line}: the LED's number", 0, MAX_LEDS)
        if lines.setdefault(led, row.line) != row.line:
            raise InputError(f"line {row.line}: LED {led} is on line {lines[led]} too; keep one")
    first = _first_number(min(lines), notes)
    return [led - first for led in lines]


def _place(row: Row, axes: list[int]) -> Place:
    cells = [row.cell(column).replace(",", ".") for column in axes]
    if not all(cells[:2]):
        raise InputError(f"line {row.line}: x or y is empty; fill it in, or remove the row")
    return [coordinate(cell or 0, f"line {row.line}") for cell in [*cells, ""][:3]]


def _check_decimal_marks(rows: list[Row], axes: list[int], separator: str) -> None:
    """A comma is a decimal mark, unless the file leaves room for it to mark thousands."""
    cells = [(row.line, row.cell(column)) for row in rows for column in axes]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    thousands = separator != ";" and all(_THOUSANDS.fullmatch(cell) for _, cell in commas)
    if commas and (thousands or any("." in cell for _, cell in cells)):
        raise InputError(
            f"line {commas[0][0]}: the comma in {quoted(commas[0][1])} could mark decimals or thousands; "
            "save the numbers with one kind of decimal mark and no thousands separator"
        )


READER = Reader("CSV grids and coordinates", "text", bool, read_sheet)
