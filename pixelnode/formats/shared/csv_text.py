"""A table as a spreadsheet saves it, with whichever separator its language uses."""

import csv
import io
import re
from dataclasses import dataclass

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import check_limit
from pixelnode.patch.limits import MAX_CELLS

# The comma comes late, because beside another separator it is a decimal mark.
_SEPARATORS = "\t;|, "
_MOST_FIELDS = 4 * MAX_CELLS
# Not a column headed "#", and not a spreadsheet's "#REF!" or "#N/A": such a row must not vanish.
_COMMENT = re.compile(r"^#(?!#*[\t;|,]|[A-Z/0]+[!?]|N/A).*", re.MULTILINE)


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def parse(text: str) -> tuple[list[Row], str]:
    """The rows and their separator. Blank lines and comments are dropped; rows of empty cells are kept."""
    declared = re.match(r'"?sep=([\t;|, ])"?[^\n]*', text, re.IGNORECASE)
    text = _COMMENT.sub("", text[declared.end() if declared else 0 :])
    check_limit(text.count("\n"), MAX_CELLS, "rows")
    separator = declared[1] if declared else _separator(text)
    check_limit(text.count(separator), _MOST_FIELDS, "cells")
    if separator == " ":
        text = "\n".join(line.strip() for line in text.split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, [_cleaned(cell) for cell in cells]) for cells in reader]
    except csv.Error:
        raise InputError(f"line {reader.line_num}: a cell does not end; look for a stray quote") from None
    return [row for row in rows if len(row.cells) > 1 or any(row.cells)], separator


def _separator(text: str) -> str:
    """The first that most lines hold; a title or a note may hold any of them."""
    lines = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in text.split("\n", 2000)[:2000]]
    lines = [
        line for line in lines if re.search(r"[0-9]", line) and not re.search(r"[^\W\d]{3}", line)
    ] or lines
    lines = [line for line in lines if line]
    return next((mark for mark in _SEPARATORS if 2 * sum(mark in line for line in lines) >= len(lines)), ",")


def _cleaned(cell: str) -> str:
    """Without what spreadsheets put around a number to keep it as typed."""
    cell = cell.replace("\u200b", "").replace("\u2212", "-").strip().removeprefix("'")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
