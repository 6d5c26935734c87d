"""The receiver rules of E1.31-2018, with ETC's per-address priority.

A source is its CID and its address together, because every installation of xLights has the same CID.
"""

from collections import deque
from functools import partial

from pixelnode.protocols import sacn
from pixelnode.protocols.common import MalformedPacketError
from pixelnode.protocols.sacn import SacnHeader, SacnSync, parse_discovery, parse_sacn
from pixelnode.sources.batch import DMX_BUFFER_BYTES, Address, Batch
from pixelnode.sources.drops import DropCounters
from pixelnode.sources.fast_path import FastPath
from pixelnode.sources.merging.merger import Merger
from pixelnode.sources.receivers.base import Receiver, Setup
from pixelnode.sources.receivers.sacn_discovery import UniverseDiscovery
from pixelnode.sources.receivers.sacn_source import MAX_SYNC_ADDRESSES, SYNC_TIMEOUT_S, SacnSource, SyncGroup
from pixelnode.sources.sequence import LATE, UNCOUNTED, SequenceTracker
from pixelnode.sources.source import Stream
from pixelnode.sources.source_table import MAX_SOURCES, SourceTable

SLOT_PRIORITIES_TIMEOUT_S = 2.5
_NOT_LIVE = sacn.PREVIEW | sacn.TERMINATED
_FASTEST_DESK_FPS = 80


class SacnReceiver(Receiver[SacnSource]):
    protocol = "sacn"

    def __init__(self, table: SourceTable, merger: Merger, drops: DropCounters) -> None:
        super().__init__(table, merger, drops)
        self.discovery = UniverseDiscovery()
        self._fast_path = FastPath(table.headers, sacn.SEQUENCE_AT, sacn.DATA_START)
        # These are the CIDs that have moved, each with the address that it left.
        self._former_identities: deque[tuple[bytes, str]] = deque(maxlen=MAX_SOURCES)

    def configure(self, setup: Setup, now_s: float) -> None:
        super().configure(setup, now_s)
        assert setup.patch.inputs.sacn
        self._settings = setup.patch.inputs.sacn
        self._patched = [universe for universe in setup.universes if universe >= 1]
        self.discovery.clear()  # The new patch may not allow those sources.
        for source in self._sources.values():
            source.freezes = self._settings.freeze_without_sync

    def multicast_universes(self) -> frozenset[int]:
        living = (source for source in self._sources.values() if source.streams)
        sync_addresses = dict.fromkeys(address for source in living for address in source.groups)
        return frozenset([*self._patched, *list(sync_addresses)[:MAX_SYNC_ADDRESSES]])

    def lacks_a_universe(self) -> bool:
        """Whether nothing has ever arrived, by any protocol, for one of the patch's universes."""
        return not all(each.was_heard for each in self._table.universes.values())

    def discovery_universes(self) -> frozenset[int]:
        """Return the group of universe discovery, which is worth joining only while a universe is missing."""
        return frozenset([sacn.DISCOVERY_UNIVERSE] if self.lacks_a_universe() else [])

    def heard_universes(self) -> frozenset[int]:
        """Return those of `multicast_universes` on which something arrives."""
        sources = [source for source in self._sources.values() if source.streams]
        synced = (address for each in sources for address, group in each.groups.items() if group.is_active)
        return frozenset(synced).union(*(source.streams for source in sources))

    def receive(self, batch: Batch) -> None:
        self._fast_path.receive(batch, self._apply_full_rules)

    def _apply_full_rules(self, datagram: bytes, address: Address, now_s: float) -> Stream | None:
        ip = address[0]
        if self._refuses(ip, now_s):
            return None
        try:
            packet = parse_sacn(datagram)
        except MalformedPacketError as error:
            self._drop_malformed(error, ip, now_s)
            return None
        if isinstance(packet, tuple):
            return self._receive_data(*packet, ip, now_s)
        if packet is None:
            self._receive_discovery(datagram, ip, now_s)
        elif packet.sync_address:
            self._receive_sync(packet, ip, now_s)
        else:
            self._unused.count += 1
        return None

    def _receive_discovery(self, datagram: bytes, ip: str, now_s: float) -> None:
        try:
            page = parse_discovery(datagram, may_be_cut=len(datagram) == DMX_BUFFER_BYTES)
        except MalformedPacketError as error:
            self._drop_malformed(error, ip, now_s)
        else:
            self._unused.count += 1  # It carries nothing for the LEDs.
            self.discovery.receive(page, ip, now_s)

    def _receive_data(
        self, header: SacnHeader, sequence: int, slots: bytes, ip: str, now_s: float
    ) -> Stream | None:
        if header.universe not in self._table.universes:
            self._drop_unpatched(header.universe, ip, header.name, now_s)
            return None
        source = self._living((header.cid, ip))
        source = source or SacnSource(ip, header.name, self._settings.freeze_without_sync)
        if stream := source.streams.get(header.universe):
            self._table.headers.forget(stream)
            step = _judge(stream, header, sequence, slots, now_s)
        elif stream := self._begin_stream(source, header, sequence, now_s):
            step = UNCOUNTED
        else:
            return None
        if step == LATE:
            self._drop_late(stream, sequence, now_s)
            return None
        if header.start_code or header.options & _NOT_LIVE:
            self._receive_other(stream, header, slots, now_s)
            return None
        stream.ended_s = None
        if header.priority != stream.priority:
            stream.priority = header.priority
            source.jitter_buffer.put_change(
                partial(self._set_priority, stream, header.priority, now_s), now_s
            )
        source.follow_sync_fields(stream, header)
        stream.receive(slots, now_s, step)
        return None if header.is_draft else stream  # The draft form has its fields in other places.

    def _begin_stream(
        self, source: SacnSource, header: SacnHeader, sequence: int, now_s: float
    ) -> Stream | None:
        number = header.universe
        if header.options & sacn.TERMINATED:  # That is sent three times, and must not bring the stream back.
            self._unused.count += 1
            self._table.release(number, source)
            return None
        if self._drops_as_not_for_leds(header, source.ip, now_s):
            return None
        stream = self._admit(
            (header.cid, source.ip), source, number, number, sequence, now_s, header.priority
        )
        if stream and not self._has_moved(stream, header.cid, now_s) and self._settings.priority_wait:
            stream.layer.waits_until_s = now_s + self._settings.priority_wait
            self._table.set_timer(stream.layer.waits_until_s)
        return stream

    def _has_moved(self, stream: Stream, cid: bytes, now_s: float) -> bool:
        """Return whether the new stream carries on the numbers of one with its CID at another address.

        If the former address is heard again, they were two desks after all, and from then on they merge.
        """
        if (cid, stream.source.ip) in self._former_identities:
            return False
        for old in self._table.universes[stream.universe].streams:
            if old is not stream and self._sources.get((cid, old.source.ip)) is old.source:
                most_packets = 1 + (now_s - old.heard_s) * _FASTEST_DESK_FPS
                if old.sequence.could_go_on_to(stream.sequence.last, most_packets):
                    replace = partial(self._replace_moved, old, old.packets, stream, cid, now_s)
                    stream.source.jitter_buffer.put_change(replace, now_s)
                    return True
        return False

    def _replace_moved(self, old: Stream, old_packets: int, new: Stream, cid: bytes, now_s: float) -> None:
        has_stayed_silent = old.packets == old_packets
        if self._table.has(new) and self._table.has(old) and has_stayed_silent:
            new.layer.slot_priorities = old.layer.slot_priorities
            new.layer.priorities_end_s = old.layer.priorities_end_s
            if (cid, old.source.ip) not in self._former_identities:
                self._former_identities.append((cid, old.source.ip))
            self._table.remove(old, f"has moved to {new.source.ip}", now_s)

    def _set_priority(self, stream: Stream, priority: int, now_s: float) -> None:
        if self._table.has(stream):
            if priority < stream.layer.priority:
                self._table.suspend_silent_backups(stream, now_s)
            elif priority >= sacn.DEFAULT_PRIORITY:
                stream.layer.yields_until_s = None
            stream.layer.priority = priority
            self._merger.invalidate(stream.universe)

    def _set_slot_priorities(self, stream: Stream, priorities: bytes, now_s: float) -> None:
        layer = stream.layer
        if self._table.has(stream) and (priorities != layer.slot_priorities or layer.waits_until_s):
            self._table.suspend_silent_backups(stream, now_s)
            self._merger.invalidate(stream.universe)
        layer.slot_priorities = priorities
        layer.waits_until_s = None
        layer.priorities_end_s = now_s + SLOT_PRIORITIES_TIMEOUT_S
        self._table.set_timer(layer.priorities_end_s)

    def _receive_other(self, stream: Stream, header: SacnHeader, slots: bytes, now_s: float) -> None:
        if header.options & sacn.TERMINATED:
            if stream.ended_s is None:
                stream.ended_s = now_s
                self._table.set_timer(stream.end_s)
        elif self._drops_as_not_for_leds(header, stream.source.ip, now_s):
            self._table.universes[stream.universe].drops += 1
        else:
            change = partial(self._set_slot_priorities, stream, slots, now_s)
            stream.source.jitter_buffer.put_change(change, now_s)

    def _drops_as_not_for_leds(self, header: SacnHeader, ip: str, now_s: float) -> bool:
        if header.options & sacn.PREVIEW:
            self._drop("preview", ip, f"universe {header.universe} is marked as preview data", now_s)
        elif header.start_code not in (sacn.START_CODE_LEVELS, sacn.START_CODE_PRIORITIES):
            self._drop("start_code", ip, f"start code 0x{header.start_code:02X} does not carry levels", now_s)
        else:
            return False
        return True

    def _receive_sync(self, packet: SacnSync, ip: str, now_s: float) -> None:
        origin = self._sources.get((packet.cid, ip))
        for source in self._sources.values():
            group = source.groups.get(packet.sync_address)
            if group is None or not source.streams:
                continue
            if source is origin:
                is_for_it = self._accepts_own_sync(source, group, packet.sequence, now_s)
            else:
                # A device that sends only sync may serve a desk that sends none. The sync packet of another
                # desk would release half of this one's frame.
                is_for_it = origin is None and now_s - group.own_sync_s >= SYNC_TIMEOUT_S
            if is_for_it:
                group.is_frozen = False
                source.synchronise(group, now_s)

    def _accepts_own_sync(self, source: SacnSource, group: SyncGroup, sequence: int, now_s: float) -> bool:
        if group.sequence is None or now_s - group.own_sync_s >= SYNC_TIMEOUT_S:
            group.sequence = SequenceTracker(sequence, source.shared_counter)
        elif group.sequence.judge(sequence, not group.held, now_s) == LATE:
            self._drop(
                "out_of_sequence", source.ip, f"sync {sequence} came after {group.sequence.last}", now_s
            )
            return False
        group.own_sync_s = now_s
        return True


def _judge(stream: Stream, header: SacnHeader, sequence: int, slots: bytes, now_s: float) -> int:
    tracker = stream.sequence
    step = tracker.judge(sequence, slots == stream.slots, now_s)
    if step != LATE:
        return step
    # A source may end its stream without counting that packet, and may count from anywhere after it.
    if stream.ended_s is not None or (header.options & sacn.TERMINATED and sequence == tracker.last):
        tracker.overrule(sequence)
        return UNCOUNTED
    return LATE
