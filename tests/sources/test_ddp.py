import pytest

from tests.support.packets import ddp, sacn
from tests.support.receiving import MAIN_IP, Receiving
from tests.support.rigs import rig_of, virtual


def test_it_is_off_unless_named():
    assert list(rig_of(virtual({"pixels": 1, "universe": 1})).patch.inputs.enabled()) == ["sacn", "artnet"]


@pytest.mark.parametrize("kind", [0x00, 0x01, 0x0B, 0x1B, 0x80, 0xFF])
@pytest.mark.parametrize("destination", [1, 7, 255])
def test_every_type_byte_is_pixels(kind, destination):
    node = Receiving()
    node.receive(ddp(0, [1, 2, 3], push=True, kind=kind, destination=destination, timecode=b"TIME"))
    assert node.shown(at=0) == [1, 2, 3]


def test_offsets_run_over_the_fixtures_in_patch_order():
    patch = virtual(
        {"pixels": 1, "universe": 5, "channel": 4, "name": "first"},
        {"mirror": "first"},
        {"pixels": 171, "universe": 1},
    )
    node = Receiving(**patch)
    node.receive(ddp(513, [7, 8, 9, 99, 99]))
    node.receive(ddp(0, [1, 2, 3, 4, 5, 6], push=True))
    assert node.shown(at=0, universe=5, slots=6) == [0, 0, 0, 1, 2, 3]
    assert (node.shown(at=0), node.shown(at=0, universe=2, slots=4)) == ([4, 5, 6], [7, 8, 9, 0])


def test_without_push_a_frame_shows_when_its_burst_ends():
    node = Receiving([1, 2])
    node.receive(ddp(0, [1] * 510))
    assert node.firsts(at=0.0005) == [0, 0]
    node.receive(ddp(510, [1] * 510), at=0.001)
    assert node.firsts(at=0.012) == [1, 1]


def test_after_a_first_push_data_waits_for_the_next_or_for_four_seconds():
    node = Receiving()
    node.receive(ddp(0, [1, 2, 3], push=True))
    node.receive(ddp(0, [9]), at=0.1)
    assert node.shown(at=1) == [1, 2, 3]
    node.receive(ddp(0, [], push=True, kind=0x80), at=1)
    assert node.shown(at=1) == [9, 2, 3]
    node.receive(ddp(0, [5]), at=2)
    assert (node.shown(at=4.9)[0], node.shown(at=5.1)[0]) == (9, 5)


@pytest.mark.parametrize(("priority", "shown"), [(99, [9, 0, 0]), (100, [9, 5, 0]), (101, [0, 5, 0])])
def test_it_merges_as_priority_100(priority, shown):
    node = Receiving()
    node.receive(ddp(0, [9, 0, 0], push=True))
    node.receive(sacn(1, [0, 5, 0], priority=priority))
    assert node.shown(at=0.1) == shown


def test_data_past_the_patch_is_explained():
    node = Receiving()
    node.receive(ddp(510, [1]))
    assert "byte 510 is past the patch's 510 channels" in node.findings(at=1)["dropped"]


def test_a_status_query_is_answered():
    node = Receiving(name="stage-left")
    node.receive(ddp(0, [], flags=0x02, destination=251))
    [(reply, address)] = node.replies(at=0, protocol="ddp")
    assert (reply[0], address) == (0x45, (MAIN_IP, 40000))
    assert b'"stage-left"' in reply
