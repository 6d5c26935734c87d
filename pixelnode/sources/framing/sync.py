"""Holds a desk's data until its sync packet, which is the same in all three protocols."""

import math

from pixelnode.sources.framing.frame import JITTER_S, Frame

# A desk that never pauses gets this much longer, and then lapses all the same.
_LAPSE_GRACE_S = 0.1


class SyncHold:
    """Inactive until a first sync packet, so a sync address for which none comes holds nothing."""

    def __init__(self, lapse_s: float) -> None:
        self.active = False
        self.held: dict[int, bytes] = {}
        self.since_s = math.inf  # of the oldest that is held
        self._lapses_s = -math.inf
        self._lapse_s = lapse_s
        self._data_s = -math.inf

    def hold(self, key: int, data: bytes, now_s: float) -> None:
        if not self.held:
            self.since_s = now_s
        earlier = self.held.pop(key, b"")
        self.held[key] = data + earlier[len(data) :]
        self._data_s = now_s

    def sync(self, now_s: float) -> Frame:
        self.active = True
        self._lapses_s = now_s + self._lapse_s
        return self.release(now_s)

    def has_lapsed(self, now_s: float) -> bool:
        """Not in the middle of a burst, where the held data would be half of two frames."""
        overdue_s = now_s - self._lapses_s
        return (
            self.active
            and overdue_s >= 0
            and (now_s - self._data_s >= JITTER_S or overdue_s > _LAPSE_GRACE_S)
        )

    def release(self, now_s: float) -> Frame:
        held, self.held = self.held, {}
        return Frame(held, self.since_s if held else now_s, now_s)
