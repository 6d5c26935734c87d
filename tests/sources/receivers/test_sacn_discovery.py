"""E1.31's universe discovery. The packets come from the standard's layout and from python-sacn."""

import pytest
from sacn.messages.universe_discovery import UniverseDiscoveryPacket

from pixelnode.protocols.common import MalformedPacketError
from pixelnode.protocols.sacn import DiscoveryPage, parse_discovery, parse_sacn
from tests.support.packets import BACKUP_CID, MAIN_CID, sacn, sacn_discovery
from tests.support.receiving import BACKUP_IP, MAIN_IP, Receiving

PAGE = sacn_discovery([5, 6, 63999], page=1, last_page=2)


def announced(node, at=0.0):
    return [
        (each.ip, list(each.universes), each.is_complete)
        for each in node.inputs.sacn.discovery.announcements(at)
    ]


def test_python_sacns_pages_are_read():
    universes = list(range(1, 601))
    packets = UniverseDiscoveryPacket.make_multiple_uni_disc_packets(tuple(MAIN_CID), "Pult", universes)
    datagrams = [bytes(packet.getBytes()) for packet in packets]
    assert list(map(parse_sacn, datagrams)) == [None, None]
    assert list(map(parse_discovery, datagrams)) == [
        DiscoveryPage(MAIN_CID, "Pult", 0, 1, tuple(universes[:512]), is_cut=False),
        DiscoveryPage(MAIN_CID, "Pult", 1, 1, tuple(universes[512:]), is_cut=False),
    ]


def test_padding_is_not_taken_for_universes():
    assert parse_discovery(PAGE + b"\0\x07").universes == (5, 6, 63999)


@pytest.mark.parametrize(
    ("offset", "replacement", "fault"),
    [
        (112, b"\x70\x06", "claims a length of 6"),
        (112, b"\x70\x0d", "claims a length of 13"),
        (112, b"\x74\x0a", "claims a length of 1034"),
        (112, b"\x70\x10", "claims 4 universes, and 3 arrived"),
        (114, b"\0\0\0\x02", "unknown vector 2"),
        (118, b"\x03", "is page 3 of a list that ends with page 2"),
        (120, b"\0\0", "outside 1..63999"),
        (124, b"\xfa\x00", "outside 1..63999"),
    ],
)
def test_a_bad_page_is_refused(offset, replacement, fault):
    with pytest.raises(MalformedPacketError, match=fault):
        parse_discovery(PAGE[:offset] + replacement + PAGE[offset + len(replacement) :])


def test_every_truncation_is_counted_and_announces_nothing():
    node = Receiving()
    lengths = range(44, len(PAGE))
    for length in lengths:
        node.receive(PAGE[:length])
    assert node.dropped() == {"bad_discovery": len(lengths)}
    assert announced(node) == []


def test_pages_may_come_in_any_order_and_a_shorter_list_replaces_them():
    node = Receiving()
    node.receive(sacn_discovery([9], page=1, last_page=1))
    assert announced(node) == [(MAIN_IP, [9], False)]
    node.receive(sacn_discovery([5], page=0, last_page=1))
    assert announced(node) == [(MAIN_IP, [5, 9], True)]
    node.receive(sacn_discovery([6]))
    assert announced(node) == [(MAIN_IP, [6], True)]
    node.receive(sacn_discovery([]))
    assert announced(node) == []


def test_a_page_that_stops_coming_is_forgotten_while_the_others_stay():
    node = Receiving()
    node.receive(sacn_discovery([9], page=1, last_page=1))
    node.receive(sacn_discovery([5], page=0, last_page=1), at=20)
    assert announced(node, at=30) == [(MAIN_IP, [5], False)]


def test_a_page_that_is_longer_than_the_receive_buffer_gives_its_first_universes():
    node = Receiving()
    node.receive(sacn_discovery(range(2, 514)))
    assert announced(node) == [(MAIN_IP, list(range(2, 262)), False)]


def test_the_table_is_bounded_and_makes_room_again():
    node = Receiving()
    for source in range(40):
        for page in range(10):
            node.receive(sacn_discovery([page + 2], page, last_page=255, cid=bytes([source] * 16)))
    assert announced(node) == [(MAIN_IP, [2, 3, 4, 5], False)] * 16
    node.receive(sacn_discovery([7], cid=BACKUP_CID), at=30, ip=BACKUP_IP)
    assert announced(node, at=30) == [(BACKUP_IP, [7], True)]


def test_a_source_that_is_not_allowed_announces_nothing():
    node = Receiving(inputs={"sacn": {"allow": MAIN_IP}})
    node.receive(sacn_discovery([5]), ip=BACKUP_IP)
    assert announced(node) == []


def test_the_group_is_wanted_only_until_every_universe_has_arrived():
    node = Receiving([1, 2])
    node.receive(sacn(1, [1]))
    assert node.inputs.sacn.discovery_universes() == {64214}
    node.receive(sacn(2, [1]))
    assert node.inputs.sacn.discovery_universes() == set()
