"""Most desks send the same universes in the same order for hours. Their packets are taken a run at a time.

A routine holds its streams' shortcuts as columns, so a run is compared and stored without a loop in Python.
The streams themselves are brought up to date only when somebody looks at one.
"""

from collections.abc import Sequence
from itertools import repeat
from operator import eq

from pixelnode.patch.limits import SLOTS
from pixelnode.sources.receivers.batch import Batch
from pixelnode.sources.receivers.shortcut import Columns, Shortcut

_LAST_NUMBER = 255  # what follows it is for the full rules to judge
_NEXT_NUMBER = bytes([*range(1, 256), 0])


class Routine:
    def __init__(self, ways: Sequence[Shortcut]) -> None:
        """`ways` is one round, beginning with the packet that comes next."""
        self.is_open = True
        self._first = ways[0]
        self._streams = streams = [way.stream for way in ways]
        shared: dict[bytes, bytes] = {}
        self._heads = tuple(shared.setdefault(way.head, way.head) for way in ways)
        self._tails = tuple(way.tail for way in ways)
        self._sizes = [way.size for way in ways]
        self._keys = [stream.key for stream in streams]
        is_short = any(way.slot_count < SLOTS for way in ways)
        self._cuts = [slice(way.slot_count) for way in ways] if is_short else None
        self._numbers = bytearray(stream.sequence.last for stream in streams)
        self._heard_s = [stream.heard_s for stream in streams]
        self._slots = [stream.slots for stream in streams]
        self._taken = self._booked = 0  # packets
        for stream in streams:
            stream.routine = self

    @classmethod
    def learn(cls, trail: Sequence[Shortcut]) -> "Routine | None":
        """From the shortcuts that were last taken, if they are one desk's and keep their order."""
        length = len(set(trail))
        if len(trail) < 2 * length or trail[length:] != trail[:-length]:
            return None
        ways = trail[-length:]
        desks = {(way.address, id(way.pending), way.hold, way.is_held) for way in ways}
        return cls(ways) if len(desks) == 1 and all(way.stream.shortcut is way for way in ways) else None

    def take(self, columns: Columns, batch: Batch, start: int) -> int:
        """Take the packets from `start` on for as long as they are the expected ones. Return how many."""
        first, place = self._first, self._taken % len(self._keys)
        heads, numbers, tails, slots = columns
        if tails[start] != self._tails[place] or first.hold.active is not first.is_held:
            return 0
        length = min(len(tails) - start, len(self._keys) - place)
        if (came := tails[start : start + length]) != (wanted := self._tails[place : place + length]):
            length = list(map(eq, came, wanted)).index(False)
        ours, theirs = slice(place, place + length), slice(start, start + length)
        before, now = self._numbers[ours], bytes(numbers[theirs])
        if not (
            heads[theirs] == self._heads[ours]
            and now == before.translate(_NEXT_NUMBER)
            and _LAST_NUMBER not in before
            and batch.sizes[theirs] == self._sizes[ours]
            and batch.addresses[theirs].count(first.address) == length
        ):
            return 0
        levels, times_s = slots[theirs], batch.times_s[theirs]
        if self._cuts:
            levels = tuple(map(bytes.__getitem__, levels, self._cuts[ours]))
        self._numbers[ours], self._slots[ours], self._heard_s[ours] = now, levels, times_s
        self._taken += length
        if first.is_held:
            for held in zip(self._keys[ours], levels, times_s, strict=True):
                first.hold.hold(*held)
        else:
            first.pending += zip(self._keys[ours], levels, times_s, repeat(1))
        return length

    def book(self) -> None:
        """Bring the streams up to date."""
        booked, taken, length = self._booked, self._taken, len(self._streams)
        self._booked = taken
        for turn in range(booked, min(taken, booked + length)):
            place = turn % length
            stream = self._streams[place]
            stream.sequence.last = self._numbers[place]
            stream.hear(self._heard_s[place], self._slots[place], len(range(turn, taken, length)))

    def close(self) -> None:
        self.book()
        self.is_open = False
        for stream in self._streams:
            stream.routine = None
