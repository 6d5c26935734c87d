"""One receiver: finding its address, sending to it at a pace that it can take, and what is wrong with it."""

import errno
import math
import socket
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from ipaddress import IPv4Address

from pixelnode.errors import MachineError
from pixelnode.hardware.kinds.network import MULTICAST, NetworkBus, own_loop

_IP_RECVERR = 11  # Linux then reports ICMP errors, such as a host that does not answer
_BURST_S = 0.001
# Linux asks for an absent neighbour for three seconds before it reports one.
_TROUBLE_LASTS_S = 4.0
_LOOK_AGAIN_S, _RETRY_S = 60.0, 2.0
_CHECK_IT = "check its power, its cable and `host`"
_CAUSES = {
    errno.ECONNREFUSED: "it is there, but nothing listens on that port; turn on its input for this protocol",
    errno.EHOSTUNREACH: f"it does not answer; {_CHECK_IT}",
    errno.ENETUNREACH: "this node has no network that leads there; check the cable, and both addresses",
}
_FULL = (errno.EAGAIN, errno.ENOBUFS)
_TOO_SLOW = f"the network does not take the data quickly enough; {_CHECK_IT}, or lower `fps`"

Datagram = tuple[bytes, str]  # with its multicast group, for a bus that has no one host


class Destination:
    def __init__(self, bus: NetworkBus) -> None:
        self.bus = bus
        self._address: str | None = None
        self._refusal: str | None = None
        self._error, self._error_s = "", -math.inf
        self._due_s = 0.0
        self._closed = threading.Event()
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
        if sys.platform == "linux":
            self._socket.setsockopt(socket.IPPROTO_IP, _IP_RECVERR, 1)
        if is_name(bus.host):
            self._refusal = "its name is being looked up"
            threading.Thread(target=self._keep_looking, name="lookup", daemon=True).start()
        else:
            self._address = bus.host

    @property
    def trouble(self) -> str | None:
        return self._refusal or (self._error if time.monotonic() - self._error_s < _TROUBLE_LASTS_S else None)

    def send(self, datagrams: Iterable[Datagram]) -> None:
        """It sleeps between bursts, so it is not for the frame loop."""
        if (address := self._address) is None:
            return
        for datagram, group in datagrams:
            now_s = time.monotonic()
            self._due_s = max(self._due_s, now_s) + self.bus.wire_s(len(datagram))
            if self._due_s - now_s > _BURST_S:
                time.sleep(self._due_s - now_s)
            target = (group if address == MULTICAST else address, self.bus.port)
            # The first try may only collect the error of an earlier packet.
            if not (self._send_one(datagram, target) or self._send_one(datagram, target)):
                return  # without its last packet, a receiver that waits for one does not show half a frame

    def close(self) -> None:
        self._closed.set()
        self._socket.close()

    def _send_one(self, datagram: bytes, target: tuple[str, int]) -> bool:
        try:
            self._socket.sendto(datagram, target)
        except OSError as error:
            if error.errno not in _FULL:
                self._error = _CAUSES.get(error.errno or 0, f"sending fails ({error.strerror}); {_CHECK_IT}")
            elif not self.trouble:
                self._error = _TOO_SLOW
            self._error_s = time.monotonic()
            with suppress(OSError, AttributeError):
                while self._socket.recvmsg(1, 0, socket.MSG_ERRQUEUE):
                    pass
            return False
        return True

    def _keep_looking(self) -> None:
        """A receiver may get another address. While its name is not found, the last one is used."""
        looked_s = -math.inf
        while not self._closed.is_set():
            if self.trouble or time.monotonic() - looked_s > _LOOK_AGAIN_S:
                looked_s = time.monotonic()
                try:
                    address = look_up(self.bus.host)
                except MachineError as error:
                    self._refusal = None if self._address else str(error)
                else:
                    self._refusal = loop_through(address, self.bus)
                    self._address = None if self._refusal else address
            self._closed.wait(_RETRY_S)


def is_name(host: str) -> bool:
    with suppress(ValueError):
        return not IPv4Address(host)
    return host != MULTICAST


def look_up(host: str) -> str:
    try:
        return socket.gethostbyname(host)
    except (OSError, UnicodeError) as error:
        raise MachineError(
            "its name is not known on this network; check `host`, or give its IP address"
        ) from error


def loop_through(address: str, bus: NetworkBus) -> str | None:
    """Whether packets to this address would come back. Connecting a UDP socket sends nothing."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        try:
            probe.connect((address, bus.port))
        except OSError as error:
            return own_loop(bus, is_own_address=False, reaches_all=error.errno == errno.EACCES)
        return own_loop(
            bus, address.startswith("127.") or probe.getsockname()[0] == address, reaches_all=False
        )
