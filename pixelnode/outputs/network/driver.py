"""A frame's bytes to each protocol's packets, on a thread."""

import itertools
import platform
import uuid
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from pixelnode.diagnosis import Finding
from pixelnode.errors import MachineError
from pixelnode.hardware import firmware
from pixelnode.hardware.bus import Bus
from pixelnode.hardware.kinds.network import MULTICAST, NetworkBus, Packet
from pixelnode.outputs.courier import Courier
from pixelnode.outputs.driver import Driver, WireBytes
from pixelnode.outputs.network.destination import Datagram, Destination, is_name, look_up, loop_through
from pixelnode.protocols import artnet, ddp, sacn
from pixelnode.protocols.common import multicast_group

Parts = list[tuple[Packet, bytes]]

_MACHINE_ID = Path("/etc/machine-id")
_GOODBYES = 3  # E1.31 section 6.2.6


class NetworkDriver(Driver[NetworkBus]):
    def __init__(self, bus: NetworkBus) -> None:
        super().__init__(bus)
        self._destination = Destination(bus)
        self._courier = Courier(bus.kind)
        self._frames = 0
        self._sent: dict[int, Packet] = {}  # in the last frame, by address

    @property
    def trouble(self) -> str | None:
        return self._destination.trouble

    def send(self, lines: Sequence[WireBytes]) -> None:
        self._courier.give(partial(self._deliver, self.bus, [line.tobytes() for line in lines]))

    def adapt(self, bus: Bus) -> bool:
        """The receiver goes on hearing the same source."""
        if not (isinstance(bus, NetworkBus) and _identity(bus) == _identity(self.bus)):
            return False
        self.bus = self._destination.bus = bus
        return True

    def close(self) -> None:
        self._courier.finish(self._leave)

    def _deliver(self, bus: NetworkBus, lines: list[bytes]) -> None:
        parts = [(each, lines[each.line][each.start : each.start + each.size]) for each in bus.packets]
        before, self._sent = self._sent, {each.address: each for each in bus.packets}
        if before.keys() != self._sent.keys():
            self._destination.send(
                self._farewell([before[address] for address in before.keys() - self._sent.keys()])
            )
        self._frames += 1
        self._destination.send(self._frame(parts))

    def _leave(self) -> None:
        self._destination.send(self._farewell(list(self._sent.values())))
        self._destination.close()

    @abstractmethod
    def _frame(self, parts: Parts) -> Iterator[Datagram]: ...

    def _farewell(self, packets: list[Packet]) -> Iterator[Datagram]:
        """For universes that get no more frames."""
        return iter(())

    @classmethod
    def obstacle(cls, bus: NetworkBus) -> Finding | None:
        loop = None if is_name(bus.host) or bus.host == MULTICAST else loop_through(bus.host, bus)
        return Finding.of_message("receiver", "error", loop) if loop else None

    @classmethod
    def reach(cls, bus: NetworkBus) -> Iterator[Finding]:
        if not is_name(bus.host):
            return
        try:
            address = look_up(bus.host)
        except MachineError as error:
            yield Finding.of_message("receiver", "warning", f"{bus.title}: {error}")
            return
        if loop := loop_through(address, bus):
            yield Finding.of_message("receiver", "warning", loop)
        else:
            yield Finding("receiver", "ok", f"{bus.host} is {address}")


class DdpDriver(NetworkDriver):
    def __init__(self, bus: NetworkBus) -> None:
        super().__init__(bus)
        self._sequences = itertools.cycle(range(1, 16))

    def _frame(self, parts: Parts) -> Iterator[Datagram]:
        for packet, data in parts:
            push = packet is parts[-1][0]
            yield ddp.build_data(packet.address, data, next(self._sequences), push, packet.colors), ""


class ArtnetDriver(NetworkDriver):
    def _frame(self, parts: Parts) -> Iterator[Datagram]:
        for packet, data in parts:
            yield artnet.build_dmx(packet.address, self._frames % 255 + 1, data), ""
        yield artnet.SYNC, ""

    def _farewell(self, packets: list[Packet]) -> Iterator[Datagram]:
        return self._frame([(each, bytes(each.size)) for each in packets]) if packets else iter(())


class SacnDriver(NetworkDriver):
    def __init__(self, bus: NetworkBus) -> None:
        super().__init__(bus)
        # A receiver should know us again after a restart.
        machine = firmware.read(_MACHINE_ID) or platform.node()
        self._cid = uuid.uuid5(uuid.NAMESPACE_OID, f"{machine} {bus.source_name} {bus.title}").bytes

    def _frame(self, parts: Parts) -> Iterator[Datagram]:
        sync_address = parts[0][0].address
        for packet, data in parts:
            yield self._data(packet, self._frames, data, sync_address=sync_address)
        yield sacn.build_sync(self._cid, self._frames % 256, sync_address), multicast_group(sync_address)

    def _farewell(self, packets: list[Packet]) -> Iterator[Datagram]:
        for count, options in enumerate((0, *[sacn.TERMINATED] * _GOODBYES), self._frames + 1):
            yield from (self._data(each, count, bytes(each.size), options=options) for each in packets)

    def _data(self, packet: Packet, count: int, data: bytes, **fields: int) -> Datagram:
        universe = packet.address
        return sacn.build_data(
            self._cid, self.bus.source_name, universe, count % 256, data, **fields
        ), multicast_group(universe)


def _identity(bus: NetworkBus) -> tuple[object, ...]:
    return bus.kind, bus.host, bus.port, bus.own_ports, bus.is_own_input
