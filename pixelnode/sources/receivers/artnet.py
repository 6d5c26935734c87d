"""The receiver rules of Art-Net 4. A source is an address and a Physical port; a frame and a sync
belong to the address."""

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
from pixelnode.sources.receivers.base import Identify, Receiver, Setup
from pixelnode.sources.receivers.batch import Address
from pixelnode.sources.receivers.discovery import Discovery
from pixelnode.sources.receivers.shortcut import Shortcut
from pixelnode.sources.receivers.shortcuts import Shortcuts
from pixelnode.sources.roster import Roster
from pixelnode.sources.senders import Sender, SingleSyncSender
from pixelnode.sources.sequence import LATE, UNCOUNTED
from pixelnode.sources.streams import Stream
from pixelnode.sources.tally import Tally
from pixelnode.sources.universe import Universe

SYNC_LAPSE_S = 4.0
LOCATE_S = 60.0
# Art-Net has no rule for discarding, so ours gives way quickly to a sender that has restarted.
_MOST_LATE_IN_A_ROW = 3
_RESTART_SILENCE_S = 1.0


class ArtnetSender(SingleSyncSender):
    protocol = "artnet"

    def __init__(self, ip: str) -> None:
        super().__init__(ip, SYNC_LAPSE_S)

    @property
    def sequence_habit(self) -> str:
        habit = super().sequence_habit
        is_zero = not any(stream.sequence.last for stream in self.streams.values())
        return "unused" if habit == "stuck" and is_zero else habit


class ArtnetReceiver(Receiver[ArtnetSender]):
    protocol = "artnet"

    def __init__(self, roster: Roster, tally: Tally) -> None:
        super().__init__(roster, tally)
        self.discovery = Discovery(roster)
        self._shortcuts = Shortcuts(SEQUENCE_AT, DMX_START)
        # After a cancelled merge: the stream that has the universe to itself, or None until one speaks.
        self._sole: dict[Universe, Stream | None] = {}

    def configure(self, setup: Setup, now_s: float) -> None:
        super().configure(setup, now_s)
        assert setup.patch.inputs.artnet
        self._offset = setup.patch.inputs.artnet.offset
        patched = self._roster.universes
        self._sole = {each: sole for each, sole in self._sole.items() if each.number in patched}
        self.discovery.configure(setup)

    def receive(self, datagram: bytes, address: Address, now_s: float) -> Shortcut | None:
        ip = address[0]
        if self._restricted and self._refuses(ip, now_s):
            return None
        try:
            packet = parse_artnet(datagram)
        except MalformedPacketError as error:
            self._drop_malformed(error, ip, now_s)
            return None
        if not isinstance(packet, ArtDmx):
            self._receive_other(packet, address, now_s)
            return None

        number, sequence, slots = packet.port_address + self._offset, packet.sequence, packet.slots
        universe = self._roster.universes.get(number)
        if universe is None:
            self._stray(number, ip, "", now_s)
            return None
        if self._sole and self._shuts_out(universe, ip, now_s):
            return None
        key = number << 8 | packet.physical
        sender = self._senders.get(ip)
        stream = sender.streams.get(key) if sender else None
        if stream:
            stream.end_shortcut()
        if sender is None or stream is None:
            sender, step = self._living(ip) or ArtnetSender(ip), UNCOUNTED
            stream = self._admit(ip, sender, key, number, sequence, now_s)
            if stream is None:
                return None
        elif sequence - stream.sequence.last == 1:
            stream.sequence.last, step = sequence, 1
        elif (step := _judge(stream, sequence, slots, now_s)) == LATE:
            self._drop_late(stream, ip, sequence, now_s)
            return None
        if self._sole and universe in self._sole:
            self._sole[universe] = stream
        stream.hear(now_s, slots)
        if sender.hold.active:
            sender.hold.hold(key, slots, now_s)
        else:
            sender.assembler.add((key, slots, now_s, step))
        return (
            self._shortcut(sender, stream, sender.hold) if step == 1 and universe not in self._sole else None
        )

    def due_replies(self, now_s: float, identify: Identify) -> Iterator[tuple[bytes, Address]]:
        return self.discovery.due_replies(now_s, identify)

    def _shuts_out(self, universe: Universe, ip: str, now_s: float) -> bool:
        """After a cancelled merge, the first address to speak keeps the universe until it is lost."""
        if universe not in self._sole:
            return False
        sole = self._sole[universe]
        if sole is None:
            for stream, sender in _rivals(universe, ip):
                self._roster.remove(sender, stream, "was shut out by a cancelled merge", now_s)
        elif sole not in universe.streams:
            del self._sole[universe]
        elif (owner := universe.streams[sole].ip) != ip:
            universe.drops += 1
            self._drop("merge_cancelled", ip, f"{owner} has universe {universe.number} alone", now_s)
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
        sender = self._living(ip)
        if sender is None:
            self._unused.count += 1
        elif len(self._senders) > 1 and self._merges(sender):
            self._drop("sync_while_merging", ip, "ArtSync does not count while two desks merge", now_s)
            sender.leave_sync(now_s)
        else:
            sender.synchronise(sender.hold, now_s)

    def _merges(self, sender: Sender) -> bool:
        universes = self._roster.universes
        return any(_rivals(universes[stream.universe], sender.ip) for stream in sender.streams.values())

    def _obey(self, packet: ArtAddress, now_s: float) -> None:
        """Addresses and names come from the patch alone: anyone on the network can send this packet."""
        universes = self.discovery.universes_of(packet.bind_index)
        command, port = packet.command & ~3, packet.command & 3
        if packet.command == Command.CANCEL_MERGE:
            self._sole.update(dict.fromkeys(universes))
            for stream in (stream for universe in universes for stream in universe.streams):
                stream.end_shortcut()
        elif packet.command == Command.INDICATORS_LOCATE:
            self.discovery.locate_until_s = now_s + LOCATE_S
        elif packet.command in (Command.INDICATORS_NORMAL, Command.INDICATORS_MUTE):
            self.discovery.locate_until_s = -math.inf
        elif command in (Command.MERGE_LTP, Command.MERGE_HTP) and port < len(universes):
            universes[port].ltp = command == Command.MERGE_LTP
            for stream in universes[port].streams:
                self._roster.touch(stream)


def _judge(stream: Stream, sequence: int, slots: bytes, now_s: float) -> int:
    counter, is_same_data = stream.sequence, slots == stream.slots
    step = counter.judge(sequence, is_same_data, now_s)
    is_repeat = sequence == counter.last
    if step != LATE or (is_repeat and is_same_data and sequence):
        return step
    is_unused = not (sequence and counter.last)
    has_restarted = (
        counter.late_in_a_row > _MOST_LATE_IN_A_ROW or now_s - stream.heard_s >= _RESTART_SILENCE_S
    )
    if not (is_repeat or is_unused or has_restarted):
        return LATE
    if not is_repeat:
        counter.give_way(sequence)
    return UNCOUNTED


def _rivals(universe: Universe, ip: str) -> list[tuple[Stream, Sender]]:
    pairs = universe.streams.items()
    return [(stream, sender) for stream, sender in pairs if sender.protocol == "artnet" and sender.ip != ip]
