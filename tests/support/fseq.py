"""FSEQ files written and read from the format's description, without any of the product's code."""

import struct
import zlib

try:
    from compression import zstd
except ImportError:
    from backports import zstd


def _zstd_as_xlights(block):
    """Streamed, so that it states no size."""
    packer = zstd.ZstdCompressor()
    return packer.compress(block) + packer.flush()


_PACKERS = {None: (0, None), "zstd": (1, _zstd_as_xlights), "zlib": (2, zlib.compress)}


def fseq(frames, step_ms=25, compression=None, version=2, block_frames=7, ranges=(), trailer=b""):
    """`ranges` are pairs of a first channel, from 0, and a count."""
    frames = [bytes(frame) for frame in frames]
    kind, pack = _PACKERS[compression]
    firsts = range(0, len(frames), block_frames) if pack else ()
    blocks = [pack(b"".join(frames[first : first + block_frames])) for first in firsts]
    entries = [(first, len(block)) for first, block in zip(firsts, blocks, strict=True)] + [
        (0, 0)
    ] * 2 * bool(pack)
    tables = b"".join(struct.pack("<II", *entry) for entry in entries)
    tables += b"".join(first.to_bytes(3, "little") + count.to_bytes(3, "little") for first, count in ranges)
    if version == 1:
        rest = bytes([0, 0, 0, 0, 1, 2, 0, 0])
    else:
        rest = bytes([len(entries) >> 8 << 4 | kind, len(entries) & 255, len(ranges), 0]) + bytes(8) + tables
    variable = b"\x0d\x00mfsong.mp3\0"
    start = 20 + len(rest) + len(variable)
    head = struct.pack(
        "<HBBHIIBB", start, 0, version, 20 + len(rest), len(frames[0]), len(frames), step_ms, 0
    )
    return b"PSEQ" + head + rest + variable + b"".join(blocks or frames) + trailer


def read_raw_fseq(content):
    """The step in ms, and the frames."""
    mark, start, _, major, variable_at, channels, count, step_ms = struct.unpack_from("<4sHBBHIIB", content)
    assert (mark, major, variable_at, content[20:23], start % 4) == (b"PSEQ", 2, 32, bytes(3), 0)
    headers, end = variable_headers(content), start + count * channels
    assert variable_at + sum(4 + len(data) for data in headers.values()) == start
    if b"ED" in headers:
        _, offset, length = struct.unpack("<2sQI", headers[b"ED"])
        assert offset == end
        end += length
    assert len(content) == end
    return step_ms, [content[start + index * channels :][:channels] for index in range(count)]


def variable_headers(content):
    """The data of each variable header, by its code."""
    start, _, _, offset = struct.unpack_from("<HBBH", content, 4)
    found = {}
    while offset + 4 <= start:
        length, code = struct.unpack_from("<H2s", content, offset)
        found[code] = content[offset + 4 : offset + length]
        offset += length
    return found


def counting(frames, channels=12):
    """Each frame tells its own number, from 1, in every channel."""
    return [[1 + number % 250] * channels for number in range(frames)]
