"""Socket buffers, and ports that another program has."""

import errno
import os
import socket
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import psutil

from pixelnode.doctor import firmware
from pixelnode.doctor.findings import Finding
from pixelnode.errors import MachineError
from pixelnode.node.listener import WANTED_BUFFER_BYTES, Listener
from pixelnode.patch.model import Input, Patch, Web
from pixelnode.protocols.common import TITLES
from pixelnode.text import printable, quoted

_BUFFER_LIMIT = Path("/proc/sys/net/core/rmem_max")


def network_findings(patch: Patch) -> Iterator[Finding]:
    if limit := firmware.read(_BUFFER_LIMIT):
        yield buffer_finding(int(limit))
    for protocol, settings in patch.inputs.enabled().items():
        yield _input(protocol, settings)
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


def _input(protocol: str, settings: Input) -> Finding:
    what = f"UDP port {settings.port} for {TITLES[protocol]}"
    try:
        listener = Listener(protocol, settings)
    except MachineError as error:
        if _belongs_to_a_node("udp", settings.port):
            return Finding("port", "ok", f"{what} is held by a running pixelnode")
        return Finding.of_message("port", "error", str(error))
    listener.socket.close()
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
