"""Finds the `position` that lays a shape over the places that its LEDs have in another program."""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pixelnode.rig.shapes import Points

_SCALES = (0.001, 1000)  # as the patch allows
_OFF_PLACE = 0.25  # of an LED spacing


@dataclass(frozen=True)
class Fit:
    """As complex numbers, a point's place is `corner + turn * point`."""

    corner: complex
    turn: complex
    is_close: bool

    @property
    def scale(self) -> float:
        return min(max(abs(self.turn), _SCALES[0]), _SCALES[1])

    @property
    def angle(self) -> float:
        return math.degrees(cmath.phase(self.turn))

    @property
    def position(self) -> dict[str, float]:
        extras = {"angle": (round(self.angle, 3), 0), "scale": (round(self.scale, 3), 1)}
        place = {"x": round(self.corner.real, 2) + 0.0, "y": round(self.corner.imag, 2) + 0.0}
        return place | {key: value for key, (value, default) in extras.items() if value != default}


def fit(points: Points, places: Points) -> Fit:
    """By least squares, over the LEDs that have both."""
    ours, theirs = (each[:, 0] + 1j * each[:, 1] for each in (points, places))
    both = ~(np.isnan(ours) | np.isnan(theirs))
    if not both.any():
        return Fit(0, 1, False)
    ours, theirs = ours[both], theirs[both]
    spread = ours - ours.mean()
    size = float(np.vdot(spread, spread).real)
    turn = complex(np.vdot(spread, theirs) / size) if size else 1 + 0j
    corner = complex(theirs.mean() - turn * ours.mean())
    miss = float(np.abs(corner + turn * ours - theirs).max())
    return Fit(corner, turn, miss <= _OFF_PLACE * abs(turn) + 1e-6)


def usual_spacing(drawings: Iterable[Points]) -> float:
    """Between neighbours on a wire, over a whole stage."""
    steps = np.concatenate([np.empty(0), *(np.hypot(*np.diff(each, axis=0).T) for each in drawings)])
    steps = steps[steps > 1e-3]
    return float(np.median(steps)) if steps.size else 1.0
