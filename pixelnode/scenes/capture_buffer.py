"""A ring buffer of the desks' last whole frames and their times of arrival, from which recordings fetch."""

from collections import deque
from typing import Any

from pixelnode.rig.shapes import Indices
from pixelnode.sources.merging.merger import Merger

_KEPT_BYTES = 32 * 2**20
_KEPT_FRAMES = 2048
_BATCH_BYTES = 192 * 2**10  # the socket to the monitor takes this much without waiting


class CaptureBuffer:
    def __init__(self, merger: Merger, slots: Indices) -> None:
        """`slots` are the places in the merger's levels that make up a frame. There must be at least one."""
        self.slots = slots
        self._merger = merger
        self._frames: deque[tuple[float, bytes]] = deque(maxlen=min(_KEPT_BYTES // len(slots), _KEPT_FRAMES))
        self._count = 0

    def add(self, arrived_s: float, continues: bool) -> None:
        """The rest of a frame gets the time of its first part, so that the recorder replaces that part."""
        if continues and self._frames:
            arrived_s = self._frames[-1][0]
        self._frames.append((arrived_s, self._levels()))
        self._count += 1

    def batch_after(self, count: int | None, now_s: float) -> tuple[dict[str, Any], bytes]:
        """Return the frames that follow the first `count`, or without a count the look that is sent now."""
        frames = []
        lost = 0
        if count is None:
            count = self._count
            if any(each.winners for each in self._merger.universes.values()):
                frames = [(now_s, self._levels())]
        else:
            oldest = self._count - len(self._frames)
            lost = max(oldest - count, 0)
            first = min(max(count, oldest), self._count)
            count = min(first + max(_BATCH_BYTES // len(self.slots), 1), self._count)
            frames = [self._frames[number - oldest] for number in range(first, count)]
        batch = {
            "count": count,
            "has_more": count < self._count,
            "lost": lost,
            "now_s": now_s,
            "times_s": [arrived_s for arrived_s, _ in frames],
            "channels": len(self.slots),
        }
        return batch, b"".join(levels for _, levels in frames)

    def _levels(self) -> bytes:
        return self._merger.levels.take(self.slots).tobytes()
