import json

import pytest

from pixelnode.protocols.artnet import (
    ArtAddress,
    ArtDmx,
    ArtNzs,
    ArtPoll,
    ArtPollReply,
    ArtSync,
    OutputPort,
    build_poll_reply,
    parse_artnet,
)
from pixelnode.protocols.common import MalformedPacketError, multicast_group
from pixelnode.protocols.ddp import DdpData, DdpStatusQuery, build_status_reply, parse_ddp
from pixelnode.protocols.sacn import SacnHeader, SacnSync, parse_sacn
from tests.support import packets

CID = bytes(range(16))
SACN_DATA = b"".join([
    b"\x00\x10\x00\x00",  # preamble and postamble sizes
    b"ASC-E1.17\0\0\0",
    b"\x70\x71", b"\0\0\0\x04", CID,  # root layer: length, vector, CID
    b"\x70\x5b", b"\0\0\0\x02",  # framing layer: length, vector
    b"desk".ljust(64, b"\0"),
    b"\x78",  # priority 120
    b"\x00\x07",  # sync address
    b"\x2a",  # sequence 42
    b"\x20",  # options: force sync
    b"\x01\x02",  # universe 258
    b"\x70\x0e", b"\x02\xa1", b"\0\0", b"\0\x01",  # DMP layer: length, vector and type, first, increment
    b"\x00\x04",  # count, with the start code
    b"\x00", b"\x09\x08\x07",
])  # fmt: skip
ART_DMX = b"".join([
    b"Art-Net\0", b"\x00\x50", b"\x00\x0e",  # ID, OpCode, version
    b"\x2a", b"\x01",  # sequence, physical
    b"\x23\x01",  # Sub-Net 2 and Universe 3, Net 1
    b"\x00\x04", b"\x09\x08\x07\x06",
])  # fmt: skip


def changed(packet, offset, replacement):
    return packet[:offset] + replacement + packet[offset + len(replacement) :]


def reason(parse, packet):
    with pytest.raises(MalformedPacketError) as caught:
        parse(packet)
    return caught.value.reason


def test_the_tests_own_builders_make_these_bytes():
    assert packets.sacn(258, [9, 8, 7], sequence=42, priority=120, options=0x20, sync=7) == SACN_DATA
    assert packets.art_dmx(291, [9, 8, 7, 6], sequence=42, physical=1) == ART_DMX


def test_sacn_data():
    expected = SacnHeader(CID, "desk", 120, 7, 0x20, 258, 0, 3), 42, b"\x09\x08\x07"
    assert parse_sacn(SACN_DATA) == parse_sacn(SACN_DATA + b"padding") == expected
    assert multicast_group(258) == "239.255.1.2"


@pytest.mark.parametrize(
    ("offset", "replacement", "why"),
    [
        (0, b"\x00\x11", "wrong_header"),  # preamble
        (2, b"\x00\x01", "wrong_header"),  # postamble
        (4, b"ASC-E1.18", "wrong_header"),
        (18, b"\0\0\0\x05", "wrong_header"),  # root vector
        (40, b"\0\0\0\x03", "wrong_header"),  # framing vector
        (117, b"\x01", "wrong_header"),  # DMP vector
        (118, b"\xa2", "wrong_header"),  # address type
        (119, b"\0\x01", "wrong_header"),  # first address
        (121, b"\0\x02", "wrong_header"),  # increment
        (123, b"\0\x05", "truncated"),
        (123, b"\0\0", "bad_length"),
        (123, b"\x02\x02", "bad_length"),
        (108, b"\xc9", "bad_priority"),
        (113, b"\0\0", "bad_universe"),
        (113, b"\xfa\x00", "bad_universe"),
        (109, b"\xfa\x00", "bad_universe"),  # sync address
    ],
)
def test_sacn_with_a_wrong_field(offset, replacement, why):
    assert reason(parse_sacn, changed(SACN_DATA, offset, replacement)) == why


@pytest.mark.parametrize("packet", [SACN_DATA, packets.sacn_draft(1, [1, 2]), packets.sacn_sync(7)])
def test_every_truncation_of_sacn_is_refused(packet):
    assert {reason(parse_sacn, packet[:length]) for length in range(16, len(packet))} == {"truncated"}


@pytest.mark.parametrize("slots", [b"\x09", bytes(range(256)) * 2])
def test_sacn_draft_has_its_start_code_in_the_first_address(slots):
    packet = packets.sacn_draft(5, slots, sequence=3, priority=0, start_code=0xDD)
    assert parse_sacn(packet) == (
        SacnHeader(CID, "old desk", 100, 0, 0, 5, 0xDD, len(slots), is_draft=True),
        3,
        slots,
    )


def test_sacn_sync_and_discovery():
    root = SACN_DATA[:16] + b"\x70\x21\0\0\0\x08" + CID + b"\x70\x0b"
    assert parse_sacn(root + b"\0\0\0\x01" + b"\x05" + b"\x00\x07" + b"\0\0") == SacnSync(CID, 5, 7)
    assert parse_sacn(root + b"\0\0\0\x02" + bytes(90)) is None


def test_art_dmx():
    assert parse_artnet(ART_DMX) == ArtDmx(42, 1, 291, b"\x09\x08\x07\x06")
    assert parse_artnet(changed(ART_DMX, 15, b"\x81")).port_address == 291  # the top bit is unused


@pytest.mark.parametrize(
    ("claimed", "present", "used"), [(3, 3, 3), (1, 1, 1), (512, 6, 6), (2, 6, 2), (514, 514, 512)]
)
def test_odd_short_and_overlong_art_dmx(claimed, present, used):
    assert parse_artnet(packets.art_dmx(0, [7] * present, length=claimed)).slots == b"\x07" * used


def test_other_artnet_packets():
    everything = range(32768)
    assert parse_artnet(b"Art-Net\0\x00\x20\x00\x0e") == ArtPoll(False, everything)
    assert parse_artnet(b"Art-Net\0\x00\x20\x00\x0e\x02\x00") == ArtPoll(True, everything)
    assert parse_artnet(b"Art-Net\0\x00\x20\x00\x0e\x20\x00\x01\x00\x00\x05") == ArtPoll(False, range(5, 257))
    assert parse_artnet(b"Art-Net\0\x00\x52\x00\x0e\0\0") == ArtSync()
    assert parse_artnet(changed(ART_DMX, 8, b"\x00\x51")) == ArtNzs(1)
    assert parse_artnet(b"Art-Net\0\x00\x60\x00\x0e\x7f\x03" + bytes(92) + b"\x04") == ArtAddress(3, 4)
    assert parse_artnet(b"Art-Net\0\x00\x97\x00\x0e") is None  # ArtTimeCode
    assert parse_artnet(b"Art-Ext\0\x01\x20") is None


def test_wrong_artnet():
    assert reason(parse_artnet, b"Art-Nat\0" + ART_DMX[8:]) == "wrong_header"
    assert reason(parse_artnet, ART_DMX[:17]) == "truncated"
    assert reason(parse_artnet, ART_DMX[:18]) == "bad_length"
    assert reason(parse_artnet, packets.art_address(0)[:106]) == "truncated"


def test_art_poll_reply():
    ports = (OutputPort(0x123, merging=True, ltp=True),)
    reply = ArtPollReply("192.0.2.9", b"\1\2\3\4\5\6", 2, "stäge", ports, 10_007, False, True, True, 40)
    assert build_poll_reply(reply) == b"".join([
        b"Art-Net\0", b"\x00\x21",
        b"\xc0\x00\x02\x09", b"\x36\x19",  # address, port
        b"\x00\x01",  # firmware
        b"\x01", b"\x02",  # Net, Sub-Net
        b"\x00\xff", b"\x00", b"\xd0", b"\xf0\x7f",  # OEM, UBEA, Status1, ESTA
        b"st?ge".ljust(18, b"\0"), b"st?ge (pixelnode)".ljust(64, b"\0"),
        b"#0001 [0007] running".ljust(64, b"\0"),
        b"\x00\x01", b"\x80\0\0\0", bytes(4),  # port count, PortTypes, GoodInput
        b"\x8a\0\0\0",  # GoodOutputA: outputting, merging, LTP
        bytes(4), b"\x03\0\0\0", bytes(6), b"\x00",  # SwIn, SwOut, unused, Style
        b"\1\2\3\4\5\6", b"\xc0\x00\x02\x09", b"\x02",  # MAC, BindIp, BindIndex
        b"\x09", b"\xc0\0\0\0", b"\x00",  # Status2, GoodOutputB, Status3
        bytes(8), b"\x00\x28", bytes(11),  # unused, refresh rate, filler
    ])  # fmt: skip


def test_ddp():
    assert parse_ddp(b"\x41\x01\x0b\x01\0\0\x01\x00\x00\x02\x09\x08") == DdpData(
        256, b"\x09\x08", True, 1, "RGB"
    )
    assert parse_ddp(b"\x50\x0f\x1b\x01\0\0\0\0\x00\x01TIME\x09") == DdpData(0, b"\x09", False, 15, "RGBW")
    assert parse_ddp(b"\x42\x00\x00\xfb\0\0\0\0\0\0") == DdpStatusQuery()
    assert reason(parse_ddp, b"\x81\x01\x0b\x01\0\0\0\0\0\0") == "wrong_header"
    assert reason(parse_ddp, b"\x41\x01\x0b\x01\0\0\0\0\0\x03\x09") == "truncated"


@pytest.mark.parametrize(
    ("flags", "destination"), [(2, 1), (4, 1), (8, 1), (0, 246), (0, 250), (0, 251), (0, 254)]
)
def test_ddp_that_is_not_pixels(flags, destination):
    assert parse_ddp(packets.ddp(0, b"abc", flags=flags, destination=destination)) is None


def test_ddp_status_reply():
    reply = build_status_reply('a "node"', "1.0")
    assert reply[:10] == b"\x45\x00\x00\xfb\0\0\0\0\0" + bytes([len(reply) - 10])
    assert json.loads(reply[10:]) == {"status": {"man": "pixelnode", "mod": 'a "node"', "ver": "1.0"}}
