"""sACN: ANSI E1.31-2018, and the draft form that some consoles still send."""

from dataclasses import dataclass
from struct import Struct

from pixelnode.patch.limits import MAX_UNIVERSE, SLOTS
from pixelnode.protocols.common import MalformedPacketError, truncated

MAX_PRIORITY = 200
DEFAULT_PRIORITY = 100
START_CODE_LEVELS = 0x00
START_CODE_PRIORITIES = 0xDD  # ETC's per-address priority
PREVIEW, TERMINATED, FORCE_SYNC = 0x80, 0x40, 0x20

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
_DATA_START = _DATA_HEADER.size


@dataclass(slots=True)
class SacnData:
    cid: bytes
    raw_name: bytes
    priority: int
    sync_address: int
    sequence: int
    options: int
    universe: int
    start_code: int
    slots: bytes


@dataclass(slots=True)
class SacnSync:
    cid: bytes
    sequence: int
    sync_address: int


def multicast_group(universe: int) -> str:
    return f"239.255.{universe >> 8}.{universe & 0xFF}"


def parse_sacn(datagram: bytes) -> SacnData | SacnSync | None:
    """None for a valid packet that a pixel node has no use for."""
    if len(datagram) < _DATA_START:
        return _parse_other(datagram)
    (
        preamble,
        root,
        cid,
        framing,
        name,
        priority,
        sync,
        sequence,
        options,
        universe,
        dmp,
        count,
        start_code,
    ) = _DATA_HEADER.unpack_from(datagram)
    if root != 4 or framing != 2 or preamble != _PREAMBLE:
        return _parse_other(datagram)
    slots = datagram[_DATA_START : _DATA_START + count - 1]
    packet = SacnData(cid, name, priority, sync, sequence, options, universe, start_code, slots)
    # Nearly every packet passes this one test, and is spared the call that finds the reason.
    if not (
        dmp == _DMP_SET_PROPERTY
        and len(slots) == count - 1 <= SLOTS
        and priority <= MAX_PRIORITY
        and 0 < universe <= MAX_UNIVERSE
        and sync <= MAX_UNIVERSE
    ):
        _check(packet, dmp == _DMP_SET_PROPERTY, count - 1)
    return packet


def _parse_other(datagram: bytes) -> SacnData | SacnSync | None:
    if not datagram.startswith(_PREAMBLE):
        raise MalformedPacketError("wrong_header", "the packet does not begin as sACN does")
    if len(datagram) < _ROOT.size:
        raise truncated("the root layer", datagram, _ROOT.size)
    _, root, cid, framing = _ROOT.unpack_from(datagram)
    vectors = (root, framing)
    if vectors == _DATA:
        raise truncated("a data packet", datagram, _DATA_START)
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
    slots = datagram[_DRAFT_HEADER.size :][:count]
    # Senders from before priorities existed leave the field at 0.
    packet = SacnData(cid, name, priority or DEFAULT_PRIORITY, 0, sequence, 0, universe, start_code, slots)
    _check(packet, dmp == _DMP_SET_PROPERTY[:2] and increment == 1, count)
    return packet


def _check(packet: SacnData, dmp_is_right: bool, claimed_slots: int) -> None:
    if not dmp_is_right:
        raise MalformedPacketError("wrong_header", "the DMP layer is not that of E1.31")
    if not 0 <= claimed_slots <= SLOTS:
        raise MalformedPacketError("bad_length", f"header claims {claimed_slots} slots")
    if len(packet.slots) < claimed_slots:
        detail = f"header claims {claimed_slots} slots, {len(packet.slots)} arrived"
        raise MalformedPacketError("truncated", detail)
    if packet.priority > MAX_PRIORITY:
        raise MalformedPacketError("bad_priority", f"priority {packet.priority} is above {MAX_PRIORITY}")
    if not 0 < packet.universe <= MAX_UNIVERSE:
        raise MalformedPacketError("bad_universe", f"universe {packet.universe} is outside 1..{MAX_UNIVERSE}")
    if packet.sync_address > MAX_UNIVERSE:
        raise MalformedPacketError("bad_universe", f"sync address {packet.sync_address} is no universe")
