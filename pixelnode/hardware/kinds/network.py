"""`driver: ddp`, `sacn` and `artnet`: other controllers. All outputs to one host are one bus."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from ipaddress import IPv4Address
from typing import ClassVar, NamedTuple

from pixelnode.hardware.bus import Bus, Line, Request, Route, Site, Traffic
from pixelnode.hardware.chips import Chip
from pixelnode.patch.faults import Faults
from pixelnode.patch.limits import DDP_PORT, DMX_PORTS, MAX_PORT_ADDRESS, MAX_UNIVERSE, SLOTS
from pixelnode.text import quoted, ranges

MULTICAST = "multicast"
# A switch drops what comes faster than a controller's 100 Mbit port can take.
BITS_PER_S = 90e6
_FRAMING_BYTES = 66  # of UDP, IP and Ethernet, with the gap
_HOST_NAME = re.compile(r"(?![\d.]+$)[a-z0-9_]([a-z0-9_-]{0,62})(\.[a-z0-9_][a-z0-9_-]{0,62})*")


class Packet(NamedTuple):
    line: int
    start: int  # in the line's bytes
    size: int
    address: int  # the universe, or the DDP offset
    colors: int  # of each of its pixels, or 0 if they differ


@dataclass(frozen=True, kw_only=True)
class NetworkBus(Bus):
    has_pins = False
    header_bytes: ClassVar[int]
    data_bytes: ClassVar[int] = SLOTS
    usual_port: ClassVar[int]
    last_universe: ClassVar[int]

    host: str
    port: int
    packets: tuple[Packet, ...]
    source_name: str
    own_ports: frozenset[int]  # of the node's inputs
    is_own_input: bool  # if it came back

    @property
    def title(self) -> str:
        return self.host if self.port == self.usual_port else f"{self.host} port {self.port}"

    def place(self, line: Line) -> str:
        index = next(at for at, each in enumerate(self.lines) if each is line)
        return f"{self.title}, {self.span([each for each in self.packets if each.line == index])}"

    def span(self, packets: Sequence[Packet]) -> str:
        return f"universe{'s' * (len(packets) > 1)} {ranges(each.address for each in packets)}"

    def wire_s(self, datagram_bytes: int) -> float:
        return 8 * (datagram_bytes + _FRAMING_BYTES) / BITS_PER_S

    @property
    def frame_s(self) -> float:
        return sum(self.wire_s(self.header_bytes + each.size) for each in self.packets)

    @property
    def traffic(self) -> Traffic:
        return Traffic(self.kind, self.host, self.port, frozenset(each.address for each in self.packets))


class SacnBus(NetworkBus):
    kind, header_bytes, usual_port, last_universe = "sacn", 126, DMX_PORTS["sacn"], MAX_UNIVERSE


class ArtnetBus(NetworkBus):
    kind, header_bytes, usual_port, last_universe = "artnet", 18, DMX_PORTS["artnet"], MAX_PORT_ADDRESS


class DdpBus(NetworkBus):
    kind, header_bytes, usual_port, data_bytes = "ddp", 10, DDP_PORT, 1440

    def span(self, packets: Sequence[Packet]) -> str:
        return f"channels {packets[0].address + 1}-{packets[-1].address + packets[-1].size}"

    @property
    def traffic(self) -> Traffic:
        return Traffic(self.kind, self.host, self.port, None)


def plain(chip: Chip) -> Chip:
    """The other controller knows its LEDs' order and pulses. Only their current and white matter here."""
    return replace(chip, order="rgbw"[: len(chip.order)], windows_ns={}, bytes_per_color=1, clocking=None)


def _plan(kind: type[NetworkBus], requests: Sequence[Request], site: Site, faults: Faults) -> list[Route]:
    groups: dict[tuple[str, int], list[Request]] = {}
    for request in requests:
        request.refuse(
            ("gpio", "khz", "clock_khz", "reset_us", "invert", "dma"),
            "the other controller sets this",
            faults,
        )
        if (host := _host(kind, request, faults)) and request.runs:
            groups.setdefault((host, request.settings.port or kind.usual_port), []).append(request)
    routes = []
    for (host, port), group in groups.items():
        packets = _by_offset(group, faults) if kind is DdpBus else _by_universe(kind, group, faults)
        bus = kind(
            lines=tuple(Line(None, request.byte_count) for request in group),
            host=host,
            port=port,
            packets=tuple(packets),
            source_name=site.name,
            own_ports=frozenset(site.ports.values()),
            is_own_input=False,
        )
        traffic = bus.traffic
        bus = replace(bus, is_own_input=traffic.is_heard_by(site))
        if loop := own_loop(bus, traffic.is_local or traffic.names(site), traffic.reaches_all):
            faults.add(group[0].path("host"), loop)
        routes.append(Route(bus, tuple(request.index for request in group)))
    return routes


plan_ddp, plan_sacn, plan_artnet = (partial(_plan, kind) for kind in (DdpBus, SacnBus, ArtnetBus))


def own_loop(bus: NetworkBus, is_own_address: bool, reaches_all: bool) -> str | None:
    if is_own_address and bus.port in bus.own_ports:
        return (
            f"{bus.host} is this node, which listens on port {bus.port}, so it would hear itself; "
            "give the other controller's address, or another `port`"
        )
    if reaches_all and bus.is_own_input:
        return (
            f"what is sent to {bus.host} also reaches this node's own input, "
            "and would hold the brightest look for ever; "
            "give the other controller's own address"
        )
    return None


def _host(kind: type[NetworkBus], request: Request, faults: Faults) -> str | None:
    host, path = (request.settings.host or "").lower().removesuffix("."), request.path("host")
    if not host:
        if not faults.within(request.path()):
            faults.add(request.path(), "needs `host`, the other controller's IP address or name")
    elif host == MULTICAST and kind is not SacnBus:
        faults.add(path, "only sACN has multicast; give the other controller's address")
    elif not (_HOST_NAME.fullmatch(host) or _address(host)):
        faults.add(
            path,
            f"{quoted(host)} is no IPv4 address or host name; write only that, "
            "as in 192.0.2.20 or wled.local, and a port as `port`",
        )
    elif (address := _address(host)) and address.is_multicast:
        faults.add(path, f"{host} is a multicast group; write `host: multicast`, with `driver: sacn`")
    else:
        return host
    return None


def _address(host: str) -> IPv4Address | None:
    try:
        return IPv4Address(host)
    except ValueError:
        return None


def _by_offset(requests: Sequence[Request], faults: Faults) -> Iterator[Packet]:
    offset = 0
    for line, request in enumerate(requests):
        request.refuse(
            ["first_universe"], "DDP has no universes, and a host's outputs follow each other", faults
        )
        for start, size, colors in _whole_pixels(request, DdpBus.data_bytes):
            yield Packet(line, start, size, offset + start, colors)
        offset += request.byte_count


def _by_universe(kind: type[NetworkBus], requests: Sequence[Request], faults: Faults) -> Iterator[Packet]:
    owners: dict[int, Request] = {}
    following = 1
    for line, request in enumerate(requests):
        first, path = request.settings.first_universe, request.path("first_universe")
        first = following if first is None else first
        parts = list(_whole_pixels(request, kind.data_bytes))
        following = first + len(parts)
        if first == 0 and kind is SacnBus:
            faults.add(path, "sACN's universes start at 1; raise it")
        elif following - 1 > kind.last_universe:
            faults.add(
                path, f"the output runs past universe {kind.last_universe}, the last there is; lower it"
            )
        elif shared := owners.keys() & range(first, following):
            other = faults.line_of(owners[min(shared)].path())
            faults.add(
                path,
                f"the output on line {other} already sends universe {min(shared)} to this host; "
                f"start at {max(owners) + 1}",
            )
        for universe, (start, size, colors) in enumerate(parts, first):
            owners[universe] = request
            yield Packet(line, start, size, universe, colors)


def _whole_pixels(request: Request, room: int) -> Iterator[tuple[int, int, int]]:
    """Each packet's first byte, its size, and the colours of its pixels."""
    start = size = common = 0
    for count, colors in request.runs:
        while count:
            if size + colors > room:
                yield start, size, common
                start, size = start + size, 0
            taken = min(count, (room - size) // colors)
            common = colors if not size or common == colors else 0
            size, count = size + taken * colors, count - taken
    yield start, size, common
