"""Follows the machine's network interfaces, and keeps sACN's multicast groups joined on them.

Joining hundreds of groups takes time, so all of it happens on a thread of its own. Linux allows 20
groups a socket, but gives the listener every group that any socket has joined; so the memberships are
held by as many idle sockets as it takes.

A switch that restarts forgets who has joined, and without a querier nobody asks again. So groups that stay
silent are left and joined again from time to time, which is the one way to make Linux repeat its report.
"""

import errno
import math
import select
import socket
import struct
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Network

import psutil

from pixelnode.node.network import kernel
from pixelnode.node.network.kernel import LINUX
from pixelnode.protocols.common import multicast_group

_LINK_AND_ADDRESS_EVENTS = 0x01 | 0x10  # RTMGRP_LINK, RTMGRP_IPV4_IFADDR
_MEMBERSHIP = struct.Struct("4s4xi")  # ip_mreqn: group, local address, interface index
_GET_FLAGS, _RUNNING = 0x8913, 0x40  # SIOCGIFFLAGS, IFF_RUNNING
_FLAGS_REQUEST = struct.Struct("16sH22x")  # ifreq
_POLL_S = 2.0  # where there are no events, after a join has failed, and while something is silent
_REPORT_AGAIN_S = 8.0
_FILTER_MEMORY_S = 8.0  # a desk at rest may send only every 4 s


@dataclass(frozen=True)
class Interface:
    index: int
    addresses: tuple[str, ...]
    mac: bytes
    subnets: tuple[IPv4Network, ...]
    is_up: bool

    def reaches(self, ip: str) -> bool:
        return any(IPv4Address(ip) in subnet for subnet in self.subnets)


def interface_index(name: str | None) -> int:
    """Return 0 if there is no such interface."""
    try:
        return socket.if_nametoindex(name) if name else 0
    except OSError:
        return 0


def read_interfaces() -> dict[str, Interface]:
    interfaces = {}
    for name, entries in psutil.net_if_addrs().items():
        macs = [each.address for each in entries if each.family == psutil.AF_LINK]
        mac = bytes.fromhex(macs[0].replace(":", "").replace("-", "")) if macs else b""
        own = [each for each in entries if each.family == socket.AF_INET]
        interfaces[name] = Interface(
            interface_index(name),
            tuple(each.address for each in own),
            mac[:6],
            tuple(IPv4Network((each.address, each.netmask or 32), strict=False) for each in own),
            _is_running(name),
        )
    return interfaces


def _is_running(name: str) -> bool:
    """psutil would also ask each driver for its speed, and give up on all of them if one refuses."""
    if not LINUX:
        return True
    import fcntl

    with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        answer = fcntl.ioctl(probe, _GET_FLAGS, _FLAGS_REQUEST.pack(name.encode(), 0))
        return bool(_FLAGS_REQUEST.unpack(answer)[1] & _RUNNING)
    return False


class _Memberships:
    """The groups of one interface."""

    def __init__(self, interface: Interface) -> None:
        self.interface = interface
        self._holders: dict[socket.socket, set[int]] = {}

    def keep(self, universes: frozenset[int]) -> None:
        for holder, held in list(self._holders.items()):
            if held.isdisjoint(universes):
                holder.close()
                del self._holders[holder]
                continue
            for universe in held - universes:
                held.remove(universe)
                self._change(holder, socket.IP_DROP_MEMBERSHIP, universe)
        for universe in sorted(universes.difference(*self._holders.values())):
            self._join(universe)

    def report_again(self, universes: frozenset[int]) -> None:
        for holder, held in self._holders.items():
            for universe in held & universes:
                held.remove(universe)
                self._change(holder, socket.IP_DROP_MEMBERSHIP, universe)
                self._change(holder, socket.IP_ADD_MEMBERSHIP, universe)
                held.add(universe)

    def _join(self, universe: int) -> None:
        for holder, held in reversed(self._holders.items()):
            try:
                self._change(holder, socket.IP_ADD_MEMBERSHIP, universe)
            except OSError as error:
                if error.errno not in (errno.ENOBUFS, errno.ENOMEM):
                    raise
            else:
                held.add(universe)
                return
        holder = socket.socket(type=socket.SOCK_DGRAM)
        self._holders[holder] = set()
        self._change(holder, socket.IP_ADD_MEMBERSHIP, universe)
        self._holders[holder].add(universe)

    def _change(self, holder: socket.socket, option: int, universe: int) -> None:
        request = _MEMBERSHIP.pack(socket.inet_aton(multicast_group(universe)), self.interface.index)
        holder.setsockopt(socket.IPPROTO_IP, option, request)


@contextmanager
def joined(universes: frozenset[int], only: str | None) -> Iterator[None]:
    """For a moment, and as far as the interfaces let us."""
    all_memberships = [_Memberships(each) for each in _joinable(read_interfaces(), only).values()]
    try:
        for memberships in all_memberships:
            with suppress(OSError):
                memberships.keep(universes)
        yield
    finally:
        for memberships in all_memberships:
            memberships.keep(frozenset())


class InterfaceWatcher:
    def __init__(self) -> None:
        self.interfaces: dict[str, Interface] = {}
        self.join_problem: str | None = None
        self.changes = 0  # of links and addresses
        self.filtered: list[str] = []  # while rp_filter drops packets and we lack data: where it is on
        self._silent_groups: frozenset[int] = frozenset()
        self._lacks_data = False
        self._filter_drops: int | None = None
        self._filtered_s = self._reported_s = -math.inf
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

    def read_once(self) -> None:
        """Fill `interfaces` for those who need them before `start`."""
        if not self.interfaces:
            with suppress(OSError):
                self.interfaces = read_interfaces()

    def start(self) -> None:
        """The groups wanted so far are joined when this returns."""
        self._update()
        self.changes, self._reported_s = 0, time.monotonic()
        self._thread.start()

    def want(self, universes: frozenset[int], interface: str | None) -> None:
        if (universes, interface) != self._wanted:
            self._wanted = (universes, interface)
            self._rouse()

    def note_silence(self, groups: frozenset[int], lacks_data: bool) -> None:
        was_silent = self._is_silent
        self._silent_groups, self._lacks_data = groups, lacks_data
        if self._is_silent != was_silent:
            self._rouse()

    @property
    def _is_silent(self) -> bool:
        return bool(self._silent_groups) or self._lacks_data

    def _rouse(self) -> None:
        with suppress(BlockingIOError):
            self._wake.send(b"!")

    def _watch(self) -> None:
        while True:
            polls = len(self._events) == 1 or self.join_problem
            events = select.select(self._events, [], [], _POLL_S if polls or self._is_silent else None)[0]
            for ready in events:
                with suppress(OSError):  # too many events at once; we read the state afresh anyway
                    ready.recv(65536)
            if events or polls:
                self._update()
            self._report_again(time.monotonic())
            self._watch_filter(time.monotonic())

    def _report_again(self, now_s: float) -> None:
        if self._silent_groups and now_s - self._reported_s >= _REPORT_AGAIN_S:
            self._reported_s = now_s
            for name, memberships in self._memberships.items():
                try:
                    memberships.report_again(self._silent_groups)
                except OSError as error:
                    self.join_problem = _join_problem(name, error)

    def _watch_filter(self, now_s: float) -> None:
        before, self._filter_drops = (
            self._filter_drops,
            kernel.filtered_packets() if self._lacks_data else None,
        )
        if before is not None and (self._filter_drops or 0) > before:
            self._filtered_s = now_s
        is_dropping = self._lacks_data and now_s - self._filtered_s < _FILTER_MEMORY_S
        self.filtered = kernel.filtering_interfaces() if is_dropping else []

    def _update(self) -> None:
        with suppress(OSError):
            before, self.interfaces = self.interfaces, read_interfaces()
            self.changes += before != self.interfaces
        universes, only = self._wanted
        chosen = _joinable(self.interfaces, only)
        # Leaving and joining again is what tells the switch, after a change of link or address.
        for name, memberships in list(self._memberships.items()):
            if chosen.get(name) != memberships.interface:
                self._memberships.pop(name).keep(frozenset())
        problem = None
        for name, interface in chosen.items():
            try:
                self._memberships.setdefault(name, _Memberships(interface)).keep(universes)
            except OSError as error:
                problem = _join_problem(name, error)
        self.join_problem = problem


def _joinable(interfaces: dict[str, Interface], only: str | None) -> dict[str, Interface]:
    """A name with a colon is a second address, not a second interface."""
    wanted = (name for name in interfaces if LINUX and only in (None, name) and ":" not in name)
    return {name: interfaces[name] for name in wanted if interfaces[name].index}


def _join_problem(interface: str, error: OSError) -> str:
    return f"sACN multicast cannot be joined on {interface}: {error.strerror}"
