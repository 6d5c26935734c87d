"""`clock: locked`: shows each of a desk's frames once, at the desk's own rate and a little behind it.

The clock follows one desk: the fastest of those that are on the LEDs, so that none of them loses a frame. The
other desks' frames go out on the first tick after they are due. What is known of each desk is kept in
`desk_timing.py`. The followed desk puts the clock into one of four modes:

FREE          There is no desk to follow. The clock ticks `fps` times a second, as `clock: fixed` does.
LOCKED        The desk is steady. Each frame is due at its ideal time (`clock_recovery.py`) plus the delay.
              The clock is a slew-limited phase-locked loop (PLL): it takes one frame a tick, and corrects its
              phase by making an interval up to 0.8 ms longer or shorter, which the eye does not see.
OVER_CEILING  The desk is steady, but faster than the ceiling: the most frames a second that the rig can show.
              The clock ticks at the ceiling, and drops frames at even steps.
UNSTEADY      The desk's rate swings or has just stepped (`steadiness.py`), or its frames scatter too widely.
              Ideal times mean nothing then. Each frame is due at its arrival plus the delay, a bunch is
              spread out before that time, and the clock ticks whenever any visible desk has a frame due.

While LOCKED, a backlog of up to a frame and a half is slewed away. A longer one has one of two causes:

- The network or the node has stalled. The frames are stale, so the backlog is dropped.
- The desk has sped up, and that has not been noticed yet. The frames are fresh, so evenness gives way: the
  PLL hurries, up to the ceiling. A frame is dropped only if it has still not had its tick after 100 ms.

The caller passes the time. `reached_s` is always a time less the delay: how far the output has come in the
desk's own time.
"""

import enum
import math

from pixelnode.node.clocks.clock_recovery import Arrival, ClockRecovery
from pixelnode.node.clocks.desk_timing import DeskTiming
from pixelnode.node.clocks.pacing import SLOWEST_LOCK_FPS, FixedClock
from pixelnode.node.clocks.render_ahead import RenderAhead
from pixelnode.node.clocks.steadiness import RateRange
from pixelnode.rig.model import Rig
from pixelnode.sources.input_stage import InputStage
from pixelnode.sources.source import Source

_SLEW_S = 0.0008  # An interval differs from the period by no more than this.
# While nothing moves evenly yet, an interval may be within these bounds, which reach any phase in two ticks.
_SHORTEST_PULL_IN_PERIODS = 0.6
_LONGEST_PULL_IN_PERIODS = 1.6
_GRACE_PERIODS = 1.5  # The PLL slews away a backlog of up to this much. Beyond it, the PLL hurries.
# A frame that has waited this long beyond the delay gives way to the next one. It is a frame and a half at
# the slowest rate, so that a step up from any rate has time to be noticed.
_LONGEST_WAIT_S = _GRACE_PERIODS / SLOWEST_LOCK_FPS
_MARGIN_S = 0.001  # The frame loop keeps its times to about this.
_CLEARLY_SHORTER = 0.97  # Two desks at about the same rate must not take turns at being followed.

# A desk at just the ceiling is measured a little above or below it. These are ratios of its rate to the
# ceiling, and the gap between them keeps the mode from flapping.
_ENTERS_OVER_CEILING = 1.01
_LEAVES_OVER_CEILING = 1.005
# Over the ceiling, these are measured in desk frames by which the output lags the desk. Outside the narrow
# range the count of frames is nudged, and outside the wide range it starts afresh.
_LEAST_LAG = -0.1
_MOST_LAG = 0.6
_NUDGE = 0.02
_LEAST_LAG_TO_NUDGE = -1
_MOST_LAG_TO_NUDGE = 2
_FIRST_CREDIT = 0.5


class Mode(enum.Enum):
    FREE = enum.auto()
    LOCKED = enum.auto()
    OVER_CEILING = enum.auto()
    UNSTEADY = enum.auto()


class LockedClock:
    def __init__(self, inputs: InputStage, rig: Rig, render_ahead: RenderAhead, first_s: float) -> None:
        self.period_s = 1 / rig.fps
        self.delay_s = 0.0
        self._inputs = inputs
        self._fps = rig.fps
        self._ceiling_fps = rig.ceiling_fps
        self._chooses_delay = rig.patch.delay_ms is None
        self._render_ahead = render_ahead
        self._desks: dict[Source, DeskTiming] = {}
        self._followed: DeskTiming | None = None
        self._mode = Mode.FREE
        self._start_s = first_s
        self._meant_start_s = first_s  # This is `_start_s`, put off by any wait for a desk's frame.
        self._shown: Arrival | None = None  # The followed desk's frame at the last tick, if it had one.
        self._was_held_up = False  # The last tick was far too late, because the node itself was busy.
        self._grid = FixedClock(rig.fps, first_s)  # It gives the ticks while FREE and OVER_CEILING.
        self._credit = 0.0  # While OVER_CEILING, the ticks so far have left this part of a desk frame over.
        self._repeat_s = first_s  # While UNSTEADY, the clock ticks by then even if no frame is due.

    @property
    def recovery(self) -> ClockRecovery | None:
        """Return the recovered clock of the followed desk, if that desk is steady."""
        return self._followed.recovery if self._followed and self._mode is not Mode.UNSTEADY else None

    @property
    def swing(self) -> RateRange | None:
        """Return the range of the followed desk's rate, if that rate swings."""
        followed = self._followed
        return followed.steadiness.rates if followed and followed.steadiness.swings else None

    @property
    def is_over_ceiling(self) -> bool:
        return self._mode is Mode.OVER_CEILING

    def next_start_s(self, has_news: bool) -> float:
        """Return the earliest start of the next frame. `waits_until_s` may put it off."""
        return self._start_s

    def waits_until_s(self) -> float:
        """Return until when the frame loop should wait for packets. It asks again after each of them."""
        followed = self._followed
        if self._mode is Mode.UNSTEADY:
            due_s = (desk.latest_start_s(0.0) for desk in self._desks.values() if desk.source.is_winning)
            return min(min(due_s, default=math.inf) + self.delay_s, self._repeat_s)
        is_flowing = self._mode is Mode.LOCKED and self._shown is not None
        if followed is None or not is_flowing or followed.source.jitter_buffer.waiting:
            return -math.inf
        # A frame that is a little late is better waited for than repeated, unless it may never come.
        may_be_skipped = followed.source.unmerged_since_s == math.inf and followed.recovery.desk_skips_ticks
        return -math.inf if may_be_skipped else self._start_s + self.period_s

    def take_frames(self, start_s: float) -> None:
        """Merge the frames that are due in the output frame that starts then."""
        self._meant_start_s = start_s
        playout = self._inputs.playout
        sources = self._inputs.table.sources
        if self._desks.keys() != sources.keys():
            self._desks = {source: self._desks.get(source) or DeskTiming(source) for source in sources}
        for desk in self._desks.values():
            desk.learn(playout.delay_s)
        self._follow(self._choose_desk(start_s), start_s)
        playout.period_s = self.period_s
        for desk in self._desks.values():
            is_followed = desk is self._followed
            reached_s = start_s - (self.delay_s if is_followed else self._delay_of(desk, start_s))
            if self._mode is Mode.UNSTEADY and desk.source.is_winning:
                reached_s = start_s - self.delay_s
                due = _count_due_by_arrival(desk, reached_s)
            elif not is_followed:
                due = _count_due_of_another(desk, reached_s, playout.delay_s)
            elif self._mode is Mode.OVER_CEILING:
                due = self._step_over_ceiling(desk, reached_s)
            else:
                due = self._count_due_while_locked(desk, reached_s)
            if is_followed:
                self._shown = desk.waiting[due - 1] if due > desk.leftovers else None
            playout.take(desk.source, due, may_wait=not is_followed)
            desk.forget_taken(reached_s)

    def started(self, now_s: float) -> None:
        """Plan the next tick."""
        self._was_held_up = now_s - self._meant_start_s > _GRACE_PERIODS * self.period_s
        # A start that was only a hair late counts as on time, so that such lateness does not add up.
        last_s = max(self._start_s, now_s - _SLEW_S / 2)
        if self._mode is Mode.UNSTEADY:
            self._start_s = last_s + 1 / self._ceiling_fps
            # A repeat would be in the way of the desk's next frame, so the first one is put off.
            self._repeat_s = last_s + 1 / (min(SLOWEST_LOCK_FPS, self._fps) if self._shown else self._fps)
        elif self._mode is Mode.LOCKED and self._followed:
            hurried_s = self._followed.latest_start_s(_GRACE_PERIODS * self.period_s, self.period_s)
            earliest_s = last_s + 1 / self._ceiling_fps
            self._start_s = min(
                self._slewed_start_s(self._followed, last_s), max(hurried_s + self.delay_s, earliest_s)
            )
        else:
            self._grid.started(now_s)
            self._start_s = self._grid.next_start_s(has_news=True)

    def _slewed_start_s(self, desk: DeskTiming, last_s: float) -> float:
        """Return the PLL's next tick: as near to the time of the next frame as the slew limit allows."""
        period_s = self.period_s
        shortest_s = period_s - _SLEW_S
        longest_s = period_s + _SLEW_S
        if self._shown is None or not desk.recovery.is_settled:
            shortest_s = min(shortest_s, max(_SHORTEST_PULL_IN_PERIODS * period_s, 1 / self._ceiling_fps))
            longest_s = _LONGEST_PULL_IN_PERIODS * period_s
        wanted_s = self._next_ideal_s(desk, last_s - self.delay_s) + self.delay_s
        return min(max(wanted_s, last_s + shortest_s), last_s + longest_s)

    def _next_ideal_s(self, desk: DeskTiming, reached_s: float) -> float:
        """Return the ideal time of the desk's next tick, or of an earlier frame that is still waiting."""
        period_s = self.period_s
        if self._shown:
            next_s = self._shown.ideal_s + period_s
        else:
            anchor_s = desk.recovery.arrivals[-1].ideal_s
            next_s = anchor_s + period_s * (round((reached_s - anchor_s) / period_s) + 1)
        return desk.waiting[0].ideal_s if desk.count_ideal_by(next_s + period_s / 2) else next_s

    def _count_due_while_locked(self, desk: DeskTiming, reached_s: float) -> int:
        """Return how many frames to take: as a rule one, if this is its nearest tick or it is hurried."""
        period_s = self.period_s
        grace_s = _GRACE_PERIODS * period_s
        tick_s = min(self._shown.ideal_s, reached_s) + period_s if self._shown else reached_s
        nearest_until_s = max(tick_s + period_s / 2, reached_s - period_s / 2)
        is_its_tick = desk.count_ideal_by(nearest_until_s) > desk.leftovers
        is_due = is_its_tick or desk.latest_start_s(grace_s, period_s) <= reached_s + _MARGIN_S
        due = _count_with_missed(desk, is_due, reached_s)
        if self._was_held_up or desk.has_stalled(self.delay_s):
            # The frame that is shown is the one that leaves no more of a backlog than the grace.
            return max(due, desk.count_ideal_by(reached_s - grace_s + period_s))
        return due

    def _step_over_ceiling(self, desk: DeskTiming, reached_s: float) -> int:
        """Move on by one tick's worth of desk frames, and return how many of the waiting ones that covers.

        The steps are counted in frames. Times wobble, which would make the steps uneven.
        """
        period_s = desk.recovery.period_s
        shown = self._shown
        self._credit += self.period_s / period_s
        lag = (reached_s - shown.ideal_s) / period_s - self._credit if shown else math.inf
        if shown is None or not _LEAST_LAG_TO_NUDGE < lag < _MOST_LAG_TO_NUDGE:
            self._credit = _FIRST_CREDIT
            return desk.count_ideal_by(reached_s)
        if lag > _MOST_LAG:
            self._credit += _NUDGE
        elif lag < _LEAST_LAG:
            self._credit -= _NUDGE
        frames = math.floor(self._credit)
        self._credit -= frames
        return desk.count_ideal_by(shown.ideal_s + frames * period_s + period_s / 2)

    def _choose_desk(self, now_s: float) -> DeskTiming | None:
        """Return the fastest of the desks that are on the LEDs."""
        chosen = self._followed if self._followed and self._is_candidate(self._followed, now_s) else None
        for desk in self._desks.values():
            is_faster = chosen is None or desk.shortest_period_s < _CLEARLY_SHORTER * chosen.shortest_period_s
            if is_faster and self._is_candidate(desk, now_s):
                chosen = desk
        return chosen

    def _is_candidate(self, desk: DeskTiming, now_s: float) -> bool:
        return desk.can_be_followed(now_s, self._inputs.playout.delay_s) and desk.source.is_winning

    def _follow(self, desk: DeskTiming | None, start_s: float) -> None:
        mode = self._mode_for(desk)
        if desk is not self._followed or (self._mode is Mode.UNSTEADY and mode is not Mode.UNSTEADY):
            self._shown = None  # The PLL must find its phase afresh.
        if desk and mode is Mode.LOCKED:
            self.period_s = desk.recovery.period_s
        elif desk and mode is Mode.UNSTEADY:
            self.period_s = max(desk.recovery.period_s, 1 / self._ceiling_fps)  # This is only an average.
        elif mode is not self._mode:
            self._grid = FixedClock(self._ceiling_fps if desk else self._fps, start_s)
            self.period_s = self._grid.period_s
        self._mode = mode
        self._followed = desk
        self.delay_s = self._delay_of(desk, start_s) if desk else self._inputs.playout.delay_s

    def _mode_for(self, desk: DeskTiming | None) -> Mode:
        if desk is None:
            return Mode.FREE
        if not desk.has_a_clock(self._inputs.playout.delay_s):
            return Mode.UNSTEADY
        ratio = 1 / (desk.recovery.period_s * self._ceiling_fps)
        limit = _LEAVES_OVER_CEILING if self.is_over_ceiling else _ENTERS_OVER_CEILING
        return Mode.OVER_CEILING if ratio > limit else Mode.LOCKED

    def _delay_of(self, desk: DeskTiming, now_s: float) -> float:
        """Return the written delay, or else the least that has the desk's frames ready for their ticks."""
        written_s = self._inputs.playout.delay_s
        if not (desk.has_a_clock(written_s) and desk.can_be_followed(now_s, written_s)):
            return written_s
        if not self._chooses_delay:
            return max(written_s, self._render_ahead.seconds)
        needed_s = desk.recovery.jitter_s + self._render_ahead.seconds + _MARGIN_S
        # A delay of a whole period or more would be felt on the faders, so only the patch may ask for one.
        return min(needed_s, desk.recovery.period_s - _MARGIN_S)


def _count_due_by_arrival(desk: DeskTiming, reached_s: float) -> int:
    is_due = desk.latest_start_s(0.0) <= reached_s + _MARGIN_S
    return _count_with_missed(desk, is_due, reached_s)


def _count_due_of_another(desk: DeskTiming, reached_s: float, written_delay_s: float) -> int:
    """Return how many frames are due of a desk that has no say in the ticks."""
    if desk.has_a_clock(written_delay_s):
        return desk.count_ideal_by(reached_s)
    return desk.count_arrived_by(reached_s)


def _count_with_missed(desk: DeskTiming, is_due: bool, reached_s: float) -> int:
    """Return how many frames to take, if one `is_due`. Only the last of them will be seen.

    A frame that has waited too long is dropped, but only in favour of a frame whose own time has come.
    """
    missed = desk.count_arrived_by(reached_s - _LONGEST_WAIT_S - _MARGIN_S)
    return max(desk.leftovers + is_due, min(missed + 1, desk.count_arrived_by(reached_s)) if missed else 0)
