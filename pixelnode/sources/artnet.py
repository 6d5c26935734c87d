"""The receiver rules of Art-Net 4. A source is an address and a Physical port; a frame and a sync
belong to the address."""

import math
from collections.abc import Iterator

from pixelnode.protocols.artnet import ArtAddress, ArtDmx, ArtNzs, ArtPoll, ArtSync, Command, parse_artnet
from pixelnode.protocols.common import MalformedPacketError
from pixelnode.sources.discovery import Discovery
from pixelnode.sources.mixer import Mixer
from pixelnode.sources.receiver import Address, Identify, Receiver, Setup
from pixelnode.sources.senders import SingleSyncSender
from pixelnode.sources.streams import Stream
from pixelnode.sources.tally import Tally
from pixelnode.sources.universe import Universe

SYNC_LAPSE_S = 4.0
LOCATE_S = 60.0
# Art-Net has no rule for discarding, so ours gives way quickly to a sender that has restarted.
_LATE_WINDOW = 20
_MOST_DROPS_IN_A_ROW = 3
_RESTART_SILENCE_S = 1.0


class ArtnetSender(SingleSyncSender[Stream]):
    protocol = "artnet"

    def __init__(self, ip: str, mixer: Mixer) -> None:
        super().__init__(ip, SYNC_LAPSE_S)
        self.sequence = 0  # of its last packet, on any universe
        self._mixer = mixer

    def show(self, frame: dict[Stream, bytes]) -> None:
        self._mixer.show(self, frame)

    def streams_changed(self) -> None:
        self.assembler.expect(len(self.streams))


class ArtnetReceiver(Receiver[ArtnetSender]):
    protocol = "artnet"

    def __init__(self, mixer: Mixer, tally: Tally) -> None:
        super().__init__(mixer, tally)
        self.discovery = Discovery(mixer)
        # After a cancelled merge: the stream that has the universe to itself, or None until one speaks.
        self._sole: dict[Universe, Stream | None] = {}

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        assert setup.patch.inputs.artnet
        self._offset = setup.patch.inputs.artnet.offset
        self._sole = {each: sole for each, sole in self._sole.items() if each.number in self._mixer.universes}
        self.discovery.configure(setup)

    def receive(self, datagram: bytes, address: Address, now_s: float) -> None:
        ip = address[0]
        if self._restricted and self._refuses(ip, now_s):
            return
        try:
            packet = parse_artnet(datagram)
        except MalformedPacketError as error:
            self._drop_malformed(error, ip, now_s)
            return
        if not isinstance(packet, ArtDmx):
            self._receive_other(packet, address, now_s)
            return

        number = packet.port_address + self._offset
        universe = self._mixer.universes.get(number)
        if universe is None:
            self._stray(number, ip, "", now_s)
            return
        key = (number, packet.physical)
        sender = self._senders.get(ip)
        stream = sender.streams.get(key) if sender else None
        if self._sole and self._shuts_out(universe, ip, now_s):
            return
        if sender is None or stream is None:
            sender = self._living(ip) or ArtnetSender(ip, self._mixer)
            stream = self._admit(ip, sender, key, universe, now_s)
            if stream is None:
                return
        elif 0 < (stream.sequence - packet.sequence) & 0xFF < _LATE_WINDOW and self._is_late(
            sender, stream, packet.sequence, now_s
        ):
            return
        if self._sole and universe in self._sole:
            self._sole[universe] = stream
        stream.sequence = sender.sequence = packet.sequence
        stream.drops_in_a_row = 0
        stream.packets += 1
        stream.heard_s = now_s
        if sender.hold.active:
            sender.hold.hold(stream, packet.slots, now_s)
        else:
            sender.assembler.add(stream, packet.slots, now_s)

    def due_replies(self, now_s: float, identify: Identify) -> Iterator[tuple[bytes, Address]]:
        return self.discovery.due_replies(now_s, identify)

    def _is_late(self, sender: ArtnetSender, stream: Stream, sequence: int, now_s: float) -> bool:
        # One counter shared by nearly 256 universes makes each of them seem to step back.
        shared_counter = len(sender.streams) > 255 - _LATE_WINDOW and sequence - sender.sequence == 1
        if (
            not (sequence and stream.sequence)
            or stream.drops_in_a_row >= _MOST_DROPS_IN_A_ROW
            or now_s - stream.heard_s >= _RESTART_SILENCE_S
            or shared_counter
        ):
            return False
        stream.drops_in_a_row += 1
        self._drop_late(stream, sequence, now_s)
        return True

    def _shuts_out(self, universe: Universe, ip: str, now_s: float) -> bool:
        """After a cancelled merge, the first address to speak keeps the universe until it is lost."""
        if universe not in self._sole:
            return False
        sole = self._sole[universe]
        if sole is None:
            for stream in _rivals(universe, ip):
                self._mixer.remove(stream, "was shut out by a cancelled merge")
        elif sole not in universe.streams:
            del self._sole[universe]
        elif sole.sender.ip != ip:
            universe.drops += 1
            self._drop("merge_cancelled", ip, f"{sole.sender.ip} has universe {universe.number} alone", now_s)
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
        elif len(self._senders) > 1 and any(_rivals(each.universe, ip) for each in sender.streams.values()):
            self._drop("sync_while_merging", ip, "ArtSync does not count while two desks merge", now_s)
            sender.leave_sync()
        else:
            sender.synchronise(sender.hold, now_s)

    def _obey(self, packet: ArtAddress, now_s: float) -> None:
        """Addresses and names come from the patch alone: anyone on the network can send this packet."""
        universes = self.discovery.universes_of(packet.bind_index)
        command, port = packet.command & ~3, packet.command & 3
        if packet.command == Command.CANCEL_MERGE:
            self._sole.update(dict.fromkeys(universes))
        elif packet.command == Command.INDICATORS_LOCATE:
            self.discovery.locate_until_s = now_s + LOCATE_S
        elif packet.command in (Command.INDICATORS_NORMAL, Command.INDICATORS_MUTE):
            self.discovery.locate_until_s = -math.inf
        elif command in (Command.MERGE_LTP, Command.MERGE_HTP) and port < len(universes):
            universes[port].ltp = command == Command.MERGE_LTP
            for stream in universes[port].streams:
                self._mixer.touch(stream)


def _rivals(universe: Universe, ip: str) -> list[Stream]:
    return [each for each in universe.streams if each.sender.protocol == "artnet" and each.sender.ip != ip]
