"""xLights custom models (.xmodel): a grid of node numbers, which count from 1 along the wire."""

import re
from xml.etree.ElementTree import Element

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import Imported, Part, check_limit, empty_grid, grid_shape, whole
from pixelnode.formats.shared.registry import Reader
from pixelnode.patch.limits import MAX_CELLS, MAX_LEDS
from pixelnode.rig.shapes import HOLE
from pixelnode.text import quoted

_Node = tuple[int, int, int, int]  # number, row, column, layer


def read_models(root: Element, name: str) -> Imported:
    imported = Imported("xLights custom model")
    models = list(root.iter("model")) + list(root.iter("custommodel")) if root.tag == "models" else [root]
    for model in models:
        if model.tag == "custommodel" or model.get("DisplayAs") == "Custom":
            imported.add(_read_model(model, name, imported.notes))
        else:
            imported.notes.append(f"Left out {quoted(model.get('name', ''))}, which is not a custom model.")
    if not imported.parts:
        kind = models[0].get("DisplayAs", models[0].tag) if models else "none"
        raise InputError(
            f"is an xLights model of the kind {quoted(kind)}, which has no grid of nodes; export it from "
            "xLights as a custom model, or describe it with `pixels`, `matrix` or `ring`"
        )
    imported.notes.append(
        "If xLights itself sends the data, give the fixture `desk_order: wiring` and set the model's string "
        "type to RGB or RGBW nodes."
    )
    return imported


def _read_model(model: Element, name: str, notes: list[str]) -> Part:
    compressed = model.get("CustomModelCompressed", "").strip()
    nodes = _compressed_nodes(compressed) if compressed else _grid_nodes(model.get("CustomModel", ""))
    if not nodes:
        raise InputError("the model has no numbered nodes; number them in xLights and export it again")
    _, height, width, layers = (max(values) + 1 for values in zip(*nodes, strict=True))
    width = max(width, _declared(model, "CustomWidth", "parm1"))
    height = max(height, _declared(model, "CustomHeight", "parm2"))
    if layers > 1:
        notes.append(f"The model has {layers} layers. They lie side by side here, the first on the left.")
    cells = empty_grid(width * layers, height)
    for number, row, column, layer in nodes:
        if number > 0:
            if cells[row, layer * width + column] not in (HOLE, number - 1):
                raise InputError(f"row {row + 1}, column {column + 1} holds two nodes; move one in xLights")
            cells[row, layer * width + column] = number - 1
    has_white = re.search(r"\b(W[RGB]{3}|[RGB]{3}W)\b", model.get("StringType", ""))
    keys = {"channels": "rgbw"} if has_white else {}
    return Part(model.get("name") or name, grid_shape(cells, notes, first_number=1), keys)


def _declared(model: Element, key: str, old_key: str) -> int:
    key = key if model.get(key) else old_key
    return whole(model.get(key) or 0, key, 0, MAX_CELLS)


def _compressed_nodes(text: str) -> list[_Node]:
    check_limit(text.count(";"), MAX_CELLS, "grid cells")
    nodes = []
    for entry in filter(str.strip, text.split(";")):
        fields = entry.split(",", 4)
        what = f"a value of {quoted(entry)} in CustomModelCompressed"
        if len(fields) not in (3, 4):
            raise InputError(f"{quoted(entry)} is not node,row,column; export the model again")
        row, column, layer = (whole(field, what, 0, MAX_CELLS) for field in [*fields, "0"][1:4])
        nodes.append((whole(fields[0], what, -MAX_LEDS, MAX_LEDS), row, column, layer))
    return nodes


def _grid_nodes(text: str) -> list[_Node]:
    """Empty cells are listed too, as node 0, because they count towards the grid's size."""
    if not text.strip():
        return []
    check_limit(sum(map(text.count, ",;|")) + 1, MAX_CELLS, "grid cells")
    return [
        (_node_number(cell, row, column), row, column, layer)
        for layer, rows in enumerate(text.split("|"))
        for row, cells in enumerate(rows.strip().removesuffix(";").split(";"))
        for column, cell in enumerate(cells.split(","))
    ]


def _node_number(cell: str, row: int, column: int) -> int:
    return whole(cell, f"row {row + 1}, column {column + 1}", -MAX_LEDS, MAX_LEDS) if cell.strip() else 0


def _is_model(root: Element) -> bool:
    return root.tag.lower().endswith(("model", "models")) or root.tag.lower().startswith("dmx")


READER = Reader("xLights custom models", "xml", _is_model, read_models)
