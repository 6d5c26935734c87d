"""Learns how long before its start a frame must be prepared.

Reading packets and rendering take time, so the frame loop wakes early, or the frame would start late. But a
packet that comes after it has woken must wait for the next frame, so waking too early adds latency. The
render-ahead time is therefore just enough for the slowest of the recent frames.
"""

import math

_SHORTEST_S = 0.0005  # This covers a sleep that overshoots.
_SAFETY_FACTOR = 1.5  # The next frame may take this much longer than the last one.
_MOST_GROWTH = 3  # The time grows by steps, so that a single stall does not cost latency for long.
_DECAY = 0.995  # The time halves in about 140 frames.
_MOST_PERIODS = 0.8  # Even a flood of packets must leave the processor some rest.


class RenderAhead:
    def __init__(self) -> None:
        self.seconds = _SHORTEST_S

    def learn(self, work_s: float, packets_left: bool, period_s: float) -> None:
        """Take the time that a frame's work took, and whether it had to leave packets unread."""
        needed_s = math.inf if packets_left else _SAFETY_FACTOR * work_s + _SHORTEST_S
        wanted_s = min(needed_s, _MOST_GROWTH * self.seconds)
        self.seconds = min(max(wanted_s, _DECAY * self.seconds), _MOST_PERIODS * period_s)
