"""The header of an FSEQ file, version 1 or 2, as Falcon Player and xLights write it."""

import os
import stat
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path
from struct import Struct
from typing import BinaryIO, NamedTuple

from pixelnode.errors import InputError

MAX_CHANNELS = 2**24  # in a frame; a sparse range cannot name more
LONGEST_STEP_MS = 255

HEADER = Struct("<4sHBBHIIBxBBB9x")  # HeaderFields names its parts
FRAME_COUNT_AT = 14
VARIABLE_HEADER = Struct("<H2s")  # its length, which counts these four bytes too, and its code
EXTENDED_POINTER = Struct("<2sQI")  # the real code, and the offset and length of data behind the frames
EXTENDED_CODE = b"ED"
PRODUCER_CODE = b"sp"
MAP_CODE = b"pm"  # pixelnode's channel map; other players skip codes that they do not know
PRODUCER = b"pixelnode"
_V1_BYTES = 28
_BLOCK = Struct("<II")  # its first frame, and its size in the file
_RANGE_BYTES = 6
_COMPRESSIONS = (None, "zstd", "zlib")
_SAVE_AGAIN = "copy or render it again"


class SceneError(InputError):
    """Its text goes after the file's name."""


class HeaderFields(NamedTuple):
    mark: bytes
    start: int  # of the frames
    minor_version: int
    major_version: int
    variable_headers_at: int
    channels: int
    frames: int
    step_ms: int
    # The rest is only in version 2.
    compression: int  # in the low four bits; the high four are bits 8 to 11 of the number of blocks
    blocks: int
    ranges: int


def header_fields(head: bytes) -> HeaderFields:
    return HeaderFields(*HEADER.unpack_from(head.ljust(HEADER.size, b"\0")))


class Block(NamedTuple):
    frames: range
    offset: int
    size: int


@dataclass(frozen=True)
class Sequence:
    channels: int  # stored in each frame
    frames: int
    step_ms: int
    compression: str | None
    blocks: tuple[Block, ...]
    ranges: tuple[range, ...]  # of the channels that are stored, counted from 0
    is_from_pixelnode: bool = False
    map_at: range | None = None  # the bytes of the file that hold its channel map

    @property
    def seconds(self) -> float:
        return self.frames * self.step_ms / 1000


def open_scene(path: Path) -> BinaryIO:
    try:
        if not stat.S_ISREG(path.stat().st_mode):  # opening a pipe would wait for ever
            raise SceneError("is a folder, a pipe or a device; name a plain file")
        return path.open("rb")
    except FileNotFoundError:
        raise SceneError("is missing; copy it there, or correct `file`") from None
    except OSError as error:
        raise unreadable(error) from None


def unreadable(error: OSError) -> SceneError:
    return SceneError(f"cannot be read: {error.strerror}")


def damaged(detail: str) -> SceneError:
    return SceneError(f"is damaged: {detail}; {_SAVE_AGAIN}")


def cut_short(detail: str) -> SceneError:
    return SceneError(f"is cut short: {detail}; {_SAVE_AGAIN}")


def read_header(file: BinaryIO) -> Sequence:
    try:
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        return _sequence(file.read(2**16), size)
    except OSError as error:
        raise unreadable(error) from None


def _sequence(head: bytes, size: int) -> Sequence:
    if head[:4] not in (b"PSEQ", b"FSEQ"):
        raise SceneError(_other_kind(head))
    _, start, minor, major, variable_at, channels, frames, step_ms, kind, blocks, ranges = header_fields(head)
    if size < max(_V1_BYTES, start):
        raise cut_short("it ends in its header")
    if major not in (1, 2):
        raise SceneError(f"is FSEQ version {major}.{minor}; save it as version 1 or 2")
    if major == 1:
        kind = blocks = ranges = 0
    blocks += kind >> 4 << 8
    ranges_at = HEADER.size + blocks * _BLOCK.size
    if start < (_V1_BYTES if major == 1 else ranges_at + ranges * _RANGE_BYTES):
        raise damaged("its frames begin inside its header")
    if not (channels and frames and step_ms):
        raise damaged(f"it states {frames:,} frames of {channels:,} channels, {step_ms} ms apart")
    if channels > MAX_CHANNELS:
        raise SceneError(
            f"has {channels:,} channels, and the limit is {MAX_CHANNELS:,}; export this node's alone"
        )
    if kind & 15 >= len(_COMPRESSIONS):
        raise SceneError("has an unknown compression; save it with zstd, zlib or none")

    compression = _COMPRESSIONS[kind & 15]
    whole = Block(range(frames), start, frames * channels)
    parts = _blocks(head[HEADER.size : ranges_at], start, frames) if compression else (whole,)
    if (end := parts[-1].offset + parts[-1].size) > size:
        raise cut_short(f"it has {size:,} of its {end:,} bytes")
    stored = _ranges(head[ranges_at : ranges_at + ranges * _RANGE_BYTES]) or (range(channels),)
    if sum(map(len, stored)) > channels:
        raise damaged("its ranges have more channels than its frames")
    variable = _variable_headers(head[:start], variable_at)
    producer = variable.get(PRODUCER_CODE, range(0))
    is_from_pixelnode = head[producer.start : producer.stop].startswith(PRODUCER)
    map_at = variable.get(MAP_CODE) or None
    return Sequence(channels, frames, step_ms, compression, parts, stored, is_from_pixelnode, map_at)


def _variable_headers(header: bytes, offset: int) -> dict[bytes, range]:
    """Return where the file has the data of each code. A broken list ends early, as in Falcon Player."""
    found = {}
    while offset + VARIABLE_HEADER.size <= len(header):
        length, code = VARIABLE_HEADER.unpack_from(header, offset)
        data = range(offset + VARIABLE_HEADER.size, offset + max(length, VARIABLE_HEADER.size))
        if data.stop > len(header):
            break
        offset = data.stop
        if code == EXTENDED_CODE and len(data) >= EXTENDED_POINTER.size:
            code, start, size = EXTENDED_POINTER.unpack_from(header, data.start)
            data = range(start, start + size)
        found[code] = data
    return found


def _blocks(table: bytes, start: int, frames: int) -> tuple[Block, ...]:
    """Writers reserve more entries than they fill."""
    used = [(first, size) for first, size in _BLOCK.iter_unpack(table) if size]
    edges = [*(first for first, _ in used), frames]
    if edges[0] != 0 or any(first > following for first, following in pairwise(edges)):
        raise damaged("its list of blocks is out of order")
    offsets = accumulate((size for _, size in used), initial=start)
    return tuple(
        Block(range(*edge), offset, size)
        for edge, offset, (_, size) in zip(pairwise(edges), offsets, used, strict=False)
    )


def _ranges(table: bytes) -> tuple[range, ...]:
    numbers = [int.from_bytes(table[at : at + 3], "little") for at in range(0, len(table), 3)]
    return tuple(
        range(first, first + count) for first, count in zip(numbers[::2], numbers[1::2], strict=True)
    )


def _other_kind(head: bytes) -> str:
    if not head:
        return f"is empty; {_SAVE_AGAIN}"
    if b"<xsequence" in head[:512]:
        return "is an xLights sequence (.xsq); render and save it in xLights, and use the .fseq file"
    if head.startswith(b"ESEQ"):
        return "is an effect sequence (.eseq); save the sequence as .fseq"
    return "is not an FSEQ file; use one from xLights, Falcon Player or `pixelnode record`"
