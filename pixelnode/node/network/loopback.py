"""Settings for a node that must neither hear nor hinder a real show."""

import socket
from contextlib import suppress
from typing import Any

LOOPBACK = "127.0.0.1"


def free_loopback_input() -> dict[str, Any]:
    interface = {"interface": "lo"} if "lo" in dict(socket.if_nameindex()).values() else {}
    return {"port": free_port(socket.SOCK_DGRAM, 0), "allow": LOOPBACK, **interface}


def free_port(kind: socket.SocketKind, preferred: int) -> int:
    with socket.socket(type=kind) as probe:
        if kind == socket.SOCK_STREAM:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        with suppress(OSError):
            probe.bind((LOOPBACK, preferred))
        if not probe.getsockname()[1]:
            probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])
