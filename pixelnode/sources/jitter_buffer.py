"""One source's whole frames, from their arrival until they are on the LEDs."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from pixelnode.sources.framing.frame import Frame

_ARRIVALS_KEPT = 64
_MOST_WAITING_CHANGES = 4096
_INTERVALS_FOR_A_RATE = 8
_CLEARLY_SHORTER = 0.97  # A period that is not this much shorter may be the same one, measured with jitter.


class Change(NamedTuple):
    """Something other than levels that a packet brought, such as a new priority."""

    arrived_s: float
    apply: Callable[[], None]


class JitterBuffer:
    def __init__(self) -> None:
        self.waiting: deque[Frame] = deque()  # These are whole, but not yet in the merged levels.
        self.staged: Frame | None = None  # This one is in the merged levels, but not yet on the LEDs.
        # A priority must change with the frame that it came with, however long that frame waits.
        self.changes: deque[Change] = deque()
        self.frame_count = 0
        self.arrivals_s: deque[float] = deque(maxlen=_ARRIVALS_KEPT)

    @property
    def last_arrival_s(self) -> float:
        return self.arrivals_s[-1] if self.arrivals_s else -math.inf

    def put(self, frame: Frame) -> None:
        if frame.continues and self.waiting:
            self.waiting[-1].parts.update(frame.parts)
            return
        self.waiting.append(frame)
        if not frame.continues:
            self.frame_count += 1
            self.arrivals_s.append(frame.arrived_s)

    def put_change(self, apply: Callable[[], None], now_s: float) -> None:
        if len(self.changes) >= _MOST_WAITING_CHANGES:
            self.changes.popleft().apply()
        self.changes.append(Change(now_s, apply))

    def is_faster_than(self, period_s: float) -> bool:
        """Return whether the frames have lately come more often than once in that period."""
        intervals = len(self.arrivals_s) - 1
        return (
            intervals >= _INTERVALS_FOR_A_RATE
            and self.arrivals_s[-1] - self.arrivals_s[0] < _CLEARLY_SHORTER * intervals * period_s
        )
