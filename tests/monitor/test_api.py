import socket
import struct
from contextlib import ExitStack

import pytest
from prometheus_client.parser import text_string_to_metric_families

from pixelnode.compositor import overrides
from pixelnode.monitor.bodies import MAX_BODY_BYTES
from pixelnode.monitor.connections import MAX_CONNECTIONS
from pixelnode.monitor.routes import CONTROLS
from pixelnode.monitor.viewers import MAX_VIEWERS
from tests.monitor.monitored import UPGRADE, RawViewer
from tests.support.commands import wait_for
from tests.support.desks import sacn_desk


def test_every_control_of_the_node_has_a_route():
    assert set(CONTROLS) == set(overrides.CONTROLS)


def test_the_status_shows_a_control_at_once(node):
    assert node.status()["override"]["owner"] == "desk"
    assert node.post("/api/blackout", {"on": True}).json["owner"] == "blackout"
    assert node.status()["override"]["owner"] == "blackout"


def test_a_test_pattern_ends_by_itself(node):
    answer = node.post("/api/identify", {"fixture": "bar", "seconds": 0.5})
    assert answer.json["pattern"]["subject"] == "bar"
    wait_for(lambda: node.status()["override"]["owner"] == "desk")


def test_metrics_count_frames_and_have_no_label_from_the_network(node):
    def samples():
        families = text_string_to_metric_families(node.get("/metrics").text)
        return {(each.name, *each.labels.values()): each.value for one in families for each in one.samples}

    before = samples()
    with sacn_desk(node, {1: [255] * 12, 77: [1]}):
        after = wait_for(lambda: (now := samples())["pixelnode_universe_sources", "1"] and now)
    assert after["pixelnode_frames_total",] > before["pixelnode_frames_total",]
    assert after["pixelnode_input_packets_total", "sacn"] > before["pixelnode_input_packets_total", "sacn"]
    assert after["pixelnode_output_leds", "line"] == 4
    assert after["pixelnode_output_up", "line"] == 1
    assert not {"77", "127.0.0.1"} & {label for key in after for label in key}


def test_the_websocket_sends_the_layout_and_then_the_frame(node):
    with sacn_desk(node, {1: range(1, 13)}), RawViewer(node.web) as viewer:
        viewer.ask("frame")
        layout, places = viewer.receive()
        assert (layout["kind"], layout["leds"], layout["universes"]) == ("layout", 4, [1])
        assert struct.unpack("<8f4i", places) == (0, 0, 1, 0, 2, 0, 3, 0, 512, 515, 518, 521)

        def shows_the_desk():
            _, payload = viewer.receive()
            viewer.ask("frame")
            return payload == bytes(range(1, 13)) * 2 + bytes(500)

        wait_for(shows_the_desk)


def test_the_websocket_takes_no_controls(node):
    with RawViewer(node.web) as viewer:
        viewer.ask('{"op": "blackout", "arguments": {"on": true}}')
        assert viewer.receive() is None
    assert node.status()["override"]["owner"] == "desk"


@pytest.mark.parametrize(
    ("route", "body", "words"),
    [
        ("blackout", None, "`on` must be true or false"),
        ("blackout", {"on": "yes"}, "`on` must be true or false"),
        ("blackout", {"onn": True}, 'the closest is "on"'),
        ("blackout", "on=true", "must be a JSON object"),
        ("blackout", "[true]", "must be a JSON object"),
        ("blackout", b"\xff\xfe", "must be a JSON object"),
        pytest.param("blackout", "[" * 2000, "must be a JSON object", id="deep"),
        ("blackout", {"on": {"on": True}}, "plain values"),
        ("master", '{"level": NaN}', "from 0 to 1"),
        ("master", {"level": 10**400}, "from 0 to 1"),
        ("pattern", '{"name": "\\ud800"}', "choose from order"),
        pytest.param("pattern", ('{"name": "' + "é" * 1000 + '"}').encode(), "choose from", id="grows"),
        ("identify", {"fixture": "baz"}, 'the closest is "bar"'),
        ("walk", {"output": "line", "led": 4}, "from 0 to 3"),
        ("reload", {"file": "other.yaml"}, "takes no arguments"),
    ],
)
def test_a_wrong_control_is_refused_with_the_reason(node, route, body, words):
    answer = node.post(f"/api/{route}", body)
    assert answer.status == 400
    assert words in answer.json["error"]


def test_wrong_routes_methods_and_sizes_are_explained(node):
    for answer, status, words in [
        (node.get("/static/../routes.py"), 404, "no such route"),
        (node.get("/api/blackout"), 405, "controls take POST"),
        (node.post("/api/release", None, {"Expect": "\xff"}), 417, "100-continue"),
        (node.get("/nowhere", {"Expect": "\xff"}), 417, "100-continue"),
        (node.get("/", {"Expect": "soon"}), 417, "100-continue"),
        (node.get("/api/live"), 400, "WebSocket"),
        (node.get("/api/live", UPGRADE | {"Sec-WebSocket-Key": "\xff"}), 400, "must be ASCII"),
        (node.get("http://xn--bcher-kva.example/"), 403, "not this node's name"),
        (node.post("/api/blackout", " " * (MAX_BODY_BYTES + 1)), 413, "larger than the limit"),
        (node.post("/api/blackout", iter([b" " * 1024] * 3)), 413, "larger than the limit"),
    ]:
        assert answer.status == status
        assert words in answer.json["error"]


def test_what_is_not_http_gets_a_400(node):
    with socket.create_connection(node.web, timeout=30) as client:
        client.sendall(b"\x00\x01 hello\r\n\r\n")
        assert b" 400 " in client.recv(100)
    assert node.is_healthy()


@pytest.mark.parametrize(
    "foreign",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": "rebound.example"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
    ],
)
def test_other_sites_pages_can_neither_look_nor_control(node, foreign):
    assert node.post("/api/blackout", {"on": True}, foreign).status == 403
    assert node.get("/api/status", foreign).status == 403
    assert node.get("/api/live", UPGRADE | foreign).status == 403
    assert node.post("/api/master", {"level": 1}, {"Origin": node.url}).json["blackout"] is False


def test_the_page_may_load_nothing_from_outside(node):
    policy = node.get("/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "frame-ancestors 'none'" in policy
    assert {word for rule in policy.split(";") for word in rule.split()[1:]} == {
        "'none'",
        "'self'",
        "'script'",
    }


def test_viewers_are_limited_and_a_place_is_freed_on_leaving(node):
    with ExitStack() as stack:
        for _ in range(MAX_VIEWERS):
            assert stack.enter_context(RawViewer(node.web)).status == 101
        assert "close one of them" in node.get("/api/live", UPGRADE).json["error"]
        assert node.get("/api/access").json["is_full"]
    wait_for(lambda: not node.get("/api/access").json["is_full"])


def test_idle_connections_make_room_and_cost_no_viewer_its_place(node):
    with ExitStack() as stack:
        viewer = stack.enter_context(RawViewer(node.web))
        idle = [
            stack.enter_context(socket.create_connection(node.web, 30)) for _ in range(MAX_CONNECTIONS + 8)
        ]
        assert node.is_healthy()
        assert idle[0].recv(1) == b""
        assert len(node.monitor_process().net_connections()) <= MAX_CONNECTIONS + 1
        viewer.ask("status")
        assert viewer.receive()[0]["name"] == "truss"
