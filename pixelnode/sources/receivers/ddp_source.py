"""A DDP source. Its frames are blocks of bytes by offset, and a push is its sync."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.limits import SLOTS
from pixelnode.protocols.ddp import DdpData
from pixelnode.sources.framing.assembler import FrameAssembler
from pixelnode.sources.framing.frame import BURST_GAP_S, Frame
from pixelnode.sources.receivers.base import Setup
from pixelnode.sources.sequence import UNCOUNTED
from pixelnode.sources.source import SingleSyncSource, Stream

PUSH_TIMEOUT_S = 4.0
# The number of blocks that are told apart is bounded: so many for each universe, and some besides.
_BLOCKS_PER_UNIVERSE = 4
_SPARE_BLOCKS = 256
_WIDEST_PIXEL = 8  # A 16-bit RGBW pixel has this many channels.
# The sequence has four bits, so only a small step back can be told from a step forward.
_LATE_WINDOW = 6
_MOST_LATE_IN_A_ROW = 3
_FRAMES_TO_TRUST = 3
_REPEATS_TO_PROVE_STUCK = 8


class _Piece(NamedTuple):
    """The part of a block that goes into one universe."""

    universe: int
    reach: int  # The universe needs this many slots to hold the piece.
    slots: NDArray[np.intp]
    positions: NDArray[np.intp]  # These bytes of the block fill those slots.


class OffsetMap:
    def __init__(self, setup: Setup) -> None:
        self.size = len(setup.desk_slots)
        self.most_blocks = _BLOCKS_PER_UNIVERSE * len(setup.universes) + _SPARE_BLOCKS
        cached = functools.lru_cache(_SPARE_BLOCKS + len(setup.universes))
        self.pieces = cached(functools.partial(_pieces, setup))
        self.colors = cached(functools.partial(_colors, setup))


def _pieces(setup: Setup, offset: int, length: int) -> list[_Piece]:
    rows, slots = np.divmod(setup.desk_slots[offset : offset + length], SLOTS)
    pieces = []
    for row in dict.fromkeys(rows.tolist()):
        positions = np.flatnonzero(rows == row)
        reach = int(slots[positions].max()) + 1
        pieces.append(_Piece(setup.universes[row], reach, slots[positions], positions))
    return pieces


def _colors(setup: Setup, offset: int, length: int) -> str:
    """Return the colours that the fixtures at that offset take."""
    return "RGBW" if setup.is_white[offset : offset + max(length, _WIDEST_PIXEL)].any() else "RGB"


class DdpSource(SingleSyncSource):
    protocol = "ddp"

    def __init__(self, ip: str, offsets: OffsetMap) -> None:
        super().__init__(ip, PUSH_TIMEOUT_S)
        self.offsets = offsets
        self._last_packet: DdpData | None = None
        self._last_packet_s = -math.inf
        self._block_bytes: dict[int, int] = {}  # The blocks that the assembler knows, by their offsets.
        self._newest = 0
        self._sequences: dict[int, int] = {}  # Each block's last number, by the block's offset.
        # These three count packets in a row.
        self._in_order = 0
        self._unmoved = 0
        self._late_in_a_row = 0

    @property
    def numbering(self) -> str:
        if self._unmoved > _FRAMES_TO_TRUST * len(self._sequences) + _REPEATS_TO_PROVE_STUCK:
            return "stuck" if self._newest else "unused"
        return "standard"

    def finish_frames(self, ending: set[int], now_s: float) -> None:
        if ending >= self.streams.keys():
            self._release(self.hold, now_s)

    def note_sequence(self, packet: DdpData, now_s: float) -> bool:
        """Note the packet's number, and return whether the packet is doubled or was overtaken.

        Sources count by packet, by frame, or across several nodes. So a number makes a packet late only
        after whole frames have come in order.
        """
        sequence = packet.sequence
        if sequence and now_s - self._last_packet_s < BURST_GAP_S and packet == self._last_packet:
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
        self._newest = sequence
        self._last_packet = packet
        self._last_packet_s = now_s
        self._late_in_a_row = 0
        if len(self._sequences) > self.offsets.most_blocks:
            self._sequences.clear()
        if packet.data:
            self._sequences[packet.offset] = sequence
        return False

    def take(self, offset: int, data: bytes, now_s: float) -> None:
        if self.hold.is_active:
            self.hold.add(offset, data, now_s, UNCOUNTED)
            if len(self.hold.held) > self.offsets.most_blocks:
                self.leave_sync(self.hold, now_s)
            return
        if offset not in self._block_bytes:
            if len(self._block_bytes) > self.offsets.most_blocks:
                self.assembler.flush(now_s)
                self.assembler = FrameAssembler(self.jitter_buffer.put)
                self._block_bytes.clear()
            self._block_bytes[offset] = len(data)
            self.assembler.expect(offset, 0, sum(self._block_bytes.values()) >= self.offsets.size)
        self.assembler.add(offset, data, now_s, UNCOUNTED)

    def levels_of(self, frame: Frame) -> dict[int, bytes]:
        levels: dict[int, bytearray] = {}
        for offset, data in frame.parts.items():
            for universe, length, slots, positions in self.offsets.pieces(offset, len(data)):
                if stream := self.streams.get(universe):
                    before = levels.get(universe, stream.layer.levels)
                    target = levels[universe] = bytearray(before.ljust(length, b"\0"))
                    np.frombuffer(target, np.uint8)[slots] = np.frombuffer(data, np.uint8)[positions]
        return {universe: bytes(slots) for universe, slots in levels.items()}

    def _add_to_framing(self, stream: Stream, covers_the_patch: bool) -> None:
        """Its frames consist of blocks, so framing knows nothing of its streams."""

    def _remove_from_framing(self, stream: Stream) -> None:
        """`levels_of` leaves out the streams that have gone."""
