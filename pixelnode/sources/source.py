"""A source is one desk on one protocol. A stream is what one source sends on one universe."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from pixelnode.protocols.common import TITLES
from pixelnode.sources.batch import Address
from pixelnode.sources.framing.assembler import FrameAssembler
from pixelnode.sources.framing.frame import BURST_GAP_S, Frame, pauses_between
from pixelnode.sources.framing.sync import SyncHold, SyncJoiner
from pixelnode.sources.jitter_buffer import JitterBuffer
from pixelnode.sources.merging.layer import Layer
from pixelnode.sources.sequence import SequenceTracker, SharedCounter
from pixelnode.text import quoted

# A desk ends its streams one after another, yet they must all go in one frame.
ENDING_S = 0.010
_KEEP_ALIVE_S = 1.0  # The standards ask a desk to repeat a still look this often.
# A source has fallen silent when it has paused for this much longer than it usually does.
_SILENCE_FACTOR = 1.25
_SILENCE_MARGIN_S = 0.15

# It is called with the fields of a framing.frame.Packet.
Destination = Callable[[int, bytes, float, int], None]


class Header(NamedTuple):
    """All of a packet of levels but its sequence number and its slots."""

    address: Address
    size: int
    head: bytes  # What comes before the sequence number. It is the same for most of a desk's universes.
    tail: bytes  # What comes after it. This names the universe.


@dataclass(slots=True, eq=False)
class Stream:
    """This is the newest that has been heard of a stream. Its layer has what has been played out."""

    source: "Source"
    key: int  # It tells the streams of one source apart. In sACN and DDP it is the universe.
    universe: int
    priority: int
    timeout_s: float
    heard_s: float
    sequence: SequenceTracker
    layer: Layer
    destination: Destination = field(init=False)  # Its levels go to the assembler, or wait for a sync.
    slots: bytes = b""
    packets: int = 0
    ended_s: float | None = None  # When the desk said that it has ended the stream.
    # The fast path knows the stream by its last header. The other two follow from that, and save it time.
    cached_header: Header | None = None
    cached_size: int = 0
    cached_slots: slice = field(init=False)

    @property
    def end_s(self) -> float:
        return self.heard_s + self.timeout_s if self.ended_s is None else self.ended_s + ENDING_S

    def receive(self, slots: bytes, now_s: float, step: int) -> None:
        """Take levels that have passed the protocol's rules. The fast path has a copy of these lines."""
        self.heard_s = now_s
        self.slots = slots
        self.packets += 1
        self.destination(self.key, slots, now_s, step)


class Source:
    protocol = ""

    def __init__(self, ip: str, name: str = "") -> None:
        self.ip = ip
        self.name = name
        self.streams: dict[int, Stream] = {}
        self.layers: dict[int, Layer] = {}  # They have the keys of their streams.
        self.shared_counter = SharedCounter()
        self.jitter_buffer = JitterBuffer()
        self.assembler = FrameAssembler(self.jitter_buffer.put)
        self._sync_joiner = SyncJoiner(self.jitter_buffer.put)

    def __str__(self) -> str:
        name = f"{quoted(self.name)} " if self.name else ""
        return f"{TITLES[self.protocol]} {name}from {self.ip}"

    @property
    def holds(self) -> Iterable[SyncHold]:
        raise NotImplementedError

    @property
    def is_winning(self) -> bool:
        return any(layer.is_winning for layer in self.layers.values())

    @property
    def numbering(self) -> str:
        """Return how it numbers its packets: standard, stuck, shared or unused."""
        numberings = {stream.sequence.numbering for stream in self.streams.values()}
        return next((each for each in ("shared", "stuck") if each in numberings), "standard")

    @property
    def unmerged_since_s(self) -> float:
        """Return when the oldest data came that is not yet in the merged levels."""
        if self.jitter_buffer.waiting:
            return self.jitter_buffer.waiting[0].began_s
        held_s = (hold.since_s for hold in self.holds if hold.held and hold.is_active)
        return min(self.assembler.waiting_since_s, self._sync_joiner.waiting_since_s, *held_s)

    @property
    def unshown_since_s(self) -> float:
        """Return when the oldest data came that is not yet on the LEDs."""
        staged = self.jitter_buffer.staged
        return staged.began_s if staged else self.unmerged_since_s

    def has_fallen_silent(self, stream: Stream, now_s: float) -> bool:
        """Return whether it has paused for longer than usual, although it may not have timed out yet."""
        pauses_s = pauses_between(list(self.jitter_buffer.arrivals_s))
        usual_s = max(pauses_s) if len(pauses_s) > 1 else _KEEP_ALIVE_S
        silent_s = now_s - max(stream.heard_s, self.jitter_buffer.last_arrival_s)
        return silent_s > _SILENCE_FACTOR * usual_s + _SILENCE_MARGIN_S

    def is_resuming(self, since_s: float) -> bool:
        """Return whether its first frame since that time is still coming in, and so may bring any stream."""
        has_rested = -math.inf < self.jitter_buffer.last_arrival_s <= since_s + BURST_GAP_S
        return has_rested and self.assembler.waiting_since_s < math.inf

    def sync_state(self, stream: Stream) -> str:
        """Return none, waiting (for a first sync packet), synced or frozen."""
        raise NotImplementedError

    def add(self, stream: Stream, covers_the_patch: bool) -> None:
        self.streams[stream.key] = stream
        self.layers[stream.key] = stream.layer
        self._add_to_framing(stream, covers_the_patch)

    def remove(self, stream: Stream) -> None:
        del self.streams[stream.key]
        del self.layers[stream.key]
        self._remove_from_framing(stream)

    def levels_of(self, frame: Frame) -> dict[int, bytes]:
        """Return the slots of a frame by the keys of their streams."""
        return frame.parts

    def poll(self, now_s: float) -> float:
        """Put the frames that time has ended into the jitter buffer, and return when to call again."""
        for hold in self.holds:
            if hold.is_active and hold.has_lapsed(now_s):
                self.leave_sync(hold, now_s)
        return min(self.assembler.poll(now_s), self._sync_joiner.poll(now_s))

    def synchronise(self, hold: SyncHold, now_s: float) -> None:
        """Take a sync packet. The first one also ends the frame that came before we knew of any sync."""
        self.assembler.flush(now_s)
        was_active = hold.is_active
        frame = hold.sync(now_s)
        if not was_active:
            self._route_streams()
        if frame.parts or was_active:
            self._sync_joiner.add(frame)
        else:
            self._sync_joiner.begin_look(self.assembler.keys, now_s)

    def leave_sync(self, hold: SyncHold, now_s: float) -> None:
        """Go on without sync packets, and show what was waiting for one."""
        hold.is_active = False
        self._route_streams()
        self._release(hold, now_s)

    def finish_frames(self, ending: set[int], now_s: float) -> None:
        """Stop waiting for what cannot come, now that the streams with these keys are over."""
        for hold in self.holds:
            if hold.is_active and ending >= hold.held.keys():
                self._release(hold, now_s)
        if all(stream.ended_s is not None for stream in self.streams.values()):
            self.assembler.flush(now_s)

    def _release(self, hold: SyncHold, now_s: float) -> None:
        if hold.held:
            self._sync_joiner.add(hold.release(now_s))

    def _hold_for(self, stream: Stream) -> SyncHold | None:
        """Return where the stream's levels must now wait for a sync packet, if they must."""
        raise NotImplementedError

    def _route(self, stream: Stream) -> None:
        hold = self._hold_for(stream)
        stream.destination = hold.add if hold else self.assembler.add

    def _route_streams(self) -> None:
        for stream in self.streams.values():
            self._route(stream)

    def _add_to_framing(self, stream: Stream, covers_the_patch: bool) -> None:
        self._route(stream)
        self.assembler.expect(stream.key, stream.sequence.last, covers_the_patch)

    def _remove_from_framing(self, stream: Stream) -> None:
        self.assembler.forget(stream.key)
        self._sync_joiner.forget(stream.key)
        for hold in self.holds:
            hold.held.pop(stream.key, None)
        for frame in self.jitter_buffer.waiting:
            frame.parts.pop(stream.key, None)


class SingleSyncSource(Source):
    """In Art-Net and DDP, one sync packet covers all that a source sends."""

    def __init__(self, ip: str, sync_timeout_s: float) -> None:
        super().__init__(ip)
        self.hold = SyncHold(sync_timeout_s)

    @property
    def holds(self) -> Iterable[SyncHold]:
        return (self.hold,)

    def sync_state(self, stream: Stream) -> str:
        return "synced" if self.hold.is_active else "none"

    def _hold_for(self, stream: Stream) -> SyncHold | None:
        return self.hold if self.hold.is_active else None
