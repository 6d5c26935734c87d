"""Follows the machine's network interfaces, and keeps sACN's multicast groups joined on them.

Joining hundreds of groups takes time, so all of it happens on a thread of its own. Linux allows 20
groups a socket, but gives the listener every group that any socket has joined; so the memberships are
held by as many idle sockets as it takes.
"""

import errno
import select
import socket
import struct
import threading
from contextlib import suppress
from dataclasses import dataclass

import psutil

from pixelnode.node.listener import LINUX, interface_index
from pixelnode.protocols.sacn import multicast_group

_LINK_AND_ADDRESS_EVENTS = 0x01 | 0x10  # RTMGRP_LINK, RTMGRP_IPV4_IFADDR
_MEMBERSHIP = struct.Struct("4s4xi")  # ip_mreqn: group, local address, interface index
_POLL_S = 2.0  # where there are no events, and after a join has failed


@dataclass(frozen=True)
class Interface:
    index: int
    addresses: tuple[str, ...]
    mac: bytes


def read_interfaces() -> dict[str, Interface]:
    interfaces = {}
    for name, entries in psutil.net_if_addrs().items():
        macs = [each.address for each in entries if each.family == psutil.AF_LINK]
        mac = bytes.fromhex(macs[0].replace(":", "").replace("-", "")) if macs else b""
        addresses = tuple(each.address for each in entries if each.family == socket.AF_INET)
        interfaces[name] = Interface(interface_index(name), addresses, mac[:6])
    return interfaces


class _Memberships:
    """The groups of one interface."""

    def __init__(self, interface: Interface) -> None:
        self.interface = interface
        self._holders: dict[socket.socket, set[int]] = {}

    def keep(self, universes: frozenset[int]) -> None:
        for holder, joined in list(self._holders.items()):
            if joined.isdisjoint(universes):
                holder.close()
                del self._holders[holder]
                continue
            for universe in joined - universes:
                joined.remove(universe)
                self._change(holder, socket.IP_DROP_MEMBERSHIP, universe)
        for universe in sorted(universes.difference(*self._holders.values())):
            self._join(universe)

    def _join(self, universe: int) -> None:
        for holder, joined in reversed(self._holders.items()):
            try:
                self._change(holder, socket.IP_ADD_MEMBERSHIP, universe)
            except OSError as error:
                if error.errno not in (errno.ENOBUFS, errno.ENOMEM):
                    raise
            else:
                joined.add(universe)
                return
        holder = socket.socket(type=socket.SOCK_DGRAM)
        self._holders[holder] = set()
        self._change(holder, socket.IP_ADD_MEMBERSHIP, universe)
        self._holders[holder].add(universe)

    def _change(self, holder: socket.socket, option: int, universe: int) -> None:
        request = _MEMBERSHIP.pack(socket.inet_aton(multicast_group(universe)), self.interface.index)
        holder.setsockopt(socket.IPPROTO_IP, option, request)


class InterfaceWatcher:
    def __init__(self) -> None:
        self.interfaces: dict[str, Interface] = {}
        self.join_problem: str | None = None
        self._wanted: tuple[frozenset[int], str | None] = (frozenset(), None)
        self._memberships: dict[str, _Memberships] = {}
        self._wake, self._woken = socket.socketpair()
        self._wake.setblocking(False)
        self._events = [self._woken]
        with suppress(OSError, AttributeError):
            netlink = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
            netlink.bind((0, _LINK_AND_ADDRESS_EVENTS))
            self._events.append(netlink)
        self._thread = threading.Thread(target=self._watch, name="interfaces", daemon=True)

    def start(self) -> None:
        """The groups wanted so far are joined when this returns."""
        self._update()
        self._thread.start()

    def want(self, universes: frozenset[int], interface: str | None) -> None:
        if (universes, interface) != self._wanted:
            self._wanted = (universes, interface)
            with suppress(BlockingIOError):
                self._wake.send(b"!")

    def _watch(self) -> None:
        while True:
            polls = len(self._events) == 1 or self.join_problem
            for ready in select.select(self._events, [], [], _POLL_S if polls else None)[0]:
                with suppress(OSError):  # too many events at once; we read the state afresh anyway
                    ready.recv(65536)
            self._update()

    def _update(self) -> None:
        with suppress(OSError):
            self.interfaces = read_interfaces()
        universes, only = self._wanted
        chosen = {
            name: each
            for name, each in self.interfaces.items()
            if LINUX and each.index and only in (None, name)
        }
        # Leaving and joining again is what tells the switch, after a change of address.
        for name, memberships in list(self._memberships.items()):
            if chosen.get(name) != memberships.interface:
                self._memberships.pop(name).keep(frozenset())
        problem = None
        for name, interface in chosen.items():
            if ":" in name:  # a second address, not a second interface
                continue
            try:
                self._memberships.setdefault(name, _Memberships(interface)).keep(universes)
            except OSError as error:
                problem = f"sACN multicast cannot be joined on {name}: {error.strerror}"
        self.join_problem = problem
