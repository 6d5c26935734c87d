"""Reads many datagrams in one call to Linux's recvmmsg, each with its sender and its time of arrival.

Python's own recvmsg builds five objects a packet, which costs more than all the rest of its way.
"""

import ctypes
import functools
import mmap
import socket
import struct
import time
from collections.abc import Callable
from ctypes import c_int, c_size_t, c_uint, c_void_p
from typing import NamedTuple

from pixelnode.sources.receivers.base import Address

BATCH = 64
_SO_TIMESTAMP, IP_PKTINFO = 29, 8
_MOST_ARRIVALS = 256
_STAMP_SLACK_S = 0.005

Receive = Callable[[bytes, Address, float], None]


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
_ADDRESS_BYTES = 16
_LABEL = struct.Struct(f"8s8x{struct.calcsize('Nii')}xll")
# If asked, a second one follows: the interface, our address on it, and the address that was sent to.
_ARRIVAL = struct.Struct(f"{struct.calcsize('Nii')}xi4s4s0N")


class Arrival(NamedTuple):
    interface_index: int
    was_broadcast: bool


def _pointer(buffer: mmap.mmap | bytearray) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(buffer))


@functools.lru_cache(256)
def _address_of(packed: bytes) -> Address:
    return socket.inet_ntoa(packed[4:]), int.from_bytes(packed[2:4], "big")


class BatchReader:
    def __init__(self, sock: socket.socket, datagram_bytes: int, arrivals: dict[str, Arrival] | None) -> None:
        """`arrivals` is kept filled with how each sender's packets reach us."""
        sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
        self._arrivals, label_bytes = arrivals, _LABEL.size
        if arrivals is not None:
            sock.setsockopt(socket.IPPROTO_IP, IP_PKTINFO, 1)
            label_bytes += _ARRIVAL.size
        self._data = mmap.mmap(-1, BATCH * datagram_bytes)  # unlike a bytearray, it slices straight to bytes
        self._labels = bytearray(BATCH * label_bytes)
        self._vectors, self._messages = (_Vector * BATCH)(), (_Message * BATCH)()
        self._places = [(index, index * datagram_bytes, index * label_bytes) for index in range(BATCH)]
        for index, data_at, label_at in self._places:
            self._vectors[index] = _Vector(_pointer(self._data) + data_at, datagram_bytes)
            vector, label = ctypes.addressof(self._vectors[index]), _pointer(self._labels) + label_at
            # The kernel fills both exactly, so the lengths that it writes back need no resetting.
            self._messages[index].header = _Header(
                label, _ADDRESS_BYTES, vector, 1, label + _ADDRESS_BYTES, label_bytes - _ADDRESS_BYTES
            )
        words = memoryview(self._messages).cast("B").cast("I")
        self._lengths = words[_Message.length.offset // 4 :: ctypes.sizeof(_Message) // 4]
        self._call = functools.partial(
            ctypes.CDLL(None).recvmmsg, sock.fileno(), ctypes.byref(self._messages), BATCH, 0, None
        )

    def read(self, receive: Receive, since_s: float, now_s: float) -> tuple[int, float]:
        """Hand over packets that came between the two times. Return how many, and when the last came."""
        count: int = self._call()
        if count <= 0:
            return 0, now_s
        wall_to_monotonic = now_s - time.time()
        earliest_s, latest_s = since_s - _STAMP_SLACK_S, now_s + _STAMP_SLACK_S
        data, last_packed = self._data, b""
        for index, data_at, label_at in self._places[:count]:
            packed, seconds, microseconds = _LABEL.unpack_from(self._labels, label_at)
            if packed != last_packed:
                address, last_packed = _address_of(packed), packed
                if self._arrivals is not None:
                    self._note_arrival(self._arrivals, address[0], label_at)
            arrival_s = seconds + microseconds * 1e-6 + wall_to_monotonic
            if not earliest_s < arrival_s < latest_s:  # the wall clock has been set meanwhile
                arrival_s = now_s
            receive(data[data_at : data_at + self._lengths[index]], address, arrival_s)
        return count, arrival_s

    def _note_arrival(self, arrivals: dict[str, Arrival], ip: str, label_at: int) -> None:
        index, ours, sent_to = _ARRIVAL.unpack_from(self._labels, label_at + _LABEL.size)
        if len(arrivals) >= _MOST_ARRIVALS and ip not in arrivals:
            del arrivals[next(iter(arrivals))]
        arrivals[ip] = Arrival(index, sent_to != ours)
