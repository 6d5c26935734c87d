"""When frames start. The caller passes the time."""

import math
from collections import deque

KEEP_ALIVE_S = 0.5
HISTORY_FRAMES = 240
# Locking to a slower desk would make fades, patterns and dithering coarse, and it loses nothing unlocked.
SLOWEST_LOCK_FPS = 15


class FixedClock:
    """Deadlines lie on a grid, so lateness never adds up to drift."""

    # After a late frame, the next few ease back onto the grid with intervals no shorter than this.
    _SHORTEST_PERIODS = 0.75

    def __init__(self, fps: float, first_s: float) -> None:
        self.period_s = 1 / fps
        self._deadline_s = self._earliest_s = first_s

    def next_start_s(self, has_news: bool) -> float:
        return max(self._deadline_s, self._earliest_s)

    def started(self, now_s: float) -> None:
        """Deadlines that have passed are not made up for."""
        self._deadline_s += self.period_s * (1 + max(now_s - self._deadline_s, 0) // self.period_s)
        self._earliest_s = now_s + self._SHORTEST_PERIODS * self.period_s

    def follow(self, beat_s: float) -> None:
        """Hardware that runs by itself names the next start, as a grid of our own would drift against it."""
        self._deadline_s = self._earliest_s = beat_s


class DeskClock:
    """A frame starts as soon as the desk has one, and no more often than `fps` on average."""

    # Without this hair, a desk at just the ceiling would stay behind for good once a frame was held up.
    _CATCH_UP = 0.997

    def __init__(self, fps: float, first_s: float) -> None:
        self.period_s = 1 / fps
        self._allowed_s = self._keep_alive_s = first_s

    def next_start_s(self, has_news: bool) -> float:
        # Half a period of credit absorbs the jitter of a desk that runs at just our ceiling.
        earliest_s = self._allowed_s - self.period_s / 2
        return earliest_s if has_news else max(self._allowed_s, self._keep_alive_s)

    def started(self, now_s: float) -> None:
        self._allowed_s = max(self._allowed_s, now_s) + self._CATCH_UP * self.period_s
        self._keep_alive_s = now_s + KEEP_ALIVE_S


class Lead:
    """How long before its start a frame is prepared: just enough for the slowest of the recent ones."""

    _SHORTEST_S = 0.0005
    _MOST_PERIODS = 0.8  # even a flood leaves the processor some rest

    def __init__(self) -> None:
        self.seconds = self._SHORTEST_S

    def learn(self, work_s: float, packets_left: bool, period_s: float) -> None:
        # It grows by steps, so that a single stall does not cost latency for long.
        wanted_s = min(math.inf if packets_left else 1.5 * work_s + self._SHORTEST_S, 3 * self.seconds)
        self.seconds = min(max(wanted_s, 0.995 * self.seconds), self._MOST_PERIODS * period_s)


class FrameTimes:
    def __init__(self) -> None:
        self.frames = 0
        self.late_frames = 0
        self.starts_s: deque[float] = deque(maxlen=HISTORY_FRAMES)
        self.lateness_s: deque[float] = deque(maxlen=HISTORY_FRAMES)

    def record(self, start_s: float, late_s: float, period_s: float) -> None:
        self.frames += 1
        self.late_frames += late_s > period_s / 2
        self.starts_s.append(start_s)
        self.lateness_s.append(late_s)
