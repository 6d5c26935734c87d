"""Tells a desk whose rate varies from a steady desk behind an uneven network.

Both make frames arrive unevenly, but the cures differ. A steady desk's clock can be recovered, and a delay
hides the network. An unsteady desk has no clock to recover, and neither a cable nor a delay would help.

The sign is that a network cannot hold up one frame for long without the next frames queueing behind it. They
then arrive in a bunch, and the last of the bunch is about on time. So draw a straight line through the last
2 s of arrivals, plotted against their count:

- If no frames bunch, the network has held none up by a whole period. Arrivals that stray further than that
  from the line were sent that way.
- If frames bunch, only the promptest arrival of each 0.2 s says anything about the desk. Those of a steady
  desk keep close to the line.

A single step in the rate bends the line too, but only until it is 2 s old. If bends are seen for longer, the
rate swings. That is remembered for 10 s, because a slow swing looks straight at its turning points.
"""

import math
from collections import deque
from itertools import pairwise
from statistics import linear_regression
from typing import NamedTuple

from pixelnode.node.clocks.clock_recovery import BUNCHED_PERIODS
from pixelnode.sources.framing.frame import REST_S, Frame

_WINDOW_S = 2.0
_CHECK_EVERY_S = 0.25
_FEWEST_POINTS = 8
_SWING_MEMORY_S = 10.0
_ONE_STEP_S = _WINDOW_S + 2 * _CHECK_EVERY_S  # The bends that one step causes are seen within this time.

_OUTLIER_SHARE = 0.05  # The newest frame may be the first of a bunch, so the latest few are passed over.
_SLICE_S = 0.2  # Wi-Fi's power saving delivers a bunch each 102 ms, so a slice has two.
# The promptest frame of a bunch may have waited for a period, and for the network's own stall besides.
_PROMPTEST_MARGIN_S = 0.04
_SLICES_FOR_A_RATE = 2  # Over a single slice, the network's jitter would distort a rate too much.


class RateRange(NamedTuple):
    slowest_fps: float
    fastest_fps: float


class _Point(NamedTuple):
    number: int  # It counts the frames that the desk has sent, the lost ones included.
    at_s: float


class _Bend(NamedTuple):
    seen_s: float
    rates: RateRange


class SteadinessCheck:
    def __init__(self) -> None:
        self.is_steady = True  # If not, the rate swings or has just stepped.
        self.swings = False
        self.rates = RateRange(0.0, 0.0)  # These are the rates that the remembered bends have shown.
        self._points: deque[_Point] = deque()
        self._bends: deque[_Bend] = deque()
        self._checked_s = -math.inf

    def add(self, frame: Frame, longest_stall_s: float, fits_a_clock: bool) -> None:
        """Learn from a frame.

        `fits_a_clock` says that the arrivals lie close to the ticks of a recovered clock. That settles the
        matter, and is how a steady desk that skips ticks is known from an unsteady one.
        """
        points = self._points
        at_s = frame.arrived_s
        if points and at_s - points[-1].at_s > max(REST_S, longest_stall_s):
            points.clear()  # A rest is not a change of rate.
        points.append(_Point(points[-1].number + 1 + frame.lost_before if points else 0, at_s))
        while at_s - points[0].at_s > _WINDOW_S:
            points.popleft()
        if at_s - self._checked_s >= _CHECK_EVERY_S:
            self._checked_s = at_s
            self._judge(at_s, None if fits_a_clock else _rates_if_bent(list(points)))

    def _judge(self, now_s: float, bent_rates: RateRange | None) -> None:
        bends = self._bends
        if bent_rates:
            bends.append(_Bend(now_s, bent_rates))
        while bends and now_s - bends[0].seen_s > _SWING_MEMORY_S:
            bends.popleft()
        self.swings = bool(bends) and bends[-1].seen_s - bends[0].seen_s > _ONE_STEP_S
        self.is_steady = not (bent_rates or self.swings)
        if bends:
            self.rates = RateRange(
                min(bend.rates.slowest_fps for bend in bends), max(bend.rates.fastest_fps for bend in bends)
            )


def _rates_if_bent(points: list[_Point]) -> RateRange | None:
    """Return the range of the desk's rate, if the arrivals stray further than a network can explain."""
    if len(points) < _FEWEST_POINTS:
        return None
    period_s = linear_regression([each.number for each in points], [each.at_s for each in points]).slope

    def offset_s(point: _Point) -> float:
        return point.at_s - point.number * period_s

    promptest = [min(each, key=offset_s) for each in _whole_slices(points)]
    if len(promptest) <= _SLICES_FOR_A_RATE:
        return None
    if any(second.at_s - first.at_s < BUNCHED_PERIODS * period_s for first, second in pairwise(points)):
        offsets_s = sorted(map(offset_s, promptest))
        allowed_s = period_s + _PROMPTEST_MARGIN_S
    else:
        offsets_s = sorted(map(offset_s, points))[: -math.ceil(_OUTLIER_SHARE * len(points))]
        allowed_s = period_s
    if offsets_s[-1] - offsets_s[0] <= allowed_s:
        return None
    rates_fps = [
        (last.number - first.number) / (last.at_s - first.at_s)
        for first, last in zip(promptest, promptest[_SLICES_FOR_A_RATE:], strict=False)
    ]
    return RateRange(min(rates_fps), max(rates_fps))


def _whole_slices(points: list[_Point]) -> list[list[_Point]]:
    """Cut the arrivals into slices. The last slice is left out, as its promptest frame may be yet to come."""
    slices = [[points[0]]]
    for point in points[1:]:
        if point.at_s - slices[-1][0].at_s > _SLICE_S:
            slices.append([])
        slices[-1].append(point)
    return slices[:-1]
