"""What `clock: locked` knows of one desk: its clock, and when each of its waiting frames should be shown.

A waiting frame has two times. Its ideal time comes from the recovered clock. It is even, but is only right
while the desk is steady. Its time of arrival is uneven, but is never wrong. So ideal times make the motion
even, and arrivals set the deadlines that keep frames from piling up when the ideal times are wrong.

The methods here take and return times as the desk's frames have them, before the delay is added.
"""

import math
from collections import deque
from itertools import islice

from pixelnode.node.clocks.clock_recovery import Arrival, ClockRecovery
from pixelnode.node.clocks.pacing import SLOWEST_LOCK_FPS
from pixelnode.node.clocks.steadiness import SteadinessCheck
from pixelnode.sources.source import Source

_SILENCE_S = 1.25  # A resting desk repeats its look each second, and that keeps the lock.
_MOST_JITTER_S = 0.16  # Wi-Fi causes less. Beyond it and the delay, there is no clock to lock to.
_RATE_TOLERANCE = 1.01  # A desk at just the slowest rate is measured a little above or below it.
_CLOSE_FIT_PERIODS = 0.5  # Arrivals that are no later than this clearly belong to the recovered ticks.
_INTERVALS_FOR_SPACING = 12  # These span a few of Wi-Fi's bunches, and little of a swing.


class DeskTiming:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.recovery = ClockRecovery()
        self.steadiness = SteadinessCheck()
        # There is one of these for each frame in the source's jitter buffer, as of the last `learn`. The late
        # rest of a frame that has been shown is due at once, so its ideal time is minus infinity.
        self.waiting: deque[Arrival] = deque()
        self._last_taken_s = -math.inf

    @property
    def shortest_period_s(self) -> float:
        """Return the period that an output needs in order to show every frame, or 0 if it is unknown."""
        return self.recovery.period_s if self.steadiness.is_steady else 1 / self.steadiness.rates.fastest_fps

    @property
    def leftovers(self) -> int:
        """Return how many waiting frames are only the rest of one that was shown. They take no tick."""
        return self.count_ideal_by(-math.inf)

    def has_a_clock(self, written_delay_s: float) -> bool:
        """Return whether the ideal times can be trusted."""
        return self.steadiness.is_steady and self.recovery.jitter_s < max(_MOST_JITTER_S, written_delay_s)

    def can_be_followed(self, now_s: float, written_delay_s: float) -> bool:
        is_fast_enough = 0 < self.shortest_period_s < _RATE_TOLERANCE / SLOWEST_LOCK_FPS
        is_sending = now_s - self.source.jitter_buffer.last_arrival_s < _SILENCE_S + written_delay_s
        return is_fast_enough and is_sending

    def learn(self, longest_stall_s: float) -> None:
        """Learn from the frames that have entered the jitter buffer since the last call."""
        recovery = self.recovery
        for frame in islice(self.source.jitter_buffer.waiting, len(self.waiting), None):
            if frame.continues:
                self.waiting.append(Arrival(tick=0, at_s=-math.inf, ideal_s=-math.inf))
                continue
            self.waiting.append(recovery.add(frame, longest_stall_s))
            fits = recovery.is_settled and recovery.lateness_s < _CLOSE_FIT_PERIODS * recovery.period_s
            self.steadiness.add(frame, longest_stall_s, fits)

    def forget_taken(self, reached_s: float) -> None:
        """Forget the frames that the playout has just taken out of the jitter buffer."""
        while len(self.waiting) > len(self.source.jitter_buffer.waiting):
            self.waiting.popleft()
            self._last_taken_s = reached_s

    def count_ideal_by(self, until_s: float) -> int:
        """Return how many waiting frames have their ideal time by then."""
        return next((n for n, each in enumerate(self.waiting) if each.ideal_s > until_s), len(self.waiting))

    def count_arrived_by(self, until_s: float) -> int:
        """Return how many waiting frames had arrived by then."""
        return next((n for n, each in enumerate(self.waiting) if each.at_s > until_s), len(self.waiting))

    def has_stalled(self, delay_s: float) -> bool:
        """Return whether a waiting frame is of a bunch that the network held up for longer than the delay."""
        return any(each.queued_s > delay_s for each in self.waiting)

    def latest_start_s(self, grace_s: float, widest_s: float = 1 / SLOWEST_LOCK_FPS) -> float:
        """Return when the next frame must be shown, if every waiting frame is to have a tick of its own.

        A frame's deadline is `grace_s` after its arrival. The frames before it must fit in before then. They
        are spread evenly over the time that is left, but no wider than the desk has lately sent them,
        nor than `widest_s`.
        """
        spacing_s = min(self._recent_spacing_s(), widest_s)
        frames = (frame for frame in self.source.jitter_buffer.waiting if not frame.continues)
        latest_s = math.inf
        for frames_before, frame in enumerate(frames):
            deadline_s = frame.arrived_s + grace_s
            even_spacing_s = max(deadline_s - self._last_taken_s, 0) / (frames_before + 1)
            latest_s = min(latest_s, deadline_s - frames_before * min(even_spacing_s, spacing_s))
        return latest_s

    def _recent_spacing_s(self) -> float:
        arrivals_s = self.source.jitter_buffer.arrivals_s
        intervals = min(len(arrivals_s) - 1, _INTERVALS_FOR_SPACING)
        if intervals < 1:
            return 0.0
        return (arrivals_s[-1] - arrivals_s[-1 - intervals]) / intervals
