"""Writes an FSEQ file that is valid from its first frame on, so that a crash costs only its last moments.

The file is version 2 without compression, which every player reads and a Pi writes without effort. Its header
counts only frames that are already on the card. `complete` counts the rest, from the size of the file.

A channel map that fits the header is written with it. A larger one goes into an `ED` block behind the frames,
which can only be added at the end.
"""

import os
from typing import BinaryIO

from pixelnode.scenes.fseq import (
    EXTENDED_CODE,
    EXTENDED_POINTER,
    FRAME_COUNT_AT,
    HEADER,
    MAP_CODE,
    PRODUCER,
    PRODUCER_CODE,
    VARIABLE_HEADER,
    header_fields,
)

_LARGEST_EMBEDDED_MAP_BYTES = 65_000  # the whole header has at most 65,535
_FRAME_COUNT_BYTES = 4


class FseqWriter:
    def __init__(self, file: BinaryIO, packed_map: bytes) -> None:
        """The file must be unbuffered, so that a full card shows at once, and readable too."""
        self.frames = 0
        self._file = file
        self._packed_map = packed_map
        self._counted = 0
        self._channels = 0
        self._step_ms = 0
        self._header_bytes = 0

    def put(self, index: int, frame: bytes, step_ms: int) -> None:
        """Replace the frame at that index, or add the next one."""
        if step_ms != self._step_ms:
            self._channels = len(frame)
            self._step_ms = step_ms
            self._write_header()
        _write_at(self._file, self._header_bytes + index * self._channels, frame)
        self.frames = max(self.frames, index + 1)

    def sync(self) -> None:
        if self.frames > self._counted:
            os.fsync(self._file.fileno())
            _write_frame_count(self._file, self.frames)
            self._counted = self.frames

    def truncate(self, frames: int) -> None:
        if frames < self.frames:
            self.frames = frames
            self._counted = min(self._counted, frames)
            _write_frame_count(self._file, self._counted)
            self._file.truncate(self._header_bytes + frames * self._channels)

    def complete(self) -> int:
        return complete(self._file, self._packed_map)

    def _write_header(self) -> None:
        header = raw_header(self._channels, self._counted, self._step_ms, self._packed_map)
        self._header_bytes = len(header)
        _write_at(self._file, 0, header)


def raw_header(channels: int, frames: int, step_ms: int, packed_map: bytes = b"") -> bytes:
    is_extended = len(packed_map) > _LARGEST_EMBEDDED_MAP_BYTES
    map_header = b""
    if is_extended:
        map_header = _variable_header(EXTENDED_CODE, EXTENDED_POINTER.pack(MAP_CODE, 0, 0))
    elif packed_map:
        map_header = _variable_header(MAP_CODE, packed_map)
    # The frames must begin at a multiple of four, so the producer's name is padded with zeros.
    padding = 1 + -(len(PRODUCER) + 1 + len(map_header)) % 4
    variable = _variable_header(PRODUCER_CODE, PRODUCER + bytes(padding)) + map_header
    start = HEADER.size + len(variable)
    minor_version = 2 if is_extended else 0  # `ED` blocks came with version 2.2
    fixed = HEADER.pack(b"PSEQ", start, minor_version, 2, HEADER.size, channels, frames, step_ms, 0, 0, 0)
    return fixed + variable


def complete(file: BinaryIO, packed_map: bytes) -> int:
    """Make a whole file of what an FseqWriter has left, and return how many frames it has.

    This may itself be cut short, and be done again.
    """
    end = file.seek(0, os.SEEK_END)
    file.seek(0)
    fields = header_fields(file.read(HEADER.size))
    if not fields.channels or end < fields.start + fields.channels:
        return 0
    is_extended = len(packed_map) > _LARGEST_EMBEDDED_MAP_BYTES
    pointer_at = fields.start - EXTENDED_POINTER.size
    if is_extended:
        file.seek(pointer_at)
        _, map_offset, _ = EXTENDED_POINTER.unpack(file.read(EXTENDED_POINTER.size))
        end = min(end, map_offset or end)
    frames = (end - fields.start) // fields.channels
    end = fields.start + frames * fields.channels
    file.truncate(end)
    os.fsync(file.fileno())
    _write_frame_count(file, frames)
    if is_extended:
        # The pointer reaches the card first, or a second try would count the map's bytes as frames.
        _write_at(file, pointer_at, EXTENDED_POINTER.pack(MAP_CODE, end, len(packed_map)))
        os.fsync(file.fileno())
        _write_at(file, end, packed_map)
    os.fsync(file.fileno())
    return frames


def _variable_header(code: bytes, content: bytes) -> bytes:
    return VARIABLE_HEADER.pack(VARIABLE_HEADER.size + len(content), code) + content


def _write_frame_count(file: BinaryIO, frames: int) -> None:
    _write_at(file, FRAME_COUNT_AT, frames.to_bytes(_FRAME_COUNT_BYTES, "little"))


def _write_at(file: BinaryIO, offset: int, content: bytes) -> None:
    file.seek(offset)
    while content:
        content = content[file.write(content) :]
