"""The quick way for nearly every packet: the same header as its stream's last one, and the next number.

A receiver that has taken such a packet by its full rules says so with a Shortcut. From then on these packets
need no parsing and no rule. Any other packet of the stream ends its shortcut and goes the long way, in its
turn. Shortcuts that keep their order become a Routine.
"""

from collections.abc import Callable, Mapping
from struct import Struct

from pixelnode.patch.limits import SLOTS
from pixelnode.sources.receivers.batch import PLACE_BYTES, Address, Batch
from pixelnode.sources.receivers.routine import Routine
from pixelnode.sources.receivers.shortcut import Shortcut

_LEAST_TO_SWEEP = 32
_ROUNDS_TO_LEARN = 3
_NONE_KNOWN: Mapping[bytes, Shortcut] = {}

Receive = Callable[[bytes, Address, float], Shortcut | None]


class Shortcuts:
    def __init__(self, sequence_at: int, slots_at: int) -> None:
        """The part of the header after the sequence number must name the universe."""
        self._split = Struct(f"{sequence_at}sB{slots_at - sequence_at - 1}s{SLOTS}s").unpack_from
        self._known: dict[Address, dict[bytes, Shortcut]] = {}
        self._count = 0
        self._sweep_count = _LEAST_TO_SWEEP
        self._trail: list[Shortcut] = []  # those that were last taken singly
        self._routine: Routine | None = None

    def take(self, batch: Batch, receive: Receive) -> None:
        count, done, routine = len(batch.sizes), 0, self._routine
        while done < count:
            taken = routine.take(batch, done) if routine and routine.is_open else 0
            done = done + taken if taken else self._take_singly(batch, done, receive)
        if len(self._trail) > _ROUNDS_TO_LEARN * self._count:
            if not (routine and routine.is_open):
                self._routine = Routine.learn(self._trail)
            self._trail.clear()

    def _take_singly(self, batch: Batch, first: int, receive: Receive) -> int:
        """Up to the next packet that the routine may want. Return its place."""
        places, sizes, addresses, times_s = batch
        known, sent_from = _NONE_KNOWN, None
        for at in range(first, len(sizes)):
            if addresses[at] is not sent_from:
                sent_from = addresses[at]
                known = self._known.get(sent_from, _NONE_KNOWN)
            head, number, tail, slots = self._split(places.data, at * PLACE_BYTES)
            way = known.get(tail)
            if way is not None and (stream := way.stream).shortcut is way:
                if stream.routine:
                    if at > first:
                        return at
                    stream.routine.close()
                if (
                    stream.sequence.last == number - 1
                    and way.head == head
                    and way.size == sizes[at]
                    and way.hold.active is way.is_held
                ):
                    stream.sequence.last, at_s = number, times_s[at]
                    stream.hear(at_s, slots := slots[: way.slot_count])
                    if way.is_held:
                        way.hold.hold(stream.key, slots, at_s)
                    else:
                        way.assembler.add((stream.key, slots, at_s, 1))
                    self._trail.append(way)
                    continue
            if way := receive(places.datagram(at, sizes[at]), addresses[at], times_s[at]):
                way.head, way.tail, way.size, way.address = head, tail, sizes[at], addresses[at]
                self._remember(way)
                sent_from = None
        return len(sizes)

    def _remember(self, way: Shortcut) -> None:
        if self._count >= self._sweep_count:
            self._sweep()
        known = self._known.setdefault(way.address, {})
        self._count += way.tail not in known
        known[way.tail] = way

    def _sweep(self) -> None:
        """A desk gets a new port at each start, and its ended shortcuts would keep all of it in memory."""
        ways = [way for known in self._known.values() for way in known.values() if way.stream.shortcut is way]
        self._known, self._count = {}, len(ways)
        self._sweep_count = _LEAST_TO_SWEEP + 2 * len(ways)
        for way in ways:
            self._known.setdefault(way.address, {})[way.tail] = way
