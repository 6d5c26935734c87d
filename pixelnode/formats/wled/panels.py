"""WLED's 2D set-up, as the same table that a ledmap is: for each cell, its LED."""

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import check_limit, empty_grid, whole
from pixelnode.formats.shared.settings import Settings
from pixelnode.patch.limits import MAX_CELLS
from pixelnode.rig.shapes import HOLE, Indices, wired_grid

_ABSENT, _LIT = -1, 1


def panel_cells(matrix: Settings, gaps: object, notes: list[str]) -> Indices | None:
    """`gaps` is the content of 2d-gaps.json, if there is one."""
    panels = matrix.sections("panels")
    panels = panels[: matrix.whole("mpc", len(panels), 0, MAX_CELLS) or 1]
    if not panels:
        return None
    if "w" not in panels[0] and "pw" in matrix:
        raise InputError(
            "has its panels as an early test version of WLED saved them; save them in a newer one"
        )
    boxes = [
        [each.whole(key, 0, 0, 1000) for key in "xy"] + [each.whole(key, None, 1, 1000) for key in "wh"]
        for each in panels
    ]
    check_limit(sum(width * height for _, _, width, height in boxes), MAX_CELLS, "grid cells")
    cells = empty_grid(
        max(x + width for x, _, width, _ in boxes), max(y + height for _, y, _, height in boxes)
    )
    marks, led = _marks(gaps, cells, notes), 0
    for panel, (x, y, width, height) in zip(panels, boxes, strict=True):
        start = f"{'bottom' if panel.flag('b') else 'top'}-{'right' if panel.flag('r') else 'left'}"
        wiring = "serpentine" if panel.flag("s") else "progressive"
        order = wired_grid(width, height, wiring, start, "columns" if panel.flag("v") else "rows")
        rows, columns = np.unravel_index(np.argsort(order, axis=None), order.shape)
        is_wired = marks[y + rows, x + columns] != _ABSENT
        rows, columns = y + rows[is_wired], x + columns[is_wired]
        cells[rows, columns] = np.where(marks[rows, columns] == _LIT, led + np.arange(len(rows)), HOLE)
        led += len(rows)
    return cells


def _marks(gaps: object, cells: Indices, notes: list[str]) -> Indices:
    if gaps is None:
        return np.full(cells.shape, _LIT)
    if not isinstance(gaps, list) or len(gaps) < cells.size:
        notes.append(f"Left out 2d-gaps.json, as WLED does: it does not list all {cells.size:,} cells.")
        return np.full(cells.shape, _LIT)
    marks = [whole(each, "a value of 2d-gaps.json", -(2**31), 2**31) for each in gaps[: cells.size]]
    return np.clip(marks, _ABSENT, _LIT).reshape(cells.shape)
