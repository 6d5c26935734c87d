"""The receiver rules of E1.31-2018, with ETC's per-address priority.

A source is its CID and its address together, because every installation of xLights has the same CID.
"""

import math

from pixelnode.patch.model import SacnInput
from pixelnode.protocols import sacn
from pixelnode.protocols.common import MalformedPacketError
from pixelnode.protocols.sacn import SacnHeader, SacnSync, parse_sacn
from pixelnode.sources.mixer import Mixer
from pixelnode.sources.receiver import Address, Receiver, Setup
from pixelnode.sources.senders import FramingSender
from pixelnode.sources.streams import Stream
from pixelnode.sources.sync import SyncHold
from pixelnode.sources.universe import end_of

SYNC_LAPSE_S = 2.5
SLOT_PRIORITIES_LAPSE_S = 2.5
MAX_SYNC_ADDRESSES = 16  # of one sender, and of all senders as groups to join
# Section 6.7.2: a packet up to 19 behind is late. Further back, the source has restarted.
_LATE_WINDOW = 20
_NOT_LIVE = sacn.PREVIEW | sacn.TERMINATED


class _SyncGroup(SyncHold[Stream]):
    def __init__(self) -> None:
        super().__init__(SYNC_LAPSE_S)
        self.frozen = False
        self.own_sync_s = -math.inf
        self.sequence = 0


class SacnSender(FramingSender[Stream]):
    protocol = "sacn"

    def __init__(self, ip: str, name: str, mixer: Mixer, settings: SacnInput) -> None:
        super().__init__(ip, name)
        self.settings = settings
        self.groups: dict[int, _SyncGroup] = {}
        self._mixer = mixer

    def show(self, frame: dict[Stream, bytes]) -> None:
        self._mixer.show(self, frame)

    def streams_changed(self) -> None:
        self.assembler.expect(len(self.streams))
        for group in self.groups.values():
            group.held = {
                each: slots for each, slots in group.held.items() if self.streams.get(each.key) is each
            }

    def settle(self, now_s: float, hold_s: float) -> float:
        for group in self.groups.values():
            if group.has_lapsed(now_s):
                held = group.leave()
                group.frozen = self.settings.freeze_without_sync
                if group.frozen:
                    group.held = {stream: slots for stream, slots in held.items() if not stream.forces_sync}
                if released := {stream: slots for stream, slots in held.items() if stream not in group.held}:
                    self.show(released)
        return self.assembler.settle(now_s, hold_s)

    def sync_state(self, stream: Stream) -> str:
        group = self.groups.get(stream.sync_address)
        if group is None:
            return "none"
        return (
            "synced" if group.active else "frozen" if group.frozen and not stream.forces_sync else "waiting"
        )

    def add_with_sync(self, stream: Stream, header: SacnHeader, slots: bytes, now_s: float) -> None:
        if header.sync_address != stream.sync_address:
            self._move_to_group(stream, header.sync_address)
        stream.forces_sync = bool(header.options & sacn.FORCE_SYNC)
        group = self.groups.get(stream.sync_address)
        if group and (group.active or (group.frozen and not stream.forces_sync)):
            group.hold(stream, slots, now_s)
            return
        if group:
            group.held.pop(stream, None)
        self.assembler.add(stream, slots, now_s)

    def _move_to_group(self, stream: Stream, address: int) -> None:
        if old := self.groups.get(stream.sync_address):
            old.held.pop(stream, None)
        stream.sync_address = address
        if address and address not in self.groups:
            if len(self.groups) >= MAX_SYNC_ADDRESSES:
                used = {each.sync_address for each in self.streams.values()}
                self.groups = {number: group for number, group in self.groups.items() if number in used}
            if len(self.groups) < MAX_SYNC_ADDRESSES:
                self.groups[address] = _SyncGroup()


class SacnReceiver(Receiver[SacnSender]):
    protocol = "sacn"

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        assert setup.patch.inputs.sacn
        self._settings = setup.patch.inputs.sacn
        self._patched = [universe for universe in setup.universes if universe >= 1]
        for sender in self._senders.values():
            sender.settings = self._settings

    @property
    def freezes(self) -> bool:
        return self._settings.freeze_without_sync

    def multicast_universes(self) -> frozenset[int]:
        living = (sender for sender in self._senders.values() if sender.streams)
        sync_addresses = dict.fromkeys(address for sender in living for address in sender.groups)
        return frozenset([*self._patched, *list(sync_addresses)[:MAX_SYNC_ADDRESSES]])

    def receive(self, datagram: bytes, address: Address, now_s: float) -> None:
        ip = address[0]
        if self._restricted and self._refuses(ip, now_s):
            return
        try:
            packet = parse_sacn(datagram)
        except MalformedPacketError as error:
            self._drop_malformed(error, ip, now_s)
            return
        if not isinstance(packet, tuple):
            self._receive_sync(packet, ip, now_s)
            return

        header, sequence, slots = packet
        sender = self._senders.get((header.cid, ip))
        stream = sender.streams.get(header.universe) if sender else None
        if sender is None or stream is None:
            sender, stream = self._begin(header, ip, now_s)
            if sender is None or stream is None:
                return
        elif (stream.sequence - sequence) & 0xFF < _LATE_WINDOW and stream.ended_s is None:
            self._drop_late(stream, sequence, now_s)
            return
        stream.sequence = sequence
        if header.start_code or header.options & _NOT_LIVE:
            self._receive_other(stream, header, slots, now_s)
            return
        stream.packets += 1
        stream.heard_s = now_s
        stream.ended_s = None
        stream.next_priority = header.priority
        if header.sync_address or stream.sync_address:
            sender.add_with_sync(stream, header, slots, now_s)
        else:
            sender.assembler.add(stream, slots, now_s)

    def _begin(self, header: SacnHeader, ip: str, now_s: float) -> tuple[SacnSender | None, Stream | None]:
        universe = self._mixer.universes.get(header.universe)
        if universe is None:
            self._stray(header.universe, ip, header.name, now_s)
        elif header.options & sacn.TERMINATED:  # it is sent three times
            self._unused.count += 1
        elif not self._drops_as_not_for_leds(header, ip, now_s):
            identity = (header.cid, ip)
            sender = self._living(identity) or SacnSender(ip, header.name, self._mixer, self._settings)
            stream = self._admit(identity, sender, header.universe, universe, now_s, header.priority)
            if stream and self._settings.priority_wait:
                stream.waits_until_s = now_s + self._settings.priority_wait
                self._mixer.sweep_by(stream.waits_until_s)
            return sender, stream
        return None, None

    def _receive_other(self, stream: Stream, header: SacnHeader, slots: bytes, now_s: float) -> None:
        if header.options & sacn.TERMINATED:
            if stream.ended_s is None:
                stream.ended_s = now_s
                self._mixer.sweep_by(end_of(stream))
        elif self._drops_as_not_for_leds(header, stream.sender.ip, now_s):
            stream.universe.drops += 1
        else:
            if slots != stream.slot_priorities:
                self._mixer.touch(stream)
            stream.slot_priorities = slots
            stream.priorities_end_s = now_s + SLOT_PRIORITIES_LAPSE_S
            stream.waits_until_s = None
            self._mixer.sweep_by(stream.priorities_end_s)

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
            syncs_itself = now_s - group.own_sync_s < SYNC_LAPSE_S
            if sender is own:
                if syncs_itself and (group.sequence - packet.sequence) & 0xFF < _LATE_WINDOW:
                    self._drop(
                        "out_of_sequence", ip, f"sync {packet.sequence} came after {group.sequence}", now_s
                    )
                    continue
                group.own_sync_s, group.sequence = now_s, packet.sequence
            elif syncs_itself or own:  # another desk's sync would release half of this one's frame
                continue
            group.frozen = False
            sender.synchronise(group, now_s)
