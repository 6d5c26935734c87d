"""The nodes of a poly line or a multipoint model, whose points lie on the stage already."""

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import decimal
from pixelnode.formats.xlights.counts import drop_pattern, segment_drops
from pixelnode.formats.xlights.model import Model
from pixelnode.rig.shapes import Indices, Points

_CURVE = np.linspace(0, 1, 17)[1:, np.newaxis]


def out_and_back(numbers: Indices, length: Indices | int) -> Indices:
    """Alternate nodes go out on the even places, and return on the odd ones."""
    return np.where(2 * numbers < length, 2 * numbers, 2 * (length - numbers) - 1)


def drops_of(model: Model, nodes: int, default: tuple[int, ...] = (1,)) -> tuple[Indices, Indices]:
    """Each node's drop, and how far down that it hangs."""
    pattern = np.array(drop_pattern(model, default))
    ends = np.cumsum(np.abs(pattern))
    rounds, rest = np.divmod(np.arange(nodes), ends[-1])
    kind = np.searchsorted(ends, rest, "right")
    length = np.abs(pattern)[kind]
    down = rest - ends[kind] + length
    if model.flag("AlternateNodes"):
        down = out_and_back(down, length)
    return rounds * len(pattern) + kind, down * np.sign(pattern)[kind]


def along_path(model: Model, nodes: int, scale: Points, origin: Points, up: int = 1) -> Points:
    """With the axis `up`, y or z, upward. A path that the file does not give is drawn straight."""
    numbers = _numbers(model, "PointData")
    given = model.whole("NumPoints", default=0) or len(numbers) // 3
    axes = 2 if len(numbers) == 2 * given else 3
    seen = [0, min(up, axes - 1)]
    corners = numbers[: len(numbers) // axes * axes].reshape(-1, axes)[:, seen] * scale + origin
    if model.kind == "multipoint" and len(corners) == nodes:
        return corners
    if len(corners) < 2 or not np.ptp(corners, axis=0).any():
        corners = origin + np.array([[0, 0], [nodes, 0]])
    curves = _numbers(model, "cPointData")
    curves = curves[: len(curves) // (2 * axes + 1) * (2 * axes + 1)].reshape(-1, 2 * axes + 1)
    handles = {int(row[0]): row[1:].reshape(2, axes)[:, seen] * scale + origin for row in curves}
    path, corner_steps = _traced(corners, handles)
    distances = np.append(0, np.cumsum(np.hypot(*np.diff(path, axis=0).T)))

    drop, down = drops_of(model, nodes)
    sizes = segment_drops(model)
    if len(sizes) == len(corners) - 1:
        drops, marks = sum(sizes), (np.cumsum([0, *sizes]), distances[corner_steps])
    else:
        drops = int(drop.max()) + 1
        marks = (np.array([0, drops]), distances[[0, -1]])
    at = np.interp((drop if model.from_the_left else drops - 1 - drop) + 0.5, *marks)
    hang = down * distances[-1] / drops * model.measure("ModelHeight", 1)
    return np.column_stack(
        [np.interp(at, distances, path[:, 0]), np.interp(at, distances, path[:, 1]) - hang]
    )


def _traced(corners: Points, handles: dict[int, Points]) -> tuple[Points, list[int]]:
    """The path in straight steps, and the step at which each corner is reached."""
    steps, reached = [corners[:1]], [0]
    for segment in range(len(corners) - 1):
        start, end = corners[segment : segment + 2]
        if segment in handles:
            t, (one, other) = _CURVE, handles[segment]
            steps.append((1 - t) ** 3 * start + 3 * (1 - t) * t * ((1 - t) * one + t * other) + t**3 * end)
        else:
            steps.append(end[np.newaxis])
        reached.append(reached[-1] + len(steps[-1]))
    return np.vstack(steps), reached


def _numbers(model: Model, key: str) -> Points:
    items = model.items(key)
    try:
        return np.array([decimal(each, key) for each in items])
    except InputError:
        return np.empty(0)  # it is only the drawing
