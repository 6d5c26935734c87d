"""All of a node's sockets: reading them within a time limit, and sending what the receivers owe."""

import math
import select
import socket
import time
from contextlib import suppress
from functools import partial
from itertools import islice

from pixelnode.errors import MachineError
from pixelnode.node.network.interfaces import Interface, InterfaceWatcher
from pixelnode.node.network.listener import LINUX, Listener
from pixelnode.patch.model import Input, Inputs
from pixelnode.sources.input_stage import InputStage

_BATCHES_A_TURN = 8
_REPLIES_A_CALL = 16


class Network:
    def __init__(self, inputs: InputStage) -> None:
        self.listeners: dict[str, Listener] = {}
        self.problems: dict[str, str] = {}  # of inputs that could not be opened again
        self.holds_a_period = False
        self.watcher = InterfaceWatcher()
        self._inputs = inputs
        self._settings: dict[str, Input] = {}
        self._link_changes = 0

    def open(self, inputs: Inputs) -> None:
        """Reopen what has changed. If that fails, raise MachineError and go on as before."""
        before, self._settings = self._settings, inputs.enabled()
        self._reconcile()
        if self.problems:
            problems = "\n".join(self.problems.values())
            self._settings = before
            self._reconcile()
            raise MachineError(problems)

    def maintain(self) -> None:
        """Follow interfaces that come and go, and the sync addresses that desks name."""
        self._reconcile()
        sacn, settings = self._inputs.sacn, self._settings.get("sacn")
        groups = sacn.multicast_universes() if sacn else frozenset()
        self.watcher.want(groups, settings.interface if settings else None)
        lacks_data = not all(universe.streams for universe in self._inputs.table.universes.values())
        self.watcher.note_silence(groups - sacn.heard_universes() if sacn else groups, lacks_data)

    def _reconcile(self) -> None:
        for protocol, listener in list(self.listeners.items()):
            settings = self._settings.get(protocol)
            same = settings and (settings.port, settings.interface) == (listener.port, listener.interface)
            if not same or self._interface_was_replaced(listener):
                self.listeners.pop(protocol).socket.close()
        self.problems = {}
        for protocol in self._settings.keys() - self.listeners.keys():
            try:
                self.listeners[protocol] = Listener(protocol, self._settings[protocol])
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
        receivers = self._inputs.receivers
        if self._link_changes != self.watcher.changes:
            self._link_changes = self.watcher.changes
            self._inputs.table.restart_sampling(time.monotonic())
        while True:
            read_until_s, packets_left = math.inf, False
            # Inputs take turns, so that a flood on one port leaves time for the others.
            for listener in self.listeners.values():
                receive, batches = receivers[listener.protocol].receive, 1
                while listener.read(receive):
                    if batches == _BATCHES_A_TURN or time.monotonic() >= stop_s:
                        packets_left = True
                        break
                    batches += 1
                if listener.read_until_s < read_until_s:
                    read_until_s = listener.read_until_s
            if not packets_left or time.monotonic() >= stop_s:
                return read_until_s if self.listeners else time.monotonic(), packets_left

    def send_replies(self, now_s: float) -> bool:
        """Send a few of those that are due, and return whether there were any."""
        sent = False
        for protocol, listener in self.listeners.items():
            replies = self._inputs.receivers[protocol].due_replies(now_s, partial(self._identify, listener))
            for datagram, address in islice(replies, _REPLIES_A_CALL):
                link = self._link_to_stranger(listener, address[0])
                if link:
                    listener.send_on_link(datagram, address, link.index)
                if not (link and listener.arrivals[address[0]].was_broadcast):  # it may be behind a router
                    listener.send(datagram, address)
                sent = True
        return sent

    def _link_to_stranger(self, listener: Listener, desk_ip: str) -> Interface | None:
        """Where a desk's packets arrive, if it is in another subnet and no route leads that way."""
        arrival = listener.arrivals.get(desk_ip)
        links = [
            each
            for each in self.watcher.interfaces.values()
            if arrival and each.index == arrival.interface_index
        ]
        if not (arrival and links and links[0].addresses) or links[0].reaches(desk_ip):
            return None
        is_routed = not arrival.was_broadcast and _routed_address(listener, desk_ip) in links[0].addresses
        return None if is_routed else links[0]

    def _identify(self, listener: Listener, desk_ip: str) -> tuple[str, bytes] | None:
        if link := self._link_to_stranger(listener, desk_ip):
            return link.addresses[0], link.mac
        if ip := _routed_address(listener, desk_ip):
            return ip, next(
                (each.mac for each in self.watcher.interfaces.values() if ip in each.addresses), b""
            )
        return None


def _routed_address(listener: Listener, desk_ip: str) -> str | None:
    """Ours on the route to the desk. Connecting a UDP socket sends nothing."""
    with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        if LINUX and listener.interface:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, listener.interface.encode())
        probe.connect((desk_ip, listener.port))
        return str(probe.getsockname()[0])
    return None
