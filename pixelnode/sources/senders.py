"""A sender is one desk on one protocol: its streams, and its frames on their way to the mixer."""

import math
from collections import deque
from collections.abc import Callable, Iterable

from pixelnode.protocols.common import TITLES
from pixelnode.sources.direct import DirectCopy
from pixelnode.sources.framing.assembler import FrameAssembler
from pixelnode.sources.framing.frame import JITTER_S, Frame, pauses_between
from pixelnode.sources.framing.sync import SyncHold
from pixelnode.sources.sequence import SharedRun
from pixelnode.sources.streams import Stream
from pixelnode.text import quoted

_ARRIVALS_KEPT = 64
_MOST_WAITING_CHANGES = 4096
_KEEP_ALIVE_S = 1.0  # what the standards ask of a desk whose look does not change


class Sender:
    protocol = ""

    def __init__(self, ip: str, name: str = "") -> None:
        self.ip = ip
        self.name = name
        self.streams: dict[int, Stream] = {}
        self.run = SharedRun()
        self.assembler = FrameAssembler(self.queue)
        self.direct_copy: DirectCopy | None = None
        self.frames = 0
        self.waiting: deque[Frame] = deque()  # whole, and not yet in the levels
        self.staged: Frame | None = None  # in the levels, and not yet on the LEDs
        self.arrivals_s: deque[float] = deque(maxlen=_ARRIVALS_KEPT)
        # Priorities must change with the frame that they came with, however long that waits.
        self.changes: deque[tuple[float, Callable[[], None]]] = deque()
        self._last_synced = Frame({}, -math.inf, -math.inf)

    def __str__(self) -> str:
        name = f"{quoted(self.name)} " if self.name else ""
        return f"{TITLES[self.protocol]} {name}from {self.ip}"

    @property
    def holds(self) -> Iterable[SyncHold]:
        raise NotImplementedError

    @property
    def is_winning(self) -> bool:
        return any(stream.layer.winning for stream in self.streams.values())

    @property
    def sequence_habit(self) -> str:
        """One of standard, stuck, shared and unused."""
        habits = {stream.sequence.habit for stream in self.streams.values()}
        return next((each for each in ("shared", "stuck") if each in habits), "standard")

    @property
    def unmixed_since_s(self) -> float:
        """When the oldest data came that is not in the levels yet."""
        if self.waiting:
            return self.waiting[0].began_s
        held_s = (hold.since_s for hold in self.holds if hold.held and hold.active)
        return min([self.assembler.waiting_since_s, *held_s])

    @property
    def unshown_since_s(self) -> float:
        return self.staged.began_s if self.staged else self.unmixed_since_s

    def is_faster_than(self, period_s: float) -> bool:
        arrivals_s = self.arrivals_s
        intervals = len(arrivals_s) - 1
        return intervals >= 8 and arrivals_s[-1] - arrivals_s[0] < 0.97 * intervals * period_s

    def has_fallen_silent(self, stream: Stream, now_s: float) -> bool:
        """For longer than it is used to, though not yet for long enough to be lost."""
        arrivals_s = list(self.arrivals_s)
        usual_s = max(pauses_between(arrivals_s)) if len(arrivals_s) > 2 else _KEEP_ALIVE_S
        return now_s - max([stream.heard_s, *arrivals_s[-1:]]) > 1.25 * usual_s + 0.15

    def is_resuming(self, since_s: float) -> bool:
        """Whether its first frame since then is still coming in, and so may yet bring any of its streams."""
        has_rested = bool(self.arrivals_s) and self.arrivals_s[-1] <= since_s + JITTER_S
        return has_rested and self.assembler.waiting_since_s < math.inf

    def sync_state(self, stream: Stream) -> str:
        """One of none, waiting (for a first sync packet), synced and frozen."""
        raise NotImplementedError

    def add(self, stream: Stream, covers_the_patch: bool) -> None:
        self.streams[stream.key] = stream
        self.assembler.expect(stream.key, stream.sequence.last, covers_the_patch)

    def remove(self, stream: Stream) -> None:
        del self.streams[stream.key]
        stream.end_shortcut()
        self.assembler.forget(stream.key)
        for parts in (*(hold.held for hold in self.holds), *(frame.parts for frame in self.waiting)):
            parts.pop(stream.key, None)

    def levels_of(self, frame: Frame) -> dict[int, bytes]:
        """The slots of a frame, by the keys of their streams."""
        return frame.parts

    def settle(self, now_s: float) -> float:
        """Queue the frames that have ended, and return when to look again."""
        raise NotImplementedError

    def queue(self, frame: Frame) -> None:
        if frame.continues and self.waiting:
            self.waiting[-1].parts.update(frame.parts)
            return
        self.waiting.append(frame)
        if not frame.continues:
            self.frames += 1
            self.arrivals_s.append(frame.ended_s - frame.waited_s)

    def announce(self, change: Callable[[], None], now_s: float) -> None:
        if len(self.changes) >= _MOST_WAITING_CHANGES:
            self.changes.popleft()[1]()
        self.changes.append((now_s, change))

    def synchronise(self, hold: SyncHold, now_s: float) -> None:
        """The first sync packet also ends the frame that came before we knew of it."""
        self.assembler.flush(now_s)
        was_active, frame, last = hold.active, hold.sync(now_s), self._last_synced
        # A doubled sync packet, or that of a second sync address, makes no second frame.
        frame.continues = now_s - last.ended_s < JITTER_S and frame.parts.keys().isdisjoint(last.parts)
        if frame.parts or (was_active and not frame.continues):
            self._last_synced = Frame(frame.parts.copy(), frame.began_s, now_s)
            self.queue(frame)

    def release(self, hold: SyncHold, now_s: float) -> None:
        if hold.held:
            self.queue(hold.release(now_s))

    def give_up_on_sync(self, ending: set[int], now_s: float) -> None:
        """No sync packet will come for streams that are over."""
        for hold in self.holds:
            if hold.active and ending >= hold.held.keys():
                self.release(hold, now_s)


class SingleSyncSender(Sender):
    """In Art-Net and DDP one sync covers all that a sender sends."""

    def __init__(self, ip: str, lapse_s: float) -> None:
        super().__init__(ip)
        self.hold = SyncHold(lapse_s)

    @property
    def holds(self) -> Iterable[SyncHold]:
        return (self.hold,)

    def settle(self, now_s: float) -> float:
        if self.hold.has_lapsed(now_s):
            self.leave_sync(now_s)
        return self.assembler.settle(now_s)

    def sync_state(self, stream: Stream) -> str:
        return "synced" if self.hold.active else "none"

    def leave_sync(self, now_s: float) -> None:
        self.hold.active = False
        self.release(self.hold, now_s)
