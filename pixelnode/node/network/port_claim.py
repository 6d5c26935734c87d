"""Keeps a second node off a UDP port, and says who has a port that cannot be opened.

The node shares its ports with the desks on its own computer, so the bind itself refuses no second node. A
node therefore also binds a Unix socket with an abstract name. Like the port, that name belongs to one network
namespace, needs no file, and is free again however the process ends.
"""

import errno
import socket
from contextlib import suppress

import psutil

from pixelnode.errors import MachineError
from pixelnode.protocols.common import TITLES

_ALL_INTERFACES = ""


class PortClaimedError(MachineError):
    """Another node listens on the port."""


def claim_port(protocol: str, port: int, interface: str | None) -> socket.socket:
    """Return a socket that holds the claim until it is closed. Two nodes may use two named interfaces."""
    overlapping = [_ALL_INTERFACES] if interface else [name for _, name in socket.if_nameindex()]
    claim = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        claim.bind(_claim_name(port, interface or _ALL_INTERFACES))
        is_taken = any(_is_claimed(port, name) for name in overlapping)
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            claim.close()
            raise
        is_taken = True
    if is_taken:
        claim.close()
        raise PortClaimedError(
            f"UDP port {port} for {TITLES[protocol]} is in use by another pixelnode; stop that node, or "
            "choose another `port`"
        )
    return claim


def _claim_name(port: int, interface: str) -> str:
    return f"\0pixelnode/udp/{port}/{interface}"


def _is_claimed(port: int, interface: str) -> bool:
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
        return probe.connect_ex(_claim_name(port, interface)) == 0


def port_problem(protocol: str, port: int, error: OSError) -> str:
    if error.errno != errno.EADDRINUSE:
        return (
            f"cannot listen for {TITLES[protocol]} on UDP port {port}: {error.strerror}; choose another "
            "`port`"
        )
    return (
        f"UDP port {port} for {TITLES[protocol]} is in use by {_port_owner(port)}; stop that program, "
        "or let it send from another port"
    )


def _port_owner(port: int) -> str:
    with suppress(psutil.Error):
        for connection in psutil.net_connections("udp"):
            if connection.laddr and connection.laddr.port == port and connection.pid:
                return f"{psutil.Process(connection.pid).name()!r} (process {connection.pid})"
    return "another program"
