"""The receiver rules of DDP. Byte offsets run over the fixtures' channels in patch order, and the
result joins the merge as universes."""

import functools
from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pixelnode import __version__
from pixelnode.patch.limits import SLOTS
from pixelnode.protocols.common import MalformedPacketError
from pixelnode.protocols.ddp import DdpData, DdpStatusQuery, build_status_reply, parse_ddp
from pixelnode.sources.mixer import Mixer
from pixelnode.sources.receiver import Address, Identify, Receiver, Setup
from pixelnode.sources.senders import SingleSyncSender
from pixelnode.sources.streams import Stream
from pixelnode.sources.tally import Tally

PUSH_LAPSE_S = 4.0
MAX_WAITING_QUERIES = 64
# Blocks that wait for a push are bounded: so many for each universe, and 256 besides.
_BLOCKS_PER_UNIVERSE = 4

# A universe, how far into it the block reaches, those slots, and the bytes of the block that fill them.
_Piece = tuple[int, int, NDArray[np.intp], NDArray[np.intp]]


class _OffsetMap:
    def __init__(self, setup: Setup) -> None:
        self.size = len(setup.desk_slots)
        self._setup = setup
        self.pieces = functools.lru_cache(256 + len(setup.universes))(self._pieces)

    def _pieces(self, offset: int, length: int) -> list[_Piece]:
        rows, slots = np.divmod(self._setup.desk_slots[offset : offset + length], SLOTS)
        pieces = []
        for row in dict.fromkeys(rows.tolist()):
            positions = np.flatnonzero(rows == row)
            reach = int(slots[positions].max()) + 1
            pieces.append((self._setup.universes[row], reach, slots[positions], positions))
        return pieces


class DdpSender(SingleSyncSender[int]):
    """Its frames are blocks of bytes by offset, and a push is its sync."""

    protocol = "ddp"

    def __init__(self, ip: str, mixer: Mixer, offsets: _OffsetMap) -> None:
        super().__init__(ip, PUSH_LAPSE_S)
        self.offsets = offsets
        self._mixer = mixer

    def show(self, frame: dict[int, bytes]) -> None:
        levels: dict[Stream, bytearray] = {}
        for offset, data in frame.items():
            for universe, length, slots, positions in self.offsets.pieces(offset, len(data)):
                if stream := self.streams.get(universe):
                    target = levels[stream] = bytearray(
                        levels.get(stream, stream.levels).ljust(length, b"\0")
                    )
                    np.frombuffer(target, np.uint8)[slots] = np.frombuffer(data, np.uint8)[positions]
        self._mixer.show(self, {stream: bytes(slots) for stream, slots in levels.items()})


class DdpReceiver(Receiver[DdpSender]):
    protocol = "ddp"

    def __init__(self, mixer: Mixer, tally: Tally) -> None:
        super().__init__(mixer, tally)
        self._askers: deque[Address] = deque(maxlen=MAX_WAITING_QUERIES)

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        self._offsets = _OffsetMap(setup)
        self._most_blocks = _BLOCKS_PER_UNIVERSE * len(setup.universes) + 256
        self._status = build_status_reply(setup.name, __version__)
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
                if packet.data:
                    self._receive_block(packet, ip, now_s)
                if packet.push and (sender := self._living(ip)):
                    sender.synchronise(sender.hold, now_s)
            case DdpStatusQuery():
                self._askers.append(address)
            case None:
                self._unused.count += 1

    def due_replies(self, now_s: float, identify: Identify) -> Iterator[tuple[bytes, Address]]:
        while self._askers:
            yield self._status, self._askers.popleft()

    def _receive_block(self, packet: DdpData, ip: str, now_s: float) -> None:
        data = packet.data[: max(self._offsets.size - packet.offset, 0)]
        if not data:
            detail = f"byte {packet.offset} is past the patch's {self._offsets.size} channels"
            self._drop("past_the_patch", ip, detail, now_s)
            return
        sender = self._living(ip) or DdpSender(ip, self._mixer, self._offsets)
        for number, *_ in self._offsets.pieces(packet.offset, len(data)):
            universe = self._mixer.universes[number]
            if stream := sender.streams.get(number) or self._admit(ip, sender, number, universe, now_s):
                stream.packets += 1
                stream.heard_s = now_s
        if not sender.hold.active:
            sender.assembler.add(packet.offset, data, now_s)
            return
        sender.hold.hold(packet.offset, data, now_s)
        if len(sender.hold.held) > self._most_blocks:
            sender.leave_sync()
