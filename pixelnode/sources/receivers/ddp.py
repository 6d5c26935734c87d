"""The receiver rules of DDP. From `start_channel` on, byte offsets run over the fixtures' channels in patch
order, and the result joins the merge as universes."""

from collections import deque
from collections.abc import Iterator

from pixelnode import __version__
from pixelnode.protocols.common import MalformedPacketError
from pixelnode.protocols.ddp import (
    DdpConfigQuery,
    DdpData,
    DdpStatusQuery,
    build_config_reply,
    build_status_reply,
    parse_ddp,
)
from pixelnode.sources.receivers.base import Identify, Receiver, Setup
from pixelnode.sources.receivers.batch import Address
from pixelnode.sources.receivers.ddp_sender import DdpSender, OffsetMap
from pixelnode.sources.roster import Roster
from pixelnode.sources.tally import Tally

MAX_WAITING_QUERIES = 64


class DdpReceiver(Receiver[DdpSender]):
    protocol = "ddp"

    def __init__(self, roster: Roster, tally: Tally) -> None:
        super().__init__(roster, tally)
        self._askers: deque[tuple[Address, object]] = deque(maxlen=MAX_WAITING_QUERIES)
        self._lowest_missed: tuple[str, int] = ("", 0)  # a sender, and its lowest offset outside the patch

    def configure(self, setup: Setup, now_s: float) -> None:
        super().configure(setup, now_s)
        assert setup.patch.inputs.ddp
        self._first_offset = setup.patch.inputs.ddp.start_channel - 1
        self._offsets = OffsetMap(setup)
        self._status = build_status_reply(setup.name, __version__)
        self._ports = [(leds, self._first_offset + place + 1) for leds, place in setup.outputs]
        self._lowest_missed = ("", 0)
        for sender in self._senders.values():
            sender.offsets = self._offsets

    def receive(self, datagram: bytes, address: Address, now_s: float) -> None:
        ip = address[0]
        if self._restricted and self._refuses(ip, now_s):
            return
        try:
            packet = parse_ddp(datagram)
        except MalformedPacketError as error:
            self._drop_malformed(error, ip, now_s)
            return
        match packet:
            case DdpData():
                self._receive_data(packet, ip, now_s)
            case DdpStatusQuery() | DdpConfigQuery():
                self._askers.append((address, packet))
            case None:
                self._unused.count += 1

    def due_replies(self, now_s: float, identify: Identify) -> Iterator[tuple[bytes, Address]]:
        while self._askers:
            address, query = self._askers.popleft()
            if isinstance(query, DdpStatusQuery):
                yield self._status, address
            else:
                identity = identify(address[0])
                yield build_config_reply(identity[0] if identity else None, self._ports), address

    def _receive_data(self, packet: DdpData, ip: str, now_s: float) -> None:
        sender = self._living(ip) or DdpSender(ip, self._offsets)
        if sender.is_stale(packet, now_s):
            self._drop("out_of_sequence", ip, f"sequence {packet.sequence} came again, or late", now_s)
            return
        if packet.data:
            self._receive_block(sender, packet, now_s)
        if packet.push and sender.streams:
            sender.synchronise(sender.hold, now_s)

    def _receive_block(self, sender: DdpSender, packet: DdpData, now_s: float) -> None:
        ip, start = sender.ip, packet.offset - self._first_offset
        offset, data = max(start, 0), packet.data[max(-start, 0) : max(self._offsets.size - start, 0)]
        if not data:
            self._miss(sender, packet.offset, now_s)
            return
        if packet.colors and packet.colors != (colors := self._offsets.colors(offset, len(data))):
            detail = f"is typed {packet.colors}, but the fixtures there take {colors}"
            self._tally.wrong_colors.note(ip, detail, now_s)
        for number, *_ in self._offsets.pieces(offset, len(data)):
            if stream := sender.streams.get(number) or self._admit(ip, sender, number, number, 0, now_s):
                stream.hear(now_s, b"")
        sender.take(offset, data, now_s)

    def _miss(self, sender: DdpSender, offset: int, now_s: float) -> None:
        first, last = self._first_offset + 1, self._first_offset + self._offsets.size
        if sender.streams and offset < self._first_offset:  # one stream for several nodes
            self._unpatched.count += 1
            return
        if self._lowest_missed[0] == sender.ip and not sender.streams:
            offset = min(offset, self._lowest_missed[1])
        self._lowest_missed = (sender.ip, offset)
        detail = f"channel {offset + 1} is outside the patch's channels {first} to {last}"
        if not sender.streams:
            detail += f", which `start_channel: {offset + 1}` would move there"
        self._drop("past_the_patch", sender.ip, detail, now_s)
