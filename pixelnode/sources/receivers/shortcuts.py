"""The quick way for nearly every packet: the same header as its stream's last one, and the next number.

A receiver that has taken such a packet by its full rules says so with a Shortcut. From then on a whole batch
is unpacked in one call, and these packets need no parsing and no rule. Any other packet of the stream ends
its shortcut and goes the long way, in its turn.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from struct import Struct

from pixelnode.patch.limits import SLOTS
from pixelnode.sources.framing.frame import Packet
from pixelnode.sources.framing.sync import SyncHold
from pixelnode.sources.receivers.batch import PLACE_BYTES, Address, Batch
from pixelnode.sources.sequence import Sequence
from pixelnode.sources.streams import Stream

NEVER_HELD = SyncHold(0)
_MOST_SHORTCUTS = 4096


@dataclass(slots=True, eq=False)
class Shortcut:
    stream: Stream
    counter: Sequence
    slot_count: int
    hold: SyncHold
    is_held: bool
    pending: list[Packet]
    head: bytes = b""
    size: int = 0


_NONE_KNOWN: Mapping[bytes, Shortcut] = {}
Receive = Callable[[bytes, Address, float], Shortcut | None]


class Shortcuts:
    def __init__(self, sequence_at: int, slots_at: int) -> None:
        """The part of the header after the sequence number must name the universe."""
        self._layout = Struct(
            f"{sequence_at}sB{slots_at - sequence_at - 1}s{SLOTS}s{PLACE_BYTES - slots_at - SLOTS}x"
        )
        self._known: dict[Address, dict[bytes, Shortcut]] = {}
        self._count = 0

    def take(self, batch: Batch, receive: Receive) -> None:
        data, sizes, addresses, times_s = batch
        known, start, sent_from = _NONE_KNOWN, -PLACE_BYTES, None
        packets = zip(self._layout.iter_unpack(data), sizes, addresses, times_s, strict=True)
        for (head, sequence, tail, slots), size, address, at_s in packets:
            start += PLACE_BYTES
            if address is not sent_from:
                sent_from, known = address, self._known.get(address, _NONE_KNOWN)
            way = known.get(tail)
            if (
                way is not None
                and (stream := way.stream).shortcut is way
                and way.counter.last == sequence - 1
                and way.head == head
                and way.size == size
                and way.hold.active is way.is_held
            ):
                way.counter.last, stream.heard_s = sequence, at_s
                stream.slots = slots = slots if way.slot_count == SLOTS else slots[: way.slot_count]
                stream.packets += 1
                if way.is_held:
                    way.hold.hold(stream.key, slots, at_s)
                else:
                    way.pending.append((stream.key, slots, at_s, 1))
            elif way := receive(data[start : start + size].tobytes(), address, at_s):
                way.head, way.size, sent_from = head, size, None
                self._remember(address, tail, way)

    def _remember(self, address: Address, tail: bytes, way: Shortcut) -> None:
        self._count += tail not in self._known.get(address, _NONE_KNOWN)
        if self._count > _MOST_SHORTCUTS:
            self._known, self._count = {}, 1
        self._known.setdefault(address, {})[tail] = way
