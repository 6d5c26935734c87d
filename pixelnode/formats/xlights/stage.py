"""Puts a model where the show's layout has it. Old files give places as shares of the preview."""

import math
from dataclasses import replace

import numpy as np

from pixelnode.formats.xlights.counts import Count
from pixelnode.formats.xlights.drawings import Drawing, draw
from pixelnode.formats.xlights.model import Model
from pixelnode.formats.xlights.paths import along_path
from pixelnode.rig.shapes import Points

USUAL_PREVIEW = (1280.0, 720.0)
_BETWEEN_TWO_ENDS = ("singleline", "arch", "candycane", "icicle")
_ALONG_POINTS = ("polyline", "multipoint")
_DOWNWARD = np.array([1, -1])


def on_its_own(model: Model, count: Count) -> Drawing:
    """With y downward, as in a patch."""
    if model.kind in _ALONG_POINTS:
        return on_the_stage(model, count, USUAL_PREVIEW)
    drawing = draw(model, count)
    return replace(drawing, points=drawing.points[:, :2] * _DOWNWARD)


def on_the_stage(model: Model, count: Count, preview: tuple[float, float]) -> Drawing:
    """With y downward, as in a patch."""
    size = np.array(preview)
    if model.kind in _ALONG_POINTS:
        is_old = len(model.items("PointData")) == 2 * model.whole("NumPoints", default=0)
        scale = size if is_old else _pair(model, "Scale", 1)
        return Drawing(along_path(model, count.nodes, scale, _pair(model, "WorldPos")) * _DOWNWARD)
    drawing = draw(model, count)
    place = _between_ends if model.kind in _BETWEEN_TWO_ENDS else _in_its_box
    return replace(drawing, points=place(model, drawing, size) * _DOWNWARD)


def _pair(model: Model, stem: str, default: float = 0) -> Points:
    return np.array([model.measure(stem + axis, default) for axis in "XY"])


def _between_ends(model: Model, drawing: Drawing, preview: Points) -> Points:
    start, span = _pair(model, "WorldPos"), np.array([model.measure("X2"), model.measure("Y2")])
    is_old = "X1" in model and "WorldPosX" not in model
    if is_old:
        start = np.array([model.measure("X1"), model.measure("Y1")]) * preview
        span = span * preview - start
    along = span / drawing.size[0] if span.any() else np.array([1.0, 0])
    # Today's xLights keeps a model upright when it is drawn from right to left.
    upward = np.array([-along[1], along[0]]) * (-1 if along[0] < 0 and not is_old else 1)
    points: Points = start + drawing.points @ np.array([along, upward])
    return points


def _in_its_box(model: Model, drawing: Drawing, preview: Points) -> Points:
    points = np.pad(drawing.points, ((0, 0), (0, 3 - drawing.points.shape[1])))
    centre, scale = _pair(model, "WorldPos"), _pair(model, "Scale", 1)
    degrees = [model.measure(f"Rotate{axis}") for axis in "XYZ"]
    if "offsetXpct" in model and "WorldPosX" not in model:
        centre = np.array([model.measure("offsetXpct"), model.measure("offsetYpct")]) * preview
        scale = _pair(model, "PreviewScale", model.measure("PreviewScale", 0.333)) * preview / drawing.size
        degrees[2] = model.measure("PreviewRotation")
    points = points * np.append(np.where(scale, scale, 1), model.measure("ScaleZ", scale[0]))
    for (one, other), angle in zip(((1, 2), (2, 0), (0, 1)), map(math.radians, degrees), strict=True):
        turned = (points[:, one] + 1j * points[:, other]) * complex(math.cos(angle), math.sin(angle))
        points[:, one], points[:, other] = turned.real, turned.imag
    placed: Points = centre + points[:, :2]
    return placed
