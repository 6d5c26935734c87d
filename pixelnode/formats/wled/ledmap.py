"""WLED's ledmap.json: for each position, row by row, its LED."""

from typing import Any

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import Imported, Part, check_limit, grid_shape, whole
from pixelnode.formats.shared.registry import Reader
from pixelnode.patch.limits import MAX_CELLS, MAX_LEDS
from pixelnode.rig.shapes import HOLE


def read_ledmap(document: dict[str, Any], name: str) -> Imported:
    imported = Imported("WLED ledmap")
    entries = document["map"]
    if not isinstance(entries, list) or not entries:
        raise InputError('"map" lists no LED; give their numbers, as in [0, 1, 2]')
    check_limit(len(entries), MAX_CELLS, "grid cells")
    width, height = _size(document, len(entries), imported.notes)
    cells = np.arange(width * height)
    cells[: len(entries)] = [
        max(whole(entry, f'entry {number} of "map"', -(2**31), MAX_LEDS - 1), HOLE)
        for number, entry in enumerate(entries, 1)
    ]
    if len(entries) < len(cells):
        imported.notes.append(
            f"The map fills {len(entries)} of {len(cells)} cells. As in WLED, each of the others takes "
            "the LED of its own number."
        )
    title = document.get("n")
    shape = grid_shape(cells.reshape(height, width), imported.notes)
    imported.add(Part(title if title and isinstance(title, str) else name, shape))
    return imported


def _size(document: dict[str, Any], entries: int, notes: list[str]) -> tuple[int, int]:
    width, height = (
        0 if document.get(key) is None else whole(document[key], f'"{key}"', 1, MAX_CELLS)
        for key in ("width", "height")
    )
    if not width and not height:
        notes.append(
            'The file has no "width", so its LEDs form one row. For a panel, add it and import again.'
        )
        return entries, 1
    width = width or -(-entries // height)
    height = height or -(-entries // width)
    check_limit(width * height, MAX_CELLS, "grid cells")
    if entries > width * height:
        raise InputError(
            f'"map" has {entries} entries, too many for {width} x {height}; correct "width" and "height"'
        )
    return width, height


READER = Reader("WLED ledmaps", "json", lambda value: isinstance(value, dict) and "map" in value, read_ledmap)
