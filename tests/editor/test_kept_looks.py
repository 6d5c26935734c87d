"""`POST /api/scenes/keep`, on a running node."""

import pytest
import yaml

from tests.editor.edited import EditedNode
from tests.monitor.monitored import BEARER
from tests.support.commands import wait_for
from tests.support.editing import Editor, patch_text
from tests.support.playing import Playing


def keep(node, name, keys, headers=BEARER):
    return node.post("/api/scenes/keep", {"name": name, "keys": keys}, headers)


def test_a_kept_look_is_a_scene_that_can_be_played(node):
    keys = {"effect": "wave", "color": "orange", "speed": 0.2, "size": "30%", "direction": 90, "fade": 2}
    assert keep(node, "lobby", keys, {}).status == 401
    answer = keep(node, "lobby", keys)
    assert (answer.status, answer.json["name"], answer.json["warnings"]) == (200, "lobby", [])
    assert answer.json.keys() == {"name", "lost", "etag", "warnings", "reloads"}
    written = '{name: lobby, effect: wave, color: "#ff8000", size: 0.3, direction: 90, fade: 2}'
    assert written in node.path.read_text()
    assert node.post("/api/play", {"scene": "lobby"}, BEARER).status == 200
    assert keep(node, "LOBBY", {"color": "red"}).status == 409


@pytest.mark.parametrize(
    ("name", "keys", "error"),
    [
        ("a", None, "`keys` is missing"),
        ("a", "red", "`keys` is missing"),
        ("a", {}, "needs `color` or `effect`"),
        ("a", {"fade": 1}, "needs `color` or `effect`"),
        ("a", {"color": ["red"]}, "plain values"),
        ("a", {"effect": "wvae"}, '"wave"'),
        ("a", {"color": "red", "speed": 1}, "does nothing without `effect`"),
        ("a", {"color": "red", "file": "token"}, '"file" is unknown'),
        ("a", {"color": "red", "fade": -1}, "`fade`"),
        ("", {"color": "red"}, "`name` is missing"),
        ("a" * 64, {"color": "red"}, "name"),
    ],
)
def test_a_wrong_look_is_refused_and_changes_nothing(node, name, keys, error):
    before = node.path.read_bytes()
    answer = keep(node, name, keys)
    assert answer.status == 400
    assert error in answer.json["error"]
    assert node.path.read_bytes() == before


def test_the_leds_do_not_change_when_the_look_that_plays_is_kept(tmp_path, pi):
    look = {"color": "#ff0000", "fade": 0.2}
    red = bytes([255, 0, 0] * 4)
    patch = {"outputs": [{"gpio": 18, "order": "rgb", "fixtures": [{"pixels": 4, "universe": 1}]}]}
    with EditedNode(tmp_path, patch, pi=pi) as node:
        assert node.post("/api/play", look, BEARER).status == 200
        wait_for(lambda: red in [frame.data for frame in pi.frames()])
        since = len(pi.frames())
        assert keep(node, "red", look).status == 200
        kept_at = len(pi.frames())
        wait_for(lambda: len(pi.frames()) > kept_at + 3)
        assert {frame.data for frame in pi.frames()[since:]} == {red}
        assert yaml.safe_load(node.path.read_text())["scenes"] == [{"name": "red"} | look]


def test_an_effect_that_is_fading_in_goes_on_as_if_it_had_not_been_kept(tmp_path):
    look = {"effect": "wave", "color": "orange", "speed": 1, "fade": 1}
    editor = Editor(tmp_path, patch_text({"pixels": 8, "universe": 1}))
    kept, unsaved = (Playing(tmp_path, yaml.safe_load(editor.patch.read_text())) for _ in range(2))
    for each in (kept, unsaved):
        each.control("play", **look)
        each.after(0.3)
    editor.save("stage_keep", name="lobby", keys=look)
    kept.reload(yaml.safe_load(editor.patch.read_text()))
    frames = [kept.frame() for _ in range(40)]
    assert frames == [unsaved.frame() for _ in range(40)]
    assert len(set(map(bytes, frames))) > 30
