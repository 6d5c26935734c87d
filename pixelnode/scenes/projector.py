"""The thread that reads scenes from the card, a second ahead of the frame loop.

The two share no lock. The loop says which frame it is at and takes frames from a queue, and the thread reads
on from there. If the card is slow, the queue runs dry and the scene holds; then it catches up with the clock.
"""

import functools
import math
import threading
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from pixelnode.rig.file_names import map_file
from pixelnode.rig.scenes import FileScene
from pixelnode.scenes.frames import FrameReader
from pixelnode.scenes.fseq import SceneError, Sequence, open_scene, read_header
from pixelnode.scenes.inspection import Condition, inspect
from pixelnode.scenes.patch_channels import PatchChannels
from pixelnode.scenes.routing import Routing, SceneFrame, route

_AHEAD_S = 1.0
_AHEAD_BYTES = 8 * 2**20
_FEWEST_AHEAD = 4
_SURVEY_S = 2.0


class Reel:
    """One playing of a scene. Its frames are numbered on through every loop, so the seam is like any step."""

    def __init__(self, scene: FileScene, patch: PatchChannels) -> None:
        self.scene = scene
        self.patch = patch
        self.step_s = 0.0
        self.length = 1
        self.ready: deque[tuple[int, SceneFrame]] = deque()
        self.wanted = 0
        self.is_spent = False  # its file has changed or failed

    @property
    def last(self) -> float:
        return math.inf if self.scene.loop and self.length > 1 else self.length - 1


class _Reading:
    def __init__(self, reel: Reel, file: BinaryIO, sequence: Sequence, routing: Routing) -> None:
        self.reel, self.file = reel, file
        self._reader = FrameReader(file, sequence)
        self._routing = routing
        self._next = 0
        reel.step_s, reel.length = sequence.step_ms / 1000, sequence.frames
        most_ahead = _AHEAD_BYTES // routing.frame_bytes
        self._ahead = max(min(round(_AHEAD_S / reel.step_s), most_ahead), _FEWEST_AHEAD)
        self.rest_s = self._ahead * reel.step_s / 4

    def read_one(self) -> bool:
        reel = self.reel
        if len(reel.ready) >= self._ahead or self._next > reel.last:
            return False
        number = int(min(max(self._next, reel.wanted), reel.last))
        stored = np.frombuffer(self._reader.frame(number % reel.length), np.uint8)
        reel.ready.append((number, self._routing.frame_of(stored)))
        self._next = number + 1
        return True


class _Marks(NamedTuple):
    """These change whenever a scene's file or its map file does."""

    file: tuple[int, ...]
    map_file: tuple[int, ...]


class Projector:
    def __init__(self) -> None:
        self.conditions: dict[FileScene, Condition] = {}  # of those that have been looked at
        self.patch: PatchChannels | None = None  # the one that runs
        self._scenes: tuple[FileScene, ...] = ()
        self._reel: Reel | None = None
        self._reading: _Reading | None = None
        self._marks: dict[FileScene, _Marks] = {}
        self._survey_s = 0.0
        self._wake = threading.Event()
        threading.Thread(target=self._serve, name="scenes", daemon=True).start()

    def watch(self, patch: PatchChannels | None) -> None:
        # What was found for other fixtures no longer holds.
        if not (patch and self.patch and patch.digest == self.patch.digest):
            self.conditions = {}
        self.patch = patch
        self._scenes = patch.rig.file_scenes if patch else ()
        self._marks = {}
        self._survey_s = 0.0
        self._wake.set()

    def play(self, reel: Reel | None) -> None:
        self._reel = reel
        self._wake.set()

    def _serve(self) -> None:
        while True:
            self._wake.clear()
            while self._read_one():
                if time.monotonic() > self._survey_s + _SURVEY_S:  # a card that never catches up
                    break
            if time.monotonic() >= self._survey_s:
                self._survey_s = time.monotonic() + _SURVEY_S
                self._survey()
            elif self._scenes:
                self._wake.wait(min(self._reading.rest_s, _SURVEY_S) if self._reading else _SURVEY_S)
            if not self._scenes:
                self._wake.wait()

    def _read_one(self) -> bool:
        reel, reading = self._reel, self._reading
        if reading and (reading.reel is not reel or reading.reel.is_spent):
            reading.file.close()
            self._reading = reading = None
        if reel is None or reel.is_spent:
            return False
        try:
            self._reading = reading = reading or self._open(reel)
            return reading.read_one()
        except SceneError as error:
            self.conditions[reel.scene], reel.is_spent = Condition(None, str(error)), True
            return False

    def _open(self, reel: Reel) -> _Reading:
        scene = reel.scene
        self._marks[scene] = _marks_of(scene)
        file = open_scene(scene.path)
        try:
            sequence = read_header(file)
            routing = route(scene, file, sequence, reel.patch)
            self.conditions[scene] = Condition.of(sequence, routing)
        except SceneError:
            file.close()
            raise
        return _Reading(reel, file, sequence, routing)

    def _survey(self) -> None:
        """A file that comes, goes or changes is noticed without a reload."""
        marks = self._marks
        if (patch := self.patch) is None:
            return
        scenes = patch.rig.file_scenes
        known = self.conditions
        self.conditions = {scene: known[scene] for scene in scenes if scene in known}
        for scene in scenes:
            old_marks = marks.get(scene)
            marks[scene] = _marks_of(scene)
            if marks[scene] != old_marks:
                self._inspect_again(scene, patch, old_marks, marks[scene])
            self._read_one()

    def _inspect_again(
        self, scene: FileScene, patch: PatchChannels, old_marks: _Marks | None, marks: _Marks
    ) -> None:
        before = self.conditions.get(scene)
        self.conditions[scene] = condition = inspect(scene, patch)
        reel = self._reel
        if old_marks and reel and reel.scene == scene:
            # Most changes to the map file are for another patch, and must not restart the scene.
            is_rerouted = before is not None and before.routing_checksum != condition.routing_checksum
            reel.is_spent |= marks.file != old_marks.file or is_rerouted


@functools.cache
def the_projector() -> Projector:
    """One for the node's life, so that a scene plays on through a reload."""
    return Projector()


def _marks_of(scene: FileScene) -> _Marks:
    return _Marks(_mark(scene.path), _mark(map_file(scene.path)))


def _mark(path: Path) -> tuple[int, ...]:
    with suppress(OSError):
        status = path.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_mode
    return ()
