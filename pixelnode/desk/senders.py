"""Sends universes to one address through python-sacn or stupidArtnet."""

import contextlib
import io
import socket
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import sacn
from sacn.sending.sender_socket_udp import SenderSocketUDP
from stupidArtnet import StupidArtnet

from pixelnode.errors import InputError, MachineError
from pixelnode.patch.limits import DMX_PORTS, MAX_PORT_ADDRESS, MAX_UNIVERSE
from pixelnode.text import quoted

MULTICAST = "multicast"


class Sender(Protocol):
    def send(self, levels: Mapping[int, bytes]) -> None: ...

    def close(self) -> None: ...


def open_sender(
    protocol: str, target: str, port: int | None, universes: Sequence[int], priority: int
) -> Sender:
    first, last = (1, MAX_UNIVERSE) if protocol == "sacn" else (0, MAX_PORT_ADDRESS)
    if min(universes) < first or max(universes) > last:
        raise InputError(
            f"{protocol} carries universes {first} to {last}; choose others, or the other --protocol"
        )
    if target == MULTICAST and protocol != "sacn":
        raise InputError("only sACN has multicast; give Art-Net a node's address or a broadcast address")
    try:
        ip = target if target == MULTICAST else socket.gethostbyname(target)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{quoted(target)} is not an IPv4 address or a known host") from error
    port = port or DMX_PORTS[protocol]
    return _SacnSender(ip, port, universes, priority) if protocol == "sacn" else _ArtnetSender(ip, port)


class _SacnSocket(SenderSocketUDP):  # type: ignore[misc]
    """The library's own would take the receiver's port, and can send to no other."""

    def __init__(self, port: int) -> None:
        super().__init__(None, "0.0.0.0", 0, 1)
        self._port = port

    def send_packet(self, data: Any, destination: str) -> None:
        try:
            self._socket.sendto(bytes(data), (destination, self._port))
        except OSError as error:
            raise MachineError(f"cannot send to {destination}: {error.strerror}") from error


class _SacnSender:
    def __init__(self, ip: str, port: int, universes: Sequence[int], priority: int) -> None:
        self._sender = sacn.sACNsender(
            source_name="pixelnode", universeDiscovery=False, socket=_SacnSocket(port)
        )
        for universe in universes:
            self._sender.activate_output(universe)
            output = self._sender[universe]
            output.multicast, output.destination, output.priority = ip == MULTICAST, ip, priority

    def send(self, levels: Mapping[int, bytes]) -> None:
        for universe, slots in levels.items():
            self._sender[universe].dmx_data = tuple(slots)
            # The library's thread could send half of a frame, and its flush() always multicasts a sync.
            self._sender._sender_handler.send_out(self._sender[universe], 0)

    def close(self) -> None:
        for universe in self._sender.get_active_outputs():
            self._sender.deactivate_output(universe)


class _ArtnetSender:
    def __init__(self, ip: str, port: int) -> None:
        self._ip = ip
        self._sender = StupidArtnet(ip, broadcast=True, port=port)

    def send(self, levels: Mapping[int, bytes]) -> None:
        with contextlib.redirect_stdout(io.StringIO()) as complaints:  # the library prints its errors
            for universe, slots in levels.items():
                self._sender.universe, self._sender.sequence = universe, 0
                self._sender.make_artdmx_header()
                self._sender.send(slots)
        if complaints.getvalue():
            raise MachineError(
                f"cannot send to {self._ip}: {complaints.getvalue().splitlines()[0].split('] ')[-1]}"
            )

    def close(self) -> None:
        self._sender.close()
