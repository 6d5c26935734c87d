"""DDP, the Distributed Display Protocol.

The type byte is not read. Senders disagree on it, and the patch says what the bytes mean.
"""

import json
from dataclasses import dataclass
from struct import Struct

from pixelnode.protocols.common import MalformedPacketError, truncated

_HEADER = Struct("!BBBBIH")  # flags, sequence, type, destination, byte offset, length
_VERSION_MASK, _VERSION_1 = 0xC0, 0x40
_TIMECODE, _STORAGE, _REPLY, _QUERY, _PUSH = 0x10, 0x08, 0x04, 0x02, 0x01
_TIMECODE_BYTES = 4
_ID_STATUS = 251
_IDS_WITHOUT_PIXELS = {246, 250, _ID_STATUS, 254}  # control, configuration, status, DMX transit


@dataclass(slots=True)
class DdpData:
    offset: int
    data: bytes
    push: bool


@dataclass(frozen=True)
class DdpStatusQuery:
    pass


def parse_ddp(datagram: bytes) -> DdpData | DdpStatusQuery | None:
    """None for a valid packet that a pixel node has no use for."""
    if len(datagram) < _HEADER.size:
        raise truncated("the header", datagram, _HEADER.size)
    flags, _, _, destination, offset, length = _HEADER.unpack_from(datagram)
    if flags & _VERSION_MASK != _VERSION_1:
        raise MalformedPacketError("wrong_header", f"version {flags >> 6} is not 1")
    if flags & (_QUERY | _REPLY) == _QUERY and destination == _ID_STATUS:
        return DdpStatusQuery()
    if flags & (_QUERY | _REPLY | _STORAGE) or destination in _IDS_WITHOUT_PIXELS:
        return None
    start = _HEADER.size + (_TIMECODE_BYTES if flags & _TIMECODE else 0)
    if len(datagram) < start + length:
        raise truncated("the data", datagram, start + length)
    return DdpData(offset, datagram[start : start + length], bool(flags & _PUSH))


def build_status_reply(name: str, version: str) -> bytes:
    body = json.dumps({"status": {"man": "pixelnode", "mod": name, "ver": version}}).encode()
    return _HEADER.pack(_VERSION_1 | _REPLY | _PUSH, 0, 0, _ID_STATUS, 0, len(body)) + body
