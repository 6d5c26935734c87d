"""One input's UDP socket.

On Linux the kernel stamps each packet with its arrival. The node can then sleep through a desk's
burst, read it in one go, and still tell where one frame ended and the next began.
"""

import errno
import socket
import struct
import sys
import time
from collections.abc import Callable
from contextlib import suppress

import psutil

from pixelnode.errors import MachineError
from pixelnode.node.network.kernel import WANTED_BUFFER_BYTES
from pixelnode.node.network.reader import BATCH, IP_PKTINFO, Arrival, BatchReader
from pixelnode.patch.model import Input
from pixelnode.protocols.common import TITLES
from pixelnode.sources.batch import BUFFER_BYTES, Address, Batch

LINUX = sys.platform == "linux"

# Python 3.11 has no names for these.
_SO_RCVBUFFORCE, _SO_MEMINFO = 33, 55
_MEMINFO = struct.Struct("32xI")  # the ninth field counts drops


class Listener:
    def __init__(self, protocol: str, settings: Input) -> None:
        self.protocol = protocol
        self.port, self.interface = settings.port, settings.interface
        self.packets = 0
        self.arrivals: dict[str, Arrival] = {}  # of protocols that are answered
        self.read_until_s = time.monotonic()  # all that arrived before this has been read
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        try:
            self._set_up()
        except OSError as error:
            self.socket.close()
            raise MachineError(port_problem(protocol, self.port, error)) from error

    def _set_up(self) -> None:
        sock = self.socket
        sock.setblocking(False)
        for option in (socket.SO_RCVBUF, _SO_RCVBUFFORCE) if LINUX else (socket.SO_RCVBUF,):
            with suppress(OSError):  # only the privileged may exceed net.core.rmem_max
                sock.setsockopt(socket.SOL_SOCKET, option, WANTED_BUFFER_BYTES)
        self.buffer_bytes = sock.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // (2 if LINUX else 1)
        self._read_batch = self._read_unstamped
        if LINUX:
            arrivals = None if self.protocol == "sacn" else self.arrivals
            self._read_batch = BatchReader(sock, BUFFER_BYTES[self.protocol], arrivals).read
        self.interface_index = interface_index(self.interface)
        if self.interface and self.interface_index and LINUX:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, self.interface.encode())
        # Any address, or broadcasts would not arrive. Sharing is allowed only after the bind: we learn
        # of a program that has the port, and yet a desk that starts later on this machine can send.
        sock.bind(("0.0.0.0", self.port))
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)

    @property
    def lacks_interface(self) -> bool:
        return self.interface is not None and not self.interface_index

    @property
    def holds_a_period(self) -> bool:
        """Whether packets can be left unread until the next frame."""
        return LINUX and self.buffer_bytes >= WANTED_BUFFER_BYTES // 2

    def read(self, receive: Callable[[Batch], None]) -> bool:
        """Hand over a batch of packets, and return whether more may be waiting."""
        since_s = self.read_until_s
        self.read_until_s = now_s = time.monotonic()
        if (batch := self._read_batch(since_s, now_s)) is None:
            return False
        if self.interface_index or self.interface is None:
            receive(batch)
        self.packets += (count := len(batch.sizes))
        if count == BATCH:
            self.read_until_s = min(batch.times_s[-1], now_s)
        return count == BATCH

    def _read_unstamped(self, since_s: float, now_s: float) -> Batch | None:
        received: list[tuple[bytes, Address]] = []
        with suppress(OSError):
            while len(received) < BATCH:
                received.append(self.socket.recvfrom(max(BUFFER_BYTES.values())))
        if not received:
            return None
        datagrams, addresses = zip(*received, strict=True)
        return Batch.of(self.protocol, datagrams, addresses, [now_s] * len(received))

    def send(self, datagram: bytes, address: Address) -> None:
        with suppress(OSError):  # a desk that cannot be reached will ask again
            self.socket.sendto(datagram, address)

    def send_on_link(self, datagram: bytes, address: Address, interface_index: int) -> None:
        """Straight to a neighbour, whatever the routes say of its address."""
        with suppress(OSError):
            way = (socket.IPPROTO_IP, IP_PKTINFO, struct.pack("i8x", interface_index))
            self.socket.sendmsg([datagram], [way], socket.MSG_DONTROUTE, address)

    def overflows(self) -> int:
        """Packets that the kernel dropped because the buffer was full."""
        if not LINUX:
            return 0
        return int(_MEMINFO.unpack(self.socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size))[0])


def interface_index(name: str | None) -> int:
    """0 if there is no such interface."""
    try:
        return socket.if_nametoindex(name) if name else 0
    except OSError:
        return 0


def port_problem(protocol: str, port: int, error: OSError) -> str:
    if error.errno != errno.EADDRINUSE:
        return (
            f"cannot listen for {TITLES[protocol]} on UDP port {port}: {error.strerror}; choose another "
            "`port`"
        )
    return (
        f"UDP port {port} for {TITLES[protocol]} is in use by {_port_owner(port)}; stop that program, "
        "or start it after pixelnode"
    )


def _port_owner(port: int) -> str:
    with suppress(psutil.Error):
        for connection in psutil.net_connections("udp"):
            if connection.laddr and connection.laddr.port == port and connection.pid:
                return f"{psutil.Process(connection.pid).name()!r} (process {connection.pid})"
    return "another program"
