"""The receiver rules of DDP.

From `start_channel` on, byte offsets run over the fixtures' channels in patch order. The result joins the
merge as universes.
"""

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
from pixelnode.sources.batch import Address, Batch
from pixelnode.sources.drops import DropCounters
from pixelnode.sources.merging.merger import Merger
from pixelnode.sources.receivers.base import Identify, Receiver, Setup
from pixelnode.sources.receivers.ddp_source import DdpSource, OffsetMap
from pixelnode.sources.source_table import SourceTable

MAX_WAITING_QUERIES = 64


class DdpReceiver(Receiver[DdpSource]):
    protocol = "ddp"

    def __init__(self, table: SourceTable, merger: Merger, drops: DropCounters) -> None:
        super().__init__(table, merger, drops)
        self._askers: deque[tuple[Address, object]] = deque(maxlen=MAX_WAITING_QUERIES)
        # This is the address of a source that misses the patch, and the lowest offset that it has sent.
        self._lowest_missed: tuple[str, int] = ("", 0)

    def configure(self, setup: Setup, now_s: float) -> None:
        super().configure(setup, now_s)
        assert setup.patch.inputs.ddp
        self._first_offset = setup.patch.inputs.ddp.start_channel - 1
        self._offsets = OffsetMap(setup)
        self._status = build_status_reply(setup.name, __version__)
        self._ports = [(leds, self._first_offset + place + 1) for leds, place in setup.outputs]
        self._lowest_missed = ("", 0)
        for source in self._sources.values():
            source.offsets = self._offsets

    def receive(self, batch: Batch) -> None:
        """DDP has no fast path, because its packets are few and large."""
        for index, (address, at_s) in enumerate(zip(batch.addresses, batch.times_s, strict=True)):
            self._apply_full_rules(batch.datagram(index), address, at_s)

    def _apply_full_rules(self, datagram: bytes, address: Address, now_s: float) -> None:
        ip = address[0]
        if self._refuses(ip, now_s):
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
        source = self._living(ip) or DdpSource(ip, self._offsets)
        is_late = source.note_sequence(packet, now_s)
        if is_late:
            self._drop("out_of_sequence", ip, f"sequence {packet.sequence} came again, or late", now_s)
            return
        if packet.data:
            self._receive_block(source, packet, now_s)
        if packet.push and source.streams:
            source.synchronise(source.hold, now_s)

    def _receive_block(self, source: DdpSource, packet: DdpData, now_s: float) -> None:
        ip = source.ip
        start = packet.offset - self._first_offset
        offset = max(start, 0)
        data = packet.data[max(-start, 0) : max(self._offsets.size - start, 0)]
        if not data:
            self._miss(source, packet.offset, now_s)
            return
        if packet.colors and packet.colors != (colors := self._offsets.colors(offset, len(data))):
            detail = f"is typed {packet.colors}, but the fixtures there take {colors}"
            self._drops.wrong_colors.note(ip, detail, now_s)
        for piece in self._offsets.pieces(offset, len(data)):
            number = piece.universe
            if stream := source.streams.get(number) or self._admit(ip, source, number, number, 0, now_s):
                stream.heard_s = now_s
                stream.packets += 1
        source.take(offset, data, now_s)

    def _miss(self, source: DdpSource, offset: int, now_s: float) -> None:
        if not self._offsets.size:
            self._drop("no_pixel_channels", source.ip, "no fixture of the patch has pixel channels", now_s)
            return
        first = self._first_offset + 1
        last = self._first_offset + self._offsets.size
        if source.streams and offset < self._first_offset:  # It sends one show to several nodes.
            self._unpatched.count += 1
            return
        if self._lowest_missed[0] == source.ip and not source.streams:
            offset = min(offset, self._lowest_missed[1])
        self._lowest_missed = (source.ip, offset)
        detail = f"channel {offset + 1} is outside the patch's channels {first} to {last}"
        if not source.streams:
            detail += f", which `start_channel: {offset + 1}` would move there"
        self._drop("past_the_patch", source.ip, detail, now_s)
