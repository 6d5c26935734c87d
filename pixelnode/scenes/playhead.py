"""Which frame of a playing scene is due. The caller passes the time."""

import math

from pixelnode.scenes.projector import Reel
from pixelnode.scenes.routing import SceneFrame

_LATE_S = 0.25


class Playhead:
    def __init__(self, reel: Reel) -> None:
        self.reel = reel
        self.frame: SceneFrame | None = None  # until the first frame has been read
        self.late_at_s = -math.inf  # when the card last held the scene up
        self._number = -1
        self._began_s = 0.0

    def continue_on(self, reel: Reel) -> None:
        """Play on from the same place, once the file has been read again for a patch with other fixtures."""
        reel.step_s = self.reel.step_s
        reel.length = self.reel.length
        reel.wanted = self.reel.wanted
        self.reel = reel
        self.frame = None

    @property
    def position_s(self) -> float:
        return max(self._number, 0) % self.reel.length * self.reel.step_s

    @property
    def next_frame_s(self) -> float:
        if self.frame is None:
            return -math.inf
        return (
            math.inf
            if self._number >= self.reel.last
            else self._began_s + (self._number + 1) * self.reel.step_s
        )

    def advance(self, at_s: float) -> bool:
        """Return whether there is a new frame."""
        reel = self.reel
        if self._number < 0:
            if not reel.ready:
                return False
            self._began_s = at_s
        # The nearest frame. Were it the last one begun, a node at the scene's own rate would sit on the edge
        # between two; and it is a hair less than a half for a node at twice that rate.
        reel.wanted = wanted = int(min((at_s - self._began_s) / reel.step_s + 0.4, reel.last))
        has_new_frame = False
        while reel.ready and reel.ready[0][0] <= wanted:
            self._number, self.frame = reel.ready.popleft()
            has_new_frame = True
        if (wanted - self._number) * reel.step_s > _LATE_S:
            self.late_at_s = at_s
        return has_new_frame
