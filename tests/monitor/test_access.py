import socket

import pytest

from pixelnode.errors import InputError
from pixelnode.monitor.access import Access
from pixelnode.monitor.routes import CONTROLS
from pixelnode.monitor.startup import read_token
from tests.monitor.monitored import BEARER, TOKEN, MonitoredNode, request, with_monitor, with_token
from tests.support.commands import wait_for
from tests.support.lab import NODE_IP, Lab


@pytest.mark.parametrize(
    ("host", "is_ours"),
    [
        ("192.0.2.7:8512", True),
        ("[fe80::1]:8512", True),
        ("localhost", True),
        ("stage-left:8512", True),
        ("Stage-Left.local:8512", True),
        ("stage-left.local.:8512", True),
        ("pixels.venue.example:8512", True),
        ("stage-left.other.example", False),
        ("stage-right.local", False),
        ("127.0.0.1.other.example", False),
        ("localhost:80@other.example", False),
        ("", False),
    ],
)
def test_the_node_answers_to_its_addresses_and_its_own_names(monkeypatch, host, is_ours):
    monkeypatch.setattr(socket, "gethostname", lambda: "Stage-Left")
    refusal = Access("pixels.venue.example", None).refusal_to_look(host, f"http://{host}")
    assert (refusal is None) == is_ours


@pytest.mark.parametrize(
    ("peer", "may"),
    [
        ("127.0.0.1", True),
        ("::1", True),
        ("::ffff:127.0.0.1", True),
        ("::ffff:192.0.2.7", False),
        ("", False),
    ],
)
def test_without_a_token_only_loopback_controls(peer, may):
    assert (Access("::", None).refusal_to_control(peer, "") is None) == may


@pytest.mark.parametrize(
    "header", ["", "Bearer", "Bearer ", "Bearer open", "Bearer é\udcff", f"Basic {TOKEN}", TOKEN]
)
def test_with_a_token_nothing_else_controls_even_on_loopback(header):
    assert Access("::", TOKEN).refusal_to_control("127.0.0.1", header).status == 401


def test_a_token_saved_by_notepad_is_read(tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\r\n", "utf-16")
    assert read_token(str(tmp_path / "token")) == TOKEN


@pytest.mark.parametrize(
    ("content", "words"),
    [(None, "cannot be read"), (" \n", "is empty"), ("one\ntwo", "one line"), ("sésame", "ASCII")],
)
def test_a_token_file_that_cannot_serve_is_explained(tmp_path, content, words):
    if content is not None:
        (tmp_path / "token").write_text(content)
    with pytest.raises(InputError, match=words):
        read_token(str(tmp_path / "token"))


def test_a_phone_can_look_and_controls_only_with_the_token(tmp_path):
    with Lab() as lab, MonitoredNode(tmp_path, with_monitor(host="0.0.0.0"), namespace=lab.node) as node:

        def from_phone(method, path, body=None, headers=None):
            return request((NODE_IP, node.web[1]), method, path, body, headers, lab.desk)

        assert from_phone("GET", "/api/status").json["name"] == "truss"
        posing_as_local = {"Host": "127.0.0.1", "X-Forwarded-For": "127.0.0.1"}
        for route in (*CONTROLS, "reload"):
            answer = from_phone("POST", f"/api/{route}", None, posing_as_local)
            assert answer.status == 403
            assert "token_file" in answer.json["error"]

        node.write(node.patch | {"web": with_token(tmp_path, host="0.0.0.0", port=node.web[1])["web"]})
        node.reload_and_wait_for_new_monitor()
        for route in (*CONTROLS, "reload"):
            assert from_phone("POST", f"/api/{route}").status == 401
        assert node.post("/api/blackout", {"on": True}).headers["WWW-Authenticate"] == "Bearer"
        assert from_phone("GET", "/api/status").json["override"]["blackout"] is False
        assert from_phone("POST", "/api/blackout", {"on": True}, BEARER).json["blackout"] is True


def test_a_reload_takes_up_a_changed_token(tmp_path):
    with MonitoredNode(tmp_path, with_token(tmp_path)) as node:
        (tmp_path / "token").write_text("another")
        node.reload_and_wait_for_new_monitor()
        assert node.post("/api/release", None, BEARER).status == 401
        assert node.post("/api/release", None, {"Authorization": "Bearer another"}).status == 200


def test_by_default_the_monitor_is_not_on_the_network(node):
    listening = wait_for(
        lambda: [each for each in node.monitor_process().net_connections() if not each.raddr]
    )
    assert [tuple(each.laddr) for each in listening] == [node.web]
