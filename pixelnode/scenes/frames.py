"""Reads a sequence's frames from its file, one at a time."""

import bisect
from typing import BinaryIO

from pixelnode.scenes.fseq import SceneError, Sequence, cut_short, damaged, unreadable
from pixelnode.scenes.unpacking import Unpacker, new_unpacker

_PACKED_BYTES = 2**15  # read at a time


class FrameReader:
    def __init__(self, file: BinaryIO, sequence: Sequence) -> None:
        self._file, self._sequence = file, sequence
        self._block = sequence.blocks[0]
        self._unpacker: Unpacker | None = None
        self._next = 0  # the frame that the unpacker gives next
        self._packed_left = 0

    def frame(self, index: int) -> bytes:
        """Quick if it is the one after the last. Raises SceneError."""
        sequence = self._sequence
        try:
            if sequence.compression is None:
                self._file.seek(self._block.offset + index * sequence.channels)
                return self._read(sequence.channels)
            if self._unpacker is None or not self._next <= index < self._block.frames.stop:
                self._enter_block(index, sequence.compression)
            while True:
                frame = self._unpack_frame()
                if self._next > index:
                    return frame
        except OSError as error:
            raise unreadable(error) from None

    def _enter_block(self, index: int, compression: str) -> None:
        blocks = self._sequence.blocks
        self._block = block = blocks[
            bisect.bisect_right(blocks, index, key=lambda each: each.frames.start) - 1
        ]
        self._file.seek(block.offset)
        self._unpacker, self._next, self._packed_left = (
            new_unpacker(compression),
            block.frames.start,
            block.size,
        )

    def _unpack_frame(self) -> bytes:
        size = self._sequence.channels
        try:
            frame = self._unpack(size)
            if self._next + 1 == self._block.frames.stop:
                self._unpack(1)  # a block's checksum comes after its last frame
        except ValueError:
            frame = b""
        except SceneError:
            self._unpacker = None  # a decoder cannot go on after an error
            raise
        if len(frame) < size:
            self._unpacker = None
            raise damaged(
                f"the frame at {self._next * self._sequence.step_ms / 1000:.1f} s cannot be unpacked"
            )
        self._next += 1
        return frame

    def _unpack(self, size: int) -> bytes:
        """Less only if the block has no more."""
        assert self._unpacker
        parts, packed = [], b""
        while True:
            parts.append(self._unpacker.unpack(packed, size))
            size -= len(parts[-1])
            if not (size and self._packed_left):
                return b"".join(parts)
            packed = self._read(min(self._packed_left, _PACKED_BYTES))
            self._packed_left -= len(packed)

    def _read(self, size: int) -> bytes:
        if len(content := self._file.read(size)) < size:
            raise cut_short("it has shrunk since it was opened")
        return content
