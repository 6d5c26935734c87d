"""A table as a spreadsheet saves it, with whichever separator its language uses."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import check_limit
from pixelnode.formats.shared.parsing.text_file import TextFile
from pixelnode.patch.limits import MAX_CELLS, MAX_LEDS

# The comma comes late, because beside another separator it is a decimal mark.
_SEPARATORS = "\t;|, "
_MOST_FIELDS = 4 * MAX_CELLS
# Not a column headed "#", and not a spreadsheet's "#REF!" or "#N/A": such a row must not vanish.
_COMMENT = re.compile(r"^#(?!#*[\t;|,]|[A-Z/0]+[!?]|N/A).*", re.MULTILINE)
_DECLARED_SEPARATOR = re.compile(r'"?sep=([\t;|, ])"?[^\n]*', re.IGNORECASE)
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_SAMPLED_LINES = 2000
# Titles, notes and repeated headers are rows too, so the early count leaves room for them.
_MOST_FILLED_ROWS = MAX_LEDS + 10_000


class Row:
    """The cells are stored as one run of bytes, because a string for each costs 50 bytes beside its text."""

    __slots__ = ("_packed", "line")

    def __init__(self, line: int, cells: Sequence[str]) -> None:
        self.line = line
        self._packed = "\0".join([*cells, ""]).encode()  # No text file holds a NUL, so it can end each cell.

    @property
    def cells(self) -> list[str]:
        return self._packed.decode().split("\0")[:-1]

    @property
    def filled_cells(self) -> int:
        cells = self._packed.split(b"\0")
        return len(cells) - cells.count(b"")

    def cropped(self, columns: slice) -> "Row":
        """Return a row of only those columns. One that loses nothing is not copied."""
        cells = self.cells
        kept = cells[columns]
        return self if len(kept) == len(cells) else Row(self.line, kept)

    def cell(self, column: int) -> str:
        """Return the cell's text, which is empty beyond the row's end."""
        cells = self._packed.split(b"\0", column + 1)
        return cells[column].decode() if column < len(cells) else ""


def parse_csv(file: TextFile) -> tuple[list[Row], str]:
    """The rows and their separator. Blank lines and comments are dropped; rows of empty cells are kept."""
    check_limit(sum(piece.count("\n") for piece in _pieces(file)), MAX_CELLS, "rows")
    declared = _DECLARED_SEPARATOR.match(next(file.pieces(whole_lines=True)))
    separator = declared[1] if declared else _separator(_lines(file))
    check_limit(sum(piece.count(separator) for piece in _pieces(file)), _MOST_FIELDS, "cells")
    lines = (f"{line.strip()}\n" for line in _lines(file)) if separator == " " else _lines(file)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = []
    filled_rows = 0
    try:
        for typed in reader:
            cells = [_cleaned(cell) for cell in typed]
            if len(cells) > 1 or any(cells):
                rows.append(Row(reader.line_num, cells))
            # So many rows of two or more values are too many LEDs for a list, and too many cells for a grid.
            filled_rows += len(cells) - cells.count("") > 1
            if filled_rows > _MOST_FILLED_ROWS:
                raise InputError(
                    f"lists more than the limit of {MAX_LEDS:,} LEDs; split it into smaller files"
                )
    except csv.Error:
        raise InputError(f"line {reader.line_num}: a cell does not end; look for a stray quote") from None
    return rows, separator


def _pieces(file: TextFile) -> Iterator[str]:
    """Yield the text with its comments, and any line that declares the separator, left blank."""
    for number, piece in enumerate(file.pieces(whole_lines=True)):
        declared = _DECLARED_SEPARATOR.match(piece) if number == 0 else None
        table = piece[declared.end() :] if declared else piece
        yield _COMMENT.sub("", table) if "#" in table else table


def _lines(file: TextFile) -> Iterator[str]:
    for piece in _pieces(file):
        yield from _LINE.findall(piece)


def _separator(all_lines: Iterator[str]) -> str:
    """The first that most lines hold; a title or a note may hold any of them."""
    lines = [re.sub(r'"[^"]*"', "0", line).strip(" \n") for line in islice(all_lines, _SAMPLED_LINES)]
    lines = [
        line for line in lines if re.search(r"[0-9]", line) and not re.search(r"[^\W\d]{3}", line)
    ] or lines
    lines = [line for line in lines if line]
    return next((mark for mark in _SEPARATORS if 2 * sum(mark in line for line in lines) >= len(lines)), ",")


def _cleaned(cell: str) -> str:
    """Without what spreadsheets put around a number to keep it as typed."""
    cell = cell.replace("\u200b", "").replace("\u2212", "-").strip().removeprefix("'")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
