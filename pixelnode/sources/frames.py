"""Finds a desk's frames in a stream of packets that has no sync.

A desk sends a frame as a burst. The order inside it may change, packets may be lost, and some desks
leave out what has not changed. So a frame ends only on one of these signs:

1. Everything that the desk sends has come, with no pause that looks like the one between frames.
2. Something comes a second time. The frame ended at the longest pause since its first time.
3. The desk has gone quiet, and all that is missing was missing from the last two frames as well.
4. The oldest packet has waited `hold_s`. The frame ended at the longest pause.

Times are those of arrival, so it does not matter how late the packets are read.
"""

import math
from collections.abc import Callable, Hashable
from itertools import islice
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)

# Shorter pauses are jitter inside a burst. Longer ones than QUIET_S may lie between frames.
JITTER_S = 0.002
QUIET_S = 0.010


class FrameAssembler(Generic[Key]):
    def __init__(self, show: Callable[[dict[Key, bytes]], None]) -> None:
        self.incomplete = 0  # frames that were shown without a part that the frames before them had
        self._show = show
        self._parts: dict[Key, bytes] = {}
        self._pauses: list[float] = []  # before each part
        self._last_s = -math.inf
        self._recent: tuple[tuple[Key, ...], ...] = ()  # the keys of the last two frames
        self._expected = 0
        self._complete_at = 0

    def expect(self, parts: int) -> None:
        """The desk's set has changed. More may follow, so this frame cannot end by its count."""
        self._expected = parts
        self._complete_at = 0

    def add(self, key: Key, data: bytes, now_s: float) -> None:
        pause = now_s - self._last_s
        if key in self._parts:
            if pause < JITTER_S and self._parts[key] == data:  # the network doubled it
                return
            self._end_at_longest_pause(list(self._parts).index(key) + 1, pause, bias=2)
        self._last_s = now_s
        self._parts[key] = data
        pauses = self._pauses
        pauses.append(pause)
        if len(pauses) == self._complete_at:
            longest = max(pauses[1:], default=0)
            if longest < JITTER_S or longest < min(QUIET_S, pauses[0] / 2):
                self._end(len(pauses))

    def settle(self, now_s: float, hold_s: float) -> float:
        """End the frames that time has ended, and return when to look again."""
        silence = now_s - self._last_s
        if self._parts and silence >= QUIET_S and not self._lacks_recent(self._parts):
            self.flush()
        while self._parts:
            due_s = self._last_s - sum(self._pauses[1:]) + hold_s
            if now_s < due_s:
                return min(due_s, self._last_s + QUIET_S) if silence < QUIET_S else due_s
            self._end_at_longest_pause(1, silence, bias=1)
        return math.inf

    def flush(self) -> None:
        if self._parts:
            self._end(len(self._parts))

    def _end_at_longest_pause(self, earliest: int, last_pause: float, bias: float) -> None:
        longest = max(self._pauses[earliest:], default=0)
        if longest >= JITTER_S and longest > bias * last_pause and not self._was_only_held_up(last_pause):
            self._end(self._pauses.index(longest, earliest))
        else:
            self.flush()

    def _was_only_held_up(self, last_pause: float) -> bool:
        """All is here and the burst has clearly ended, so a long pause within it was the desk stalling."""
        usual_pause = sorted(self._pauses[1:])[(len(self._pauses) - 2) // 2]
        return len(self._parts) == self._expected and last_pause > max(2 * JITTER_S, 3 * usual_pause)

    def _end(self, count: int) -> None:
        frame, self._parts = self._parts, {}
        if count < len(frame):
            self._parts = dict(islice(frame.items(), count, None))
            frame = dict(islice(frame.items(), count))
        del self._pauses[:count]
        if count != self._expected and len(self._recent) == 2 and self._lacks_recent(frame):
            self.incomplete += 1
        self._recent = (tuple(frame), *self._recent[:1])
        self._complete_at = self._expected
        self._show(frame)

    def _lacks_recent(self, parts: dict[Key, bytes]) -> bool:
        return any(key not in parts for frame in self._recent for key in frame)
