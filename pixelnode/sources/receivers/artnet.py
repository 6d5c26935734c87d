"""The receiver rules of Art-Net 4.

A source is an IP address, because a frame and its sync belong to that. The specification merges each Physical
port by itself, so each port has a stream of its own on a universe.
"""

import math
from collections.abc import Iterator

from pixelnode.protocols.artnet import (
    DMX_START,
    SEQUENCE_AT,
    ArtAddress,
    ArtDmx,
    ArtNzs,
    ArtPoll,
    ArtSync,
    Command,
    parse_artnet,
)
from pixelnode.protocols.common import MalformedPacketError
from pixelnode.sources.batch import Address, Batch
from pixelnode.sources.drops import DropCounters
from pixelnode.sources.fast_path import FastPath
from pixelnode.sources.merging.merger import Merger
from pixelnode.sources.receivers.artnet_discovery import Discovery
from pixelnode.sources.receivers.base import Identify, Receiver, Setup
from pixelnode.sources.sequence import LATE, UNCOUNTED
from pixelnode.sources.source import SingleSyncSource, Stream
from pixelnode.sources.source_table import PatchedUniverse, SourceTable

SYNC_TIMEOUT_S = 4.0
LOCATE_S = 60.0
# Art-Net has no rule for discarding, so ours gives way quickly to a source that has restarted.
_MOST_LATE_IN_A_ROW = 3
_RESTART_SILENCE_S = 1.0
_PORT_BITS = 0b11  # Some commands of ArtAddress have the number of a port added to them.


class ArtnetSource(SingleSyncSource):
    protocol = "artnet"

    def __init__(self, ip: str) -> None:
        super().__init__(ip, SYNC_TIMEOUT_S)

    @property
    def numbering(self) -> str:
        numbering = super().numbering
        is_zero = not any(stream.sequence.last for stream in self.streams.values())
        return "unused" if numbering == "stuck" and is_zero else numbering


class ArtnetReceiver(Receiver[ArtnetSource]):
    protocol = "artnet"

    def __init__(self, table: SourceTable, merger: Merger, drops: DropCounters) -> None:
        super().__init__(table, merger, drops)
        self.discovery = Discovery(merger)
        self._fast_path = FastPath(table.headers, SEQUENCE_AT, DMX_START)
        # After a cancelled merge, this has the stream that owns the universe, or None until one is heard.
        self._owners: dict[int, Stream | None] = {}

    def configure(self, setup: Setup, now_s: float) -> None:
        super().configure(setup, now_s)
        assert setup.patch.inputs.artnet
        self._offset = setup.patch.inputs.artnet.offset
        self._owners = {each: owner for each, owner in self._owners.items() if each in self._table.universes}
        self.discovery.configure(setup)

    def receive(self, batch: Batch) -> None:
        self._fast_path.receive(batch, self._apply_full_rules)

    def due_replies(self, now_s: float, identify: Identify) -> Iterator[tuple[bytes, Address]]:
        return self.discovery.due_replies(now_s, identify)

    def _apply_full_rules(self, datagram: bytes, address: Address, now_s: float) -> Stream | None:
        ip = address[0]
        if self._refuses(ip, now_s):
            return None
        try:
            packet = parse_artnet(datagram)
        except MalformedPacketError as error:
            self._drop_malformed(error, ip, now_s)
            return None
        if isinstance(packet, ArtDmx):
            return self._receive_levels(packet, ip, now_s)
        self._receive_other(packet, address, now_s)
        return None

    def _receive_levels(self, packet: ArtDmx, ip: str, now_s: float) -> Stream | None:
        number = packet.port_address + self._offset
        universe = self._table.universes.get(number)
        if universe is None:
            self._drop_unpatched(number, ip, "", now_s)
            return None
        if number in self._owners and self._shuts_out(universe, ip, now_s):
            return None
        key = number << 8 | packet.physical
        source = self._living(ip) or ArtnetSource(ip)
        if stream := source.streams.get(key):
            self._table.headers.forget(stream)
            step = _judge(stream, packet.sequence, packet.slots, now_s)
        elif stream := self._admit(ip, source, key, number, packet.sequence, now_s):
            step = UNCOUNTED
        else:
            return None
        if step == LATE:
            self._drop_late(stream, packet.sequence, now_s)
            return None
        stream.receive(packet.slots, now_s, step)
        if number in self._owners:
            self._owners[number] = stream
            return None  # Each of its packets must renew the claim, so none may take the fast path.
        return stream

    def _shuts_out(self, universe: PatchedUniverse, ip: str, now_s: float) -> bool:
        """After a cancelled merge, the first address that is heard keeps the universe until it is lost."""
        owner = self._owners[universe.number]
        if owner is None:
            for stream in _rivals(universe, ip):
                self._table.remove(stream, "was shut out by a cancelled merge", now_s)
        elif not self._table.has(owner):
            del self._owners[universe.number]
        elif owner.source.ip != ip:
            universe.drops += 1
            self._drop(
                "merge_cancelled", ip, f"{owner.source.ip} has universe {universe.number} alone", now_s
            )
            return True
        return False

    def _receive_other(
        self, packet: ArtNzs | ArtSync | ArtPoll | ArtAddress | None, address: Address, now_s: float
    ) -> None:
        match packet:
            case ArtSync():
                self._receive_sync(address[0], now_s)
            case ArtPoll():
                self.discovery.polled(packet, address, now_s)
            case ArtAddress():
                self._obey(packet, now_s)
                self.discovery.answer_at_once(packet.bind_index, address, now_s)
            case ArtNzs():
                self._drop("start_code", address[0], "ArtNzs does not carry levels", now_s)
            case None:
                self._unused.count += 1

    def _receive_sync(self, ip: str, now_s: float) -> None:
        source = self._living(ip)
        if source is None:
            self._unused.count += 1
        elif len(self._sources) > 1 and self._merges(source):
            self._drop("sync_while_merging", ip, "ArtSync does not count while two desks merge", now_s)
            source.leave_sync(source.hold, now_s)
        else:
            source.synchronise(source.hold, now_s)

    def _merges(self, source: ArtnetSource) -> bool:
        universes = self._table.universes
        return any(_rivals(universes[stream.universe], source.ip) for stream in source.streams.values())

    def _obey(self, packet: ArtAddress, now_s: float) -> None:
        """Addresses and names come from the patch alone: anyone on the network can send this packet."""
        universes = self.discovery.universes_of(packet.bind_index)
        command = packet.command & ~_PORT_BITS
        port = packet.command & _PORT_BITS
        if packet.command == Command.CANCEL_MERGE:
            self._owners.update(dict.fromkeys(universe.number for universe in universes))
            self._table.headers.clear()
        elif packet.command == Command.INDICATORS_LOCATE:
            self.discovery.locate_until_s = now_s + LOCATE_S
        elif packet.command in (Command.INDICATORS_NORMAL, Command.INDICATORS_MUTE):
            self.discovery.locate_until_s = -math.inf
        elif command in (Command.MERGE_LTP, Command.MERGE_HTP) and port < len(universes):
            universes[port].ltp = command == Command.MERGE_LTP
            self._merger.invalidate(universes[port].number)


def _judge(stream: Stream, sequence: int, slots: bytes, now_s: float) -> int:
    tracker = stream.sequence
    is_same_data = slots == stream.slots
    step = tracker.judge(sequence, is_same_data, now_s)
    is_repeat = sequence == tracker.last
    if step != LATE or (is_repeat and is_same_data and sequence):
        return step
    is_unused = not (sequence and tracker.last)
    has_restarted = (
        tracker.late_in_a_row > _MOST_LATE_IN_A_ROW or now_s - stream.heard_s >= _RESTART_SILENCE_S
    )
    if not (is_repeat or is_unused or has_restarted):
        return LATE
    if not is_repeat:
        tracker.overrule(sequence)
    return UNCOUNTED


def _rivals(universe: PatchedUniverse, ip: str) -> list[Stream]:
    return [each for each in universe.streams if each.source.protocol == "artnet" and each.source.ip != ip]
