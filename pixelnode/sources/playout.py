"""Takes the frames out of the sources' jitter buffers and into the merge, each in its turn.

Frames come unevenly, so two may be ready for one output frame. The newer one then waits for the next output
frame, rather than replace the older one. No frame waits behind two, so lag does not build up. No frame waits
if the desk is faster than the node, because frames must be dropped then anyway.
"""

import math
from collections.abc import Callable

from pixelnode.sources.framing.frame import REST_S, Frame
from pixelnode.sources.merging.merger import Merger
from pixelnode.sources.source import Source
from pixelnode.sources.source_table import SourceTable

_ROUNDING_S = 1e-9
# Frames that are further apart than this share of a period come from a desk that the node can keep up with.
_CLOSE_PERIODS = 0.8


class Playout:
    def __init__(self, table: SourceTable, merger: Merger) -> None:
        self.period_s = math.inf  # The time between two output frames.
        self.is_scheduled = False  # If so, a clock calls `take` when frames are due. If not, all are due.
        self.delay_s = 0.0
        self.dropped = 0  # Desk frames that a newer one replaced before they were shown.
        self.repeated = 0  # Output frames without a new desk frame, between two that had one.
        # A recording sets this. It gets each frame's time of arrival, and whether it continues the last one.
        self.tap: Callable[[float, bool], None] | None = None
        self._table = table
        self._merger = merger
        self._idle_frames = 0
        self._last_new_frame_s = -math.inf

    def advance(self, now_s: float) -> float:
        """Bring the merged levels up to that time, and return when a frame that is still open may end."""
        due_s = math.inf
        for source in list(self._table.sources):
            due_s = min(due_s, source.poll(now_s))
            if source.jitter_buffer.waiting and not self.is_scheduled:
                self.take(source, len(source.jitter_buffer.waiting))
        self.refresh(now_s)
        return due_s

    def take(self, source: Source, due: int, may_wait: bool = True) -> None:
        """Merge that many of the source's waiting frames. The last of them may wait for its own turn."""
        buffer = source.jitter_buffer
        for left in range(due, 0, -1):
            replaces = buffer.staged is not None and self._replaces(buffer.waiting[0], buffer.staged)
            if replaces and left == 1 and may_wait and not buffer.is_faster_than(self.period_s):
                return
            self.dropped += replaces
            self._merge_frame(source, buffer.waiting.popleft())

    def refresh(self, now_s: float) -> None:
        """Apply the changes of priority, the timeouts and the fades that are due."""
        shown_s = now_s - self.delay_s
        for source in list(self._table.sources):
            changes = source.jitter_buffer.changes
            while changes and changes[0].arrived_s < min(shown_s + _ROUNDING_S, source.unmerged_since_s):
                changes.popleft().apply()
        if shown_s >= self._table.next_timer_s:
            self._merger.merge(now_s)  # The timers need to know which sources are winning.
            self._table.run_timers(shown_s, now_s)
        self._merger.merge(now_s)
        self._merger.advance_fades(now_s)

    def frame_went_out(self, now_s: float) -> None:
        self._merger.has_changed = False
        self._idle_frames += 1
        for source in list(self._table.sources):
            buffer = source.jitter_buffer
            if buffer.staged:
                if now_s - self._last_new_frame_s < REST_S:
                    self.repeated += max(self._idle_frames - 1, 0)
                buffer.staged = None
                self._last_new_frame_s = now_s
                self._idle_frames = 0
                if buffer.waiting and not self.is_scheduled:
                    self.take(source, len(buffer.waiting))

    def _replaces(self, frame: Frame, staged: Frame) -> bool:
        """Return whether the frame would take the staged frame's place, rather than add to it.

        A script may send and sync each universe from a thread of its own. Those frames hide nothing of each
        other, and keeping one back would only tear the look for longer.
        """
        is_close = frame.arrived_s - staged.arrived_s < _CLOSE_PERIODS * self.period_s
        adds = frame.is_synced and is_close and frame.parts.keys().isdisjoint(staged.parts)
        return not (frame.continues or adds)

    def _merge_frame(self, source: Source, frame: Frame) -> None:
        changes = source.jitter_buffer.changes
        while changes and changes[0].arrived_s <= frame.ended_s:
            came_with_the_next_frame = changes[0].arrived_s >= source.unmerged_since_s > frame.began_s
            if came_with_the_next_frame:
                break
            changes.popleft().apply()
        # The frames of a backup desk are not news, or they would set the pace of `clock: desk`.
        if frame.parts:
            is_visible = self._merger.take_frame(source.layers, source.levels_of(frame))
        else:
            is_visible = source.is_winning
        if is_visible:
            self._merger.has_changed = True
            source.jitter_buffer.staged = frame
            if self.tap:
                self._merger.merge(frame.ended_s)
                self.tap(frame.arrived_s, frame.continues)
