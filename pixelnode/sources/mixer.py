"""Takes the senders' whole frames into the node's levels, each in its turn.

Frames come unevenly, so two may be ready for one output frame. The newer then waits for the next one rather
than replace the older. No frame waits behind two, so lag does not build; and none waits if the desk is faster
than the node, as frames must be dropped then anyway.
"""

import math
from collections.abc import Callable

from pixelnode.sources.direct import DirectCopy
from pixelnode.sources.framing.burst import Burst
from pixelnode.sources.framing.frame import REST_S, Frame
from pixelnode.sources.merge import note_changes
from pixelnode.sources.roster import Roster
from pixelnode.sources.senders import Sender
from pixelnode.sources.universe import Universe


class Mixer:
    def __init__(self, roster: Roster) -> None:
        self.period_s = math.inf  # of the output
        self.is_scheduled = False  # a clock calls `take` when frames are due; otherwise they are due at once
        self.delay_s = 0.0
        self.dropped = 0  # desk frames that a newer one replaced before they were shown
        self.repeated = 0  # output frames without a new desk frame, between two that had one
        # For a recording: called with each frame's time of arrival, and whether it is the rest of the last.
        self.tap: Callable[[float, bool], None] | None = None
        self._roster = roster
        self._fading: set[Universe] = set()
        self._moment = 0
        self._idle_frames = 0
        self._news_s = -math.inf

    def advance(self, now_s: float) -> float:
        """Bring the levels up to the given time, and return when a frame that is open may end."""
        due_s = math.inf
        for sender in list(self._roster.senders):
            due_s = min(due_s, sender.settle(now_s))
            if sender.waiting and not self.is_scheduled:
                self.take(sender, len(sender.waiting))
        self.refresh(now_s)
        return due_s

    def take(self, sender: Sender, due: int, may_wait: bool = True) -> None:
        """So many of the sender's waiting frames are due."""
        waiting = sender.waiting
        for left in range(due, 0, -1):
            replaces = sender.staged is not None and not waiting[0].continues
            if replaces and left == 1 and may_wait and not sender.is_faster_than(self.period_s):
                return
            self.dropped += replaces
            self._mix(sender, waiting.popleft())

    def refresh(self, now_s: float) -> None:
        roster, shown_s = self._roster, now_s - self.delay_s
        for sender in list(roster.senders):
            while sender.changes and sender.changes[0][0] < min(shown_s + 1e-9, sender.unmixed_since_s):
                sender.changes.popleft()[1]()
        if shown_s >= roster.sweep_s:
            self._remerge(now_s)  # so that the sweep knows who wins
            roster.sweep(shown_s, now_s)
        if roster.stale:
            self._remerge(now_s)
        if self._fading:
            self._fading = {universe for universe in self._fading if universe.fade(now_s)}
            roster.changed = True

    def frame_went_out(self, now_s: float) -> None:
        self._roster.changed = False
        self._idle_frames += 1
        for sender in list(self._roster.senders):
            if sender.staged:
                if now_s - self._news_s < REST_S:
                    self.repeated += max(self._idle_frames - 1, 0)
                sender.staged, self._news_s, self._idle_frames = None, now_s, 0
                if sender.waiting and not self.is_scheduled:
                    self.take(sender, len(sender.waiting))

    def _mix(self, sender: Sender, frame: Frame) -> None:
        while sender.changes and sender.changes[0][0] <= frame.ended_s:
            if sender.changes[0][0] >= sender.unmixed_since_s > frame.began_s:  # it came with the next frame
                break
            sender.changes.popleft()[1]()
        self._moment += 1
        if self._copy_whole(sender, frame) or self._copy_parts(sender, frame):
            self._roster.changed = True
            sender.staged = frame
            if self.tap:
                self._remerge(frame.ended_s)
                self.tap(frame.ended_s - frame.waited_s, frame.continues)

    def _copy_whole(self, sender: Sender, frame: Frame) -> bool:
        if not isinstance(burst := frame.content, Burst):
            return False
        direct = sender.direct_copy
        if direct is None or direct.keys is not burst.keys:
            direct = sender.direct_copy = DirectCopy.of(burst, sender.streams, self._roster.rows)
        if direct is not None:
            direct.copy(burst, self._roster.grid)
        return direct is not None

    def _copy_parts(self, sender: Sender, frame: Frame) -> bool:
        """Return whether the frame matters. A backup desk must not set the pace of `clock: desk`."""
        streams, roster = sender.streams, self._roster
        matters = not frame.parts and sender.is_winning
        for key, slots in sender.levels_of(frame).items():
            stream = streams[key]
            layer = stream.layer
            direct = layer.direct
            if direct is not None and len(direct) == len(slots):
                direct[:] = slots
                matters = True
                continue
            universe = roster.universes[stream.universe]
            universe.stop_direct()
            if universe.ltp:
                note_changes(layer, slots, self._moment)
            matters = matters or layer.winning or layer.is_in_doubt or not layer.levels
            layer.levels, layer.carried = slots + layer.levels[len(slots) :], len(slots)
            layer.is_in_doubt = False
            roster.stale.add(universe)
        return matters

    def _remerge(self, now_s: float) -> None:
        roster = self._roster
        while roster.stale:
            universe = roster.stale.pop()
            winners = universe.winners
            if universe.remerge(now_s):
                self._fading.add(universe)
            roster.changed |= winners != universe.winners
