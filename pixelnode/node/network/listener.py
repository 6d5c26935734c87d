"""One input's UDP port.

On Linux the kernel stamps each packet with its arrival. The node can then sleep through a desk's
burst, read it in one go, and still tell where one frame ended and the next began.

A desk on the node's own computer often binds the same port, as python-sacn, QLC+ and OLA do. Linux gives a
broadcast or a multicast to every socket that is bound to all addresses, but it gives a unicast packet to one
socket only. It prefers a socket that is bound to the packet's address, then among those one that is bound to
the packet's interface, and then the newest. So a listener has these sockets, and a packet reaches just one:

| Bound to                     | It gets                                                                  |
|------------------------------|--------------------------------------------------------------------------|
| An address and its interface | Unicast, even if a desk has bound that address later                     |
| An address                   | Unicast that comes through another interface, as on a Pi with cable and  |
|                              | Wi-Fi in one subnet                                                      |
| All addresses                | Broadcast, multicast, and unicast to an address that is only just there  |
"""

import socket
import struct
from contextlib import ExitStack, suppress
from typing import NamedTuple

from pixelnode.errors import MachineError
from pixelnode.node.network.interfaces import Interface, interface_index
from pixelnode.node.network.kernel import LINUX, WANTED_BUFFER_BYTES
from pixelnode.node.network.loopback import LOOPBACK
from pixelnode.node.network.port_claim import claim_port, port_problem
from pixelnode.node.network.reader import IP_PKTINFO, Arrival, ask_for_ancillary_data
from pixelnode.node.network.socket_group import PortableSocketGroup, SocketGroup
from pixelnode.patch.model import Input
from pixelnode.sources.batch import BUFFER_BYTES, Address

# Python 3.11 has no names for these.
_SO_RCVBUFFORCE = 33
_SO_MEMINFO = 55
_MEMINFO = struct.Struct("32xI")  # The ninth field counts drops.
_ALL_ADDRESSES = "0.0.0.0"
_LOOPBACK_BROADCAST = "127.255.255.255"
_OWN_HOST_NAME = "127.0.1.1"  # Raspberry Pi OS resolves the Pi's name to this, but no interface lists it.
# Each socket takes a file descriptor. Further addresses are served by the socket for all addresses.
_MOST_ADDRESS_SOCKETS = 32


class _Binding(NamedTuple):
    address: str
    interface: str | None
    interface_index: int  # An interface that is plugged in again has its old name and a new index.


class Listener:
    def __init__(self, protocol: str, settings: Input) -> None:
        self.protocol = protocol
        self.port = settings.port
        self.interface = settings.interface
        self.interface_index = interface_index(self.interface)
        self.lacks_interface = self.interface is not None and not self.interface_index
        self.arrivals: dict[str, Arrival] = {}
        self._is_answered = protocol != "sacn"  # Only a reply needs to know how a packet arrived.
        self._address_sockets: dict[_Binding, socket.socket] = {}
        self._followed: dict[str, Interface] = {}
        self._overflows_of_closed_sockets = 0
        self._resources = ExitStack()
        try:
            self._open()
        except OSError as error:
            self.close()
            raise MachineError(port_problem(protocol, self.port, error)) from error

    def _open(self) -> None:
        interface = None if self.lacks_interface else self.interface
        self.group: SocketGroup | PortableSocketGroup
        if LINUX:
            self._resources.enter_context(claim_port(self.protocol, self.port, interface))
            arrivals = self.arrivals if self._is_answered else None
            self.group = SocketGroup(BUFFER_BYTES[self.protocol], arrivals)
        else:
            self.group = PortableSocketGroup(self.protocol)
        self._resources.callback(self.group.close)
        self._socket = self._resources.enter_context(self._bind(_ALL_ADDRESSES, interface))
        # Linux reports twice the size that it was asked for.
        self.buffer_bytes = self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // (
            2 if LINUX else 1
        )

    def _bind(self, address: str, interface: str | None) -> socket.socket:
        sock = socket.socket(type=socket.SOCK_DGRAM)
        try:
            sock.setblocking(False)
            for option in (socket.SO_RCVBUF, _SO_RCVBUFFORCE) if LINUX else (socket.SO_RCVBUF,):
                with suppress(OSError):  # Only the privileged may exceed net.core.rmem_max.
                    sock.setsockopt(socket.SOL_SOCKET, option, WANTED_BUFFER_BYTES)
            if LINUX:
                ask_for_ancillary_data(sock, with_arrivals=self._is_answered)
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                if interface:
                    sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, interface.encode())
            sock.bind((address, self.port))
            # Other systems have no claim on the port, so it is the bind that must refuse a second node.
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self.group.add(sock)
        except OSError:
            sock.close()
            raise
        return sock

    def close(self) -> None:
        for sock in self._address_sockets.values():
            sock.close()
        self._resources.close()

    def follow_addresses(self, interfaces: dict[str, Interface]) -> None:
        """Keep sockets bound to the computer's addresses, and close those of addresses that have gone."""
        if interfaces is self._followed or self.lacks_interface or not LINUX:
            return
        self._followed = interfaces
        wanted = self._bindings(interfaces)
        for binding in self._address_sockets.keys() - wanted:
            sock = self._address_sockets.pop(binding)
            self._overflows_of_closed_sockets += _overflows(sock)
            self.group.remove(sock)
            sock.close()
        for binding in wanted:
            if binding not in self._address_sockets:
                # The address may have gone again, and the socket for all addresses is there in any case.
                with suppress(OSError):
                    self._address_sockets[binding] = self._bind(binding.address, binding.interface)

    def _bindings(self, interfaces: dict[str, Interface]) -> list[_Binding]:
        bindings = []
        for name, interface in sorted(interfaces.items(), key=lambda item: item[1].index):
            device = name.partition(":")[0]  # A name such as eth0:1 is a second address on eth0.
            addresses = interface.addresses + ((_OWN_HOST_NAME,) if LOOPBACK in interface.addresses else ())
            for address in addresses:
                if self.interface in (None, device):
                    bindings.append(_Binding(address, device, interface.index))
                if self.interface is None and not address.startswith("127."):
                    bindings.append(_Binding(address, None, 0))
        return bindings[:_MOST_ADDRESS_SOCKETS]

    @property
    def packets(self) -> int:
        return self.group.packets

    @property
    def holds_a_period(self) -> bool:
        """Whether packets can be left unread until the next frame."""
        return LINUX and self.buffer_bytes >= WANTED_BUFFER_BYTES // 2

    def send(self, datagram: bytes, address: Address) -> None:
        with suppress(OSError):  # A desk that cannot be reached will ask again.
            self._socket.sendto(datagram, address)

    def send_on_link(self, datagram: bytes, address: Address, interface_index: int) -> None:
        """Send straight to a neighbour, whatever the routes say of its address."""
        with suppress(OSError):
            pktinfo = (socket.IPPROTO_IP, IP_PKTINFO, struct.pack("i8x", interface_index))
            self._socket.sendmsg([datagram], [pktinfo], socket.MSG_DONTROUTE, address)

    def send_to_local_programs(self, datagram: bytes) -> None:
        """Send to the desks on this computer that share the port.

        A unicast packet would come back to this listener. A broadcast on the loopback interface reaches
        them too, and it never leaves the computer.
        """
        with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as sock:
            sock.setblocking(False)
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            sock.sendto(datagram, (_LOOPBACK_BROADCAST, self.port))

    def overflows(self) -> int:
        """Return how many packets the kernel has dropped because a buffer was full."""
        if not LINUX:
            return 0
        sockets = (self._socket, *self._address_sockets.values())
        return self._overflows_of_closed_sockets + sum(map(_overflows, sockets))


def _overflows(sock: socket.socket) -> int:
    return int(_MEMINFO.unpack(sock.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size))[0])
