"""Clock recovery: learns a desk's period and phase from the times at which its frames arrive.

Number the desk's ticks, and plot each frame's arrival against the number of its tick. A network only ever
makes a frame later. So the desk's clock is the straight line that lies under all the points and hugs them
most closely (their lower envelope), however many frames were held up. The line's slope is the period, and
its height at a frame is that frame's ideal time: when it would have come, had nothing held it up.

The hard part is the numbering, because not every tick brings a frame:

- The sequence numbers say how many frames the network has lost. Those ticks are counted.
- A desk that sends only changes skips ticks, and its sequence numbers do not show it. So a frame that comes
  whole periods late, after a pause, is taken to follow skipped ticks. If the next frames then seem early, the
  pause was a stall in the network after all, and the skip is undone.
- Where frames come in bunches, as over Wi-Fi, pauses mean nothing and no skips are assumed.

The line is fitted to the last 3 s. If the last second clearly has another slope, the desk has changed its
rate and the older arrivals are forgotten. `steadiness.py` says whether a line describes the desk at all.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from statistics import linear_regression

from pixelnode.hardware.rates import MOST_DESK_FPS
from pixelnode.sources.framing.frame import REST_S, Frame

BUNCHED_PERIODS = 0.5  # Frames that arrive closer together than this were queued in the network.

# Fitting the line.
_MEMORY_S = 3.0  # This spans about 30 of Wi-Fi's bunches, and still follows a desk whose clock wanders.
_FIRST_FIT_S = 0.25  # This spans two bunches, which is the least that gives a slope.
_FEWEST_ARRIVALS = 8
_ARRIVALS_PER_FIT = 6  # A fit at every frame would cost processor time and gain nothing.
_SETTLED_S = 1.5  # A period that was fitted to less than this is provisional.
_JITTER_QUANTILE = 0.95  # The rare frame that is later still is not worth delaying all the others for.
# If more than this share of frames arrive back to back, the few that are on time form false edges in the
# lower envelope. A least-squares line through all of them is truer then.
_HEAVY_BUNCHING_SHARE = 0.4

# Noticing a new rate. Over the recent arrivals, the old line must have drifted from the new one by clearly
# more than the arrivals scatter. The margin keeps a very clean network from making the test too keen.
_RECENT_S = 1.0
_DRIFT_PER_SCATTER = 1.5
_DRIFT_MARGIN_S = 0.003
# No desk skips ticks after every frame. If this many frames in a row are this far apart, it has slowed down.
_SLOWED_ARRIVALS = 13
_SLOWED_PERIODS = 1.3

# Numbering the ticks.
_EARLY_PERIODS = 0.25  # The line is not exact, so a frame may come this long before its tick.
_SKIP_PAUSE_PERIODS = 1.5  # A shorter pause has no room for a skipped tick.
_UNDO_SKIP_S = 0.5  # The frames behind a stall have come by then.
# Frames come in bunches if more than this share of the latest intervals are bunched.
_BUNCHING_SHARE = 0.06
_BUNCHING_ARRIVALS = 64
# Before the period is known, a short interval stands in for it. The very shortest may be jitter.
_SHORT_QUANTILE = 0.25
_SINGLE_TICK_RATIO = 1.25  # An interval within this ratio of the short one is one tick.
_MULTIPLE_TOLERANCE = 0.1  # A longer interval must be within this share of a whole number of ticks.


@dataclass(slots=True, eq=False)
class Arrival:
    """One frame's arrival. Later frames may correct its tick and its ideal time."""

    tick: int
    at_s: float
    ideal_s: float
    waited_s: float = 0.0  # It took this much longer to know that the frame had ended.
    surprise_s: float = 0.0  # It came this much later than expected. No later fit changes this.
    queued_s: float = 0.0  # It came behind other frames in a bunch, which the network held up for this long.
    lost_ticks: int = 0  # The network lost so many frames just before it.
    skipped_ticks: int = 0  # The desk is taken to have sent nothing on so many ticks just before it.


class ClockRecovery:
    def __init__(self) -> None:
        self.period_s = 0.0  # It is 0 until it is known.
        self.is_settled = False
        self.lateness_s = 0.0  # Nearly all frames have arrived by this long after their ideal time.
        self.jitter_s = 0.0  # And by this long after it, they are known to be whole.
        self.arrivals: list[Arrival] = []
        self._arrivals_since_fit = 0
        self._pause_s = 0.0  # This is the pause before the latest frame that was not bunched.

    @property
    def desk_skips_ticks(self) -> bool:
        return any(arrival.skipped_ticks for arrival in self.arrivals)

    @property
    def network_jitter_s(self) -> float:
        """Return the jitter that the network can be blamed for.

        When a desk speeds up, the line moves down and earlier frames seem late. But they came as expected.
        """
        return min(self.jitter_s, max((each.surprise_s + each.waited_s for each in self.arrivals), default=0))

    def add(self, frame: Frame, longest_stall_s: float) -> Arrival:
        """Learn from a frame. A pause longer than `longest_stall_s` may be the desk at rest."""
        arrivals = self.arrivals
        at_s = frame.arrived_s
        interval_s = at_s - arrivals[-1].at_s if arrivals else 0.0
        if interval_s > max(REST_S, longest_stall_s):
            arrivals.clear()  # After a rest the rate is likely to be the same, but the phase is not.
        arrival = Arrival(
            tick=0, at_s=at_s, ideal_s=at_s, waited_s=frame.waited_s, lost_ticks=frame.lost_before
        )
        if interval_s < BUNCHED_PERIODS * self.period_s:
            arrival.queued_s = self._pause_s - self.period_s
        else:
            self._pause_s = interval_s
        if arrivals:
            ticks = 1 + arrival.lost_ticks
            arrival.tick = arrivals[-1].tick + ticks
            if self.period_s:
                arrival.ideal_s = arrivals[-1].ideal_s + ticks * self.period_s
                arrival.surprise_s = at_s - arrival.ideal_s
                self._account_for_skips(arrival)
        arrivals.append(arrival)
        self._arrivals_since_fit += 1
        is_finding_the_phase = self.period_s and len(arrivals) < _FEWEST_ARRIVALS
        if is_finding_the_phase or self._arrivals_since_fit >= _ARRIVALS_PER_FIT:
            self._arrivals_since_fit = 0
            self._fit()
        return arrival

    def _account_for_skips(self, arrival: Arrival) -> None:
        ticks_late = math.floor((arrival.at_s - arrival.ideal_s) / self.period_s + _EARLY_PERIODS)
        follows_a_pause = arrival.at_s - self.arrivals[-1].at_s > _SKIP_PAUSE_PERIODS * self.period_s
        if ticks_late < 0:
            self._undo_skips(arrival, -ticks_late)
        elif ticks_late > 0 and follows_a_pause and not self._is_bunching():
            arrival.skipped_ticks = ticks_late
            self._shift([arrival], ticks_late)

    def _undo_skips(self, arrival: Arrival, ticks_early: int) -> None:
        """Take back the latest skips, until the new arrival is no longer before its tick."""
        for index in reversed(range(len(self.arrivals))):
            earlier = self.arrivals[index]
            if not ticks_early or arrival.at_s - earlier.at_s > _UNDO_SKIP_S:
                return
            if undone := min(earlier.skipped_ticks, ticks_early):
                earlier.skipped_ticks -= undone
                ticks_early -= undone
                self._shift([*self.arrivals[index:], arrival], -undone)

    def _shift(self, arrivals: list[Arrival], ticks: int) -> None:
        for arrival in arrivals:
            arrival.tick += ticks
            arrival.ideal_s += ticks * self.period_s

    def _is_bunching(self) -> bool:
        intervals_s = _intervals(self.arrivals[-_BUNCHING_ARRIVALS:])
        return _share_below(intervals_s, BUNCHED_PERIODS * self.period_s) > _BUNCHING_SHARE

    def _fit(self) -> None:
        arrivals = self.arrivals
        while len(arrivals) > _FEWEST_ARRIVALS and _span_s(arrivals) > _MEMORY_S:
            del arrivals[0]
        if self._has_slowed_down():
            del arrivals[:-_SLOWED_ARRIVALS]
            self.period_s = 0.0
            self.is_settled = False
        if len(arrivals) >= _FEWEST_ARRIVALS and _span_s(arrivals) >= _FIRST_FIT_S:
            if not self.period_s:
                _number_without_a_period(arrivals)
            self._fit_period()
        if self.period_s:
            self._fit_phase()

    def _has_slowed_down(self) -> bool:
        if not self.period_s or len(self.arrivals) < _SLOWED_ARRIVALS:
            return False
        return min(_intervals(self.arrivals[-_SLOWED_ARRIVALS:])) > _SLOWED_PERIODS * self.period_s

    def _fit_period(self) -> None:
        arrivals = self.arrivals
        recent = [arrival for arrival in arrivals if arrivals[-1].at_s - arrival.at_s <= _RECENT_S]
        if self.is_settled and len(recent) >= _FEWEST_ARRIVALS and self._has_another_period(recent):
            arrivals[:] = recent
            self.is_settled = False
        spans_enough = _span_s(arrivals) > _SETTLED_S
        # After a rest, the settled period is better than one from the few arrivals since.
        if spans_enough or not self.is_settled:
            self.period_s = _slope(arrivals)
            self.is_settled = spans_enough

    def _has_another_period(self, recent: list[Arrival]) -> bool:
        period_s = _slope(recent)
        offsets_s = [arrival.at_s - arrival.tick * period_s for arrival in recent]
        scatter_s = max(offsets_s) - min(offsets_s)
        drift_s = abs(period_s - self.period_s) * (recent[-1].tick - recent[0].tick)
        return drift_s > _DRIFT_PER_SCATTER * scatter_s + _DRIFT_MARGIN_S

    def _fit_phase(self) -> None:
        """Raise the line until it touches the arrival that was held up least."""
        arrivals = self.arrivals
        period_s = self.period_s
        tick_zero_s = min(arrival.at_s - arrival.tick * period_s for arrival in arrivals)
        for arrival in arrivals:
            arrival.ideal_s = tick_zero_s + arrival.tick * period_s
        if len(arrivals) >= _FEWEST_ARRIVALS:
            lateness_s = sorted(arrival.at_s - arrival.ideal_s for arrival in arrivals)
            self.lateness_s = lateness_s[int(_JITTER_QUANTILE * (len(arrivals) - 1))]
            # The longest wait is passed over, because a desk's first frame may wait far longer than the rest.
            *_, usual_wait_s, _longest_wait_s = sorted(arrival.waited_s for arrival in arrivals)
            self.jitter_s = self.lateness_s + usual_wait_s


def _span_s(arrivals: list[Arrival]) -> float:
    return arrivals[-1].at_s - arrivals[0].at_s


def _intervals(arrivals: list[Arrival]) -> list[float]:
    return [second.at_s - first.at_s for first, second in pairwise(arrivals)]


def _share_below(intervals_s: list[float], limit_s: float) -> float:
    return sum(each < limit_s for each in intervals_s) / max(len(intervals_s), 1)


def _number_without_a_period(arrivals: list[Arrival]) -> None:
    """Assume skipped ticks only if every interval is a clean multiple of a short one."""
    intervals_s = _intervals(arrivals)
    short_s = max(sorted(intervals_s)[int(_SHORT_QUANTILE * len(intervals_s))], 1 / MOST_DESK_FPS)
    multiples = [each / short_s for each in intervals_s]
    is_clean = all(map(_is_whole_ticks, multiples))
    arrivals[0].skipped_ticks = 0
    for (before, arrival), multiple in zip(pairwise(arrivals), multiples, strict=True):
        arrival.skipped_ticks = max(round(multiple) - 1 - arrival.lost_ticks, 0) if is_clean else 0
        arrival.tick = before.tick + 1 + arrival.lost_ticks + arrival.skipped_ticks


def _is_whole_ticks(multiple: float) -> bool:
    if multiple > _SKIP_PAUSE_PERIODS:
        return abs(multiple / round(multiple) - 1) < _MULTIPLE_TOLERANCE
    return 1 / _SINGLE_TICK_RATIO < multiple < _SINGLE_TICK_RATIO


def _slope(arrivals: list[Arrival]) -> float:
    """Return the slope of the line that lies under all the arrivals and is closest to them.

    That line is the edge of their lower convex hull that passes under the middle tick.
    """
    if _share_below(_intervals(arrivals), 1 / MOST_DESK_FPS) > _HEAVY_BUNCHING_SHARE:
        return linear_regression([each.tick for each in arrivals], [each.at_s for each in arrivals]).slope
    hull: list[Arrival] = []
    for arrival in arrivals:
        while len(hull) > 1 and _slope_between(hull[-2], hull[-1]) >= _slope_between(hull[-1], arrival):
            hull.pop()
        hull.append(arrival)
    middle = (arrivals[0].tick + arrivals[-1].tick) / 2
    return next(_slope_between(first, second) for first, second in pairwise(hull) if second.tick > middle)


def _slope_between(first: Arrival, second: Arrival) -> float:
    return (second.at_s - first.at_s) / (second.tick - first.tick)
