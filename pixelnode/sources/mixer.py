"""Takes whole frames from every receiver, and keeps the node's levels."""

import math
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from pixelnode.patch.limits import SLOTS
from pixelnode.sources.merge import Slots, note_changes
from pixelnode.sources.streams import Sender, Stream
from pixelnode.sources.tally import Tally
from pixelnode.sources.universe import Fade, Universe, end_of

MAX_STREAMS_PER_UNIVERSE = 8
MAX_SENDERS = 128


class Mixer:
    def __init__(self, tally: Tally) -> None:
        self.levels: Slots = np.zeros(1, np.uint8)  # laid out as render/mapping.py describes
        self.universes: dict[int, Universe] = {}
        self.senders: dict[Sender, None] = {}  # a set, in order of arrival
        self.changed = False  # since the last output frame
        self.overruns = 0  # desk frames that a newer one replaced before they were shown
        self._tally = tally
        self._stale: set[Universe] = set()
        self._fading: set[Universe] = set()
        self._sweep_s = math.inf
        self._moment = 0
        self._output_frames = 0

    def configure(self, numbers: Sequence[int], fades: Mapping[int, Fade], now_s: float) -> None:
        """Universes that stay keep their levels and their streams."""
        for number in self.universes.keys() - set(numbers):
            for stream in list(self.universes[number].streams):
                self.remove(stream, "left the patch")
        self.levels = np.zeros(len(numbers) * SLOTS + 1, np.uint8)
        self.universes = {number: self.universes.get(number) or Universe(number) for number in numbers}
        for row, universe in enumerate(self.universes.values()):
            universe.move_to(self.levels[row * SLOTS : (row + 1) * SLOTS])
            universe.on_loss = fades.get(universe.number)
        self.changed = True
        self.sweep_by(now_s)

    def admit(
        self, sender: Sender, key: Hashable, universe: Universe, timeout_s: float, priority: int, now_s: float
    ) -> Stream | None:
        """A new stream, or None past the limits. In a full universe it replaces one of lower priority."""
        if sender not in self.senders and len(self.senders) >= MAX_SENDERS:
            detail = f"the node already has {MAX_SENDERS} sources"
            self._tally.drop(sender.protocol, "too_many_sources", sender.ip, detail, now_s)
            return None
        weakest = None
        if len(universe.streams) >= MAX_STREAMS_PER_UNIVERSE:
            weakest = min(universe.streams, key=lambda stream: stream.next_priority)
            if weakest.next_priority >= priority:
                universe.drops += 1
                detail = f"universe {universe.number} already has {MAX_STREAMS_PER_UNIVERSE} sources"
                self._tally.drop(sender.protocol, "too_many_sources", sender.ip, detail, now_s)
                return None
        if sender not in self.senders:
            self.senders[sender] = None
            self._tally.log.append(f"new source: {sender}, first heard on universe {universe.number}")
        stream = sender.streams[key] = Stream(sender, key, universe, timeout_s, now_s)
        stream.next_priority = priority
        sender.streams_changed()
        universe.stop_direct()
        universe.streams.append(stream)
        universe.was_heard = True
        self.sweep_by(now_s + timeout_s)
        if weakest:
            self.remove(weakest, "made way for one of higher priority")
        return stream

    def remove(self, stream: Stream, why: str) -> None:
        sender = stream.sender
        self.touch(stream)
        stream.universe.streams.remove(stream)
        del sender.streams[stream.key]
        sender.streams_changed()
        if not sender.streams:
            del self.senders[sender]
            self._tally.log.append(f"source lost: {sender} {why}")

    def touch(self, stream: Stream) -> None:
        """Something about the stream that bears on the merge has changed."""
        stream.direct = None
        self._stale.add(stream.universe)
        self.changed = True

    def show(self, sender: Sender, frame: Mapping[Stream, bytes]) -> None:
        self._moment += 1
        matters = not frame and any(stream.winning for stream in sender.streams.values())
        for stream, slots in frame.items():
            stream.priority = stream.next_priority
            direct = stream.direct
            if direct is not None and len(direct) == len(slots):
                direct[:] = stream.levels = slots
                matters = True
                continue
            universe = stream.universe
            if universe.ltp:
                note_changes(stream, slots, self._moment)
            stream.levels = slots + stream.levels[len(slots) :]
            stream.direct = None
            self._stale.add(universe)
            matters = matters or stream.winning
        sender.frames += 1
        if matters:  # a backup desk must not set the pace of `clock: desk`
            self.changed = True
            self.overruns += sender.shown_at == self._output_frames
            sender.shown_at = self._output_frames

    def sweep_by(self, when_s: float) -> None:
        self._sweep_s = min(self._sweep_s, when_s)

    def advance(self, now_s: float, hold_s: float) -> float:
        """Bring the levels up to the given time, and return when a waiting frame is next due."""
        due_s = math.inf
        for sender in self.senders:
            due_s = min(due_s, sender.settle(now_s, hold_s))
        if now_s >= self._sweep_s:
            self._sweep(now_s)
        while self._stale:
            universe = self._stale.pop()
            winners = universe.winners
            if universe.remerge(now_s):
                self._fading.add(universe)
            self.changed |= winners != universe.winners
        if self._fading:
            self._fading = {universe for universe in self._fading if universe.fade(now_s)}
            self.changed = True
        return due_s

    def frame_went_out(self) -> None:
        self.changed = False
        self._output_frames += 1

    def _sweep(self, now_s: float) -> None:
        streams = [stream for sender in self.senders for stream in sender.streams.values()]
        due_senders: set[object] = {stream.sender for stream in streams if now_s >= end_of(stream)}
        for universe in dict.fromkeys(stream.universe for stream in streams if stream.sender in due_senders):
            for stream in universe.lost_streams(now_s, due_senders):
                self.remove(stream, "fell silent" if stream.ended_s is None else "ended its stream")
        self._sweep_s = math.inf
        for sender in self.senders:
            for stream in sender.streams.values():
                if now_s >= stream.priorities_end_s:
                    stream.slot_priorities, stream.priorities_end_s = None, math.inf
                    self.touch(stream)
                if stream.waits_until_s is not None and now_s >= stream.waits_until_s:
                    stream.waits_until_s = None
                    self.touch(stream)
                self.sweep_by(min(end_of(stream), stream.priorities_end_s, stream.waits_until_s or math.inf))
