"""The fast path, which nearly every packet takes. TCP calls the same idea header prediction.

A desk repeats a stream's header for hours, and only its sequence number moves on. If the full rules took a
packet as plain levels, they would decide the same for the next one from that address, with that header and
size, and with the next number. So that packet goes straight to its stream. The order of the packets, sync
and the number of desks make no difference here.

A stream has at most one header in the cache. The full rules take it out whenever they see a packet of that
stream, and put the new one in if that packet was plain levels.
"""

from collections.abc import Callable, Hashable
from struct import Struct

from pixelnode.patch.limits import SLOTS
from pixelnode.sources.batch import DMX_BUFFER_BYTES, Address, Batch
from pixelnode.sources.source import Stream

# It takes a datagram, its sender and its time, and returns the stream whose header may be cached, if any.
FullRules = Callable[[bytes, Address, float], Stream | None]


class HeaderCache:
    def __init__(self) -> None:
        self.streams: dict[Hashable, Stream] = {}

    def remember(self, header: Hashable, stream: Stream) -> None:
        self.forget(stream)
        self.streams[header] = stream
        stream.cached_header = header

    def forget(self, stream: Stream) -> None:
        self.streams.pop(stream.cached_header, None)
        stream.cached_header = None

    def clear(self) -> None:
        for stream in list(self.streams.values()):
            self.forget(stream)


class FastPath:
    def __init__(self, cache: HeaderCache, sequence_at: int, slots_at: int) -> None:
        """The two offsets say where the protocol's packets of levels have those fields."""
        self._cache = cache
        padding = DMX_BUFFER_BYTES - slots_at - SLOTS
        self._packet = Struct(f"{sequence_at}s B {slots_at - sequence_at - 1}s {SLOTS}s {padding}x")

    def receive(self, batch: Batch, full_rules: FullRules) -> None:
        """Take the packets that need no rule, and hand each other one to the full rules in its turn."""
        streams = self._cache.streams
        # There may be more buffers than packets, so the shortest of these ends the loop.
        packets = zip(
            batch.sizes, batch.addresses, batch.times_s, self._packet.iter_unpack(batch.buffers), strict=False
        )
        for index, (size, address, at_s, (head, sequence, tail, slots)) in enumerate(packets):
            header = (address, size, head, tail)
            stream = streams.get(header)
            if stream is not None:
                tracker = stream.sequence
                if (sequence - tracker.last) & 0xFF == tracker.usual_step:
                    tracker.last = sequence
                    stream.receive(slots[: len(stream.slots)], at_s, tracker.usual_step)
                    continue
            if stream := full_rules(batch.datagram(index), address, at_s):
                self._cache.remember(header, stream)
