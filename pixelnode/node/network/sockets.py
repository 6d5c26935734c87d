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
from pixelnode.node.network.kernel import LINUX
from pixelnode.node.network.listener import Listener
from pixelnode.patch.model import Input, Inputs
from pixelnode.sources.batch import Address, Batch
from pixelnode.sources.input_stage import InputStage

_BATCHES_A_TURN = 4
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
        before = self._settings
        self._settings = inputs.enabled()
        self.watcher.read_once()
        self._reconcile()
        if self.problems:
            problems = "\n".join(self.problems.values())
            self._settings = before
            self._reconcile()
            raise MachineError(problems)

    def maintain(self) -> None:
        """Follow interfaces that come and go, and the sync addresses that desks name."""
        self._reconcile()
        sacn = self._inputs.sacn
        settings = self._settings.get("sacn")
        groups = sacn.multicast_universes() | sacn.discovery_universes() if sacn else frozenset()
        lacks_data = not all(universe.streams for universe in self._inputs.table.universes.values())
        self.watcher.want(groups, settings.interface if settings else None)
        self.watcher.note_silence(groups - sacn.heard_universes() if sacn else groups, lacks_data)

    def _reconcile(self) -> None:
        for protocol, listener in list(self.listeners.items()):
            settings = self._settings.get(protocol)
            same = settings and (settings.port, settings.interface) == (listener.port, listener.interface)
            if not same or self._interface_was_replaced(listener):
                self.listeners.pop(protocol).close()
        self.problems = {}
        for protocol in self._settings.keys() - self.listeners.keys():
            try:
                self.listeners[protocol] = Listener(protocol, self._settings[protocol])
            except MachineError as error:
                self.problems[protocol] = str(error)
        for listener in self.listeners.values():
            listener.follow_addresses(self.watcher.interfaces)
        self.holds_a_period = all(listener.holds_a_period for listener in self.listeners.values())

    def _interface_was_replaced(self, listener: Listener) -> bool:
        interface = self.watcher.interfaces.get(listener.interface or "")
        return interface is not None and interface.index != listener.interface_index

    def wait(self, seconds: float) -> None:
        """Sleep until a packet comes, or for that long."""
        groups = [listener.group for listener in self.listeners.values()]
        for group in groups:
            if group.has_pending:
                return
        select.select(groups, [], [], max(seconds, 0))

    def read(self, stop_s: float) -> tuple[float, bool]:
        """Return the time up to which all packets have been read, and whether any were left."""
        receivers = self._inputs.receivers
        if self._link_changes != self.watcher.changes:
            self._link_changes = self.watcher.changes
            self._inputs.table.restart_sampling(time.monotonic())
        while True:
            read_until_s = math.inf
            packets_left = False
            # Inputs take turns, so that a flood on one port leaves time for the others.
            for listener in self.listeners.values():
                group = listener.group
                receive = _discard if listener.lacks_interface else receivers[listener.protocol].receive
                batches = 1
                while group.read(receive):
                    if batches == _BATCHES_A_TURN or time.monotonic() >= stop_s:
                        packets_left = True
                        break
                    batches += 1
                if group.read_until_s < read_until_s:
                    read_until_s = group.read_until_s
            if not packets_left or time.monotonic() >= stop_s:
                return read_until_s if self.listeners else time.monotonic(), packets_left

    def send_replies(self, now_s: float) -> bool:
        """Send a few of those that are due, and return whether there were any."""
        sent = False
        for protocol, listener in self.listeners.items():
            replies = self._inputs.receivers[protocol].due_replies(now_s, partial(self._identify, listener))
            for datagram, address in islice(replies, _REPLIES_A_CALL):
                self._send_reply(listener, datagram, address)
                sent = True
        return sent

    def _send_reply(self, listener: Listener, datagram: bytes, address: Address) -> None:
        ip, port = address
        if LINUX and port == listener.port and self._is_own_address(ip):
            listener.send_to_local_programs(datagram)
            return
        link = self._link_to_other_subnet(listener, ip)
        if link:
            listener.send_on_link(datagram, address, link.index)
        if not (link and listener.arrivals[ip].was_broadcast):  # The desk may be behind a router.
            listener.send(datagram, address)

    def _is_own_address(self, ip: str) -> bool:
        return any(ip in interface.addresses for interface in self.watcher.interfaces.values())

    def _link_to_other_subnet(self, listener: Listener, desk_ip: str) -> Interface | None:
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
        if link := self._link_to_other_subnet(listener, desk_ip):
            return link.addresses[0], link.mac
        if ip := _routed_address(listener, desk_ip):
            return ip, next(
                (each.mac for each in self.watcher.interfaces.values() if ip in each.addresses), b""
            )
        return None


def _discard(batch: Batch) -> None:
    """An input whose interface does not exist keeps its port, and must use nothing that arrives there."""


def _routed_address(listener: Listener, desk_ip: str) -> str | None:
    """Ours on the route to the desk. Connecting a UDP socket sends nothing."""
    with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        if LINUX and listener.interface:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, listener.interface.encode())
        probe.connect((desk_ip, listener.port))
        return str(probe.getsockname()[0])
    return None
