"""A custom model's grid of node numbers, which count from 1 along the wire."""

import functools
from dataclasses import dataclass

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import empty_grid, grid_shape, whole
from pixelnode.formats.xlights.model import Model
from pixelnode.patch.limits import MAX_CELLS, MAX_LEDS
from pixelnode.rig.shapes import HOLE, Indices, Points, Shape
from pixelnode.text import quoted

_Node = tuple[int, int, int, int]  # number, row, column, layer


@dataclass(frozen=True, eq=False)
class CustomGrid:
    nodes: Indices  # a row for each numbered cell: number, row, column, layer
    width: int
    height: int
    layers: int

    @property
    def count(self) -> int:
        return int(self.nodes[:, 0].max(initial=0))

    def places(self) -> Points:
        """Each node's column, row and layer, or NaN. One in several cells keeps its first."""
        number, row, column, layer = self.nodes.T
        order = np.lexsort((column, layer, row))
        numbers, firsts = np.unique(number[order], return_index=True)
        places = np.full((self.count, 3), np.nan)
        places[numbers - 1] = self.nodes[order[firsts]][:, [2, 1, 3]]
        return places

    def shape(self, notes: list[str]) -> Shape:
        """With the layers side by side."""
        if self.layers > 1:
            notes.append(
                f"The model has {self.layers} layers. They lie side by side here, the first on the left."
            )
        cells = empty_grid(self.width * self.layers, self.height)
        for number, row, column, layer in self.nodes.tolist():
            if cells[row, layer * self.width + column] not in (HOLE, number - 1):
                raise InputError(f"row {row + 1}, column {column + 1} holds two nodes; move one in xLights")
            cells[row, layer * self.width + column] = number - 1
        return grid_shape(cells, notes, first_number=1)


@functools.lru_cache(4)
def custom_grid(model: Model) -> CustomGrid:
    compressed = model.text("CustomModelCompressed")
    nodes = _compressed_nodes(compressed) if compressed else _grid_nodes(model.text("CustomModel"))
    if not nodes:
        raise InputError("the model has no numbered nodes; number them in xLights and export it again")
    table = np.array(nodes, np.intp)
    _, height, width, layers = (table.max(axis=0) + 1).tolist()
    width = max(width, model.whole("CustomWidth", "parm1", default=0, high=MAX_CELLS))
    height = max(height, model.whole("CustomHeight", "parm2", default=0, high=MAX_CELLS))
    return CustomGrid(table[table[:, 0] > 0], width, height, layers)


def _compressed_nodes(text: str) -> list[_Node]:
    _check_cells(text.count(";"))
    nodes = []
    for entry in filter(str.strip, text.split(";")):
        fields = entry.split(",", 4)
        if len(fields) not in (3, 4):
            raise InputError(f"{quoted(entry)} is not node,row,column; export the model again")
        row, column, layer = (_number(each, entry, 0, MAX_CELLS) for each in [*fields, "0"][1:4])
        nodes.append((_number(fields[0], entry, -MAX_LEDS, MAX_LEDS), row, column, layer))
    return nodes


def _number(text: str, entry: str, low: int, high: int) -> int:
    if len(text) < 6 and text.isdecimal() and text.isascii():
        return int(text)
    return whole(text, f"a value of {quoted(entry)} in CustomModelCompressed", low, high)


def _grid_nodes(text: str) -> list[_Node]:
    """The last cell of each row is listed even if it is empty, as node 0: it gives the grid's size."""
    if not text:
        return []
    _check_cells(text.count(";") + text.count("|"))
    nodes = []
    for layer, rows in enumerate(text.split("|")):
        for row, line in enumerate(rows.strip().removesuffix(";").split(";")):
            _check_cells(last := line.count(","))
            nodes.append((0, row, last, layer))
            for column, cell in enumerate(line.split(",") if line.strip(", ") else ()):
                if cell and not cell.isspace():
                    what = f"row {row + 1}, column {column + 1}"
                    nodes.append((whole(cell, what, -MAX_LEDS, MAX_LEDS), row, column, layer))
            _check_cells(len(nodes) // 2)
    return nodes


def _check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"needs over {count:,} grid cells, and a node takes {MAX_CELLS:,}; split the model")
