"""Learns a desk's rate and phase from when its frames arrive.

A network only ever makes a frame later. So the desk's own beat is the straight line that lies under all the
arrivals and hugs them most closely, however many of them were held up. The caller passes the time.
"""

from dataclasses import dataclass
from itertools import pairwise
from statistics import linear_regression

from pixelnode.hardware.rates import MOST_DESK_FPS
from pixelnode.sources.framing.frame import REST_S, Frame

_MEMORY_S, _RECENT_S = 3.0, 1.0
_FIRST_FIT_S, _FEWEST_BEATS = 0.25, 8
_REFIT_EVERY = 6  # beats
_UNDO_S = 0.5


@dataclass(slots=True, eq=False)
class Beat:
    number: int
    at_s: float
    ideal_s: float  # when it would have come, had nothing held it up; each fit corrects this
    waited_s: float = 0.0  # for us to know that the frame had ended
    rests: int = 0  # beats before it that we take the desk to have left out


class Cadence:
    def __init__(self) -> None:
        self.period_s = 0.0  # until it is known
        self.jitter_s = 0.0  # nearly all frames are ready by this long after their ideal time
        self.is_settled = False
        self.beats: list[Beat] = []
        self._unfitted = 0

    @property
    def has_rested(self) -> bool:
        return any(beat.rests for beat in self.beats)

    def hear(self, frame: Frame, longest_stall_s: float) -> Beat:
        beats, period_s = self.beats, self.period_s
        at_s, lost_before = frame.ended_s - frame.waited_s, frame.lost_before
        if beats and at_s - beats[-1].at_s > max(REST_S, longest_stall_s):
            beats.clear()  # after a rest the rate is likely to be the same, but not the phase
        beat = Beat(beats[-1].number + 1 + lost_before if beats else 0, at_s, at_s, frame.waited_s)
        if period_s and beats:
            beat.ideal_s = beats[-1].ideal_s + (1 + lost_before) * period_s
            self._place(beat)
        beats.append(beat)
        self._unfitted += 1
        if self._unfitted >= _REFIT_EVERY or (period_s and len(beats) < _FEWEST_BEATS):
            self._unfitted = 0
            self._fit()
        return beat

    def _place(self, beat: Beat) -> None:
        """A long pause is a rest at first. If the next frames come early, it was a stall after all."""
        beats, period_s = self.beats, self.period_s
        late = int((beat.at_s - beat.ideal_s) / period_s + 100.25) - 100
        if late > 0 and beat.at_s - beats[-1].at_s > 1.5 * period_s and not self._comes_in_bunches():
            beat.rests = late
            self._shift([beat], late)
        for place in reversed(range(len(beats))):
            earlier = beats[place]
            if late >= 0 or beat.at_s - earlier.at_s > _UNDO_S:
                break
            if undone := min(earlier.rests, -late):
                earlier.rests -= undone
                late += undone
                self._shift([*beats[place:], beat], -undone)

    def _shift(self, beats: list[Beat], by: int) -> None:
        for beat in beats:
            beat.number += by
            beat.ideal_s += by * self.period_s

    def _comes_in_bunches(self) -> bool:
        intervals_s = _intervals(self.beats[-64:])
        return sum(each < self.period_s / 2 for each in intervals_s) > 0.06 * len(intervals_s)

    def _fit(self) -> None:
        beats = self.beats
        newest_s = beats[-1].at_s
        while len(beats) > _FEWEST_BEATS and newest_s - beats[0].at_s > _MEMORY_S:
            del beats[0]
        if self.period_s and len(beats) > 12 and min(_intervals(beats[-13:])) > 1.3 * self.period_s:
            del beats[:-13]  # no desk rests after every frame: it has slowed down
            self.period_s, self.is_settled = 0.0, False
        if len(beats) >= _FEWEST_BEATS and newest_s - beats[0].at_s >= _FIRST_FIT_S:
            if not self.period_s:
                _number_afresh(beats)
            self._fit_period()
        if period_s := self.period_s:
            first_s = min(beat.at_s - beat.number * period_s for beat in beats)
            for beat in beats:
                beat.ideal_s = first_s + beat.number * period_s
            if len(beats) >= _FEWEST_BEATS:
                late_s = sorted(beat.at_s - beat.ideal_s for beat in beats)
                waited_s = sorted(beat.waited_s for beat in beats)
                self.jitter_s = late_s[int(0.95 * (len(beats) - 1))] + waited_s[-2]

    def _fit_period(self) -> None:
        beats = self.beats
        recent = [beat for beat in beats if beats[-1].at_s - beat.at_s <= _RECENT_S]
        if self.is_settled and len(recent) >= _FEWEST_BEATS:
            period_s = _slope(recent)
            offsets_s = [beat.at_s - beat.number * period_s for beat in recent]
            drift_s = abs(period_s - self.period_s) * (recent[-1].number - recent[0].number)
            if drift_s > 1.5 * (max(offsets_s) - min(offsets_s)) + 0.003:  # the rate has changed
                beats[:], self.is_settled = recent, False
        is_long = beats[-1].at_s - beats[0].at_s > 1.5 * _RECENT_S
        if is_long or not self.is_settled:
            self.period_s, self.is_settled = _slope(beats), is_long


def _intervals(beats: list[Beat]) -> list[float]:
    return [second.at_s - first.at_s for first, second in pairwise(beats)]


def _number_afresh(beats: list[Beat]) -> None:
    """One after another; but if the intervals are clean multiples of a short one, the desk has rested."""
    intervals_s = _intervals(beats)
    short_s = max(sorted(intervals_s)[len(intervals_s) // 4], 1 / MOST_DESK_FPS)
    multiples = [each / short_s for each in intervals_s]
    is_clean = all(
        0.8 < each < 1.25 or (each > 1.5 and abs(each / round(each) - 1) < 0.1) for each in multiples
    )
    beats[0].rests = 0
    for (before, beat), multiple in zip(pairwise(beats), multiples, strict=True):
        beat.rests = round(multiple) - 1 if is_clean else 0
        beat.number = before.number + 1 + beat.rests


def _slope(beats: list[Beat]) -> float:
    """Of the edge of their lower convex hull that passes under the middle one. Where frames come in
    bunches, few are on time and those form false edges; then the trend of them all is truer."""
    intervals_s = _intervals(beats)
    if sum(each < 1 / MOST_DESK_FPS for each in intervals_s) > 0.4 * len(intervals_s):
        return linear_regression([beat.number for beat in beats], [beat.at_s for beat in beats]).slope
    hull: list[Beat] = []
    for beat in beats:
        while len(hull) > 1 and _rise(hull[-2], hull[-1]) >= _rise(hull[-1], beat):
            hull.pop()
        hull.append(beat)
    middle = (beats[0].number + beats[-1].number) / 2
    return next(_rise(first, second) for first, second in pairwise(hull) if second.number > middle)


def _rise(first: Beat, second: Beat) -> float:
    return (second.at_s - first.at_s) / (second.number - first.number)
