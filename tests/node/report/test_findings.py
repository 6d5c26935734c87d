import pytest

from tests.support.packets import BACKUP_CID, art_dmx, sacn, sacn_discovery
from tests.support.receiving import BACKUP_IP, Receiving


def test_a_healthy_show_has_none():
    node = Receiving()
    node.receive(sacn(1, [1]))
    assert node.findings(at=0.1) == {}


def test_a_universe_that_never_comes_and_one_that_is_lost():
    node = Receiving([1, 2, 3])
    node.receive(sacn(1, [1]))
    assert node.findings(at=1)["silent"].startswith(
        "Nothing has arrived for universes 2-3 (fixture-1.2, fixture-1.3)"
    )
    assert "lost on universe 1 (fixture-1.1). The last look is held" in node.findings(at=3)["lost"]


def test_an_unpatched_universe_names_its_sender():
    node = Receiving()
    node.receive(sacn(7, [1], name=b"FOH"))
    findings = node.findings(at=1)
    assert findings["unpatched"].startswith(
        '"FOH" at 192.0.2.1 sends sACN universe 7, which the patch does not use'
    )
    assert "off_by_one" not in findings
    assert "cable" not in findings["silent"]
    node.inputs.drops.forget_old_unpatched(11)
    assert "unpatched" not in node.findings(at=11)


@pytest.mark.parametrize(
    ("patched", "packets", "advice"),
    [
        ([1], [art_dmx(0, [1])], "Set `offset: 1`"),
        ([1, 2, 3], [art_dmx(universe, [1]) for universe in (0, 1, 2)], "Set `offset: 1`"),
        ([0, 1], [art_dmx(universe, [1]) for universe in (1, 2)], "Set `offset: -1`"),
        ([0, 1], [sacn(1, [1])], "Raise the patch's universes by one"),
    ],
)
def test_counting_from_zero_against_counting_from_one(patched, packets, advice):
    node = Receiving(patched)
    for packet in packets:
        node.receive(packet)
    findings = node.findings(at=1)
    assert set(findings) == {"off_by_one"}
    assert advice in findings["off_by_one"]


def test_a_neighbours_universe_is_no_mix_up():
    node = Receiving([1, 5])
    node.receive(art_dmx(0, [1]))
    node.receive(art_dmx(1, [1]))
    assert "off_by_one" not in node.findings(at=1)


def test_two_sources_at_equal_priority():
    node = Receiving()
    node.receive(sacn(1, [1], name=b"FOH"))
    node.receive(art_dmx(1, [1]), ip=BACKUP_IP)
    assert node.findings(at=1)["competing"].startswith(
        'sACN "FOH" from 192.0.2.1 and Art-Net from 192.0.2.2 send universe 1 at equal priority'
    )


def test_black_at_a_higher_priority():
    node = Receiving()
    node.receive(sacn(1, [0], priority=150, name=b"idle"))
    node.receive(sacn(1, [9], cid=BACKUP_CID, name=b"show"))
    assert set(node.findings(at=1)) == {"outranked", "all_zero"}


def both_protocols(patched, sacn_universes, port_addresses, offset=0):
    node = Receiving(patched, inputs={"sacn": {}, "artnet": {"offset": offset}})
    for universe in sacn_universes:
        node.receive(sacn(universe, [1]))
    for port_address in port_addresses:
        node.receive(art_dmx(port_address, [1]))
    return node.findings(at=1)


def test_one_desk_that_sends_sacn_from_one_and_artnet_from_zero():
    assert both_protocols([1, 2], [1, 2], [0, 1]) == {
        "competing": "The desk at 192.0.2.1 sends universe 1 by both sACN and Art-Net. "
        "It counts Art-Net from 0 and sACN from 1, so the node merges each universe with the next. "
        "Turn off one of the two on the desk, or set `offset: 1` on the artnet input."
    }


@pytest.mark.parametrize(
    ("patched", "sacn_universes", "port_addresses", "offset", "ending"),
    [
        ([1, 2], [1, 2], [0, 1], 1, "so each arrives twice. Turn off one of the two on the desk."),
        ([0, 1], [1], [0, 1], 0, "with the next. Turn off sACN on the desk."),
        (
            [3, 4],
            [3, 4],
            [3, 4],
            0,
            "if it counts Art-Net from 0 and sACN from 1, set `offset: 1` on the artnet input.",
        ),
        ([3, 4], [3, 4], [2, 3], 1, "merges the two. Turn off one of the two on the desk."),
    ],
)
def test_the_advice_on_two_protocols_fits_the_patch(patched, sacn_universes, port_addresses, offset, ending):
    findings = both_protocols(patched, sacn_universes, port_addresses, offset)
    assert set(findings) == {"competing"}
    assert findings["competing"].endswith(ending)


def test_a_desk_that_announces_other_universes():
    node = Receiving()
    node.receive(sacn_discovery([5, 6, 9], name=b"FOH"))
    assert node.findings(at=1) == {
        "silent": "Nothing has arrived for universe 1 (fixture-1.1). "
        '"FOH" at 192.0.2.1 announces sACN universes 5-6, 9. The desk may be on other universes than the '
        "patch. Change its universes or the patch's, so that they agree."
    }
    assert "announces" in node.findings(at=21)["silent"]
    assert "Check the cable" in node.findings(at=31)["silent"]


def test_a_universe_that_is_announced_and_does_not_arrive_blames_the_way_to_the_node():
    node = Receiving([1, 2])
    node.receive(sacn_discovery([1, 2, 3]))
    node.receive(sacn(1, [1]))
    assert (
        "announces that it sends sACN universe 2. If the desk sends by unicast"
        in node.findings(at=1)["silent"]
    )


def test_announcements_are_not_named_when_they_add_nothing():
    node = Receiving([1, 2])
    node.receive(sacn_discovery([1]))
    node.receive(sacn(1, [1]))
    node.receive(sacn_discovery([7], cid=BACKUP_CID), ip=BACKUP_IP)
    node.receive(sacn(7, [1], cid=BACKUP_CID), ip=BACKUP_IP)
    assert "announces" not in node.findings(at=1)["silent"]


def test_announcements_are_no_finding_in_a_healthy_show():
    node = Receiving()
    node.receive(sacn(1, [1]))
    node.receive(sacn_discovery([5], cid=BACKUP_CID), ip=BACKUP_IP)
    assert node.findings(at=0.1) == {}


def test_a_list_that_is_not_whole_says_so():
    node = Receiving()
    node.receive(sacn_discovery([5, 6], last_page=1))
    assert "announces sACN universes 5-6 and more." in node.findings(at=1)["silent"]
