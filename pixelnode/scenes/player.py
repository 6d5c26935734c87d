"""Plays one patch's scene files for the compositor. The projector's thread does the reading."""

import math
from typing import Any

from pixelnode.rig.model import Rig
from pixelnode.rig.scenes import FileScene
from pixelnode.scenes.patch_channels import PatchChannels
from pixelnode.scenes.playhead import Playhead
from pixelnode.scenes.projector import Reel, the_projector
from pixelnode.scenes.routing import SceneFrame
from pixelnode.text import quoted

_LATE_FOR_S = 10.0  # A slow card stays in the status for this long.


class ScenePlayer:
    def __init__(self, rig: Rig) -> None:
        self.mapping = rig.mapping
        self._projector = the_projector()
        self._patch = PatchChannels(rig)
        self._playhead: Playhead | None = None

    @property
    def frame(self) -> SceneFrame | None:
        """The frame that is due, once the file has been read."""
        return self._playhead.frame if self._playhead else None

    @property
    def is_spent(self) -> bool:
        """Whether the file that plays has changed or failed."""
        return self._playhead is not None and self._playhead.reel.is_spent

    @property
    def next_frame_s(self) -> float:
        return self._playhead.next_frame_s if self._playhead else math.inf

    @property
    def position_s(self) -> float:
        return self._playhead.position_s if self._playhead else 0.0

    def was_late(self, at_s: float) -> bool:
        return self._playhead is not None and at_s < self._playhead.late_at_s + _LATE_FOR_S

    def open(self) -> None:
        """Begin to watch this patch's files."""
        self._projector.watch(self._patch)

    def close(self) -> None:
        self.stop()
        self._projector.watch(None)

    def play(self, scene: FileScene) -> None:
        self._playhead = Playhead(Reel(scene, self._patch))
        self._projector.play(self._playhead.reel)

    def stop(self) -> None:
        self._playhead = None
        self._projector.play(None)

    def play_on(self, old: "ScenePlayer", scene: FileScene) -> bool:
        """Carry on from the old patch's player at the same place, if it plays that file in the same way."""
        playhead = old._playhead
        if playhead is None or _way_of_playing(playhead.reel.scene) != _way_of_playing(scene):
            return False
        if old._patch.digest == self._patch.digest:
            playhead.reel.scene = scene
        else:
            playhead.continue_on(Reel(scene, self._patch))
            self._projector.play(playhead.reel)
        self._playhead = playhead
        return True

    def advance(self, at_s: float) -> bool:
        """Return whether there is a new frame."""
        return self._playhead is not None and self._playhead.advance(at_s)

    def problem_of(self, scene: FileScene) -> str | None:
        """Return what keeps that scene from being played. One that has not been looked at may be tried."""
        condition = self._projector.conditions.get(scene)
        if condition is None or condition.sequence:
            return None
        return f"{quoted(scene.file)} {condition.problem}"

    def condition_of(self, scene: FileScene) -> dict[str, Any]:
        condition = self._projector.conditions.get(scene)
        return condition.as_data() if condition else {}


def _way_of_playing(scene: FileScene) -> tuple[object, ...]:
    return scene.path, scene.start_channel, scene.loop
