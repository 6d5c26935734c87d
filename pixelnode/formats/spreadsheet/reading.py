"""A CSV file: tells a grid of LED numbers from a list of coordinates, and a title from a header."""

import re

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import Imported, Source, listed
from pixelnode.formats.shared.parsing import Row, TextFile, parse_csv
from pixelnode.formats.shared.registry import Reader
from pixelnode.formats.spreadsheet import grids
from pixelnode.formats.spreadsheet.point_rows import (
    headed_columns,
    heads_led_numbers,
    read_point_rows,
    unheaded_columns,
)
from pixelnode.patch.limits import MAX_CELLS, MAX_LEDS
from pixelnode.text import ranges

_NUMBER = re.compile(r"[+-]?[.,]?[0-9][0-9.,]*(e[+-]?[0-9]+)?", re.IGNORECASE)
_TITLE_ROWS = 10
# This leaves room for three coordinates of every LED, or for the largest grid with its rulers and titles.
_MOST_UNHEADED_VALUES = max(3 * MAX_LEDS, 2 * MAX_CELLS) + 10_000


def read_sheet(file: TextFile, source: Source) -> Imported | None:
    """None if the text has no row of numbers."""
    rows, separator = parse_csv(file)
    first = next((index for index, row in enumerate(rows) if _holds_numbers(row)), len(rows))
    for less_certain in (False, True):
        # The header may stand below the first number, as a title can hold one.
        for index, row in enumerate(rows[: first + _TITLE_ROWS]):
            if not (columns := headed_columns(row, less_certain)):
                continue
            names = listed(row.cell(columns[axis]) for axis in "xy")
            is_as_unheaded = list(columns.items()) == [("x", 0), ("y", 1)] and len(row.cells) == 2
            if (
                not less_certain
                or (is_as_unheaded and not _may_be_a_grid(rows[index + 1 :]))
                or source.revises(f"{names} head its coordinates, but are not used")
            ):
                notes = [f"The columns {names} are taken as x and y."] if less_certain else []
                return read_point_rows(row, rows[index + 1 :], columns, separator, source, notes)
    if first == len(rows) or any(re.search(r"[\[{]", "".join(row.cells)) for row in rows[first:]):
        return None
    if (values := sum(row.filled_cells for row in rows)) > _MOST_UNHEADED_VALUES:
        raise InputError(
            f"has {values:,} values, and a node takes {MAX_CELLS:,} grid cells or the coordinates of "
            f"{MAX_LEDS:,} LEDs; split it into smaller files"
        )
    return _read_unheaded(_with_plain_holes(rows, source), separator, source)


def _read_unheaded(rows: list[Row], separator: str, source: Source) -> Imported:
    notes: list[str] = []
    rows, titles, headings = _without_margins(rows)
    if titles:
        notes.append(f"Lines left out because they hold no number: {ranges(titles)}.")
    inner = grids.without_rulers(rows, source, notes)
    if inner is not rows:
        return grids.read_grid(inner, source, notes)
    is_plain_grid = grids.counts_up(grids.numbers_of(rows)) if headings else False
    is_unclear = len(headings) > 2 or any(map(heads_led_numbers, headings))
    if is_unclear and not is_plain_grid and source.revises(f"Its headings {listed(headings)} are not used"):
        raise InputError(
            f"has the unknown headings {listed(headings)}; for coordinates head the columns x and y, and led "
            "or z if there are such; for a grid remove that line"
        )
    if grids.is_grid(rows):
        return grids.read_grid(rows, source, notes)
    columns = unheaded_columns(rows, source)
    reason = f"The headings {listed(headings)} are unknown" if headings else "The file has no header"
    notes.append(f"{reason}, so its columns are taken as {', '.join(columns)}.")
    return read_point_rows(None, rows, columns, separator, source, notes)


def _may_be_a_grid(rows: list[Row]) -> bool:
    has_holes = any(row.cell(column) in grids.HOLES for row in rows if any(row.cells) for column in (0, 1))
    return has_holes or grids.counts_up(grids.numbers_of(rows))


def _holds_numbers(row: Row) -> bool:
    return any(_NUMBER.fullmatch(cell) for cell in row.cells)


def _with_plain_holes(rows: list[Row], source: Source) -> list[Row]:
    def is_of_a_grid(row: Row) -> bool:
        return len(row.cells) > 1 and (_holds_numbers(row) or {each.lower() for each in row.cells} <= marks)

    marks = grids.OTHER_HOLES | grids.HOLES
    found = {cell for row in rows for cell in row.cells if cell.lower() in grids.OTHER_HOLES}
    marked = {row.line for row in rows if not found.isdisjoint(row.cells) and is_of_a_grid(row)}
    if not marked or not source.revises(f"A row that holds only {listed(sorted(found))} is not counted"):
        return rows
    return [
        Row(row.line, ["-" if cell in found else cell for cell in row.cells]) if row.line in marked else row
        for row in rows
    ]


def _without_margins(rows: list[Row]) -> tuple[list[Row], list[int], list[str]]:
    """Drops titles and the empty cells around the numbers. Also gives the titles' lines, and any headings."""
    filled = [
        index
        for index, row in enumerate(rows)
        if _holds_numbers(row) or set() < set(row.cells) - {""} <= grids.HOLES
    ]
    above = [row for row in rows[: filled[0]] if any(row.cells)]
    titles = [row.line for row in above + rows[filled[-1] + 1 :] if any(row.cells)]
    rows = rows[filled[0] : filled[-1] + 1]
    used = {column for row in rows for column, cell in enumerate(row.cells) if cell}
    columns = slice(min(used), max(used) + 1)
    headings = above[-1].cells[columns] if above else []
    # Labels such as A, B, C or "Column 1" stand over a grid. Only the first heading may be empty.
    is_labels = len({re.sub(r"[0-9]+|^[A-Z]{1,2}$", "", each) for each in headings[1:]}) == 1
    is_labels &= len(used) > 3 or (len(used) == 3 and any(each[-1:].isdigit() for each in headings))
    if is_labels or len(headings) < max(len(used), 2) or not all(headings[1:]):
        headings = []
    return [row.cropped(columns) for row in rows], titles, headings


READER = Reader("CSV grids and coordinates", "text", bool, read_sheet)
