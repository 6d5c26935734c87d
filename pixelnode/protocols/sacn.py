"""sACN: ANSI E1.31-2018, and the draft form that some consoles still send."""

import functools
from dataclasses import dataclass
from struct import Struct, unpack_from

from pixelnode.patch.limits import MAX_UNIVERSE, SLOTS
from pixelnode.protocols.common import MalformedPacketError, decode_name, truncated

MAX_PRIORITY = 200
DEFAULT_PRIORITY = 100
START_CODE_LEVELS = 0x00
START_CODE_PRIORITIES = 0xDD  # ETC's per-address priority
PREVIEW, TERMINATED, FORCE_SYNC = 0x80, 0x40, 0x20
DISCOVERY_UNIVERSE = 64214
DISCOVERY_INTERVAL_S = 10.0

_PREAMBLE = b"\x00\x10\x00\x00ASC-E1.17\0\0\0"
# Root vector, then framing vector.
_DATA, _DRAFT, _SYNC, _DISCOVERY = (4, 2), (3, 2), (8, 1), (8, 2)
_DMP_SET_PROPERTY = b"\x02\xa1\x00\x00\x00\x01"  # vector, address type, first address, increment

# Preamble, root vector, CID, framing vector. The layers' own lengths are skipped.
_ROOT = Struct("!16s2xI16s2xI")
# Then name, priority, sync address, sequence, options, universe, DMP header, count, start code.
_DATA_HEADER = Struct(_ROOT.format + "64sBHBBH2x6sHB")
# Then name, priority, sequence, universe, DMP vector and type, start code, increment, count.
_DRAFT_HEADER = Struct(_ROOT.format + "32sBBH2x2sHHH")
# Then sequence and sync address.
_SYNC_PACKET = Struct(_ROOT.format + "BH2x")
# Then name, four reserved bytes, the discovery layer's flags and length, its vector, page and last page.
_DISCOVERY_HEADER = Struct(_ROOT.format + "64s4xHIBB")
_DISCOVERY_LAYER_HEADER_BYTES = 8
_UNIVERSE_LIST_VECTOR = 1
_UNIVERSES_A_PAGE = 512
_LENGTH_MASK = 0x0FFF
DATA_START = _DATA_HEADER.size
SEQUENCE_AT = 111
_DATA_LAYERS_AT = (16, 38, 115)


@dataclass(frozen=True, slots=True)
class SacnHeader:
    """All of a data packet that stays the same from frame to frame."""

    cid: bytes
    name: str
    priority: int
    sync_address: int
    options: int
    universe: int
    start_code: int
    slot_count: int
    is_draft: bool = False


SacnData = tuple[SacnHeader, int, bytes]  # with the sequence number and the slots


@dataclass(frozen=True)
class SacnSync:
    cid: bytes
    sequence: int
    sync_address: int


@dataclass(frozen=True)
class DiscoveryPage:
    """One page of the list of universes that a source sends."""

    cid: bytes
    name: str
    number: int  # Pages count from 0.
    last_page: int
    universes: tuple[int, ...]
    is_cut: bool  # The page has more universes, which did not fit into the receive buffer.


def build_data(
    cid: bytes,
    name: str,
    universe: int,
    sequence: int,
    slots: bytes,
    *,
    priority: int = DEFAULT_PRIORITY,
    options: int = 0,
    sync_address: int = 0,
) -> bytes:
    root, framing = _DATA
    source = (
        name.encode()[:63].decode(errors="ignore").encode(),
        priority,
        sync_address,
        sequence,
        options,
        universe,
    )
    dmp = (_DMP_SET_PROPERTY, len(slots) + 1, START_CODE_LEVELS)
    header = _DATA_HEADER.pack(_PREAMBLE, root, cid, framing, *source, *dmp)
    return _with_lengths(header + slots, _DATA_LAYERS_AT)


def build_sync(cid: bytes, sequence: int, sync_address: int) -> bytes:
    root, framing = _SYNC
    return _with_lengths(
        _SYNC_PACKET.pack(_PREAMBLE, root, cid, framing, sequence, sync_address), _DATA_LAYERS_AT[:2]
    )


def _with_lengths(packet: bytes, layers_at: tuple[int, ...]) -> bytes:
    """Each layer begins with four bits of flags and its length, which runs to the packet's end."""
    filled = bytearray(packet)
    for at in layers_at:
        filled[at : at + 2] = (0x7000 | len(packet) - at).to_bytes(2, "big")
    return bytes(filled)


def parse_sacn(datagram: bytes) -> SacnData | SacnSync | None:
    """Return None for a universe discovery packet, which is for `parse_discovery`."""
    if len(datagram) < DATA_START:  # such as a sync packet, whose changing number would fill the cache
        return _parse_other(datagram)
    header = _read_header(datagram[:SEQUENCE_AT], datagram[SEQUENCE_AT + 1 : DATA_START])
    if header is None:
        return _parse_other(datagram)
    slots = datagram[DATA_START : DATA_START + header.slot_count]
    if len(slots) < header.slot_count:
        raise _too_few(header, slots)
    return header, datagram[SEQUENCE_AT], slots


@functools.lru_cache(1024)
def _read_header(before_sequence: bytes, after_sequence: bytes) -> SacnHeader | None:
    """None unless it is a ratified data packet. Cached, as a desk repeats its few headers endlessly."""
    fields = before_sequence + b"\0" + after_sequence
    preamble, root, cid, framing, name, priority, sync, _, options, universe, dmp, count, start_code = (
        _DATA_HEADER.unpack(fields)
    )
    if (root, framing) != _DATA or preamble != _PREAMBLE:
        return None
    header = SacnHeader(cid, decode_name(name), priority, sync, options, universe, start_code, count - 1)
    _check(header, dmp == _DMP_SET_PROPERTY)
    return header


def _parse_other(datagram: bytes) -> SacnData | SacnSync | None:
    if not datagram.startswith(_PREAMBLE):
        raise MalformedPacketError("wrong_header", "the packet does not begin as sACN does")
    if len(datagram) < _ROOT.size:
        raise truncated("the root layer", datagram, _ROOT.size)
    _, root, cid, framing = _ROOT.unpack_from(datagram)
    vectors = (root, framing)
    if vectors == _DATA:
        raise truncated("a data packet", datagram, DATA_START)
    if vectors == _DRAFT:
        return _parse_draft(datagram)
    if vectors == _SYNC:
        if len(datagram) < _SYNC_PACKET.size:
            raise truncated("a sync packet", datagram, _SYNC_PACKET.size)
        return SacnSync(cid, *_SYNC_PACKET.unpack_from(datagram)[4:])
    if vectors == _DISCOVERY:
        return None
    raise MalformedPacketError("wrong_header", f"root vector {root} with framing vector {framing} is unknown")


def _parse_draft(datagram: bytes) -> SacnData:
    if len(datagram) < _DRAFT_HEADER.size:
        raise truncated("a draft data packet", datagram, _DRAFT_HEADER.size)
    _, _, cid, _, name, priority, sequence, universe, dmp, start_code, increment, count = (
        _DRAFT_HEADER.unpack_from(datagram)
    )
    # Senders from before priorities existed leave the field at 0.
    header = SacnHeader(
        cid, decode_name(name), priority or DEFAULT_PRIORITY, 0, 0, universe, start_code, count, is_draft=True
    )
    _check(header, dmp == _DMP_SET_PROPERTY[:2] and increment == 1)
    slots = datagram[_DRAFT_HEADER.size :][:count]
    if len(slots) < count:
        raise _too_few(header, slots)
    return header, sequence, slots


def parse_discovery(datagram: bytes, may_be_cut: bool = False) -> DiscoveryPage:
    """Read a packet for which `parse_sacn` has returned None.

    A page has up to 1,144 bytes, which is more than a packet of levels. The caller sets `may_be_cut` if the
    datagram has filled its receive buffer, and then gets the universes that are there.
    """
    if len(datagram) < _DISCOVERY_HEADER.size:
        raise _bad_discovery(f"has only {len(datagram)} bytes")
    _, _, cid, _, name, flags_and_length, vector, number, last_page = _DISCOVERY_HEADER.unpack_from(datagram)
    if vector != _UNIVERSE_LIST_VECTOR:
        raise _bad_discovery(f"has the unknown vector {vector}")
    length = flags_and_length & _LENGTH_MASK
    count, odd_byte = divmod(length - _DISCOVERY_LAYER_HEADER_BYTES, 2)
    if odd_byte or not 0 <= count <= _UNIVERSES_A_PAGE:
        raise _bad_discovery(f"claims a length of {length}")
    if number > last_page:
        raise _bad_discovery(f"is page {number} of a list that ends with page {last_page}")
    arrived = min(count, (len(datagram) - _DISCOVERY_HEADER.size) // 2)
    if arrived < count and not may_be_cut:
        raise _bad_discovery(f"claims {count} universes, and {arrived} arrived")
    universes = unpack_from(f"!{arrived}H", datagram, _DISCOVERY_HEADER.size)
    if universes and not 0 < min(universes) <= max(universes) <= MAX_UNIVERSE:
        raise _bad_discovery(f"names a universe outside 1..{MAX_UNIVERSE}")
    return DiscoveryPage(cid, decode_name(name), number, last_page, universes, is_cut=arrived < count)


def _bad_discovery(fault: str) -> MalformedPacketError:
    return MalformedPacketError("bad_discovery", f"a universe discovery packet {fault}")


def _too_few(header: SacnHeader, slots: bytes) -> MalformedPacketError:
    return MalformedPacketError("truncated", f"header claims {header.slot_count} slots, {len(slots)} arrived")


def _check(header: SacnHeader, dmp_is_right: bool) -> None:
    if not dmp_is_right:
        raise MalformedPacketError("wrong_header", "the DMP layer is not that of E1.31")
    if not 0 <= header.slot_count <= SLOTS:
        raise MalformedPacketError("bad_length", f"header claims {header.slot_count} slots")
    if header.priority > MAX_PRIORITY:
        raise MalformedPacketError("bad_priority", f"priority {header.priority} is above {MAX_PRIORITY}")
    if not 0 < header.universe <= MAX_UNIVERSE:
        raise MalformedPacketError("bad_universe", f"universe {header.universe} is outside 1..{MAX_UNIVERSE}")
    if header.sync_address > MAX_UNIVERSE:
        raise MalformedPacketError("bad_universe", f"sync address {header.sync_address} is no universe")
