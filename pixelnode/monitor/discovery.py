"""Finds the nodes that Avahi announces on this computer's networks, and asks each how it is.

Anyone can announce anything. So names are cleaned and cut, a page's address is built from numbers alone,
and only addresses in this computer's own subnets are ever contacted.
"""

import asyncio
import json
import socket
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from ipaddress import IPv4Address, IPv4Interface, IPv6Address, ip_address
from typing import Any

import psutil
from zeroconf import BadTypeInNameException, DNSQuestionType, IPVersion, ServiceStateChange, Zeroconf
from zeroconf.asyncio import AsyncServiceBrowser, AsyncServiceInfo, AsyncZeroconf

from pixelnode.errors import MachineError
from pixelnode.text import printable

SERVICE_TYPE = "_pixelnode._tcp.local."  # as in the role's avahi.service.j2
_LISTEN_S = 1.7  # the question goes out twice in this time
_RESOLVE_S = 0.5
_ANSWER_S = 1.0
_MOST_NODES = 200
_MOST_ADDRESSES = 4
_LARGEST_ANSWER_BYTES = 2**20
_LONGEST_TEXT = 200
# A node in another subnet has no route for an answer to us alone, but it can answer to all.
_TO_ALL = DNSQuestionType.QM


@dataclass(frozen=True)
class FoundNode:
    name: str
    address: str
    url: str
    healthy: bool | None = None  # None if it did not answer
    note: str | None = None
    version: str | None = None
    in_other_subnet: bool = False
    is_this_computer: bool = False


def find_nodes() -> list[FoundNode]:
    """Takes about three seconds at the most. It needs no privileges, and writes no file."""
    own = list(_own_addresses())
    nodes = asyncio.run(_browse(own)) if own else []
    return sorted(nodes, key=lambda node: (node.name.casefold(), node.address))


def _own_addresses() -> Iterator[IPv4Interface]:
    states = psutil.net_if_stats()
    for name, addresses in psutil.net_if_addrs().items():
        if name in states and not states[name].isup:
            continue
        for each in addresses:
            if each.family == socket.AF_INET and each.netmask and not ip_address(each.address).is_loopback:
                yield IPv4Interface(f"{each.address}/{each.netmask}")


async def _browse(own: list[IPv4Interface]) -> list[FoundNode]:
    visits: dict[str, asyncio.Task[FoundNode | None]] = {}

    def heard(zeroconf: Zeroconf, service_type: str, name: str, state_change: ServiceStateChange) -> None:
        if state_change is ServiceStateChange.Added and name not in visits and len(visits) < _MOST_NODES:
            visits[name] = asyncio.create_task(_visit(zeroconf, name, own))

    async with _listener() as mdns:
        async with AsyncServiceBrowser(mdns.zeroconf, SERVICE_TYPE, [heard], question_type=_TO_ALL):
            await asyncio.sleep(_LISTEN_S)
        return [node for node in await asyncio.gather(*visits.values()) if node]


def _listener() -> AsyncZeroconf:
    """By IPv6 a node is heard even if its kernel drops IPv4 from a subnet that it has no route to."""
    with suppress(OSError, RuntimeError):
        return AsyncZeroconf(ip_version=IPVersion.All)
    try:
        return AsyncZeroconf(ip_version=IPVersion.V4Only)
    except (OSError, RuntimeError) as error:
        raise MachineError(
            f"cannot listen for nodes on UDP port 5353: {printable(str(error))}; "
            "stop the program that keeps that port to itself"
        ) from error


async def _visit(zeroconf: Zeroconf, service: str, own: list[IPv4Interface]) -> FoundNode | None:
    try:
        info = AsyncServiceInfo(SERVICE_TYPE, service)
    except BadTypeInNameException:
        return None
    await asyncio.sleep(_RESOLVE_S / 2)  # for the answers on the other interfaces, with their addresses
    await info.async_request(zeroconf, _RESOLVE_S / 2 * 1000, _TO_ALL)
    addresses = _addresses(info)
    if not (addresses and info.port):
        return None
    name, port = _text(service.removesuffix(f".{SERVICE_TYPE}")), info.port
    near = [address for address in addresses if any(address in each.network for each in own)]
    if not near:
        far = _node(name, addresses[0], port)
        return replace(far, in_other_subnet=True, note=_subnet_note(addresses[0], own))
    # The monitor may listen on only one of them.
    answers = await asyncio.gather(*(_ask(name, address, port) for address in near[:_MOST_ADDRESSES]))
    node = min(answers, key=lambda each: each.healthy is None)
    return replace(node, is_this_computer=any(each.ip in near for each in own))


def _addresses(info: AsyncServiceInfo) -> list[IPv4Address | IPv6Address]:
    """The most useful first. The role also writes a static address as text, since IPv6 carries no other."""
    found = set()
    for text in [*info.parsed_addresses(), (info.properties.get(b"address") or b"").decode("latin-1")]:
        with suppress(ValueError):
            found.add(ip_address(text.partition("%")[0]))
    usable = (each for each in found if not (each.is_loopback or each.is_multicast or each.is_unspecified))
    return sorted(usable, key=lambda each: (each.version, each.is_link_local, each.packed))


def _node(name: str, address: IPv4Address | IPv6Address, port: int) -> FoundNode:
    host = f"[{address}]" if address.version == 6 else address
    return FoundNode(name, str(address), f"http://{host}:{port}/")


def _subnet_note(address: IPv4Address | IPv6Address, own: list[IPv4Interface]) -> str:
    here = f"It is in another subnet than this computer ({', '.join(map(str, own))})"
    if address.version == 6:
        return f"{here}, and was heard by IPv6 alone; if it has no DHCP, try an address in 169.254.0.0/16."
    return f"{here}; to reach it, give this computer an address near {address}."


async def _ask(name: str, address: IPv4Address | IPv6Address, port: int) -> FoundNode:
    node = _node(name, address, port)
    health, status = await asyncio.gather(
        *(_get(str(address), port, route) for route in ("/healthz", "/api/status"))
    )
    if not isinstance(healthy := health.get("healthy"), bool):
        return replace(node, note="Its page does not answer; on that Pi, run `sudo pixelnode doctor`.")
    faults = health.get("faults")
    fault = _text(faults[0]) if isinstance(faults, list) and faults else ""
    return replace(
        node,
        name=_text(status.get("name")) or name,
        version=_text(status.get("version")) or None,
        healthy=healthy,
        note=None if healthy or not fault else f"It reports: {fault.rstrip('.')}.",
    )


async def _get(host: str, port: int, route: str) -> dict[str, Any]:
    """Empty unless a JSON object comes in time. With HTTP/1.0 the body is all that follows the headers."""
    answer = bytearray()
    with suppress(OSError, ValueError, RecursionError):
        async with asyncio.timeout(_ANSWER_S):
            reader, writer = await asyncio.open_connection(host, port)
            with closing(writer):
                writer.write(f"GET {route} HTTP/1.0\r\nHost: {host}:{port}\r\n\r\n".encode())
                while len(answer) < _LARGEST_ANSWER_BYTES and (more := await reader.read(2**16)):
                    answer += more
        if isinstance(body := json.loads(answer.partition(b"\r\n\r\n")[2]), dict):
            return body
    return {}


def _text(value: object) -> str:
    return printable(value[:_LONGEST_TEXT]) if isinstance(value, str) else ""
