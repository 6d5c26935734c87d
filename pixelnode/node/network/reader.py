"""Reads many datagrams in one call to Linux's recvmmsg, each with its sender and its time of arrival.

Python's own recvmsg builds five objects a packet, which costs more than all the rest of its way. NumPy does
no sums here: after a sleep that code has left the cache, and fetching it takes longer than a small batch.
"""

import ctypes
import functools
import socket
import struct
import sys
import time
from ctypes import c_int, c_size_t, c_uint, c_void_p
from typing import NamedTuple

from pixelnode.sources.batch import Address, Batch

BATCH = 64
_SO_TIMESTAMP, IP_PKTINFO = 29, 8
_MOST_ARRIVALS = 256
_STAMP_SLACK_S = 0.005


class _Vector(ctypes.Structure):
    _fields_ = (("base", c_void_p), ("length", c_size_t))


class _Header(ctypes.Structure):
    _fields_ = (
        ("name", c_void_p),
        ("name_length", c_uint),
        ("vectors", c_void_p),
        ("vector_count", c_size_t),
        ("control", c_void_p),
        ("control_length", c_size_t),
        ("flags", c_int),
    )


class _Message(ctypes.Structure):
    _fields_ = (("header", _Header), ("length", c_uint))


# What the kernel says of a packet: a sockaddr_in, then a control message that holds a timeval.
_ADDRESS_BYTES, _SOURCE_BYTES = 16, 8  # of all of it, and of the part with the port and the address
_STAMP_AT, _LONG_BYTES = _ADDRESS_BYTES + struct.calcsize("Nii"), struct.calcsize("l")
_LABEL_BYTES = _STAMP_AT + 2 * _LONG_BYTES
# If asked, a second one follows: the interface, our address on it, and the address that was sent to.
_ARRIVAL = struct.Struct(f"{struct.calcsize('Nii')}xi4s4s0N")


class Arrival(NamedTuple):
    interface_index: int
    was_broadcast: bool


def _pointer(buffer: memoryview) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(buffer))


@functools.lru_cache(256)
def _address_of(source: int) -> Address:
    packed = source.to_bytes(_SOURCE_BYTES, sys.byteorder)
    return socket.inet_ntoa(packed[4:]), int.from_bytes(packed[2:4], "big")


class BatchReader:
    def __init__(self, sock: socket.socket, datagram_bytes: int, arrivals: dict[str, Arrival] | None) -> None:
        """`arrivals` is kept filled with how each sender's packets reach us."""
        sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
        self._arrivals, label_bytes = arrivals, _LABEL_BYTES
        if arrivals is not None:
            sock.setsockopt(socket.IPPROTO_IP, IP_PKTINFO, 1)
            label_bytes += _ARRIVAL.size
        self._label_bytes = label_bytes + -label_bytes % _SOURCE_BYTES
        self._buffer_bytes = datagram_bytes
        self._buffers = memoryview(bytearray(BATCH * datagram_bytes))
        self._labels = memoryview(bytearray(BATCH * self._label_bytes))
        self._sources = self._labels.cast("Q")[:: self._label_bytes // _SOURCE_BYTES]
        longs, step = self._labels.cast("l"), self._label_bytes // _LONG_BYTES
        self._seconds, self._microseconds = (longs[_STAMP_AT // _LONG_BYTES + at :: step] for at in (0, 1))
        self._vectors, self._messages = (_Vector * BATCH)(), (_Message * BATCH)()
        for index in range(BATCH):
            self._vectors[index] = _Vector(_pointer(self._buffers) + index * datagram_bytes, datagram_bytes)
            vector, label = (
                ctypes.addressof(self._vectors[index]),
                _pointer(self._labels) + index * self._label_bytes,
            )
            # The kernel fills both exactly, so the lengths that it writes back need no resetting.
            self._messages[index].header = _Header(
                label, _ADDRESS_BYTES, vector, 1, label + _ADDRESS_BYTES, label_bytes - _ADDRESS_BYTES
            )
        words = memoryview(self._messages).cast("B").cast("I")
        self._lengths = words[_Message.length.offset // 4 :: ctypes.sizeof(_Message) // 4]
        self._call = functools.partial(
            ctypes.CDLL(None).recvmmsg, sock.fileno(), ctypes.byref(self._messages), BATCH, 0, None
        )

    def read(self, since_s: float, now_s: float) -> Batch | None:
        """Packets that came between the two times. The batch lasts until the next call."""
        count: int = self._call()
        if count <= 0:
            return None
        sources = self._sources[:count].tolist()
        if sources.count(sources[0]) == count:
            addresses = [_address_of(sources[0])] * count
        else:
            addresses = list(map(_address_of, sources))
        seconds, offset_s = self._seconds, now_s - time.time()
        if seconds[0] == seconds[count - 1]:
            offset_s += seconds[0]
            times_s = [offset_s + 1e-6 * each for each in self._microseconds[:count].tolist()]
        else:
            times_s = [offset_s + seconds[at] + 1e-6 * self._microseconds[at] for at in range(count)]
        earliest_s, latest_s = since_s - _STAMP_SLACK_S, now_s + _STAMP_SLACK_S
        if not earliest_s < times_s[0] <= times_s[-1] < latest_s:  # the wall clock has been set meanwhile
            times_s = [each if earliest_s < each < latest_s else now_s for each in times_s]
        if self._arrivals is not None:
            for (ip, _), index in dict(zip(addresses, range(count), strict=True)).items():
                self._note_arrival(self._arrivals, ip, index * self._label_bytes)
        return Batch(self._buffers, self._buffer_bytes, self._lengths[:count].tolist(), addresses, times_s)

    def _note_arrival(self, arrivals: dict[str, Arrival], ip: str, label_at: int) -> None:
        index, ours, sent_to = _ARRIVAL.unpack_from(self._labels, label_at + _LABEL_BYTES)
        if len(arrivals) >= _MOST_ARRIVALS and ip not in arrivals:
            del arrivals[next(iter(arrivals))]
        arrivals[ip] = Arrival(index, sent_to != ours)
