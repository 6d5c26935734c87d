"""Reads many datagrams in one call to Linux's recvmmsg, each with its source address and its time of arrival.

Python's own recvmsg builds five objects a packet, which costs more than all the rest of its way. NumPy does
no sums here: after a sleep that code has left the cache, and fetching it takes longer than a small batch.
"""

import ctypes
import functools
import socket
import struct
import sys
import time
from collections.abc import Iterable
from ctypes import c_int, c_size_t, c_uint, c_void_p
from typing import NamedTuple

from pixelnode.sources.batch import Address, Batch

BATCH = 128
# Python 3.11 has no names for these.
IP_PKTINFO = 8
_SO_TIMESTAMP = 29
_SO_TIMESTAMPNS = 35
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


# Each packet has one record of ancillary data. It begins with the source's sockaddr_in, whose first eight
# bytes hold the port and the address. A control message with the timestamp follows, as two longs.
_ADDRESS_BYTES = 16
_SOURCE_BYTES = 8
_LONG_BYTES = struct.calcsize("l")
_STAMP_AT = _ADDRESS_BYTES + struct.calcsize("Nii")
_PKTINFO_AT = _STAMP_AT + 2 * _LONG_BYTES
# IP_PKTINFO adds a second message: the interface, our address on it, and the packet's destination.
_PKTINFO = struct.Struct(f"{struct.calcsize('Nii')}xi4s4s0N")


class Arrival(NamedTuple):
    interface_index: int
    was_broadcast: bool


def ask_for_ancillary_data(sock: socket.socket, with_arrivals: bool) -> None:
    """Call this before the bind, because the kernel notes these things as a packet comes in."""
    try:
        sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    except OSError:  # An emulator may offer only microseconds.
        sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
    if with_arrivals:
        sock.setsockopt(socket.IPPROTO_IP, IP_PKTINFO, 1)


def _stamp_unit_s(sock: socket.socket) -> float:
    try:
        return 1e-9 if sock.getsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS) else 1e-6
    except OSError:
        return 1e-6


def _pointer(buffer: memoryview) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(buffer))


@functools.lru_cache(256)
def _address_of(source: int) -> Address:
    packed = source.to_bytes(_SOURCE_BYTES, sys.byteorder)
    return socket.inet_ntoa(packed[4:]), int.from_bytes(packed[2:4], "big")


class BatchReader:
    def __init__(self, sock: socket.socket, datagram_bytes: int, arrivals: dict[str, Arrival] | None) -> None:
        """The reader keeps `arrivals` filled with how the packets of each source address reach us."""
        self._arrivals = arrivals
        self._stamp_unit_s = _stamp_unit_s(sock)
        used_bytes = _PKTINFO_AT + (0 if arrivals is None else _PKTINFO.size)
        self._ancillary_bytes = used_bytes + -used_bytes % _SOURCE_BYTES
        self._buffer_bytes = datagram_bytes
        self._buffers = memoryview(bytearray(BATCH * datagram_bytes))
        self._ancillary = memoryview(bytearray(BATCH * self._ancillary_bytes))
        self._sources = self._ancillary.cast("Q")[:: self._ancillary_bytes // _SOURCE_BYTES]
        longs = self._ancillary.cast("l")
        step = self._ancillary_bytes // _LONG_BYTES
        self._seconds = longs[_STAMP_AT // _LONG_BYTES :: step]
        self._fractions = longs[_STAMP_AT // _LONG_BYTES + 1 :: step]
        self._vectors = (_Vector * BATCH)()
        self._messages = (_Message * BATCH)()
        for index in range(BATCH):
            self._vectors[index] = _Vector(_pointer(self._buffers) + index * datagram_bytes, datagram_bytes)
            vector = ctypes.addressof(self._vectors[index])
            record = _pointer(self._ancillary) + index * self._ancillary_bytes
            # The kernel fills both exactly, so the lengths that it writes back need no resetting.
            self._messages[index].header = _Header(
                record, _ADDRESS_BYTES, vector, 1, record + _ADDRESS_BYTES, used_bytes - _ADDRESS_BYTES
            )
        words = memoryview(self._messages).cast("B").cast("I")
        self._lengths = words[_Message.length.offset // 4 :: ctypes.sizeof(_Message) // 4]
        self._call = functools.partial(
            ctypes.CDLL(None).recvmmsg, sock.fileno(), ctypes.byref(self._messages), BATCH, 0, None
        )

    def read(self, since_s: float, now_s: float) -> Batch | None:
        """Return packets that came between the two times. The batch lasts until the next call."""
        count: int = self._call()
        if count <= 0:
            return None
        sources = self._sources[:count].tolist()
        if sources.count(sources[0]) == count:
            addresses = [_address_of(sources[0])] * count
        else:
            addresses = list(map(_address_of, sources))
        seconds = self._seconds
        unit_s = self._stamp_unit_s
        offset_s = now_s - time.time()
        if seconds[0] == seconds[count - 1]:
            offset_s += seconds[0]
            times_s = [offset_s + unit_s * each for each in self._fractions[:count].tolist()]
        else:
            times_s = [offset_s + seconds[at] + unit_s * self._fractions[at] for at in range(count)]
        earliest_s = since_s - _STAMP_SLACK_S
        latest_s = now_s + _STAMP_SLACK_S
        if not earliest_s < times_s[0] <= times_s[-1] < latest_s:  # The wall clock has been set meanwhile.
            times_s = [each if earliest_s < each < latest_s else now_s for each in times_s]
        if self._arrivals is not None:
            for (ip, _), index in dict(zip(addresses, range(count), strict=True)).items():
                self._note_arrival(self._arrivals, ip, index)
        return Batch(self._buffers, self._buffer_bytes, self._lengths[:count].tolist(), addresses, times_s)

    def stamp(self, index: int) -> tuple[int, int]:
        """Return the kernel's own timestamp of a packet in the last batch.

        Only these can order the packets of two sockets. A batch's `times_s` have been moved to the
        monotonic clock, and each batch by a slightly different amount.
        """
        return self._seconds[index], self._fractions[index]

    def stamps(self, start: int, end: int) -> Iterable[tuple[int, int]]:
        return zip(self._seconds[start:end].tolist(), self._fractions[start:end].tolist(), strict=True)

    def _note_arrival(self, arrivals: dict[str, Arrival], ip: str, index: int) -> None:
        pktinfo_at = index * self._ancillary_bytes + _PKTINFO_AT
        interface_index, ours, sent_to = _PKTINFO.unpack_from(self._ancillary, pktinfo_at)
        if len(arrivals) >= _MOST_ARRIVALS and ip not in arrivals:
            del arrivals[next(iter(arrivals))]
        arrivals[ip] = Arrival(interface_index, sent_to != ours)
