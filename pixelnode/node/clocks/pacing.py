"""The two simple clocks, `clock: fixed` and `clock: desk`, and the record of when frames started.

A clock says when the next output frame should start, and is told when it really did, because the frame loop
may be late. `has_news` says whether the LEDs would change. The caller passes the time.
"""

from collections import deque

KEEP_ALIVE_S = 0.5  # `clock: desk` repeats a still look this often, for a strip that was just powered up.
HISTORY_FRAMES = 240
# `clock: locked` follows no slower desk. It would make fades, patterns and dithering coarse, and such a desk
# loses nothing on a fixed clock.
SLOWEST_LOCK_FPS = 15

# After a late frame, a fixed clock eases back onto its grid with intervals no shorter than this.
_SHORTEST_PERIODS = 0.75
# `clock: desk` may run this hair faster than `fps`. Otherwise a desk at just that rate would stay behind for
# good once one of its frames was held up.
_CATCH_UP_PERIODS = 0.997
# `clock: desk` may start one frame this early, which absorbs the jitter of a desk that runs at just `fps`.
_CREDIT_PERIODS = 0.5
_LATE_PERIODS = 0.5  # A frame that starts later than this is counted as late.


class FixedClock:
    """Frames start `fps` times a second. The deadlines lie on a grid, so lateness never adds up to drift."""

    def __init__(self, fps: float, first_s: float) -> None:
        self.period_s = 1 / fps
        self._deadline_s = first_s
        self._earliest_s = first_s

    def next_start_s(self, has_news: bool) -> float:
        return max(self._deadline_s, self._earliest_s)

    def started(self, now_s: float) -> None:
        """Move on to the next deadline. Deadlines that have been missed are not made up for."""
        missed = max(now_s - self._deadline_s, 0) // self.period_s
        self._deadline_s += (1 + missed) * self.period_s
        self._earliest_s = now_s + _SHORTEST_PERIODS * self.period_s

    def follow(self, start_s: float) -> None:
        """Let hardware that runs by itself name the next start. A grid of our own would drift against it."""
        self._deadline_s = start_s
        self._earliest_s = start_s


class DeskClock:
    """A frame starts as soon as the desk has one, and no more often than `fps` on average."""

    def __init__(self, fps: float, first_s: float) -> None:
        self.period_s = 1 / fps
        self._allowed_s = first_s  # A frame that starts from then on keeps the average rate within `fps`.
        self._keep_alive_s = first_s

    def next_start_s(self, has_news: bool) -> float:
        if has_news:
            return self._allowed_s - _CREDIT_PERIODS * self.period_s
        return max(self._allowed_s, self._keep_alive_s)

    def started(self, now_s: float) -> None:
        self._allowed_s = max(self._allowed_s, now_s) + _CATCH_UP_PERIODS * self.period_s
        self._keep_alive_s = now_s + KEEP_ALIVE_S


class FrameTimes:
    """This counts the output frames, and keeps the times of the latest ones for the status."""

    def __init__(self) -> None:
        self.frames = 0
        self.late_frames = 0
        self.starts_s: deque[float] = deque(maxlen=HISTORY_FRAMES)
        self.lateness_s: deque[float] = deque(maxlen=HISTORY_FRAMES)

    def record(self, start_s: float, late_s: float, period_s: float) -> None:
        self.frames += 1
        self.late_frames += late_s > _LATE_PERIODS * period_s
        self.starts_s.append(start_s)
        self.lateness_s.append(late_s)
