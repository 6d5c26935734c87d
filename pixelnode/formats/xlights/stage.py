"""Puts a model where the show's layout has it. Old files give places as shares of the preview."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pixelnode.formats.shared.folder import naming
from pixelnode.formats.xlights.counts import Count
from pixelnode.formats.xlights.drawings import Drawing, draw
from pixelnode.formats.xlights.model import Model
from pixelnode.formats.xlights.paths import along_path
from pixelnode.rig.shapes import Points
from pixelnode.text import quoted

USUAL_PREVIEW = (1280.0, 720.0)
_BETWEEN_TWO_ENDS = ("singleline", "arch", "candycane", "icicle")
_ALONG_POINTS = ("polyline", "multipoint")
_DOWNWARD = np.array([1, -1])
_FRONT, _ABOVE = "XY", "XZ"  # the axes that a view shows; z runs towards the audience
_FLAT = 4  # times as deep as high


def on_its_own(model: Model, count: Count) -> Drawing:
    """With y downward, as in a patch."""
    if model.kind in _ALONG_POINTS:
        front, above = (_placed(model, count, USUAL_PREVIEW, view) for view in (_FRONT, _ABOVE))
        return above if _lies_flat([front], [above]) else front
    drawing = draw(model, count)
    return replace(drawing, points=drawing.points[:, :2] * _DOWNWARD)


def on_the_stage(
    counts: dict[Model, Count], preview: tuple[float, float], notes: list[str]
) -> dict[Model, Drawing]:
    """With y downward, as in a patch. From the front, unless that shows a floor or a ceiling edge-on."""
    front, above = {}, {}
    for model, count in counts.items():
        with naming(quoted(model.name)):
            front[model] = _placed(model, count, preview, _FRONT)
            has_depth = "WorldPosZ" in model or model.kind in _ALONG_POINTS
            above[model] = _placed(model, count, preview, _ABOVE) if has_depth else front[model]
    if not _lies_flat(front.values(), above.values()):
        return front
    notes.append("The models lie flat, so they are drawn from above, with the audience at the bottom.")
    return above


def _lies_flat(front: Iterable[Drawing], above: Iterable[Drawing]) -> bool:
    """Upright models far behind each other are deep too, but from above less of their wire shows."""
    (height, front_wire), (depth, wire) = _height_and_wire(front), _height_and_wire(above)
    return depth > _FLAT * height + 1e-3 and wire >= 0.999 * front_wire


def _height_and_wire(drawings: Iterable[Drawing]) -> tuple[float, float]:
    points = [each.points for each in drawings]
    heights = np.vstack(points)[:, 1]
    wire = sum(np.nansum(np.hypot(*np.diff(each, axis=0).T)) for each in points)
    return float(np.nanmax(heights) - np.nanmin(heights)), float(wire)


def _placed(model: Model, count: Count, preview: tuple[float, float], view: str) -> Drawing:
    size = np.array(preview)
    if model.kind in _ALONG_POINTS:
        is_old = len(model.items("PointData")) == 2 * model.whole("NumPoints", default=0)
        scale = size if is_old else _seen(model, "Scale{}", view, 1)
        origin, up = _seen(model, "WorldPos{}", view), "XYZ".index(view[1])
        return Drawing(along_path(model, count.nodes, scale, origin, up) * _DOWNWARD)
    drawing = draw(model, count)
    place = _between_ends if model.kind in _BETWEEN_TWO_ENDS else _in_its_box
    return replace(drawing, points=place(model, drawing, size, view) * _DOWNWARD)


def _seen(model: Model, key: str, view: str = _FRONT, default: float = 0) -> Points:
    """To the right and upward in that view."""
    pair = np.array([model.measure(key.format(axis), default) for axis in view])
    return pair * _DOWNWARD if view == _ABOVE else pair


def _between_ends(model: Model, drawing: Drawing, preview: Points, view: str) -> Points:
    start, span = _seen(model, "WorldPos{}", view), _seen(model, "{}2", view)
    is_old = "X1" in model and "WorldPosX" not in model
    if is_old:
        start = np.array([model.measure("X1"), model.measure("Y1")]) * preview
        span = span * preview - start
    has_length = span.any() or (view == _ABOVE and model.measure("Y2"))
    along = span / drawing.size[0] if has_length else np.array([1.0, 0])
    # Today's xLights keeps a model upright when it is drawn from right to left.
    upward = np.array([-along[1], along[0]]) * (-1 if along[0] < 0 and not is_old else 1)
    points: Points = start + drawing.points @ np.array([along, upward])
    return points


def _in_its_box(model: Model, drawing: Drawing, preview: Points, view: str) -> Points:
    points = np.pad(drawing.points, ((0, 0), (0, 3 - drawing.points.shape[1])))
    centre, scale = _seen(model, "WorldPos{}", view), _seen(model, "Scale{}", default=1)
    degrees = [model.measure(f"Rotate{axis}") for axis in "XYZ"]
    if "offsetXpct" in model and "WorldPosX" not in model:
        centre = np.array([model.measure("offsetXpct"), model.measure("offsetYpct")]) * preview
        usual = model.measure("PreviewScale", 0.333)
        scale = _seen(model, "PreviewScale{}", default=usual) * preview / drawing.size
        degrees[2] = model.measure("PreviewRotation")
    points = points * np.append(np.where(scale, scale, 1), model.measure("ScaleZ", scale[0]))
    for (one, other), angle in zip(((1, 2), (2, 0), (0, 1)), map(math.radians, degrees), strict=True):
        turned = (points[:, one] + 1j * points[:, other]) * complex(math.cos(angle), math.sin(angle))
        points[:, one], points[:, other] = turned.real, turned.imag
    placed: Points = centre + (points[:, ::2] * _DOWNWARD if view == _ABOVE else points[:, :2])
    return placed
