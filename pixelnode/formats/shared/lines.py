"""Shares imported fixtures out over a Pi's data lines, where the file does not say how they are wired."""

from dataclasses import replace

import numpy as np

from pixelnode.formats.shared.imported import Line, Part
from pixelnode.formats.shared.shape_keys import is_grid
from pixelnode.rig import shapes
from pixelnode.rig.shapes import HOLE, Shape
from pixelnode.text import quoted

GPIOS = (18, 13)  # the two lines that every model drives with no further set-up
LINE_BYTES = 10_800  # 3,600 RGB LEDs, just under what one PWM transfer holds in the coarse code
_ADDRESS_KEYS = ("universe", "channel")
_LARGE_GRID = 64 * 128
_SPARSE = 0.25


def is_mostly_empty(cells: int, leds: int) -> bool:
    """A model traced from a picture has a few hundred LEDs in a rectangle of hundreds of universes."""
    return cells > _LARGE_GRID and leds < _SPARSE * cells


def share_out(parts: list[Part], notes: list[str]) -> list[Line]:
    if _bytes(parts) <= LINE_BYTES:
        return [Line({"gpio": GPIOS[0]}, parts)]
    halves = (_halves(parts[0]) if len(parts) == 1 else None) or parts
    before = np.cumsum([_bytes([part]) for part in halves])
    cut = int(np.argmin(np.abs(before - before[-1] / 2))) + 1
    lines = [halves[:cut], halves[cut:]]
    leds = sum(part.skip + part.shape.leds for part in parts)
    if all(_bytes(line) <= LINE_BYTES for line in lines):
        notes.append(
            f"{leds:,} LEDs are too many for one data line. The wire must be cut in two: "
            f"{quoted(lines[1][0].name)} starts a second line, on GPIO {GPIOS[1]}."
        )
        return [Line({"gpio": gpio}, line) for gpio, line in zip(GPIOS, lines, strict=True)]
    notes.append(
        f"{leds:,} LEDs are too many for one data line, and do not divide over two. The output is `virtual` "
        "and DRIVES NO PIN: split it into outputs, or nodes, the way the rig is wired."
    )
    return [Line({"driver": "virtual"}, parts)]


def _bytes(parts: list[Part]) -> int:
    return sum(part.byte_count for part in parts)


def _halves(part: Part) -> list[Part] | None:
    """Cut in the desk's order, so that the second half's channels simply follow the first's."""
    if part.keys.keys() & {"group", "reverse"} or part.skip:
        return None
    shape = part.shape
    by_wire = "desk_order" in part.keys or not is_grid(shape)
    halves = _halves_of_wire(shape) if by_wire else _halves_of_grid(shape)
    if halves is None:
        return None
    (first, first_place), (second, second_place) = halves
    following = {key: value for key, value in part.keys.items() if key not in _ADDRESS_KEYS}
    return [
        replace(part, name=f"{part.name}-1", shape=first, keys=part.keys | {"position": first_place}),
        Part(f"{part.name}-2", second, following | {"position": second_place}),
    ]


def _halves_of_grid(shape: Shape) -> list[tuple[Shape, dict[str, float]]] | None:
    axis = 0 if len(shape.cells) > 1 else 1
    first, second = np.array_split(shape.cells, 2, axis)
    spans = [cells[cells != HOLE] for cells in (first, second)]
    if not all(span.size for span in spans):
        return None
    if spans[0].max() > spans[1].min() and spans[1].max() > spans[0].min():
        return None  # the wire passes between the halves more than once
    boundary = max(span.min() for span in spans)
    places: list[dict[str, float]] = [{"y": 0}, {"yx"[axis]: first.shape[axis]}]
    return [
        (shapes.from_grid(np.where(cells >= boundary, cells - boundary, cells)), place)
        for cells, place in zip((first, second), places, strict=True)
    ]


def _halves_of_wire(shape: Shape) -> list[tuple[Shape, dict[str, float]]] | None:
    if np.isnan(shape.points).any():
        return None
    halves = []
    for points in np.array_split(shape.points, 2):
        half = shapes.from_points(points)
        x, y = points.min(axis=0).round(3).tolist()
        scale = round(float(np.ptp(points, axis=0).max() / (half.points.max() or 1)), 3) or 1
        halves.append((half, {"x": x, "y": y} | ({} if scale == 1 else {"scale": scale})))
    return halves
