"""`clock: locked`: a steady clock at the desk's own rate and phase, a little behind it.

Each frame is due at its ideal time plus the delay. The clock follows one desk, the lead, and takes one of its
frames a tick; it never jumps to correct itself while frames flow, but slews. Other desks' frames are taken
at the first tick after they are due. The caller passes the time.
"""

import math
from collections import deque
from itertools import islice

from pixelnode.node.clocks.cadence import Beat, Cadence
from pixelnode.node.clocks.pacing import SLOWEST_LOCK_FPS, FixedClock, Lead
from pixelnode.rig.model import Rig
from pixelnode.sources.input_stage import InputStage
from pixelnode.sources.source import Source

_SLEW_S = 0.0008  # the most by which an interval differs from the period
_MARGIN_S = 0.001
_SILENCE_S = 1.25  # a resting desk's keep-alive holds the lock
_MOST_JITTER_S = 0.16  # beyond this and the delay, a source has no rate to lock to
# A desk at the ceiling is measured a little above or below it.
_OVER, _BACK_UNDER = 1.01, 1.005


class _Desk:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.cadence = Cadence()
        self.beats: deque[Beat] = deque()  # one for each waiting frame

    def hear(self, longest_stall_s: float) -> None:
        for frame in islice(self.source.jitter_buffer.waiting, len(self.beats), None):
            if frame.continues:
                self.beats.append(Beat(0, frame.ended_s, -math.inf))
            else:
                self.beats.append(self.cadence.hear(frame, longest_stall_s))

    def count_until(self, ideal_s: float) -> int:
        return next(
            (count for count, beat in enumerate(self.beats) if beat.ideal_s > ideal_s), len(self.beats)
        )


class LockedClock:
    def __init__(self, inputs: InputStage, rig: Rig, preparing: Lead, first_s: float) -> None:
        self.period_s = 1 / rig.fps
        self.delay_s = 0.0
        self.is_over_ceiling = False
        self._inputs = inputs
        self._fps, self._ceiling_fps = rig.fps, rig.ceiling_fps
        self._chooses_delay = rig.patch.delay_ms is None
        self._preparing = preparing
        self._desks: dict[Source, _Desk] = {}
        self._lead: _Desk | None = None
        self._shown: Beat | None = None  # the lead's, at the last tick
        self._credit = 0.0  # over the ceiling: the part of a desk frame that the ticks so far have left
        self._grid = FixedClock(rig.fps, first_s)  # without a lead, and over the ceiling
        self._start_s = first_s

    @property
    def cadence(self) -> Cadence | None:
        """Of the desk that it is locked to."""
        return self._lead.cadence if self._lead else None

    def next_start_s(self, has_news: bool) -> float:
        return self._start_s

    def waits_until_s(self) -> float:
        """A frame that is a little late is better waited for than repeated and then dropped."""
        lead = self._lead
        if lead is None or lead.source.jitter_buffer.waiting or self._shown is None or self.is_over_ceiling:
            return -math.inf
        may_rest = lead.source.unmerged_since_s == math.inf and lead.cadence.has_rested
        return -math.inf if may_rest else self._start_s + self.period_s

    def take_frames(self, start_s: float) -> None:
        playout = self._inputs.playout
        sources = self._inputs.table.sources
        if self._desks.keys() != sources.keys():
            self._desks = {source: self._desks.get(source) or _Desk(source) for source in sources}
        for desk in self._desks.values():
            desk.hear(playout.delay_s)
        self._follow(self._choose_lead(start_s), start_s)
        playout.period_s = self.period_s
        for desk in self._desks.values():
            if desk is self._lead:
                due = self._due_of_lead(desk, start_s - self.delay_s)
                self._shown = desk.beats[due - 1] if due and desk.beats[due - 1].ideal_s > -math.inf else None
            else:
                due = desk.count_until(start_s - self._delay_of(desk, start_s))
            playout.take(desk.source, due, may_wait=desk is not self._lead)
            while len(desk.beats) > len(desk.source.jitter_buffer.waiting):
                desk.beats.popleft()

    def started(self, now_s: float) -> None:
        lead, period_s = self._lead, self.period_s
        if lead is None or self.is_over_ceiling:
            self._grid.started(now_s)
            self._start_s = self._grid.next_start_s(True)
            return
        last_s = max(self._start_s, now_s - _SLEW_S / 2)
        shortest_s, longest_s = period_s - _SLEW_S, period_s + _SLEW_S
        if self._shown is None or not lead.cadence.is_settled:  # nothing moves evenly yet, so we may hurry
            shortest_s, longest_s = (
                min(shortest_s, max(0.6 * period_s, 1 / self._ceiling_fps)),
                1.6 * period_s,
            )
        wanted_s = self._next_ideal_s(lead, last_s - self.delay_s) + self.delay_s
        self._start_s = min(max(wanted_s, last_s + shortest_s), last_s + longest_s)

    def _next_ideal_s(self, lead: _Desk, reached_s: float) -> float:
        period_s = self.period_s
        if self._shown:
            next_s = self._shown.ideal_s + period_s
        else:
            anchor_s = lead.cadence.beats[-1].ideal_s
            next_s = anchor_s + period_s * (round((reached_s - anchor_s) / period_s) + 1)
        return lead.beats[0].ideal_s if lead.count_until(next_s + period_s / 2) else next_s

    def _due_of_lead(self, lead: _Desk, reached_s: float) -> int:
        period_s, shown = lead.cadence.period_s, self._shown
        if self.is_over_ceiling:
            return self._due_over_ceiling(lead, reached_s)
        next_s = min(shown.ideal_s + period_s, reached_s + period_s) if shown else reached_s
        leftovers = lead.count_until(-math.inf)
        due = min(lead.count_until(next_s + period_s / 2), leftovers + 1)
        # A backlog of a frame and a half is slewed away. More than that is dropped.
        return max(due, lead.count_until(reached_s - period_s / 2))

    def _due_over_ceiling(self, lead: _Desk, reached_s: float) -> int:
        """Counted in frames and not by times, whose wobble would make the steps uneven."""
        period_s, shown = lead.cadence.period_s, self._shown
        self._credit += self.period_s / period_s
        behind = (reached_s - shown.ideal_s) / period_s - self._credit if shown else math.inf
        if shown is None or not -1 < behind < 2:
            self._credit = 0.5
            return lead.count_until(reached_s)
        self._credit += 0.02 * ((behind > 0.6) - (behind < -0.1))
        frames, self._credit = divmod(self._credit, 1)
        return lead.count_until(shown.ideal_s + (frames + 0.5) * period_s)

    def _choose_lead(self, now_s: float) -> _Desk | None:
        """The fastest of the desks that are on the LEDs, so that none of them loses a frame."""
        lead = self._lead if self._lead and self._can_lead(self._lead, now_s) else None
        for desk in self._desks.values():
            is_faster = lead is None or desk.cadence.period_s < 0.97 * lead.cadence.period_s
            if is_faster and self._can_lead(desk, now_s):
                lead = desk
        return lead

    def _can_lead(self, desk: _Desk, now_s: float) -> bool:
        return self._has_a_rate(desk, now_s) and desk.source.is_winning

    def _has_a_rate(self, desk: _Desk, now_s: float) -> bool:
        cadence, delay_s = desk.cadence, self._inputs.playout.delay_s
        return (
            0 < cadence.period_s < 1.01 / SLOWEST_LOCK_FPS
            and cadence.jitter_s < max(_MOST_JITTER_S, delay_s)
            and now_s - cadence.beats[-1].at_s < _SILENCE_S + delay_s
        )

    def _follow(self, lead: _Desk | None, start_s: float) -> None:
        if lead is not self._lead:
            self._shown = None
        speed = 1 / (lead.cadence.period_s * self._ceiling_fps) if lead else 0
        self.is_over_ceiling = speed > (_BACK_UNDER if self.is_over_ceiling else _OVER)
        if lead and not self.is_over_ceiling:
            self.period_s = lead.cadence.period_s
        elif self.period_s != 1 / (fps := self._ceiling_fps if lead else self._fps):
            self.period_s, self._grid = 1 / fps, FixedClock(fps, start_s)
        self._lead = lead
        self.delay_s = self._delay_of(lead, start_s) if lead else self._inputs.playout.delay_s

    def _delay_of(self, desk: _Desk, now_s: float) -> float:
        written_s, preparing_s = self._inputs.playout.delay_s, self._preparing.seconds
        if not self._has_a_rate(desk, now_s):
            return written_s
        if not self._chooses_delay:
            return max(written_s, preparing_s)
        return min(desk.cadence.jitter_s + preparing_s + _MARGIN_S, desk.cadence.period_s - _MARGIN_S)
