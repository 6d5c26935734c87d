"""The shortest way to say a shape in a patch: a strip or a matrix where it is one, else a map or points."""

from itertools import product
from typing import Any

import numpy as np

from pixelnode.rig import shapes
from pixelnode.rig.shapes import HOLE, Indices, Shape

# Where several describe the same cells, as in a single row, the first is the plainest.
_WIRINGS = list(
    product(
        ("rows", "columns"),
        ("top-left", "top-right", "bottom-left", "bottom-right"),
        ("progressive", "serpentine"),
    )
)


def is_grid(shape: Shape) -> bool:
    """Whether the cells alone give every LED its place."""
    points = shapes.from_grid(shape.cells).padded(shape.leds).points
    return np.array_equal(points, shape.points, equal_nan=True)


def shape_keys(shape: Shape, in_wiring_order: bool) -> dict[str, Any]:
    if not is_grid(shape):
        return {"points": [None if np.isnan(x) else (x, y) for x, y in shape.points.round(3).tolist()]}
    cells = shape.cells
    if cells.size == shape.leds and HOLE not in cells:
        # In wiring order, `reverse` would turn the channels round as well as the shape.
        for reverse in (False,) if in_wiring_order else (False, True):
            if np.array_equal(cells[:, :: -1 if reverse else 1], [np.arange(shape.leds)]):
                return {"pixels": shape.leds} | ({"reverse": True} if reverse else {})
        if matrix := _matrix(cells) or _tiled_matrix(cells):
            return {"matrix": matrix}
    return ({"pixels": shape.leds} if shape.leds > cells.max() + 1 else {}) | {"map": cells.tolist()}


def _matrix(cells: Indices) -> dict[str, Any] | None:
    height, width = cells.shape
    for direction, start, wiring in _WIRINGS:
        if np.array_equal(cells, shapes.wired_grid(width, height, wiring, start, direction)):
            return {
                "width": width,
                "height": height,
                "wiring": wiring,
                "start": start,
                "direction": direction,
            }
    return None


def _tiled_matrix(cells: Indices) -> dict[str, Any] | None:
    sizes = product(*([size for size in range(side, 1, -1) if side % size == 0] for side in cells.shape))
    for height, width in sorted(sizes, key=lambda size: -size[0] * size[1]):
        first_leds, within = np.divmod(cells, height * width)
        tile, order = within[:height, :width], first_leds[::height, ::width]
        if not np.array_equal(within, np.tile(tile, order.shape)):
            continue
        is_regular = np.array_equal(first_leds, np.kron(order, np.ones_like(tile)))
        if is_regular and (panel := _matrix(tile)) and (tiles := _matrix(order)):
            return panel | {"tiles": {"across": tiles.pop("width"), "down": tiles.pop("height")} | tiles}
    return None
