"""What a desk's pauses are worth: how long they are, and whether the network makes its own."""

import math
from collections import deque
from statistics import median_high

from pixelnode.sources.framing.frame import JITTER_S

# The least silence that ends a frame, and the most that one waits for.
QUIET_S = 0.006
LONGEST_WAIT_S = 0.150

_LONGEST_BURST_S = 0.008
_LONGEST_SPAN_S = 0.050  # of a desk that spreads its packets at 20 Hz
_MEMORY = (1 << 128) - 1  # a bit a frame
_MOST_ODD_FRAMES = 2  # even a cable has its rare hiccup
_GRID_S, _GRID_SHARE = 0.0013, 0.02  # the jitter of a desk, and the error of our period
_SHORTEST_PERIOD_S = 0.016


class Pauses:
    def __init__(self) -> None:
        self._odd_frames = 0
        self._intervals_s: deque[float] = deque(maxlen=16)  # from each frame's start to the next
        self._spans_s: deque[float] = deque([0.0], maxlen=8)  # of frames with every key
        self._keys = 1
        self._began_s = math.inf

    @property
    def are_telling(self) -> bool:
        """Not if frames run into each other: the desk leaves no pause, or the network bunches them."""
        return self._odd_frames.bit_count() <= min(len(self._intervals_s) // 8, _MOST_ODD_FRAMES)

    @property
    def are_flawless(self) -> bool:
        return not self._odd_frames

    @property
    def is_spread(self) -> bool:
        return median_high(self._spans_s) > _LONGEST_BURST_S

    @property
    def short_period_s(self) -> float:
        """Three in four frames are further apart. Next to nothing in bunched traffic."""
        intervals_s = self._intervals_s
        return sorted(intervals_s)[len(intervals_s) // 4] if intervals_s else 0.0

    @property
    def unusual_s(self) -> float:
        """A pause that the desk does not leave between two keys."""
        return max(QUIET_S, 3 * median_high(self._spans_s) / max(self._keys - 1, 1))

    @property
    def quiet_s(self) -> float:
        """A pause longer than a whole frame, which it cannot leave even where it skips keys."""
        return min(max(QUIET_S, 1.1 * median_high(self._spans_s) + JITTER_S), LONGEST_WAIT_S)

    def could_begin_a_frame(self, at_s: float, open_since_s: float, slack: float = 1) -> bool:
        intervals_s = self._intervals_s or [open_since_s - self._began_s]
        period_s, elapsed_s, splits = median_high(intervals_s), at_s - open_since_s, 1
        if period_s < _SHORTEST_PERIOD_S / 2:
            return False
        # The first few intervals may each have held a rest, unless they are alike.
        if len(intervals_s) < 8 and not (len(intervals_s) > 1 and max(intervals_s) < 1.2 * min(intervals_s)):
            splits = min(max(int(period_s / _SHORTEST_PERIOD_S), 1), 32)
        periods_s = (period_s / split for split in range(1, splits + 1))
        misses_s = (abs(elapsed_s - each * max(round(elapsed_s / each), 1)) for each in periods_s)
        return min(misses_s) < slack * (_GRID_S + _GRID_SHARE * elapsed_s)

    def note(self, began_s: float, is_odd: bool) -> None:
        self._odd_frames = (self._odd_frames << 1 | is_odd) & _MEMORY
        if began_s >= self._began_s:
            self._intervals_s.append(began_s - self._began_s)
        self._began_s = began_s

    def note_span(self, span_s: float, keys: int) -> None:
        if span_s > _LONGEST_SPAN_S:
            return
        if keys != self._keys:
            self._spans_s.clear()
        self._spans_s.append(span_s)
        self._keys = keys
