"""Reads the sockets of one port as if they were one socket.

A desk may send its levels by unicast and its sync by broadcast, and those arrive on two sockets. The frames
would tear if the two changed places, so packets are handed on in the order of the kernel's timestamps:

1. A batch is handed on only after every other socket has been read, or has been found empty. Until then,
   an earlier packet might be waiting there.
2. When one socket's batch is used up, the rest of the others' batches wait for the next call, because that
   socket may hold more packets that come before them.

Nearly always only one socket has packets. The others then cost one call to epoll, however many they are.
"""

import select
import socket
import time
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from pixelnode.node.network.reader import BATCH, Arrival, BatchReader
from pixelnode.sources.batch import BUFFER_BYTES, Address, Batch

# A batch of this many packets, such as a desk's sync packets, cuts another into only a few slices.
_FEW_PACKETS = 4


@dataclass(slots=True)
class _Pending:
    """A batch whose packets from `start` onwards have not been handed on."""

    reader: BatchReader
    batch: Batch
    start: int = 0

    @property
    def packets_left(self) -> int:
        return len(self.batch.sizes) - self.start

    def end_at(self, stamp: tuple[int, int]) -> int:
        """Return the index of the first packet left that came after that timestamp."""
        return bisect_right(range(len(self.batch.sizes)), stamp, self.start, key=self.reader.stamp)

    def first_stamp(self) -> tuple[int, int]:
        return self.reader.stamp(self.start)

    def take(self, end: int) -> Batch:
        buffers, buffer_bytes, sizes, addresses, times_s = self.batch
        part = slice(self.start, end)
        part_buffers = buffers[self.start * buffer_bytes :]
        self.start = end
        return Batch(part_buffers, buffer_bytes, sizes[part], addresses[part], times_s[part])


class SocketGroup:
    def __init__(self, datagram_bytes: int, arrivals: dict[str, Arrival] | None) -> None:
        self.packets = 0
        self.read_until_s = time.monotonic()  # All that arrived before this time has been handed on.
        self._datagram_bytes = datagram_bytes
        self._arrivals = arrivals
        self._epoll = select.epoll()
        # The keys of these three are file descriptors.
        self._sockets: dict[int, socket.socket] = {}
        self._readers: dict[int, BatchReader] = {}
        self._pending: dict[int, _Pending] = {}
        self._busy: int | None = None  # The socket that last had packets is read without asking epoll.

    @property
    def has_pending(self) -> bool:
        """Whether packets are waiting that have left their socket, and so would not wake a select."""
        return bool(self._pending)

    def fileno(self) -> int:
        """Return a descriptor that select finds readable when any of the sockets is."""
        return self._epoll.fileno()

    def add(self, sock: socket.socket) -> None:
        self._epoll.register(sock, select.EPOLLIN)
        self._sockets[sock.fileno()] = sock

    def remove(self, sock: socket.socket) -> None:
        self._epoll.unregister(sock)
        del self._sockets[sock.fileno()]
        self._readers.pop(sock.fileno(), None)
        self._pending.pop(sock.fileno(), None)
        self._busy = None

    def close(self) -> None:
        self._epoll.close()

    def read(self, receive: Callable[[Batch], None]) -> bool:
        """Hand on some packets, and return whether more may be waiting."""
        since_s = self.read_until_s
        self.read_until_s = now_s = time.monotonic()
        busy = self._busy
        batch = None if busy is None else self._readers[busy].read(since_s, now_s)
        ready = self._epoll.poll(0, BATCH)
        if busy is not None and batch:
            if not ready or (len(ready) == 1 and ready[0][0] == busy):
                receive(batch)
                self.packets += (count := len(batch.sizes))
                if count == BATCH:
                    self.read_until_s = min(batch.times_s[-1], now_s)
                return count == BATCH
            self._pending[busy] = _Pending(self._readers[busy], batch)
        elif not (ready or self._pending):
            return False
        ready = self._read_ready(ready, since_s)
        return self._hand_on_in_order(receive, ready)

    def _read_ready(self, ready: list[tuple[int, int]], since_s: float) -> list[tuple[int, int]]:
        """Read until every socket has a pending batch or is empty, and return those that still hold more."""
        while True:
            batches_before = len(self._pending)
            for descriptor, _ in ready:
                if descriptor not in self._pending:
                    reader = self._reader_of(descriptor)
                    if batch := reader.read(since_s, time.monotonic()):
                        self._pending[descriptor] = _Pending(reader, batch)
            if len(self._pending) == batches_before:
                return ready
            ready = self._epoll.poll(0, BATCH)

    def _reader_of(self, descriptor: int) -> BatchReader:
        """Most sockets never get a packet, so a socket has no receive buffers until it does."""
        if descriptor not in self._readers:
            sock = self._sockets[descriptor]
            self._readers[descriptor] = BatchReader(sock, self._datagram_bytes, self._arrivals)
        return self._readers[descriptor]

    def _hand_on_in_order(self, receive: Callable[[Batch], None], ready: list[tuple[int, int]]) -> bool:
        """Go on until one batch is used up, and return whether more packets may be waiting."""
        pending = self._pending
        self._busy = None
        if not pending:
            return False
        for batch in _in_order(list(pending.values())):
            receive(batch)
            self.packets += len(batch.sizes)
            latest_s = batch.times_s[-1]
        used_up = [descriptor for descriptor, each in pending.items() if not each.packets_left]
        for descriptor in used_up:
            del pending[descriptor]
        if not pending:
            self._busy = used_up[0]
        has_more = bool(pending or ready)
        if has_more:
            self.read_until_s = min(latest_s, self.read_until_s)
        return has_more


def _in_order(pending: list[_Pending]) -> Iterator[Batch]:
    """Yield the packets in the order of their arrival, until one of the batches is used up."""
    if sum(each.packets_left > _FEW_PACKETS for each in pending) > 1:
        yield _merged_copy(pending)
        return
    while all(each.packets_left for each in pending):
        first, *others = sorted(pending, key=_Pending.first_stamp)
        end = first.end_at(others[0].first_stamp()) if others else len(first.batch.sizes)
        # The stamps are out of order if the wall clock has been set, and the loop must still end.
        yield first.take(max(end, first.start + 1))


def _merged_copy(pending: list[_Pending]) -> Batch:
    """Two desks' packets may alternate. One copy of them all then costs less than a batch for each packet."""
    last_stamp = min(each.reader.stamp(len(each.batch.sizes) - 1) for each in pending)
    stamps: list[tuple[int, int]] = []
    buffers: list[memoryview] = []
    sizes: list[int] = []
    addresses: list[Address] = []
    times_s: list[float] = []
    buffer_bytes = pending[0].batch.buffer_bytes
    for each in pending:
        is_used_up = each.reader.stamp(len(each.batch.sizes) - 1) == last_stamp
        end = len(each.batch.sizes) if is_used_up else each.end_at(last_stamp)
        stamps += each.reader.stamps(each.start, end)
        part = each.take(end)
        offsets = range(0, len(part.sizes) * buffer_bytes, buffer_bytes)
        buffers += [part.buffers[offset : offset + buffer_bytes] for offset in offsets]
        sizes += part.sizes
        addresses += part.addresses
        times_s += part.times_s
    order = sorted(range(len(stamps)), key=stamps.__getitem__)
    return Batch(
        memoryview(b"".join([buffers[index] for index in order])),
        buffer_bytes,
        [sizes[index] for index in order],
        [addresses[index] for index in order],
        [times_s[index] for index in order],
    )


class PortableSocketGroup:
    """Other systems have neither recvmmsg nor epoll. A port has one socket there, and no timestamps."""

    has_pending = False

    def __init__(self, protocol: str) -> None:
        self.packets = 0
        self.read_until_s = time.monotonic()
        self._protocol = protocol
        self._sockets: list[socket.socket] = []

    def fileno(self) -> int:
        return self._sockets[0].fileno()

    def add(self, sock: socket.socket) -> None:
        self._sockets.append(sock)

    def remove(self, sock: socket.socket) -> None:
        self._sockets.remove(sock)

    def close(self) -> None:
        self._sockets.clear()

    def read(self, receive: Callable[[Batch], None]) -> bool:
        self.read_until_s = time.monotonic()
        received: list[tuple[bytes, Address]] = []
        with suppress(OSError):
            while len(received) < BATCH:
                received.append(self._sockets[0].recvfrom(max(BUFFER_BYTES.values())))
        if received:
            datagrams, addresses = zip(*received, strict=True)
            receive(Batch.of(self._protocol, datagrams, addresses, [self.read_until_s] * len(received)))
            self.packets += len(received)
        return len(received) == BATCH
