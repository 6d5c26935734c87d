"""Art-Net 4. Only minimum lengths are checked, as the specification asks."""

from dataclasses import dataclass
from enum import IntEnum
from ipaddress import IPv4Address
from struct import Struct

from pixelnode.patch.limits import DMX_PORTS, MAX_PORT_ADDRESS, SLOTS
from pixelnode.protocols.common import MalformedPacketError, encode_name, truncated

PORT = DMX_PORTS["artnet"]
PORTS_PER_REPLY = 4

_ID = b"Art-Net\0"
_OP_POLL, _OP_POLL_REPLY, _OP_DMX, _OP_NZS, _OP_SYNC, _OP_ADDRESS = (
    0x2000,
    0x2100,
    0x5000,
    0x5100,
    0x5200,
    0x6000,
)
_SHORTEST = {
    _OP_POLL: ("ArtPoll", 12),
    _OP_DMX: ("ArtDmx", 18),
    _OP_NZS: ("ArtNzs", 18),
    _OP_SYNC: ("ArtSync", 14),
    _OP_ADDRESS: ("ArtAddress", 107),
}
_VERSION = (14).to_bytes(2, "big")
SYNC = _ID + _OP_SYNC.to_bytes(2, "little") + _VERSION + bytes(2)
_DMX_ID = _ID + _OP_DMX.to_bytes(2, "little")
_DMX_HEADER = Struct("<10s2xBBHBB")  # ID and OpCode, sequence, physical, Port-Address, length high and low
SEQUENCE_AT = 12
DMX_START = _DMX_HEADER.size
_POLL = Struct("!12xBxHH")  # flags, target top, target bottom
_POLL_ON_CHANGE, _POLL_TARGETED = 0x02, 0x20
_ADDRESS = Struct("13xB92xB")  # BindIndex, command


class Command(IntEnum):
    CANCEL_MERGE = 0x01
    INDICATORS_NORMAL = 0x02
    INDICATORS_MUTE = 0x03
    INDICATORS_LOCATE = 0x04
    MERGE_LTP = 0x10  # plus the port, 0-3
    MERGE_HTP = 0x50


@dataclass(slots=True)
class ArtDmx:
    sequence: int
    physical: int
    port_address: int
    slots: bytes


@dataclass(frozen=True)
class ArtNzs:
    start_code: int


@dataclass(frozen=True)
class ArtSync:
    pass


@dataclass(frozen=True)
class ArtPoll:
    reply_on_change: bool
    targets: range


@dataclass(frozen=True)
class ArtAddress:
    bind_index: int
    command: int


def build_dmx(port_address: int, sequence: int, slots: bytes) -> bytes:
    slots += bytes(len(slots) % 2)  # the length must be even
    fields = bytes((sequence, 0)) + port_address.to_bytes(2, "little") + len(slots).to_bytes(2, "big")
    return _DMX_ID + _VERSION + fields + slots


def parse_artnet(datagram: bytes) -> ArtDmx | ArtNzs | ArtSync | ArtPoll | ArtAddress | None:
    """None for a valid packet that a pixel node has no use for."""
    if len(datagram) >= DMX_START:
        identifier, sequence, physical, port_address, high, low = _DMX_HEADER.unpack_from(datagram)
        if identifier == _DMX_ID:
            length = high << 8 | low
            slots = datagram[DMX_START : DMX_START + (length if length < SLOTS else SLOTS)]
            if not slots:
                raise MalformedPacketError("bad_length", "ArtDmx has no slots")
            return ArtDmx(sequence, physical, port_address & MAX_PORT_ADDRESS, slots)
    if datagram.startswith(b"Art-Ext\0"):  # MadMapper's own poll
        return None
    if len(datagram) < 10 or not datagram.startswith(_ID):
        raise MalformedPacketError("wrong_header", "the packet does not begin as Art-Net does")
    opcode = int.from_bytes(datagram[8:10], "little")
    if opcode not in _SHORTEST:
        return None
    name, shortest = _SHORTEST[opcode]
    if len(datagram) < shortest:
        raise truncated(name, datagram, shortest)
    if opcode == _OP_POLL:
        flags, top, bottom = _POLL.unpack_from(datagram.ljust(_POLL.size, b"\0"))
        targets = range(bottom, top + 1) if flags & _POLL_TARGETED else range(MAX_PORT_ADDRESS + 1)
        return ArtPoll(bool(flags & _POLL_ON_CHANGE), targets)
    if opcode == _OP_ADDRESS:
        return ArtAddress(*_ADDRESS.unpack_from(datagram))
    return ArtSync() if opcode == _OP_SYNC else ArtNzs(datagram[13])


@dataclass(frozen=True)
class OutputPort:
    port_address: int
    merging: bool
    ltp: bool


@dataclass(frozen=True)
class ArtPollReply:
    ip: str
    mac: bytes
    bind_index: int
    name: str
    ports: tuple[OutputPort, ...]  # at most four, all of one Net and Sub-Net
    reply_count: int
    locating: bool
    holds_on_loss: bool
    has_web_page: bool
    fps: int


_REPLY = Struct(
    "!8s2s"  # ID, OpCode
    "4s2sH"  # IP, port, firmware version
    "BBH"  # NetSwitch, SubSwitch, OEM code
    "xB2s"  # UBEA, Status1, ESTA code
    "18s64s64s"  # short name, long name, node report
    "H4s4x4s"  # port count, PortTypes, GoodInput, GoodOutputA
    "4x4s7x"  # SwIn, SwOut; sACN priority, macros, remotes, spares, Style (0 is a node)
    "6s4sB"  # MAC, BindIp, BindIndex
    "B4sB"  # Status2, GoodOutputB, Status3
    "8xH11x"  # responder UID and user data, refresh rate, filler
)
_OEM_UNKNOWN = 0x00FF
_ESTA_PROTOTYPE = 0x7FF0
_INDICATORS_NORMAL, _INDICATORS_LOCATE, _ADDRESSED_LOCALLY = 0xC0, 0x40, 0x10
_DMX512_OUTPUT = 0x80
# "Outputting" is set even when idle, because MadMapper is reported to need it.
_OUTPUTTING, _MERGING, _LTP = 0x80, 0x08, 0x02
_FIFTEEN_BIT_ADDRESSES, _WEB_PAGE = 0x08, 0x01
_NO_RDM_AND_CONTINUOUS = 0xC0
_FAILSAFE_ZERO = 0x40


def build_poll_reply(reply: ArtPollReply) -> bytes:
    ip, ports = IPv4Address(reply.ip).packed, reply.ports
    first = ports[0].port_address if ports else 0
    return _REPLY.pack(
        _ID,
        _OP_POLL_REPLY.to_bytes(2, "little"),
        ip,
        PORT.to_bytes(2, "little"),
        1,
        first >> 8,
        first >> 4 & 0xF,
        _OEM_UNKNOWN,
        (_INDICATORS_LOCATE if reply.locating else _INDICATORS_NORMAL) | _ADDRESSED_LOCALLY,
        _ESTA_PROTOTYPE.to_bytes(2, "little"),
        encode_name(reply.name, 18),
        encode_name(f"{reply.name} (pixelnode)", 64),
        encode_name(f"#0001 [{reply.reply_count % 10_000:04}] running", 64),
        len(ports),
        bytes([_DMX512_OUTPUT] * len(ports)),
        bytes(_OUTPUTTING | _MERGING * port.merging | _LTP * port.ltp for port in ports),
        bytes(port.port_address & 0xF for port in ports),
        reply.mac,
        ip,
        reply.bind_index,
        _FIFTEEN_BIT_ADDRESSES | _WEB_PAGE * reply.has_web_page,
        bytes([_NO_RDM_AND_CONTINUOUS] * len(ports)),
        0 if reply.holds_on_loss else _FAILSAFE_ZERO,
        reply.fps,
    )
