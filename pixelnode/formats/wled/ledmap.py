"""WLED's ledmap.json: for each position, row by row, its LED."""

from typing import Any

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import Imported, Part, Source, check_limit, grid_shape, whole
from pixelnode.formats.shared.registry import Reader
from pixelnode.patch.limits import MAX_CELLS, MAX_LEDS
from pixelnode.rig.shapes import HOLE, Indices

_NO_LED = 0xFFFF  # -1, as WLED stores it


def read_ledmap(document: dict[str, Any], source: Source) -> Imported:
    imported = Imported("WLED ledmap")
    title, cells = document.get("n"), ledmap_cells(document, imported.notes)
    is_filler = cells == _NO_LED
    if (
        is_filler.any()
        and cells.size <= _NO_LED
        and source.revises(f"{_NO_LED} is taken for an LED, not a hole")
    ):
        cells[is_filler] = HOLE
    if 1 in cells and 0 not in cells:
        doubt = (
            "LED 0 is in no cell. A ledmap counts from 0, so if this one counts from 1, all is one LED late"
        )
        imported.notes.append(f"{doubt}.")
        source.doubts.append(doubt)
    imported.add(
        Part(title if title and isinstance(title, str) else source.name, grid_shape(cells, imported.notes))
    )
    return imported


def ledmap_cells(document: dict[str, Any], notes: list[str]) -> Indices:
    entries = document["map"]
    if not isinstance(entries, list) or not entries:
        raise InputError('"map" lists no LED; give their numbers, as in [0, 1, 2]')
    check_limit(len(entries), MAX_CELLS, "grid cells")
    width, height = _size(document, len(entries), notes)
    cells = np.arange(width * height)
    cells[: len(entries)] = [
        max(whole(entry, f'entry {number} of "map"', -(2**31), MAX_LEDS - 1), HOLE)
        for number, entry in enumerate(entries, 1)
    ]
    if len(entries) < len(cells):
        notes.append(
            f"The map fills {len(entries)} of {len(cells)} cells. As in WLED, each of the others takes "
            "the LED of its own number."
        )
    return cells.reshape(height, width)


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
