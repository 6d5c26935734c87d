import json

import pytest

from tests.support.packets import ddp, sacn
from tests.support.receiving import MAIN_IP, Receiving
from tests.support.rigs import rig_of, virtual


def test_it_is_off_unless_named():
    assert list(rig_of(virtual({"pixels": 1, "universe": 1})).patch.inputs.enabled()) == ["sacn", "artnet"]


@pytest.mark.parametrize("kind", [0x00, 0x01, 0x0B, 0x1B, 0x80, 0xFF])
@pytest.mark.parametrize("destination", [1, 255])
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


@pytest.mark.parametrize("destination", [0, 2, 7, 249])
def test_other_destinations_are_ignored_and_named(destination):
    node = Receiving()
    node.receive(ddp(0, [1, 2, 3], push=True, destination=destination))
    assert node.shown(at=1) == [0, 0, 0]
    assert f"it is for destination {destination}, not for 1" in node.findings(at=1)["dropped"]


def test_start_channel_takes_this_nodes_part_of_a_show():
    node = Receiving(inputs={"ddp": {"start_channel": 3001}}, **virtual({"pixels": 2, "universe": 1}))
    node.receive(ddp(2998, [99, 99, 1, 2]))
    node.receive(ddp(0, [99] * 9))
    node.receive(ddp(3002, [3, 4, 5, 6, 99], push=True))
    assert node.shown(at=0, slots=7) == [1, 2, 3, 4, 5, 6, 0]
    assert "dropped" not in node.findings(at=0)


@pytest.mark.parametrize(("start_channel", "offset"), [(1, 3000), (3001, 0)])
def test_data_outside_the_patch_gets_the_start_channel_that_would_fit(start_channel, offset):
    node = Receiving(inputs={"ddp": {"start_channel": start_channel}})
    node.receive(ddp(offset, [1] * 9))
    node.receive(ddp(offset + 9, [1] * 9, push=True))
    finding = node.findings(at=1)["dropped"]
    assert f"outside the patch's channels {start_channel} to {start_channel + 509}" in finding
    assert f"`start_channel: {offset + 1}`" in finding


@pytest.mark.parametrize(
    ("kind", "offset", "words"),
    [
        (0x0B, 30, "is typed RGB, but the fixtures there take RGBW"),
        (0x1B, 0, "is typed RGBW, but the fixtures there take RGB,"),
        *((kind, offset, None) for kind, offset in [(0x0B, 0), (0x1B, 30), (0x00, 30), (0x01, 30)]),
    ],
)
def test_a_type_that_does_not_fit_the_fixtures_is_a_warning(kind, offset, words):
    node = Receiving(
        **virtual({"pixels": 10, "universe": 1}, {"pixels": 10, "order": "rgbw", "channels": "rgbw"})
    )
    node.receive(ddp(offset, [5] * 12, push=True, kind=kind))
    assert node.shown(at=0, slots=offset + 1)[offset] == 5
    finding = node.findings(at=0).get("ddp_type")
    assert words in finding if words else finding is None


def test_a_configuration_query_gets_the_outputs_as_ports():
    outputs = [
        {"driver": "virtual", "fixtures": [{"pixels": 50, "universe": 1}]},
        {"driver": "virtual", "fixtures": [{"skip": 2}, {"pixels": 20, "universe": 7}]},
    ]
    node = Receiving(inputs={"ddp": {"start_channel": 1001}}, outputs=outputs)
    node.receive(ddp(0, [], flags=0x02, destination=250))
    [(reply, _)] = node.replies(at=0, protocol="ddp")
    assert reply[:10] == b"\x45\x00\x00\xfa\0\0\0\0" + (len(reply) - 10).to_bytes(2, "big")
    ports = [{"port": 0, "ts": 0, "l": 50, "ss": 1001}, {"port": 1, "ts": 0, "l": 22, "ss": 1151}]
    assert json.loads(reply[10:]) == {"config": {"ip": "192.0.2.9", "ports": ports}}


def test_a_status_query_is_answered():
    node = Receiving(name="stage-left")
    node.receive(ddp(0, [], flags=0x02, destination=251))
    [(reply, address)] = node.replies(at=0, protocol="ddp")
    assert (reply[0], address) == (0x45, (MAIN_IP, 40000))
    assert b'"stage-left"' in reply
