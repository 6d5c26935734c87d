"""Places frames that arrived at any times into an FSEQ file, whose frames are a whole number of ms apart.

Each frame takes the next place, unless that would put it too far from its time of arrival. Then the frame
before it is repeated or replaced. So jitter costs no frame, and a desk at 30 or 44 Hz does not drift.

The step between frames is taken from the desk's first two seconds. Those frames are written at once all the
same, with the node's own step, and are placed again when the step is known.
"""

import math
import statistics
from itertools import pairwise
from typing import Any, BinaryIO, NamedTuple

from pixelnode.scenes.fseq_writer import FseqWriter

_SAMPLED_FRAMES = 40
_SAMPLED_S = 2.0
_SHORTEST_STEP_MS = 10
_LONGEST_STEP_MS = 50
_MOST_STEPS_BEHIND = 2
_SYNC_INTERVAL_S = 1.0


class _Frame(NamedTuple):
    time_s: float  # since the first frame
    levels: bytes


def step_for(times_s: list[float], fps: float) -> int:
    """Return a step that is no longer than the desk's period, so that every frame has a place.

    A desk without a steady rate gets the node's period.
    """
    pauses_s = [later - earlier for earlier, later in pairwise(times_s[1:]) if later > earlier]
    period_s = 1 / fps
    if len(pauses_s) >= 8 and (usual_s := statistics.median(pauses_s)) < 1.2 * _LONGEST_STEP_MS / 1000:
        period_s = statistics.mean(pause for pause in pauses_s if pause < 3 * usual_s)
    return min(max(math.floor(1000 * period_s + 0.2), _SHORTEST_STEP_MS), _LONGEST_STEP_MS)


class Recorder:
    """Takes the batches of a CaptureBuffer."""

    def __init__(
        self, file: BinaryIO, seconds: float = math.inf, step_ms: int | None = None, packed_map: bytes = b""
    ) -> None:
        self.step_ms = step_ms
        self.frames = 0  # those whose place in the file is final
        self.lost = 0  # frames that left the node's buffer before they were fetched
        self.seconds = 0.0
        self._writer = FseqWriter(file, packed_map)
        self._longest_s = seconds
        self._fps = 0.0
        self._began_s: float | None = None
        self._next_sync_s = 0.0
        self._unplaced: list[_Frame] = []
        self._newest: _Frame | None = None  # it has the next place, unless a later frame replaces it

    @property
    def has_begun(self) -> bool:
        return self._began_s is not None

    @property
    def is_full(self) -> bool:
        return self.seconds >= self._longest_s

    def take(self, batch: dict[str, Any], payload: bytes) -> None:
        size = batch["channels"]
        self._fps = batch["fps"]
        self.lost += batch["lost"]
        for index, time_s in enumerate(batch["times_s"]):
            if self._began_s is None:
                self._began_s = time_s
            self._unplaced.append(_Frame(time_s - self._began_s, payload[index * size : (index + 1) * size]))
        if self._began_s is None:
            return
        until_s = batch["times_s"][-1] if batch["has_more"] else batch["now_s"]
        self.seconds = min(until_s - self._began_s, self._longest_s)
        if self.step_ms or len(self._unplaced) >= _SAMPLED_FRAMES or self.seconds >= _SAMPLED_S:
            self._place_frames()
        else:
            self._write_provisionally()
        if self.seconds >= self._next_sync_s:
            self._writer.sync()
            self._next_sync_s = self.seconds + _SYNC_INTERVAL_S

    def finish(self) -> None:
        self._place_frames()
        if self.step_ms:
            self._fill_up_to(max(round(1000 * self.seconds / self.step_ms), self.frames + 1))
            self._writer.truncate(self.frames)
        self.keep_written_frames()

    def keep_written_frames(self) -> None:
        """After a write has failed, this leaves a file of the whole frames before it."""
        self.frames = self._writer.complete()

    def _write_provisionally(self) -> None:
        for index in range(self._writer.frames, len(self._unplaced)):
            self._writer.put(index, self._unplaced[index].levels, step_for([], self._fps))

    def _place_frames(self) -> None:
        if not self.has_begun:
            return
        unplaced = self._unplaced
        self._unplaced = []
        self.step_ms = step_ms = self.step_ms or step_for([each.time_s for each in unplaced], self._fps)
        for frame in unplaced:
            if self._newest and frame.time_s != self._newest.time_s:
                due = 1000 * frame.time_s / step_ms
                following = self.frames + 1
                if due >= following - _MOST_STEPS_BEHIND:
                    self._fill_up_to(round(due) if due >= following + 1 else following)
            self._newest = frame
        # A desk at rest sends little or nothing, and its last look goes on.
        self._fill_up_to(int((self.seconds - _SAMPLED_S) * 1000 / step_ms))
        if self._newest:
            self._writer.put(self.frames, self._newest.levels, step_ms)
            self._writer.truncate(self.frames + 1)

    def _fill_up_to(self, frames: int) -> None:
        if self._newest and self.step_ms:
            most_frames = max(1000 * self._longest_s / self.step_ms - 0.5, 1)
            while self.frames < min(frames, most_frames):
                self._writer.put(self.frames, self._newest.levels, self.step_ms)
                self.frames += 1
