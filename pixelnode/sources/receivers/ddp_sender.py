"""A DDP sender. Its frames are blocks of bytes by offset, and a push is its sync."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.limits import SLOTS
from pixelnode.protocols.ddp import DdpData
from pixelnode.sources.framing.assembler import FrameAssembler
from pixelnode.sources.framing.frame import JITTER_S, Frame
from pixelnode.sources.receivers.base import Setup
from pixelnode.sources.senders import SingleSyncSender
from pixelnode.sources.sequence import UNCOUNTED
from pixelnode.sources.streams import Stream

PUSH_LAPSE_S = 4.0
# The blocks that are told apart are bounded: so many for each universe, and 256 besides.
_BLOCKS_PER_UNIVERSE = 4
# The sequence has four bits, so only a small step back can be told from a step forward.
_LATE_WINDOW = 6
_MOST_LATE_IN_A_ROW = 3
_FRAMES_TO_TRUST = 3

# A universe, how far into it the block reaches, those slots, and the bytes of the block that fill them.
_Piece = tuple[int, int, NDArray[np.intp], NDArray[np.intp]]


class OffsetMap:
    def __init__(self, setup: Setup) -> None:
        self.size = len(setup.desk_slots)
        self.most_blocks = _BLOCKS_PER_UNIVERSE * len(setup.universes) + 256
        cached = functools.lru_cache(256 + len(setup.universes))
        self.pieces = cached(functools.partial(_pieces, setup))
        self.colors = cached(functools.partial(_colors, setup))


def _pieces(setup: Setup, offset: int, length: int) -> list[_Piece]:
    rows, slots = np.divmod(setup.desk_slots[offset : offset + length], SLOTS)
    pieces = []
    for row in dict.fromkeys(rows.tolist()):
        positions = np.flatnonzero(rows == row)
        reach = int(slots[positions].max()) + 1
        pieces.append((setup.universes[row], reach, slots[positions], positions))
    return pieces


def _colors(setup: Setup, offset: int, length: int) -> str:
    """What the fixtures there take. A 16-bit RGBW pixel has eight channels."""
    return "RGBW" if setup.is_white[offset : offset + max(length, 8)].any() else "RGB"


class DdpSender(SingleSyncSender):
    protocol = "ddp"

    def __init__(self, ip: str, offsets: OffsetMap) -> None:
        super().__init__(ip, PUSH_LAPSE_S)
        self.offsets = offsets
        self._last: tuple[DdpData | None, float] = (None, -math.inf)
        self._newest = 0
        self._sequences: dict[int, int] = {}  # each block's last
        self._in_order = self._unmoved = self._late_in_a_row = 0  # packets in a row

    @property
    def sequence_habit(self) -> str:
        if self._unmoved > _FRAMES_TO_TRUST * len(self._sequences) + 8:
            return "stuck" if self._newest else "unused"
        return "standard"

    def add(self, stream: Stream, covers_the_patch: bool) -> None:
        self.streams[stream.key] = stream

    def remove(self, stream: Stream) -> None:
        del self.streams[stream.key]

    def give_up_on_sync(self, ending: set[int], now_s: float) -> None:
        if ending >= self.streams.keys():
            self.release(self.hold, now_s)

    def is_stale(self, packet: DdpData, now_s: float) -> bool:
        """Doubled or overtaken. Senders count by packet, by frame, or across several nodes, so a number
        makes a packet late only after whole frames have come in order."""
        sequence, (last, last_s) = packet.sequence, self._last
        if sequence and now_s - last_s < JITTER_S and packet == last:
            return True
        behind = self._newest - sequence & 0xF
        behind_its_block = self._sequences.get(packet.offset, sequence) - sequence & 0xF
        is_late = sequence and 0 < behind <= _LATE_WINDOW and behind_its_block <= behind
        if is_late and self._in_order > _FRAMES_TO_TRUST * len(self._sequences):
            self._late_in_a_row += 1
            if self._late_in_a_row <= _MOST_LATE_IN_A_ROW:
                return bool(packet.data and behind_its_block) or not packet.data
        is_next = behind in (0, 15) or (self._newest, sequence) == (15, 1)
        self._in_order = self._in_order + 1 if is_next else 0
        self._unmoved = 0 if behind else self._unmoved + 1
        self._newest, self._last, self._late_in_a_row = sequence, (packet, now_s), 0
        if len(self._sequences) > self.offsets.most_blocks:
            self._sequences.clear()
        if packet.data:
            self._sequences[packet.offset] = sequence
        return False

    def take(self, offset: int, data: bytes, now_s: float) -> None:
        if self.hold.active:
            self.hold.hold(offset, data, now_s)
            if len(self.hold.held) > self.offsets.most_blocks:
                self.leave_sync(now_s)
            return
        if offset not in self.assembler.known_keys:
            if len(self.assembler.known_keys) > self.offsets.most_blocks:
                self.assembler.flush(now_s)
                self.assembler = FrameAssembler(self.queue)
            waiting_bytes = sum(len(packet[1]) for packet in self.assembler.pending)
            self.assembler.expect(offset, 0, waiting_bytes + len(data) >= self.offsets.size)
        self.assembler.add((offset, data, now_s, UNCOUNTED))

    def levels_of(self, frame: Frame) -> dict[int, bytes]:
        levels: dict[int, bytearray] = {}
        for offset, data in frame.parts.items():
            for universe, length, slots, positions in self.offsets.pieces(offset, len(data)):
                if stream := self.streams.get(universe):
                    before = levels.get(universe, stream.layer.levels)
                    target = levels[universe] = bytearray(before.ljust(length, b"\0"))
                    np.frombuffer(target, np.uint8)[slots] = np.frombuffer(data, np.uint8)[positions]
        return {universe: bytes(slots) for universe, slots in levels.items()}
