"""The status tells the truth about colours, effects, fixtures without channels and kept universes."""

import json

import pytest
from rich.console import Console

from pixelnode.cli.printing.status_report import status_report
from pixelnode.monitor.metrics import metrics_text
from tests.monitor.monitored import MonitoredNode, with_monitor
from tests.support.commands import pixelnode, wait_for
from tests.support.packets import art_poll, ddp
from tests.support.playing import Playing
from tests.support.receiving import Receiving
from tests.support.rigs import virtual

BAR = {"name": "bar", "pixels": 1, "universe": 1}
RING = {"name": "ring", "pixels": 1, "channels": "none"}
CONTROLS = {"universe": 9, "channels": ["dimmer", "color", "effect", "color2", "speed"]}
TUBES = [{"name": name, "pixels": 1, "channels": "none", "controls": CONTROLS} for name in ("a", "b")]
IDLE = {"scenes": [{"name": "lobby", "color": "red", "fade": 0}], "idle": "lobby"}
WIPE = 16
RAINBOW = 40
PULSE = 48


def levels(dimmer=255, red=0, effect=0, red2=0, speed=0):
    return [dimmer, red, 0, 0, effect, red2, 0, 0, speed]


def findings(node):
    found = node.findings()
    del found["simulating"]
    return found


@pytest.mark.parametrize(
    ("sent", "is_lit", "expected"),
    [
        (levels(red=9), True, {}),
        (levels(effect=RAINBOW), True, {}),
        (levels(effect=WIPE, red2=9), True, {}),
        (levels(red=9, effect=71), True, {}),
        (levels(), False, {"no_color": "no colour and no effect: a, b (9/2)."}),
        (levels(effect=PULSE), False, {"black_effect": "the effect's colour is black: a, b (9/2)."}),
        (levels(red=9, effect=WIPE), False, {"still_wipe": "at its beginning: a, b (9/9)."}),
        (levels(dimmer=0, effect=PULSE), False, {"dimmer": "the dimmer is at 0: a, b (9/1)."}),
        (levels(effect=72), False, {"effect_value": "so no effect runs: 9/5 is at 72."}),
        (levels(red=9, effect=255), True, {"effect_value": "9/5 is at 255."}),
    ],
)
def test_each_cause_of_darkness_has_one_finding(tmp_path, sent, is_lit, expected):
    node = Playing(tmp_path, virtual(*TUBES))
    node.desk = {9: sent}
    assert any(node.after(0.2)) == is_lit
    found = findings(node)
    assert found.keys() == expected.keys()
    assert all(found[kind].endswith(words) for kind, words in expected.items())


def test_a_wipe_that_was_stopped_on_its_way_is_not_called_dark(tmp_path):
    node = Playing(tmp_path, virtual(*TUBES))
    node.desk = {9: levels(red=9, effect=WIPE, speed=128)}
    node.after(2)
    node.desk = {9: levels(red=9, effect=WIPE)}
    assert (any(node.after(0.2)), findings(node)) == (True, {})


def test_a_desk_at_zero_is_one_cause(tmp_path):
    node = Playing(tmp_path, virtual(RING | {"controls": {"universe": 9, "channels": ["color"]}}))
    node.desk = {9: [0, 0, 0]}
    node.after(0.2)
    assert set(findings(node)) == {"all_zero"}


def test_controls_that_never_arrive_name_their_fixtures(tmp_path):
    node = Playing(tmp_path, virtual(*TUBES))
    node.after(0.2)
    assert findings(node) == {"silent": "Nothing has arrived for universe 9 (a, b)."}


def test_a_fixture_without_any_channels_is_dark_until_a_scene_plays(tmp_path):
    node = Playing(tmp_path, virtual(RING))
    assert (node.frame(), set(findings(node))) == ([0, 0, 0], {"no_channels"})
    node.control("play", color="blue")
    assert node.frame() == [0, 0, 255]
    assert findings(node) == {"scene": 'The colour "#0000ff" was started from the monitor.'}
    assert {each["level"] for each in node.status()["findings"]} == {"info"}


def test_a_dimmer_alone_cannot_light_a_fixture_without_channels(tmp_path):
    node = Playing(tmp_path, virtual(RING | {"controls": {"universe": 9}}))
    node.desk = {9: [255]}
    assert (node.after(0.2), set(findings(node))) == ([0, 0, 0], {"no_channels"})
    node.reload(virtual(RING | {"controls": {"universe": 9}}) | IDLE)
    assert (node.after(0.2), findings(node)) == (
        [255, 0, 0],
        {"idle": 'The idle scene "lobby" plays where a fixture has no channels for a desk: ring.'},
    )


def test_the_idle_scene_promises_no_desk_where_none_can_come(tmp_path):
    always = "where a fixture has no channels for a desk: ring."
    node = Playing(tmp_path, virtual(RING) | IDLE)
    assert (node.after(0.2), findings(node)) == (
        [255, 0, 0],
        {"idle": f'The idle scene "lobby" plays {always}'},
    )
    node.reload(virtual(RING, BAR) | IDLE)
    node.after(0.2)
    assert findings(node)["idle"].endswith(f"plays, as no desk sends. It always plays {always}")
    node.desk = {1: [1, 2, 3]}
    assert node.after(0.2) == [255, 0, 0, 1, 2, 3]
    assert findings(node) == {"idle": f'The idle scene "lobby" plays {always}'}


def test_an_absent_desks_dimmer_and_master_are_not_blamed_under_the_idle_scene(tmp_path):
    node = Playing(tmp_path, virtual(BAR, *TUBES) | IDLE | {"master": {"universe": 9, "channel": 100}})
    node.desk = {1: [1, 2, 3]}
    assert node.after(0.2) == [0, 0, 0] + [255, 0, 0] * 2
    found = findings(node)
    assert set(found) == {"idle", "silent", "grand_master"}
    assert found["grand_master"].endswith("so everything but the idle scene is dark.")


@pytest.mark.parametrize(
    ("keys", "is_black"),
    [
        ({"color": "black"}, True),
        ({"effect": "wave", "color": "black"}, True),
        ({"effect": "wave", "color": "black", "color2": "red"}, False),
        ({"effect": "rainbow", "color": "black"}, False),
    ],
)
def test_a_black_scene_says_so(tmp_path, keys, is_black):
    node = Playing(tmp_path, virtual(RING | {"pixels": 9}))
    node.control("play", **keys)
    assert any(node.after(0.2)) != is_black
    assert ("Its colour is black" in findings(node)["scene"]) == is_black


def test_a_played_colour_is_not_dark_under_a_desk_at_zero_but_its_colour_covers_it(tmp_path):
    node = Playing(tmp_path, virtual(RING | {"controls": {"universe": 9, "channels": ["color"]}}))
    node.desk = {9: [0, 0, 0]}
    node.control("play", color="blue")
    assert (node.after(0.2), set(findings(node))) == ([0, 0, 255], {"scene"})
    node.desk = {9: [7, 0, 0]}
    assert node.after(0.2) == [7, 0, 0]
    assert findings(node)["scene"].endswith("The desk's colour or effect covers it on ring.")


@pytest.mark.parametrize(
    ("keys", "played", "outcome"),
    [
        ({}, None, "The last look is held, with its effect."),
        ({"on_loss": "blackout"}, None, "The patch's `on_loss` has taken over."),
        (IDLE, None, "The idle scene has taken over."),
        ({}, "blue", 'The LEDs show "#0000ff".'),
    ],
)
def test_a_lost_signal_says_what_the_leds_show_now(tmp_path, keys, played, outcome):
    node = Playing(tmp_path, virtual(*TUBES) | keys)
    node.desk = {9: levels(effect=RAINBOW, speed=100)}
    node.after(0.2)
    node.desk = {}
    if played:
        node.control("play", color=played)
    assert any(node.after(4)) == ("on_loss" not in keys)
    assert findings(node)["lost"] == f"The signal is lost on universe 9 (a, b). {outcome}"


def test_lost_controls_are_held_where_the_idle_scene_does_not_play(tmp_path):
    node = Playing(tmp_path, virtual(BAR | {"controls": {"universe": 9}}, RING) | IDLE)
    node.desk = {1: [200, 0, 0], 9: [51]}
    node.after(0.2)
    node.terminate(9)
    assert node.after(4) == [40, 0, 0, 255, 0, 0]
    assert findings(node)["lost"] == "The signal is lost on universe 9. The last look is held."


@pytest.mark.parametrize(
    ("on_loss", "shown", "level", "outcome"),
    [("hold", 7, "info", "The last look is held."), ("blackout", 0, "warning", "`on_loss` has taken over.")],
)
def test_a_universe_that_a_living_desk_does_not_repeat_is_kept(tmp_path, on_loss, shown, level, outcome):
    still = {"name": "still", "pixels": 1, "universe": 2}
    node = Playing(tmp_path, virtual(BAR, still) | IDLE | {"on_loss": on_loss})
    node.desk = {1: [1, 1, 1], 2: [7, 7, 7]}
    node.after(0.2)
    del node.desk[2]
    assert node.after(4) == [1, 1, 1] + [shown] * 3
    status = node.status()
    [finding] = [each for each in status["findings"] if each["kind"] != "simulating"]
    assert (finding["kind"], finding["level"]) == ("kept", level)
    assert "192.0.2.1 has stopped repeating universe 2 (still), but still sends others" in finding["text"]
    assert f"{outcome} The idle scene stays off there" in finding["text"]
    assert [each["kept_for"] and each["kept_for"]["ip"] for each in status["universes"]] == [
        None,
        "192.0.2.1",
    ]
    assert b'pixelnode_universe_kept{universe="2"} 1.0' in metrics_text(status)
    console = Console(width=200, record=True)
    console.print(status_report(status))
    assert any(line.split()[:2] == ["2", "kept"] for line in console.export_text().splitlines())

    node.desk = {}
    assert node.after(4) == [255, 0, 0] * 2
    assert set(findings(node)) == {"lost", "idle"}
    assert findings(node)["lost"].endswith("The idle scene has taken over.")


def test_ddp_is_told_only_of_leds_that_it_can_reach():
    outputs = [*virtual(RING)["outputs"], *virtual(TUBES[0], BAR | {"pixels": 5})["outputs"]]
    node = Receiving(inputs={"ddp": {}, "sacn": {}}, outputs=outputs)
    node.receive(ddp(0, [], flags=0x02, destination=250))
    [(reply, _)] = node.replies(at=0, protocol="ddp")
    ports = json.loads(reply[10:])["config"]["ports"]
    assert ([each["l"] for each in ports], ports[1]["ss"]) == ([0, 5], 1)


def test_ddp_for_a_patch_without_pixel_channels_is_explained():
    node = Receiving(inputs={"ddp": {}}, **virtual(RING))
    node.receive(ddp(0, [1, 2, 3], push=True))
    assert "no fixture of the patch has pixel channels. DDP carries only" in node.findings(at=0)["dropped"]


@pytest.mark.parametrize(("fixtures", "ports"), [([RING], 0), (TUBES, 1)])
def test_artpoll_lists_the_control_universes_or_none(fixtures, ports):
    node = Receiving(inputs={"artnet": {}}, **virtual(*fixtures))
    node.receive(art_poll())
    [(reply, _)] = node.replies(at=1, protocol="artnet")
    # These bytes are NumPortsLo and the first SwOut.
    assert (reply[173], reply[190]) == (ports, 9 * ports)


def test_a_running_node_without_universes_reports_a_played_colour(tmp_path):
    with MonitoredNode(tmp_path, with_monitor(virtual(RING))) as node:
        assert "fps, no universes" in node.log
        assert "no pixel, colour or effect channels" in pixelnode("status", "--url", node.url).stdout
        assert node.post("/api/play", {"color": "orange"}).status == 200
        wait_for(lambda: node.status()["override"]["owner"] == "scene")
        assert {each["kind"] for each in node.status()["findings"]} & {"scene", "no_channels"} == {"scene"}
        assert 'pixelnode_owner{owner="scene"} 1.0' in node.get("/metrics").text
