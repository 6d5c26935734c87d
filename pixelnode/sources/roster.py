"""The patched universes and the senders on them: who may join, and who has gone."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from pixelnode.patch.limits import SLOTS
from pixelnode.sources.framing.frame import Frame
from pixelnode.sources.framing.pauses import LONGEST_WAIT_S
from pixelnode.sources.merge import Slots
from pixelnode.sources.senders import Sender
from pixelnode.sources.streams import Stream
from pixelnode.sources.tally import Tally
from pixelnode.sources.universe import Fade, Universe

MAX_STREAMS_PER_UNIVERSE = 8
MAX_SENDERS = 128
# When desks come back after a loss, the backup may be heard first. If it is alone, it must not wait long.
_RETURN_S = 0.15


class Roster:
    def __init__(self, tally: Tally) -> None:
        self.levels: Slots = np.zeros(1, np.uint8)  # laid out as rig/mapping.py describes
        self.grid = self.levels[:-1].reshape(-1, SLOTS)  # the same, with a row for each universe
        self.rows: dict[int, int] = {}
        self.universes: dict[int, Universe] = {}
        self.senders: dict[Sender, None] = {}  # a set, in order of arrival
        self.stale: set[Universe] = set()  # to be merged again
        self.changed = False  # since the last output frame
        self.sweep_s = math.inf
        self._tally = tally
        self._lost_priority = 0  # the highest that has timed out since a sender last came
        self._returning = (0, -math.inf)  # that priority, and until when we wait for it

    def configure(self, numbers: Sequence[int], fades: Mapping[int, Fade], now_s: float) -> None:
        """Universes that stay keep their levels and their streams."""
        for number in self.universes.keys() - set(numbers):
            for stream, sender in list(self.universes[number].streams.items()):
                self.remove(sender, stream, "left the patch", now_s)
        self.levels = np.zeros(len(numbers) * SLOTS + 1, np.uint8)
        self.universes = {number: self.universes.get(number) or Universe(number, now_s) for number in numbers}
        self.grid = self.levels[:-1].reshape(-1, SLOTS)
        self.rows = {number: row for row, number in enumerate(numbers)}
        for levels, universe in zip(self.grid, self.universes.values(), strict=True):
            universe.move_to(levels)
            universe.on_loss = fades.get(universe.number)
        self.changed = True
        self.sweep_by(-math.inf)

    def listen_afresh(self, now_s: float) -> None:
        """An input or a link has come up, so desks that have been sending all along are about to appear."""
        for universe in self.universes.values():
            universe.listening_since_s = now_s

    def admit(self, sender: Sender, stream: Stream, now_s: float) -> bool:
        """Not past the limits. In a full universe the stream replaces one of lower priority."""
        universe = self.universes[stream.universe]
        if sender not in self.senders and len(self.senders) >= MAX_SENDERS:
            detail = f"the node already has {MAX_SENDERS} sources"
            self._tally.drop(sender.protocol, "too_many_sources", sender.ip, detail, now_s)
            return False
        weakest = None
        if len(universe.streams) >= MAX_STREAMS_PER_UNIVERSE:
            weakest = min(universe.streams, key=lambda each: each.priority)
            if weakest.priority >= stream.priority:
                universe.drops += 1
                detail = f"universe {universe.number} already has {MAX_STREAMS_PER_UNIVERSE} sources"
                self._tally.drop(sender.protocol, "too_many_sources", sender.ip, detail, now_s)
                return False
        if sender not in self.senders:
            self.senders[sender] = None
            self._tally.log.append(f"new source: {sender}, first heard on universe {universe.number}")
            if self._lost_priority:
                self._returning, self._lost_priority = (self._lost_priority, now_s + _RETURN_S), 0
        if stream.priority < self._returning[0] and now_s < self._returning[1] and not universe.streams:
            stream.layer.yields_until_s = self._returning[1]
        sender.add(stream, covers_the_patch=len(sender.streams) + 1 >= len(self.universes))
        universe.add(stream, sender, now_s)
        self.sweep_by(min(stream.end_s, stream.layer.yields_until_s or math.inf))
        if weakest:
            self.remove(universe.streams[weakest], weakest, "made way for one of higher priority", now_s)
        return True

    def remove(self, sender: Sender, stream: Stream, why: str, now_s: float) -> None:
        self.touch(stream)
        self.universes[stream.universe].remove(stream, now_s)
        sender.remove(stream)
        if not sender.streams:
            del self.senders[sender]
            self._tally.log.append(f"source lost: {sender} {why}")

    def has(self, stream: Stream) -> bool:
        return stream.universe in self.universes and stream in self.universes[stream.universe].streams

    def touch(self, stream: Stream) -> None:
        """Something about the stream that bears on the merge has changed."""
        universe = self.universes[stream.universe]
        universe.stop_direct()
        self.stale.add(universe)
        self.changed = True

    def sweep_by(self, when_s: float) -> None:
        self.sweep_s = min(self.sweep_s, when_s)

    def sweep(self, shown_s: float, now_s: float) -> None:
        """Apply what time has brought. The LEDs are at `shown_s`, which a delay puts before `now_s`."""
        self.sweep_s = math.inf
        for sender, stream in self._lost_streams(shown_s, now_s):
            if stream.ended_s is None:
                self._lost_priority = max(self._lost_priority, stream.priority)
            self.remove(
                sender, stream, "fell silent" if stream.ended_s is None else "ended its stream", now_s
            )
        for sender in self.senders:
            for stream in sender.streams.values():
                layer = stream.layer
                if shown_s >= layer.priorities_end_s:
                    layer.slot_priorities, layer.priorities_end_s = None, math.inf
                    self.universes[stream.universe].make_way(stream, now_s)
                    self.touch(stream)
                if layer.waits_until_s is not None and shown_s >= layer.waits_until_s:
                    layer.waits_until_s = None
                    self.touch(stream)
                if layer.yields_until_s is not None and shown_s >= layer.yields_until_s:
                    layer.yields_until_s = None
                    self.touch(stream)
                waits_s = (each for each in (layer.waits_until_s, layer.yields_until_s) if each is not None)
                self.sweep_by(min(stream.end_s, layer.priorities_end_s, *waits_s))

    def _lost_streams(self, shown_s: float, now_s: float) -> list[tuple[Sender, Stream]]:
        lost = []
        for sender in self.senders:
            streams = sender.streams.values()
            if any(shown_s >= stream.end_s for stream in streams):
                over = [stream for stream in streams if shown_s >= stream.end_s - _same_frame_s(stream)]
                sender.give_up_on_sync({stream.key for stream in over}, now_s)
                for stream in over:
                    if stream.layer.waits_until_s is not None:  # no per-address priorities will come now
                        stream.layer.waits_until_s = None
                        sender.staged = Frame({}, stream.heard_s, stream.heard_s)
                        self.touch(stream)
                # A look that the desk sent is shown before its streams go.
                heard_s = max(stream.heard_s for stream in over)
                if sender.unshown_since_s > heard_s and not sender.is_resuming(heard_s):
                    lost += [(sender, stream) for stream in over]
        return lost


def _same_frame_s(stream: Stream) -> float:
    """Wi-Fi may have held up part of a desk's last frame, yet its universes must all go at once."""
    return min(LONGEST_WAIT_S, 0.4 * stream.timeout_s)
