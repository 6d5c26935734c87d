"""Frames that end with a sync packet, which works alike in all three protocols."""

import math
from collections.abc import Callable, Iterable

from pixelnode.sources.framing.frame import BURST_GAP_S, Frame

# Sync does not lapse in the middle of a burst. A source that never pauses gets this much longer.
_LAPSE_GRACE_S = 0.1
# Sync packets that come within this time of each other may be for parts of one look.
_JOIN_S = 0.012


class SyncHold:
    """Holds data until the next sync packet. It is not active before the first one has come."""

    def __init__(self, timeout_s: float) -> None:
        self.is_active = False
        self.held: dict[int, bytes] = {}
        self.since_s = math.inf  # When the oldest held data came.
        self._timeout_s = timeout_s
        self._lapses_s = -math.inf
        self._last_data_s = -math.inf

    def add(self, key: int, data: bytes, at_s: float, _step: int) -> None:
        held = self.held
        if not held:
            self.since_s = at_s
        elif key in held:
            # A short packet leaves the later slots as they were. In DDP the newest block must come last.
            data += held.pop(key)[len(data) :]
        held[key] = data
        self._last_data_s = at_s

    def sync(self, now_s: float) -> Frame:
        self.is_active = True
        self._lapses_s = now_s + self._timeout_s
        return self.release(now_s)

    def has_lapsed(self, now_s: float) -> bool:
        overdue_s = now_s - self._lapses_s
        is_between_bursts = now_s - self._last_data_s >= BURST_GAP_S
        return overdue_s >= 0 and (is_between_bursts or overdue_s > _LAPSE_GRACE_S)

    def release(self, now_s: float) -> Frame:
        began_s = self.since_s if self.held else now_s
        frame = Frame(self.held, began_s, now_s, is_synced=True)
        self.held = {}
        return frame


class SyncJoiner:
    """Joins the frames of a source that syncs each part of a look by itself.

    A script with one stupidArtnet sender for each universe does that. Frames are one look if they come close
    together and share no key. Once a look has come in several parts, the first part of the next one waits
    for the others. A source that syncs whole looks never waits here.
    """

    def __init__(self, put: Callable[[Frame], None]) -> None:
        self._put = put
        self._waiting: Frame | None = None
        self._look_began_s = -math.inf
        self._look_keys: set[int] = set()
        self._awaited_keys: set[int] = set()  # The keys of the last look, if it came in several parts.

    @property
    def waiting_since_s(self) -> float:
        return self._waiting.began_s if self._waiting else math.inf

    def add(self, frame: Frame) -> None:
        self.poll(frame.ended_s)
        is_close = frame.ended_s - self._look_began_s < _JOIN_S
        if is_close and not frame.parts:
            return  # The first of two sync packets has released the data of both.
        if is_close and self._look_keys and self._look_keys.isdisjoint(frame.parts):
            self._look_keys.update(frame.parts)
            self._awaited_keys |= self._look_keys
            frame.continues = True
        else:
            self.begin_look(frame.parts, frame.ended_s)
        if self._waiting:
            self._waiting.parts.update(frame.parts)
            self._waiting.ended_s = frame.ended_s
        else:
            self._waiting = frame
        if self._awaited_keys <= self._look_keys:
            self._put(self._waiting)
            self._waiting = None

    def begin_look(self, keys: Iterable[int], now_s: float) -> None:
        self._stop_waiting(now_s)
        self._look_began_s = now_s
        self._look_keys = set(keys)

    def poll(self, now_s: float) -> float:
        """Give up on parts that are too late, and return when to call again."""
        due_s = self._look_began_s + _JOIN_S
        if now_s >= due_s:
            self._stop_waiting(due_s)
        return due_s if self._waiting else math.inf

    def forget(self, key: int) -> None:
        self._awaited_keys.discard(key)
        if self._waiting:
            self._waiting.parts.pop(key, None)

    def _stop_waiting(self, now_s: float) -> None:
        if frame := self._waiting:
            frame.waited_s = now_s - frame.ended_s
            frame.ended_s = now_s
            self._put(frame)
            self._waiting = None
            self._awaited_keys = set()
