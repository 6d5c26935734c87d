"""DDP, the Distributed Display Protocol."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from struct import Struct

from pixelnode.protocols.common import MalformedPacketError, truncated

_HEADER = Struct("!BBBBIH")  # flags, sequence, type, destination, byte offset, length
_VERSION_MASK, _VERSION_1 = 0xC0, 0x40
_TIMECODE, _STORAGE, _REPLY, _QUERY, _PUSH = 0x10, 0x08, 0x04, 0x02, 0x01
_TIMECODE_BYTES = 4
_ID_DISPLAY, _ID_CONFIG, _ID_STATUS, _ID_ALL = 1, 250, 251, 255
_IDS_WITHOUT_PIXELS = {246, _ID_CONFIG, _ID_STATUS, 254}  # control, configuration, status, DMX transit
# By the type byte, without its size. Many senders leave it undefined.
_COLORS = {1: "RGB", 3: "RGBW"}
_TYPES = {3: 0x0B, 4: 0x1B}  # RGB and RGBW, of 8 bits
_MOST_DATA_BYTES = 1440  # 480 RGB or 360 RGBW pixels
_MOST_PORTS = 24  # so that the answer fits one packet


@dataclass(slots=True)
class DdpData:
    offset: int
    data: bytes
    push: bool
    sequence: int
    colors: str | None


@dataclass(frozen=True)
class DdpStatusQuery:
    pass


@dataclass(frozen=True)
class DdpConfigQuery:
    pass


def parse_ddp(datagram: bytes) -> DdpData | DdpStatusQuery | DdpConfigQuery | None:
    """None for a valid packet that a pixel node has no use for."""
    if len(datagram) < _HEADER.size:
        raise truncated("the header", datagram, _HEADER.size)
    flags, sequence, kind, destination, offset, length = _HEADER.unpack_from(datagram)
    if flags & _VERSION_MASK != _VERSION_1:
        raise MalformedPacketError("wrong_header", f"version {flags >> 6} is not 1")
    if flags & (_QUERY | _REPLY) == _QUERY and destination in (_ID_STATUS, _ID_CONFIG):
        return DdpStatusQuery() if destination == _ID_STATUS else DdpConfigQuery()
    if flags & (_QUERY | _REPLY | _STORAGE) or destination in _IDS_WITHOUT_PIXELS:
        return None
    if destination not in (_ID_DISPLAY, _ID_ALL):
        raise MalformedPacketError("other_destination", f"it is for destination {destination}, not for 1")
    start = _HEADER.size + (_TIMECODE_BYTES if flags & _TIMECODE else 0)
    if len(datagram) < start + length:
        raise truncated("the data", datagram, start + length)
    data = datagram[start : start + length]
    return DdpData(offset, data, bool(flags & _PUSH), sequence & 0x0F, _COLORS.get(kind >> 3))


def build_data(offset: int, data: bytes, sequence: int, push: bool, colors: int = 0) -> bytes:
    """`push` tells the receiver to show the frame. `colors` is 3, 4, or 0 if the pixels differ."""
    flags = _VERSION_1 | (_PUSH if push else 0)
    return _HEADER.pack(flags, sequence, _TYPES.get(colors, 0), _ID_DISPLAY, offset, len(data)) + data


def build_frame(data: bytes, sequence: int, offset: int = 0) -> Iterator[bytes]:
    for at in range(0, len(data), _MOST_DATA_BYTES):
        yield build_data(
            offset + at, data[at : at + _MOST_DATA_BYTES], sequence, at + _MOST_DATA_BYTES >= len(data)
        )


def build_status_reply(name: str, version: str) -> bytes:
    return _reply(_ID_STATUS, {"status": {"man": "pixelnode", "mod": name, "ver": version}})


def build_config_reply(ip: str | None, ports: Sequence[tuple[int, int]]) -> bytes:
    """Each port is its number of lights and its first channel."""
    described = [
        {"port": port, "ts": 0, "l": lights, "ss": channel}
        for port, (lights, channel) in enumerate(ports[:_MOST_PORTS])
    ]
    return _reply(_ID_CONFIG, {"config": ({"ip": ip} if ip else {}) | {"ports": described}})


def _reply(destination: int, content: object) -> bytes:
    body = json.dumps(content).encode()
    return _HEADER.pack(_VERSION_1 | _REPLY | _PUSH, 0, 0, destination, 0, len(body)) + body
