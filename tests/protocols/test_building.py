"""The packets that we send, against those written out from the specifications."""

from pixelnode.protocols import artnet, ddp, sacn
from tests.support import packets

SLOTS = bytes(range(255))


def test_sacn():
    built = sacn.build_data(
        packets.MAIN_CID, "desk", 300, 7, SLOTS, options=packets.TERMINATED, sync_address=9
    )
    assert built == packets.sacn(300, SLOTS, 7, options=packets.TERMINATED, sync=9)


def test_sacn_with_a_priority():
    built = sacn.build_data(packets.MAIN_CID, "desk", 1, 7, SLOTS, priority=90)
    assert built == packets.sacn(1, SLOTS, 7, priority=90)


def test_art_dmx_has_an_even_length():
    assert artnet.build_dmx(0x123, 7, SLOTS) == packets.art_dmx(0x123, SLOTS + b"\0", 7)


def test_a_ddp_frame_is_pushed_by_its_last_packet():
    data = SLOTS * 6
    assert list(ddp.build_frame(data, 3, offset=30)) == [
        packets.ddp(30, data[:1440], kind=0, sequence=3),
        packets.ddp(1470, data[1440:], push=True, kind=0, sequence=3),
    ]
