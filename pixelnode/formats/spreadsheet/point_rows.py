"""A sheet with a row for each LED: its coordinates, and perhaps its number."""

import re
from itertools import pairwise

from pixelnode.errors import InputError
from pixelnode.formats.shared.coordinates import Place, Places, coordinate, coordinates_shape
from pixelnode.formats.shared.imported import Imported, Part, Source, as_whole, check_limit, listed, whole
from pixelnode.formats.shared.parsing import Row
from pixelnode.formats.spreadsheet.grids import OTHER_HOLES
from pixelnode.patch.limits import MAX_LEDS
from pixelnode.text import quoted

Columns = dict[str, int]
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+")
_HEADINGS = {
    **{
        axis: re.compile(rf"(pos(ition)? ?)?{axis}( ?(pos(ition)?|coord(inate)?|[mc]?m|px|in))?")
        for axis in "xyz"
    },
    "led": re.compile(r"((led|pixel|node) ?)?(#|no|nr|number|index|id)|led|pixel|node|idx|i|n"),
}
# Less certain ones, which count only where the above give no x and y.
_OTHER_HEADINGS = {
    "x": re.compile(r"u|col(umn)?|across|horizontal|(p|led|pixel|cent(er|re)|coord|loc(ation)?|mid|ref) ?x"),
    "y": re.compile(r"v|row|down|vertical|(p|led|pixel|cent(er|re)|coord|loc(ation)?|mid|ref) ?y"),
    "z": re.compile(r"depth|layer|(p|led|pixel|cent(er|re)|coord|loc(ation)?|mid|ref) ?z"),
    "led": _HEADINGS["led"],
}
_OTHER_TABLES = {
    "fixture definition name": "a MadMapper placement list, which has positions but no pixel counts; "
    "import the fixture definitions (.mmfl) instead",
    "desk pixels": "a patch sheet, which has addresses but no wiring; use the patch that it came from",
}
_UNSEEN = {"", "-", *OTHER_HOLES}


def headed_columns(row: Row, less_certain: bool = False) -> Columns:
    """Where x, y, z and the LED's number stand, if this row is a header of coordinates."""
    found: dict[str, list[int]] = {}
    for column, cell in enumerate(row.cells[:100]):
        words = _words(cell)
        if words in _OTHER_TABLES:
            raise InputError(f"is {_OTHER_TABLES[words]}")
        for key, heading in _HEADINGS.items():
            if heading.fullmatch(words) or (less_certain and _OTHER_HEADINGS[key].fullmatch(words)):
                found.setdefault(key, []).append(column)
    if not found.keys() >= {"x", "y"}:
        return {}
    for key, columns in found.items():
        if len(columns) > 1:
            names = " and ".join(quoted(row.cells[column]) for column in columns[:2])
            raise InputError(f"line {row.line}: both {names} could be the column of {key}; rename one")
    return {key: columns[0] for key, columns in found.items()}


def heads_led_numbers(cell: str) -> bool:
    return bool(_HEADINGS["led"].fullmatch(_words(cell)))


def _words(heading: str) -> str:
    return " ".join(re.sub(r"\(.*|\[.*|[_.:-]", " ", heading[:64].lower()).split())


def unheaded_columns(rows: list[Row], source: Source) -> Columns:
    if max(len(row.cells) for row in rows) == 2:
        return {"x": 0, "y": 1}
    rows = [row for row in rows if any(row.cells)]
    firsts = [as_whole(row.cell(0)) for row in rows]
    counts = any(firsts == list(range(first, first + len(firsts))) for first in (0, 1))
    stands_out = len(rows) > 2 and any(as_whole(row.cell(1)) is None for row in rows)
    if counts or (
        stands_out
        and _could_be_numbers(firsts)
        and source.revises("Its first column may be the LED's number")
    ):
        raise InputError("its first column could be x or the LED's number; add the header x,y,z or led,x,y")
    return {"x": 0, "y": 1, "z": 2}


def _could_be_numbers(values: list[int | None]) -> bool:
    known = {each for each in values if each is not None and 0 <= each <= 4 * len(values) + 10}
    return len(known) == len(values) > 1


def read_point_rows(
    header: Row | None, rows: list[Row], columns: Columns, separator: str, source: Source, notes: list[str]
) -> Imported:
    imported = Imported("CSV list of coordinates", notes=notes)
    rows = [row for row in rows if any(row.cells) and not _is_header(row)]
    if not rows:
        raise InputError("has a header but no coordinates; add a row for each LED")
    check_limit(len(rows), MAX_LEDS, "LEDs")
    axes = [columns[axis] for axis in "xyz" if axis in columns]
    _check_decimal_marks(rows, axes, separator)
    if header:
        columns = _with_other_columns(header, rows, columns, source, notes)
    leds = _led_numbers(rows, columns["led"], notes) if "led" in columns else range(len(rows))
    places = Places()
    for led, row in zip(leds, rows, strict=True):
        if place := _place(row, axes):
            places.add(led, place)
    if not places.leds:
        raise InputError("gives no LED a position; fill in x and y")
    imported.add(Part(source.name, coordinates_shape(places, max(leds) + 1, notes, source)))
    return imported


def _is_header(row: Row) -> bool:
    """Files that were joined repeat it."""
    return sum(cell[:1].isalpha() for cell in row.cells) > 1 and bool(headed_columns(row, less_certain=True))


def _with_other_columns(
    header: Row, rows: list[Row], columns: Columns, source: Source, notes: list[str]
) -> Columns:
    others = [column for column in range(min(len(header.cells), 100)) if column not in columns.values()]
    if named := [header.cell(column) for column in others if header.cell(column)]:
        notes.append(f"Columns left out: {listed(named)}.")
    for column in () if "led" in columns else others:
        values = [as_whole(row.cell(column)) for row in rows]
        steps = {after - one for one, after in pairwise(each or 0 for each in values)}
        is_in_order = len(steps) == 1 and min(steps) > 0
        title = quoted(header.cell(column))
        if (
            _could_be_numbers(values)
            and not is_in_order
            and source.revises(f"{title} may be the LED's number")
        ):
            if not header.cell(column):
                notes.append("The column without a heading is taken as the LED's number.")
                return columns | {"led": column}
            raise InputError(
                f"line {header.line}: the column {title} could be the LED's number; if so, head it led, and "
                "if not, remove it"
            )
    return columns


def _led_numbers(rows: list[Row], column: int, notes: list[str]) -> list[int]:
    lines: dict[int, int] = {}
    for row in rows:
        led = whole(row.cell(column), f"line {row.line}: the LED's number", 0, MAX_LEDS)
        if lines.setdefault(led, row.line) != row.line:
            raise InputError(f"line {row.line}: LED {led} is on line {lines[led]} too; keep one")
    lowest = min(lines)
    if lowest == 1:
        notes.append("The file counts LEDs from 1. The patch counts them from 0.")
    elif lowest:
        notes.append(f"The lowest LED number is {lowest}. The file is taken to count from 0, not from 1.")
    return [led - (lowest == 1) for led in lines]


def _place(row: Row, axes: list[int]) -> Place | None:
    """None for an LED that a camera did not see."""
    cells = [row.cell(column).replace(",", ".") for column in axes]
    if all(cell.lower() in _UNSEEN for cell in cells):
        return None
    if not all(cells[:2]):
        raise InputError(f"line {row.line}: x or y is empty; fill it in, or remove the row")
    return [coordinate(cell or 0, f"line {row.line}") for cell in [*cells, ""][:3]]


def _check_decimal_marks(rows: list[Row], axes: list[int], separator: str) -> None:
    """A comma is a decimal mark, unless the file leaves room for it to mark thousands."""
    first_comma: tuple[int, str] | None = None
    could_be_thousands = separator != ";"
    has_point = False
    for row in rows:
        for cell in map(row.cell, axes):
            has_point = has_point or "." in cell
            if "," in cell:
                first_comma = first_comma or (row.line, cell)
                could_be_thousands = could_be_thousands and bool(_THOUSANDS.fullmatch(cell))
    if first_comma and (could_be_thousands or has_point):
        line, cell = first_comma
        raise InputError(
            f"line {line}: the comma in {quoted(cell)} could mark decimals or thousands; "
            "save the numbers with one kind of decimal mark and no thousands separator"
        )
