"""Writes frames that came at any times into an FSEQ file, whose frames are a whole number of ms apart.

Each frame takes the next place, unless that would put it too far from its time of arrival: then the one
before is repeated, or replaced. So jitter costs no frame, and a desk at 30 or 44 Hz does not drift.
"""

import math
import os
import statistics
from itertools import pairwise
from typing import Any, BinaryIO

from pixelnode.scenes.fseq import raw_header

_SAMPLED_FRAMES = 40
_SAMPLED_S = 2.0
_SHORTEST_STEP_MS, _LONGEST_STEP_MS = 10, 50
_MOST_STEPS_BEHIND = 2


def step_for(times_s: list[float], fps: float) -> int:
    """No longer than the desk's period, so that every frame has a place. An unsteady desk gets the node's."""
    pauses_s = [later - earlier for earlier, later in pairwise(times_s[1:]) if later > earlier]
    period_s = 1 / fps
    if len(pauses_s) >= 8 and (usual_s := statistics.median(pauses_s)) < 1.2 * _LONGEST_STEP_MS / 1000:
        period_s = statistics.mean(pause for pause in pauses_s if pause < 3 * usual_s)
    return min(max(math.floor(1000 * period_s + 0.2), _SHORTEST_STEP_MS), _LONGEST_STEP_MS)


class Recorder:
    """It takes a tape's batches. The file must be unbuffered, so that a full disk shows at once."""

    def __init__(self, file: BinaryIO, seconds: float = math.inf, step_ms: int | None = None) -> None:
        self.step_ms = step_ms
        self.frames = 0  # in the file
        self.lost = 0  # by the node, as they were not fetched in time
        self.seconds = 0.0
        self._file, self._longest_s = file, seconds
        self._fps = 0.0
        self._began_s: float | None = None
        self._sampled: list[tuple[float, bytes]] = []
        self._newest: tuple[float, bytes] | None = None  # its place is the next in the file

    @property
    def has_begun(self) -> bool:
        return self._began_s is not None

    @property
    def is_full(self) -> bool:
        return self.seconds >= self._longest_s

    def take(self, batch: dict[str, Any], payload: bytes) -> None:
        size, self._fps = batch["channels"], batch["fps"]
        self.lost += batch["lost"]
        for index, time_s in enumerate(batch["times_s"]):
            self._began_s = time_s if self._began_s is None else self._began_s
            self._sampled.append((time_s - self._began_s, payload[index * size : (index + 1) * size]))
        if self._began_s is None:
            return
        until_s = batch["times_s"][-1] if batch["has_more"] else batch["now_s"]
        self.seconds = min(until_s - self._began_s, self._longest_s)
        if self.step_ms or len(self._sampled) >= _SAMPLED_FRAMES or self.seconds >= _SAMPLED_S:
            self._place_sampled()
            self._fill_up_to(int((self.seconds - _SAMPLED_S) * 1000 / (self.step_ms or 1)))  # a desk at rest

    def finish(self) -> None:
        self._place_sampled()
        if self.step_ms:
            self._fill_up_to(max(round(1000 * self.seconds / self.step_ms), self.frames + 1))
        self.seal()

    def seal(self) -> None:
        """After a write has failed, this leaves a file of the whole frames before it."""
        if self.frames and self._newest and self.step_ms:
            header = raw_header(len(self._newest[1]), self.frames, self.step_ms)
            self._file.truncate(len(header) + self.frames * len(self._newest[1]))
            self._file.seek(0)
            self._file.write(header)
            os.fsync(self._file.fileno())

    def _place_sampled(self) -> None:
        sampled, self._sampled = self._sampled, []
        if not sampled:
            return
        self.step_ms = step_ms = self.step_ms or step_for([time_s for time_s, _ in sampled], self._fps)
        for time_s, levels in sampled:
            if self._newest is None:
                self._write(raw_header(len(levels), 0, step_ms))
            elif time_s != self._newest[0]:
                due, following = 1000 * time_s / step_ms, self.frames + 1
                if due >= following - _MOST_STEPS_BEHIND:
                    self._fill_up_to(round(due) if due >= following + 1 else following)
            self._newest = time_s, levels

    def _fill_up_to(self, frames: int) -> None:
        if self._newest and self.step_ms:
            while self.frames < frames and self.frames < max(1000 * self._longest_s / self.step_ms - 0.5, 1):
                self._write(self._newest[1])
                self.frames += 1

    def _write(self, content: bytes) -> None:
        while content:
            content = content[self._file.write(content) :]
