"""The receiver rules of E1.31-2018, with ETC's per-address priority.

A source is its CID and its address together, because every installation of xLights has the same CID.
"""

from collections import deque
from functools import partial

from pixelnode.protocols import sacn
from pixelnode.protocols.common import MalformedPacketError
from pixelnode.protocols.sacn import SacnHeader, SacnSync, parse_sacn
from pixelnode.sources.receivers.base import Receiver, Setup
from pixelnode.sources.receivers.batch import Address
from pixelnode.sources.receivers.sacn_sender import MAX_SYNC_ADDRESSES, SYNC_LAPSE_S, SacnSender
from pixelnode.sources.receivers.shortcut import NEVER_HELD, Shortcut
from pixelnode.sources.receivers.shortcuts import Shortcuts
from pixelnode.sources.roster import MAX_SENDERS, Roster
from pixelnode.sources.sequence import LATE, UNCOUNTED, Sequence
from pixelnode.sources.streams import Stream
from pixelnode.sources.tally import Tally

SLOT_PRIORITIES_LAPSE_S = 2.5
_NOT_LIVE = sacn.PREVIEW | sacn.TERMINATED
_FASTEST_DESK_FPS = 80


class SacnReceiver(Receiver[SacnSender]):
    protocol = "sacn"

    def __init__(self, roster: Roster, tally: Tally) -> None:
        super().__init__(roster, tally)
        self._shortcuts = Shortcuts(sacn.SEQUENCE_AT, sacn.DATA_START)
        self._former: deque[tuple[bytes, str]] = deque(maxlen=MAX_SENDERS)  # addresses that desks have left

    def configure(self, setup: Setup, now_s: float) -> None:
        super().configure(setup, now_s)
        assert setup.patch.inputs.sacn
        self._settings = setup.patch.inputs.sacn
        self._patched = [universe for universe in setup.universes if universe >= 1]
        for sender in self._senders.values():
            sender.freezes = self.freezes

    @property
    def freezes(self) -> bool:
        return self._settings.freeze_without_sync

    def multicast_universes(self) -> frozenset[int]:
        living = (sender for sender in self._senders.values() if sender.streams)
        sync_addresses = dict.fromkeys(address for sender in living for address in sender.groups)
        return frozenset([*self._patched, *list(sync_addresses)[:MAX_SYNC_ADDRESSES]])

    def heard_universes(self) -> frozenset[int]:
        """Those of `multicast_universes` on which something arrives."""
        senders = [sender for sender in self._senders.values() if sender.streams]
        synced = (address for each in senders for address, group in each.groups.items() if group.active)
        return frozenset(synced).union(*(sender.streams for sender in senders))

    def receive(self, datagram: bytes, address: Address, now_s: float) -> Shortcut | None:
        ip = address[0]
        if self._restricted and self._refuses(ip, now_s):
            return None
        try:
            packet = parse_sacn(datagram)
        except MalformedPacketError as error:
            self._drop_malformed(error, ip, now_s)
            return None
        if not isinstance(packet, tuple):
            self._receive_sync(packet, ip, now_s)
            return None

        header, sequence, slots = packet
        sender = self._senders.get((header.cid, ip))
        stream = sender.streams.get(header.universe) if sender else None
        if stream:
            stream.end_shortcut()
        if sender is None or stream is None:
            (sender, stream), step = self._begin(header, sequence, ip, now_s), UNCOUNTED
            if sender is None or stream is None:
                return None
        elif sequence - stream.sequence.last == 1:
            stream.sequence.last, step = sequence, 1
        elif (step := _judge(stream, header, sequence, slots, now_s)) == LATE:
            self._drop_late(stream, ip, sequence, now_s)
            return None
        if header.start_code or header.options & _NOT_LIVE:
            self._receive_other(sender, stream, header, slots, now_s)
            return None
        stream.hear(now_s, slots)
        stream.ended_s = None
        if header.priority != stream.priority:
            stream.priority = header.priority
            sender.announce(partial(self._set_priority, stream, header.priority, now_s), now_s)
        if not ((header.sync_address or sender.groups) and sender.holds_for_sync(header, slots, now_s)):
            sender.assembler.add((header.universe, slots, now_s, step))
        group = sender.groups.get(header.sync_address)
        if step != 1 or header.is_draft or (group and not group.active):
            return None
        return self._shortcut(sender, stream, group or NEVER_HELD)

    def _begin(
        self, header: SacnHeader, sequence: int, ip: str, now_s: float
    ) -> tuple[SacnSender | None, Stream | None]:
        number = header.universe
        if number not in self._roster.universes:
            self._stray(number, ip, header.name, now_s)
        elif header.options & sacn.TERMINATED:  # it is sent three times
            self._unused.count += 1
        elif not self._drops_as_not_for_leds(header, ip, now_s):
            identity = (header.cid, ip)
            sender = self._living(identity) or SacnSender(ip, header.name, self.freezes)
            stream = self._admit(identity, sender, number, number, sequence, now_s, header.priority)
            if stream and not self._has_moved(sender, stream, header.cid, now_s):
                self._wait_for_priorities(stream, now_s)
            return sender, stream
        return None, None

    def _wait_for_priorities(self, stream: Stream, now_s: float) -> None:
        if self._settings.priority_wait:
            stream.layer.waits_until_s = now_s + self._settings.priority_wait
            self._roster.sweep_by(stream.layer.waits_until_s)

    def _has_moved(self, sender: SacnSender, stream: Stream, cid: bytes, now_s: float) -> bool:
        """The same CID, whose numbers carry on, from another address. If the former address is heard again,
        they were two desks after all, and from then on they merge."""
        if (cid, sender.ip) in self._former:
            return False
        for old, former in self._roster.universes[stream.universe].streams.items():
            if former is not sender and self._senders.get((cid, former.ip)) is former:
                old.end_shortcut()
                most_packets = 1 + (now_s - old.heard_s) * _FASTEST_DESK_FPS
                if old.sequence.is_carried_on_by(stream.sequence.last, most_packets):
                    sender.announce(partial(self._succeed, stream, old, old.packets, cid, now_s), now_s)
                    return True
        return False

    def _succeed(self, stream: Stream, old: Stream, packets: int, cid: bytes, now_s: float) -> None:
        roster = self._roster
        if roster.has(stream) and roster.has(old) and old.packets == packets:
            streams = roster.universes[old.universe].streams
            former, layer = streams[old], stream.layer
            layer.slot_priorities, layer.priorities_end_s = (
                old.layer.slot_priorities,
                old.layer.priorities_end_s,
            )
            if (cid, former.ip) not in self._former:
                self._former.append((cid, former.ip))
            roster.remove(former, old, f"has moved to {streams[stream].ip}", now_s)

    def _set_priority(self, stream: Stream, priority: int, now_s: float) -> None:
        if self._roster.has(stream):
            if priority < stream.layer.priority:
                self._roster.universes[stream.universe].make_way(stream, now_s)
            elif priority >= sacn.DEFAULT_PRIORITY:
                stream.layer.yields_until_s = None
            stream.layer.priority = priority
            self._roster.touch(stream)

    def _set_slot_priorities(self, stream: Stream, priorities: bytes, now_s: float) -> None:
        layer = stream.layer
        if self._roster.has(stream) and (priorities != layer.slot_priorities or layer.waits_until_s):
            self._roster.universes[stream.universe].make_way(stream, now_s)
            self._roster.touch(stream)
        layer.slot_priorities, layer.waits_until_s = priorities, None
        layer.priorities_end_s = now_s + SLOT_PRIORITIES_LAPSE_S
        self._roster.sweep_by(layer.priorities_end_s)

    def _receive_other(
        self, sender: SacnSender, stream: Stream, header: SacnHeader, slots: bytes, now_s: float
    ) -> None:
        if header.options & sacn.TERMINATED:
            if stream.ended_s is None:
                stream.ended_s = now_s
                self._roster.sweep_by(stream.end_s)
        elif self._drops_as_not_for_leds(header, sender.ip, now_s):
            self._roster.universes[stream.universe].drops += 1
        else:
            sender.announce(partial(self._set_slot_priorities, stream, slots, now_s), now_s)

    def _drops_as_not_for_leds(self, header: SacnHeader, ip: str, now_s: float) -> bool:
        if header.options & sacn.PREVIEW:
            self._drop("preview", ip, f"universe {header.universe} is marked as preview data", now_s)
        elif header.start_code not in (sacn.START_CODE_LEVELS, sacn.START_CODE_PRIORITIES):
            self._drop("start_code", ip, f"start code 0x{header.start_code:02X} does not carry levels", now_s)
        else:
            return False
        return True

    def _receive_sync(self, packet: SacnSync | None, ip: str, now_s: float) -> None:
        if packet is None or not packet.sync_address:
            self._unused.count += 1
            return
        own = self._senders.get((packet.cid, ip))
        for sender in self._senders.values():
            group = sender.groups.get(packet.sync_address)
            if group is None or not sender.streams:
                continue
            counter = group.sequence if now_s - group.own_sync_s < SYNC_LAPSE_S else None
            if sender is own:
                if counter is None:
                    group.sequence = Sequence(packet.sequence, sender.run)
                elif packet.sequence - counter.last == 1:
                    counter.last = packet.sequence
                elif counter.judge(packet.sequence, not group.held, now_s) == LATE:
                    detail = f"sync {packet.sequence} came after {counter.last}"
                    self._drop("out_of_sequence", ip, detail, now_s)
                    continue
                group.own_sync_s = now_s
            elif counter or own:  # another desk's sync would release half of this one's frame
                continue
            group.frozen = False
            sender.synchronise(group, now_s)


def _judge(stream: Stream, header: SacnHeader, sequence: int, slots: bytes, now_s: float) -> int:
    counter = stream.sequence
    step = counter.judge(sequence, slots == stream.slots, now_s)
    if step != LATE:
        return step
    # A sender may end its stream without counting that packet, and may count from anywhere after it.
    if stream.ended_s is not None or (header.options & sacn.TERMINATED and sequence == counter.last):
        counter.give_way(sequence)
        return UNCOUNTED
    return LATE
