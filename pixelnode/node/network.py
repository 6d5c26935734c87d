"""All of a node's sockets: reading them within a time limit, and sending what the receivers owe."""

import select
import socket
import time
from contextlib import suppress
from itertools import islice

from pixelnode.errors import MachineError
from pixelnode.node.interfaces import InterfaceWatcher
from pixelnode.node.listener import LINUX, Listener
from pixelnode.patch.model import Input, Inputs
from pixelnode.protocols import artnet
from pixelnode.sources.hub import Hub

_REPLIES_A_CALL = 16


class Network:
    def __init__(self, hub: Hub) -> None:
        self.listeners: dict[str, Listener] = {}
        self.problems: dict[str, str] = {}  # of inputs that could not be opened again
        self.holds_a_period = False
        self.watcher = InterfaceWatcher()
        self._hub = hub
        self._inputs: dict[str, Input] = {}

    def open(self, inputs: Inputs) -> None:
        """Reopen what has changed. If that fails, raise MachineError and go on as before."""
        before, self._inputs = self._inputs, inputs.enabled()
        self._reconcile()
        if self.problems:
            problems = "\n".join(self.problems.values())
            self._inputs = before
            self._reconcile()
            raise MachineError(problems)

    def maintain(self) -> None:
        """Follow interfaces that come and go, and the sync addresses that desks name."""
        self._reconcile()
        sacn, settings = self._hub.sacn, self._inputs.get("sacn")
        self.watcher.want(
            sacn.multicast_universes() if sacn else frozenset(), settings.interface if settings else None
        )

    def _reconcile(self) -> None:
        for protocol, listener in list(self.listeners.items()):
            settings = self._inputs.get(protocol)
            same = settings and (settings.port, settings.interface) == (listener.port, listener.interface)
            if not same or self._interface_was_replaced(listener):
                self.listeners.pop(protocol).socket.close()
        self.problems = {}
        for protocol in self._inputs.keys() - self.listeners.keys():
            try:
                self.listeners[protocol] = Listener(protocol, self._inputs[protocol])
            except MachineError as error:
                self.problems[protocol] = str(error)
        self.holds_a_period = all(listener.holds_a_period for listener in self.listeners.values())

    def _interface_was_replaced(self, listener: Listener) -> bool:
        interface = self.watcher.interfaces.get(listener.interface or "")
        return interface is not None and interface.index != listener.interface_index

    def wait(self, seconds: float) -> None:
        """Sleep until a packet comes, or for that long."""
        select.select([listener.socket for listener in self.listeners.values()], [], [], max(seconds, 0))

    def read(self, stop_s: float) -> tuple[float, bool]:
        """Return the time up to which all packets have been read, and whether any were left."""
        receivers = self._hub.receivers
        while True:
            read_until_s, packets_left = time.monotonic(), False
            # Inputs take turns, so that a flood on one port leaves time for the others.
            for listener in self.listeners.values():
                if listener.read(receivers[listener.protocol].receive):
                    read_until_s, packets_left = min(read_until_s, listener.read_until_s), True
            if not packets_left or time.monotonic() >= stop_s:
                return read_until_s, packets_left

    def send_replies(self, now_s: float) -> bool:
        """Send a few of those that are due, and return whether there were any."""
        sent = False
        for protocol, listener in self.listeners.items():
            for reply in islice(
                self._hub.receivers[protocol].due_replies(now_s, self._identify), _REPLIES_A_CALL
            ):
                listener.send(*reply)
                sent = True
        return sent

    def _identify(self, desk_ip: str) -> tuple[str, bytes] | None:
        """Our address on the route to the desk. Connecting a UDP socket sends nothing."""
        with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
            if LINUX and (interface := self.listeners["artnet"].interface):
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, interface.encode())
            probe.connect((desk_ip, artnet.PORT))
            ip = probe.getsockname()[0]
            return ip, next(
                (each.mac for each in self.watcher.interfaces.values() if ip in each.addresses), b""
            )
        return None
