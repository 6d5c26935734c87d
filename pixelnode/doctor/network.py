"""Socket buffers, ports that another program has, and packets that the kernel filters out."""

import errno
import os
import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import psutil

from pixelnode.diagnosis import Finding
from pixelnode.errors import MachineError
from pixelnode.hardware import firmware
from pixelnode.node.network import kernel
from pixelnode.node.network.interfaces import joined
from pixelnode.node.network.kernel import WANTED_BUFFER_BYTES
from pixelnode.node.network.listener import Listener
from pixelnode.node.network.port_claim import PortClaimedError
from pixelnode.patch.model import Input, Patch, Web
from pixelnode.protocols.common import TITLES
from pixelnode.text import printable, quoted

_BUFFER_LIMIT = Path("/proc/sys/net/core/rmem_max")
_LISTEN_S = 1.2  # a desk at rest sends about once a second


def network_findings(patch: Patch, universes: Sequence[int]) -> Iterator[Finding]:
    if limit := firmware.read(_BUFFER_LIMIT):
        yield buffer_finding(int(limit))
    for protocol, settings in patch.inputs.enabled().items():
        yield _input(protocol, settings)
    if interfaces := kernel.filtering_interfaces():
        yield _path_filter(interfaces, patch.inputs.sacn, universes)
    if patch.web:
        yield _monitor(patch.web)


def buffer_finding(size_bytes: int) -> Finding:
    if size_bytes >= WANTED_BUFFER_BYTES:
        return Finding("buffers", "ok", f"socket buffers may hold {size_bytes // 1024:,} KB")
    return Finding(
        "buffers",
        "warning",
        f"socket buffers are limited to {size_bytes // 1024:,} KB, so a burst of many universes may be lost",
        f"put net.core.rmem_max={WANTED_BUFFER_BYTES} in /etc/sysctl.d/60-pixelnode.conf, and reboot",
    )


def _path_filter(interfaces: list[str], sacn: Input | None, universes: Sequence[int]) -> Finding:
    """Multicast is filtered, and counted, only once its groups are joined."""
    before = kernel.filtered_packets()
    with joined(frozenset(each for each in universes if each and sacn), sacn.interface if sacn else None):
        time.sleep(_LISTEN_S)
    dropped, where = kernel.filtered_packets(), f"rp_filter, on {' and '.join(interfaces)},"
    if dropped > before:
        text = f"{where} is dropping packets from another subnet, which may be the desk's"
        return Finding("rp_filter", "warning", text, kernel.filter_cure(interfaces))
    if dropped:
        text = f"{where} has dropped {dropped:,} packets from another subnet, but none just now"
        return Finding("rp_filter", "info", text, f"if a desk is not heard, {kernel.filter_cure(interfaces)}")
    return Finding("rp_filter", "ok", f"{where} has dropped nothing")


def _input(protocol: str, settings: Input) -> Finding:
    what = f"UDP port {settings.port} for {TITLES[protocol]}"
    try:
        listener = Listener(protocol, settings)
    except MachineError as error:
        if isinstance(error, PortClaimedError) or _belongs_to_a_node("udp", settings.port):
            return Finding("port", "ok", f"{what} is held by a running pixelnode")
        return Finding.of_message("port", "error", str(error))
    listener.close()
    if listener.lacks_interface:
        known = ", ".join(psutil.net_if_addrs())
        text = f"{TITLES[protocol]} would wait for the interface {quoted(settings.interface or '')}"
        return Finding("interface", "warning", text, f"plug it in, or name one of {known}")
    return Finding("port", "ok", f"{what} is free")


def _monitor(web: Web) -> Finding:
    """Never an error, as the LEDs do not need the monitor."""
    what = f"TCP port {web.port} for the monitor"
    try:
        family = socket.AF_INET6 if ":" in web.host else socket.AF_INET
        socket.create_server((web.host, web.port), family=family).close()
    except (OSError, TypeError) as error:  # TypeError is for a name that cannot be encoded
        if getattr(error, "errno", None) != errno.EADDRINUSE:
            text = f"the monitor cannot listen on {printable(web.host)} port {web.port}"
            return Finding("port", "warning", text, "check `host` and `port` under `web`")
        if _belongs_to_a_node("tcp", web.port):
            return Finding("port", "ok", f"{what} is held by a running pixelnode")
        fix = "stop the program that has it, or choose another `port` under `web`"
        return Finding("port", "warning", f"{what} is in use", fix)
    return Finding("port", "ok", f"{what} is free")


def _belongs_to_a_node(transport: str, port: int) -> bool:
    """Only root is told who has another user's socket. For others, any running node is taken to."""
    nodes = {each.pid for each in psutil.process_iter(["cmdline"]) if _is_node(each.info["cmdline"] or [])}
    with suppress(psutil.Error):
        owners = {
            each.pid
            for each in psutil.net_connections(transport)
            if each.laddr and each.laddr.port == port and not each.raddr
        }
        unknown = {None} if nodes and hasattr(os, "geteuid") and os.geteuid() else set()
        return bool(owners) and owners <= nodes | unknown
    return False


def _is_node(command: list[str]) -> bool:
    names = [Path(word).name for word in command]
    return "pixelnode.monitor" in names or ("pixelnode", "run") in pairwise(names)
