"""The fast path, which nearly every packet takes. TCP calls the same idea header prediction.

A desk repeats a stream's header for hours, and only its sequence number moves on. If the full rules took a
packet as plain levels, they would decide the same for the next one from that address, with that header and
size, and with the next number. So that packet goes straight to its stream. The order of the packets, sync
and the number of desks make no difference here.

A stream has at most one header in the cache. The full rules take it out whenever they see a packet of that
stream, and put the new one in if that packet was plain levels.
"""

from collections.abc import Callable
from struct import Struct

from pixelnode.patch.limits import SLOTS
from pixelnode.sources.batch import DMX_BUFFER_BYTES, Address, Batch
from pixelnode.sources.source import Header, Stream

# It takes a datagram, its address and its time, and returns the stream whose header may be cached, if any.
FullRules = Callable[[bytes, Address, float], Stream | None]


class HeaderCache:
    """Finds a stream in two steps, because the packets of a burst usually differ only in the second."""

    def __init__(self) -> None:
        self.by_head: dict[tuple[Address, bytes], dict[bytes, Stream]] = {}

    def remember(self, header: Header, stream: Stream) -> None:
        self.forget(stream)
        self.by_head.setdefault((header.address, header.head), {})[header.tail] = stream
        stream.cached_header = header
        stream.cached_size = header.size
        stream.cached_slots = slice(len(stream.slots))

    def forget(self, stream: Stream) -> None:
        if header := stream.cached_header:
            stream.cached_header = None
            by_tail = self.by_head.get((header.address, header.head), {})
            by_tail.pop(header.tail, None)
            if not by_tail:
                self.by_head.pop((header.address, header.head), None)

    def clear(self) -> None:
        self.by_head.clear()


class FastPath:
    def __init__(self, cache: HeaderCache, sequence_at: int, slots_at: int) -> None:
        """The two offsets say where the protocol's packets of levels have those fields."""
        self._cache = cache
        padding = DMX_BUFFER_BYTES - slots_at - SLOTS
        self._packet = Struct(f"{sequence_at}s B {slots_at - sequence_at - 1}s {SLOTS}s {padding}x")

    def receive(self, batch: Batch, full_rules: FullRules) -> None:
        """Take the packets that need no rule, and hand each other one to the full rules in its turn."""
        known_head = None
        known_address = None
        by_tail: dict[bytes, Stream] = {}
        fields = self._packet.iter_unpack(batch.buffers)
        indices = range(len(batch.sizes))
        # There may be more buffers than packets, so the indices end the loop.
        packets = zip(indices, batch.sizes, batch.addresses, batch.times_s, fields, strict=False)
        for index, size, address, at_s, (head, sequence, tail, slots) in packets:
            if head != known_head or address is not known_address:
                known_head = head
                known_address = address
                by_tail = self._cache.by_head.get((address, head)) or {}
            stream = by_tail.get(tail)
            if stream is not None and size == stream.cached_size:
                tracker = stream.sequence
                step = (sequence - tracker.last) & 0xFF
                if step == tracker.usual_step:
                    tracker.last = sequence
                    # This is `stream.receive`, written out because the call would cost a tenth of the loop.
                    stream.heard_s = at_s
                    stream.slots = slots = slots[stream.cached_slots]
                    stream.packets += 1
                    destination = stream.destination  # Python calls a local name faster than an attribute.
                    destination(stream.key, slots, at_s, step)
                    continue
            if stream := full_rules(batch.datagram(index), address, at_s):
                self._cache.remember(Header(address, size, head, tail), stream)
            known_head = None  # The full rules may have changed the cache.
