"""Keeps the desks' last whole frames, with their times of arrival, for those who record."""

from collections import deque
from typing import Any

from pixelnode.rig.shapes import Indices
from pixelnode.sources.roster import Roster

_KEPT_BYTES = 32 * 2**20
_KEPT_FRAMES = 2048
_ANSWER_BYTES = 192 * 2**10  # what the line to the monitor takes without waiting
_UNATTENDED_S = 5.0


class Tape:
    def __init__(self, roster: Roster, slots: Indices, now_s: float) -> None:
        self.slots, self.began_s = slots, now_s
        self._roster = roster
        self._frames: deque[tuple[float, bytes]] = deque(maxlen=min(_KEPT_BYTES // len(slots), _KEPT_FRAMES))
        self._count = 0
        self._asked_s = now_s

    def add(self, arrived_s: float, continues: bool) -> None:
        """The rest of a frame gets the time of its first part, and so replaces that."""
        if continues and self._frames:
            arrived_s = self._frames[-1][0]
        self._frames.append((arrived_s, self._levels()))
        self._count += 1

    def is_unattended(self, now_s: float) -> bool:
        return now_s > self._asked_s + _UNATTENDED_S

    def since(self, count: int | None, now_s: float) -> tuple[dict[str, Any], bytes]:
        """The frames after the first so many. Without a count: the look that a desk is sending now."""
        self._asked_s = now_s
        frames, lost = [], 0
        if count is None:
            count = self._count
            if any(each.winners for each in self._roster.universes.values()):
                frames = [(now_s, self._levels())]
        else:
            oldest = self._count - len(self._frames)
            lost, first = max(oldest - count, 0), min(max(count, oldest), self._count)
            count = min(first + max(_ANSWER_BYTES // len(self.slots), 1), self._count)
            frames = [self._frames[number - oldest] for number in range(first, count)]
        facts = {"tape": self.began_s, "count": count, "has_more": count < self._count, "lost": lost}
        times = {"now_s": now_s, "times_s": [arrived_s for arrived_s, _ in frames]}
        return facts | times | {"channels": len(self.slots)}, b"".join(levels for _, levels in frames)

    def _levels(self) -> bytes:
        """After a reload the slots may be out of range, until this tape is replaced."""
        return self._roster.levels.take(self.slots, mode="clip").tobytes()
