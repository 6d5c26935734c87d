"""Where each node of a model lies, in wiring order and in the model's own units, with y upward."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pixelnode.formats.shared.imported import whole
from pixelnode.formats.xlights import paths
from pixelnode.formats.xlights.counts import Count, cube_sides, frame_sides, strands_of
from pixelnode.formats.xlights.custom_grid import custom_grid
from pixelnode.formats.xlights.model import Model
from pixelnode.patch.limits import MAX_LEDS
from pixelnode.rig.shapes import Indices, Points

ROUGH_KINDS = ("star", "icicle", "candycane", "spinner", "sphere", "cube")


@dataclass(frozen=True)
class Drawing:
    """A box lies about 0, 0. What runs between two ends goes from x = 0 to its width."""

    points: Points  # x, y, and for a solid z
    size: tuple[float, float] = (1, 1)
    cells: Points | None = None  # each node's column and row, if they lie on a grid


def draw(model: Model, count: Count) -> Drawing:
    if model.string_type.is_one_node and model.kind != "custom":
        return _line(model, Count(count.nodes))
    return _DRAWERS.get(model.kind, _line)(model, count)


def _line(model: Model, count: Count) -> Drawing:
    strings = np.arange(count.nodes, dtype=float).reshape(count.strings, -1)
    x = strings[:, :: 1 if model.from_the_left else -1].ravel() if count.nodes > 1 else np.array([0.5])
    return Drawing(np.column_stack([x, np.zeros(count.nodes)]), (max(count.nodes - 1, 1), 1))


def _custom(model: Model, _: Count) -> Drawing:
    grid = custom_grid(model)
    places = grid.places()
    sides = np.array([grid.width, grid.height, grid.layers])
    points = (places - (sides - 1) / 2) * np.array([1, -1, -1])
    return Drawing(points, (grid.width, grid.height), places[:, :2] if grid.layers == 1 else None)


def _strands(model: Model, is_vertical: bool) -> tuple[Indices, Indices]:
    """Each node's column from the left and row from the bottom. The zigzag starts anew with every string."""
    strings, strands, length = strands_of(model)
    strand, along = np.divmod(np.arange(strings * strands * length), length)
    if model.flag("AlternateNodes"):
        along = paths.out_and_back(along, length)
    elif not model.flag("NoZig"):
        along = np.where(strand % strands % 2, length - 1 - along, along)
    if model.kind == "tree" and is_vertical:
        strand = (strand + max(model.whole("exportFirstStrand", default=0) - 1, 0)) % (strings * strands)
    x, y = (strand, along) if is_vertical else (along, strand)
    return x if model.from_the_left else x.max() - x, y if model.from_the_bottom else y.max() - y


def _matrix(model: Model, _: Count) -> Drawing:
    x, y = _strands(model, "vert" in model.title.lower() or model.flag("Vertical"))
    points = np.column_stack([x - x.max() / 2, y - y.max() / 2])
    return Drawing(points, (x.max() + 1, y.max() + 1), np.column_stack([x, y.max() - y]).astype(float))


def _tree(model: Model, _: Count) -> Drawing:
    column, row = _strands(model, model.text("StrandDir").lower() != "horizontal")
    columns, rows = column.max() + 1, row.max() + 1
    up = row / (rows - 1) if rows > 1 else np.full(len(row), 0.5)
    form = model.title.lower().removeprefix("tree").strip()
    degrees = float(form) if form.isdecimal() and form.isascii() else model.measure("TreeDegrees", 360)
    if form in ("flat", "ribbon") or model.measure("TreeType") or not 0 < degrees <= 360:
        x = (column - (columns - 1) / 2) * (4 - 3.1 * up)
        return Drawing(np.column_stack([x, (up - 0.5) * 2 * rows]), (4 * columns + 2, 2 * rows))
    height, ratio = 3 * rows, model.measure("TreeBottomTopRatio", 6)
    radii = [height / 3.6, height / 3.6 / (abs(ratio) or 1)][:: -1 if ratio < 0 else 1]
    step = degrees / (columns - 1 if degrees < 350 and columns > 1 else columns)
    turned = model.measure("TreeRotation", 3) + 360 * model.measure("TreeSpiralRotations") * up
    angle, radius = np.radians(column * step - degrees / 2 + turned), np.interp(up, (0, 1), radii)
    points = np.column_stack([radius * np.sin(angle), (up - 0.5) * height, radius * np.cos(angle)])
    return Drawing(points, (height / 1.8, height))


def _sphere(model: Model, _: Count) -> Drawing:
    column, row = _strands(model, is_vertical=True)
    radius = (max(column.max(), row.max()) + 1) / 3.6
    around = math.tau * (column + 0.25) / (column.max() + 1)
    latitude = math.pi * ((row + 0.5) / (row.max() + 1) - 0.5)
    points = radius * np.column_stack([np.cos(latitude) * np.sin(around), np.sin(latitude)])
    return Drawing(points, (2 * radius, 2 * radius))


def _layers(model: Model, nodes: int, outermost_first: bool) -> tuple[Points, Points, Points]:
    """For each node: how far out its layer is, from 0 to 1; its number in that; and the layer's size."""
    listed = model.items("circleSizes")[::-1] or model.items("starSizes", "LayerSizes")
    sizes = [whole(each, "LayerSizes", 0, MAX_LEDS) for each in listed]
    sizes = sizes if len(sizes) > 1 and any(sizes) else [nodes]
    outward = np.linspace(0, 1, len(sizes)) if len(sizes) > 1 else np.ones(1)
    if outermost_first:
        sizes, outward = sizes[::-1], outward[::-1]
    ends = np.cumsum(sizes)
    ends[-1] = max(ends[-1], nodes)
    firsts = np.append(0, ends[:-1])
    layer = np.searchsorted(ends, np.arange(nodes), "right")
    return outward[layer], np.arange(nodes) - firsts[layer], (ends - firsts)[layer]


def _circle(model: Model, count: Count) -> Drawing:
    outward, number, size = _layers(model, count.nodes, not model.flag("InsideOut"))
    is_clockwise = model.from_the_left != (model.kind == "wreath" and model.from_the_bottom)
    angle = (math.pi * model.from_the_bottom + math.tau * number / size) * (1 if is_clockwise else -1)
    hollow = model.measure("centerPercent", model.measure("parm3")) / 100
    radius = size.max() / 2 * (hollow + (1 - hollow) * outward)
    return Drawing(
        np.column_stack([radius * np.sin(angle), radius * np.cos(angle)]), (size.max(), size.max())
    )


def _star(model: Model, count: Count) -> Drawing:
    outward, number, size = _layers(model, count.nodes, outermost_first=True)
    tips = min(max(model.whole("StarPoints", "parm3", default=5), 2), 100)
    corner = np.arange(2 * tips + 1)
    outline = np.where(corner % 2, 0.38, 1) * 1j * np.exp(-1j * math.pi * corner / tips)
    places = np.interp(2 * tips * number / size, corner, outline) * size.max() / 2 * (0.4 + 0.6 * outward)
    return Drawing(np.column_stack([places.real, places.imag]), (size.max(), size.max()))


def _spinner(model: Model, count: Count) -> Drawing:
    length = model.whole("NodesPerArm", "parm2", low=1)
    arm, along = np.divmod(np.arange(count.nodes), length)
    if model.flag("ZigZag"):
        along = np.where(arm % 2, length - 1 - along, along)
    radius = along + 0.5 + length * model.measure("Hollow", 20) / 50
    angle = math.radians(model.measure("Arc", 360)) * arm / (arm.max() + 1)
    points = np.column_stack([radius * np.sin(angle), -radius * np.cos(angle)])
    return Drawing(points, (2 * radius.max(), 2 * radius.max()))


def _cube(model: Model, count: Count) -> Drawing:
    width, height, depth = cube_sides(model)
    layer, row, column = np.unravel_index(np.arange(count.nodes), (depth, height, width))
    points = np.column_stack([column, row]) + (layer / depth)[:, np.newaxis] * 0.8
    return Drawing(points - points.max(axis=0) / 2, (width, height))


def _frame(model: Model, count: Count) -> Drawing:
    top, side, bottom = frame_sides(model)
    width, up = max(top, bottom) + 2, np.arange(side) - (side - 1) / 2
    edge = max(side - 1, 1) / 2
    over, under = (np.arange(1, nodes + 1) / (nodes + 1) - 0.5 for nodes in (top, bottom))
    x = np.concatenate([np.full(side, -0.5), over, np.full(side, 0.5), -under])
    y = np.concatenate([up, np.full(top, edge), -up, np.full(bottom, -edge)])
    clockwise = np.column_stack([x * width, y])
    left, low = model.from_the_left, model.from_the_bottom
    corner = (0 if low else side - 1) if left else (2 * side + top - 1 if low else side + top)
    step = 1 if model.text("Rotation").lower() in ("", "clockwise", "cw") else -1
    if not side:  # no node lies on the corner, so the wire begins at the next one along
        corner = (0 if left else top) - (step < 0)
    return Drawing(clockwise[(corner + step * np.arange(count.nodes)) % count.nodes], (width, max(side, 1)))


def _arches(model: Model, count: Count) -> Drawing:
    length = count.nodes // count.strings
    arch, number = np.divmod(np.arange(count.nodes), length)
    size, radius = np.full(count.nodes, float(length)), np.ones(count.nodes)
    backward = np.full(count.nodes, not model.from_the_left)
    if "LayerSizes" in model:
        outward, place, size = _layers(model, count.nodes, model.from_the_bottom)
        hollow = model.measure("Hollow", 70) / 100
        number, radius = place.astype(np.intp), hollow + (1 - hollow) * outward
        backward ^= model.flag("ZigZag") & (np.cumsum(number == 0) % 2 == 0)
    elif not model.from_the_left:
        arch = count.strings - 1 - arch
    along = np.where(size > 1, number / np.maximum(size - 1, 1), 0.5)
    arc = math.radians(min(max(model.measure("arc", 180), 1), 360))
    angle = arc * (np.where(backward, 1 - along, along) - 0.5)
    reach = size.max() * math.sin(min(arc, math.pi) / 2)
    pitch = 2 * reach + 1 + model.measure("Gap")
    x = arch * pitch + reach + 0.5 + size.max() * radius * np.sin(angle)
    y = size.max() * (radius * np.cos(angle) - max(math.cos(arc / 2), 0)) * model.measure("Height", 1)
    skew = math.radians(model.measure("ArchesSkew", model.measure("Angle")))
    points = np.column_stack([x - y * math.sin(skew), y * math.cos(skew)])
    return Drawing(points, (count.strings * pitch - model.measure("Gap"), size.max()))


def _canes(model: Model, count: Count) -> Drawing:
    length = count.nodes // count.strings
    cane, along = np.divmod(np.arange(count.nodes), length)
    stick, radius = 2 * length / 3, length / 3 / math.pi
    bend = np.maximum(along - stick, 0) / radius
    x = (cane if model.from_the_left else count.strings - 1 - cane) * (2 * radius + 2) + radius * (
        1 - np.cos(bend)
    )
    points = np.column_stack([x, np.minimum(along, stick) + radius * np.sin(bend)])
    return Drawing(points, (count.strings * (2 * radius + 2), length))


def _icicles(model: Model, count: Count) -> Drawing:
    drop, down = paths.drops_of(model, count.nodes, (3, 4, 5, 4))
    x = drop if model.from_the_left else drop.max() - drop
    return Drawing(np.column_stack([x, -down]).astype(float), (max(drop.max(), 1), 1))


_DRAWERS: dict[str, Callable[[Model, Count], Drawing]] = {
    "custom": _custom,
    "matrix": _matrix,
    "tree": _tree,
    "sphere": _sphere,
    "circle": _circle,
    "wreath": _circle,
    "star": _star,
    "spinner": _spinner,
    "cube": _cube,
    "window": _frame,
    "arch": _arches,
    "candycane": _canes,
    "icicle": _icicles,
}
