import pytest

from tests.support.packets import BACKUP_CID, art_dmx, sacn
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
    assert advice in node.findings(at=1)["off_by_one"]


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
