"""Who has the LEDs, and which frame of a scene they show."""

import threading

import pytest

from pixelnode.scenes.frames import FrameReader
from tests.support.commands import wait_for
from tests.support.fseq import counting, fseq
from tests.support.playing import Playing
from tests.support.rigs import faults_of, virtual

TWO_STRIPS = virtual({"pixels": 2, "universe": 1}, {"pixels": 2, "universe": 2})
DESK = {1: [200] * 6, 2: [201] * 6}
DESKS_LOOK = [200] * 6 + [201] * 6


def patch_with(folder, *scenes, base=TWO_STRIPS, **keys):
    """Each scene is its file's content, or that and its keys. They are named a, b and so on."""
    entries = []
    for name, scene in zip("abc", scenes, strict=False):
        content, own = scene if isinstance(scene, tuple) else (scene, {})
        (folder / f"{name}.fseq").write_bytes(content)
        entries.append({"name": name, "file": f"{name}.fseq", **own})
    return base | {"scenes": entries, **keys}


def still(level):
    return fseq([[level] * 12])


@pytest.mark.parametrize(
    ("step_ms", "fps", "shown"),
    [
        (25, 40, [1, 2, 3, 4, 5] * 40),
        (50, 40, [1, 1, 2, 2, 3, 3, 4, 4, 5, 5] * 20),
        (10, 50, [1, 3, 5, 2, 4] * 40),
    ],
)
def test_a_loop_plays_at_its_own_step_with_no_hiccup_at_the_seam(tmp_path, step_ms, fps, shown):
    scene = fseq(counting(5), step_ms, "zstd", block_frames=2)
    assert Playing(tmp_path, patch_with(tmp_path, scene, idle="a", fps=fps)).frames(200) == shown


def test_a_step_that_no_frame_rate_shares_does_not_drift(tmp_path):
    node = Playing(tmp_path, patch_with(tmp_path, fseq(counting(250), 33), idle="a"))
    assert node.frames(1321)[-1] == 1, "after 33 s it has played 1,000 frames"


def test_without_loop_the_last_frame_stays(tmp_path):
    node = Playing(tmp_path, patch_with(tmp_path, (fseq(counting(3)), {"loop": False}), idle="a"))
    assert node.frames(6) == [1, 2, 3, 3, 3, 3]


def test_channels_run_over_the_fixtures_in_patch_order_from_start_channel(tmp_path):
    base = virtual(
        {"pixels": 1, "universe": 7, "channel": 100},
        {"skip": 1},
        {"pixels": 2, "universe": 2, "reverse": True},
    )
    scene = fseq([range(1, 9)], ranges=[(1000, 5), (1007, 3)]), {"start_channel": 1002}
    node = Playing(tmp_path, patch_with(tmp_path, scene, base=base, idle="a"))
    assert node.frame() == [2, 3, 4, 0, 0, 0, 6, 7, 8, 5, 0, 0]
    assert "2 stay dark" in node.findings()["scene_file"]


def test_idle_has_the_universes_that_no_desk_sends(tmp_path):
    node = Playing(tmp_path, patch_with(tmp_path, still(9), idle="a"))
    assert (node.frame(), node.status()["override"]["owner"]) == ([9] * 12, "idle")
    assert not [each for each in node.status()["findings"] if each["level"] != "info"]
    node.desk = dict(DESK)
    assert (node.frame(), node.status()["override"]["owner"]) == (DESKS_LOOK, "desk")
    node.terminate(2)
    assert node.after(0.3) == [200] * 6 + [9] * 6
    assert "plays on universe 2" in node.findings()["idle"]
    node.desk = {}
    assert node.after(2.4) == [200] * 6 + [9] * 6
    assert node.after(0.2) == [9] * 12


def test_only_a_desk_that_is_there_dims_a_scene(tmp_path):
    controls = {"universe": 9, "channel": 2, "channels": ["dimmer", "strobe", "color"]}
    base = virtual({"pixels": 2, "universe": 1, "controls": controls}, {"pixels": 2, "universe": 2})
    node = Playing(tmp_path, patch_with(tmp_path, still(100), base=base, idle="a", master={"universe": 9}))
    assert node.frame() == [100] * 12
    node.desk = {2: [200] * 6}
    assert node.after(0.2) == [100] * 6 + [0] * 6, "the desk's own pixels wait for its master"
    node.terminate(2)
    node.desk = {9: [51, 255, 0, 0, 0, 0]}
    assert node.after(3) == [20] * 12
    node.desk = {9: [255, 0, 255, 0, 0, 255]}
    assert node.after(0.2) == [0] * 6 + [100] * 6
    node.desk = {}
    node.after(3)
    assert node.frames(10) == [100] * 10


def test_a_scene_fades_in_from_the_light_that_was_there_and_the_desk_returns_at_once(tmp_path):
    scene = still(200), {"fade": 0.1}
    node = Playing(tmp_path, patch_with(tmp_path, scene, master={"universe": 9}))
    node.desk = {1: [200] * 6, 9: [51]}
    assert node.after(0.2)[0] == 40
    node.terminate(9)
    node.after(0.3)
    node.control("play", scene="a")
    assert node.frames(6) == [40, 80, 120, 160, 200, 200]
    node.control("release")
    assert node.frames(1) == [40]


def test_the_order_is_blackout_pattern_play_select_desk_idle(tmp_path):
    patch = patch_with(
        tmp_path, still(1), still(2), still(3), idle="a", scene_select={"universe": 9, "channel": 2}
    )
    node = Playing(tmp_path, patch)

    def state():
        level, override = node.after(0.2)[0], node.status()["override"]
        return level, override["owner"], override["scene"] and override["scene"]["why"]

    node.desk = {9: [0, 0]}
    assert state() == (1, "idle", "idle")
    node.desk |= DESK
    assert state() == (200, "desk", None)
    node.desk[9] = [0, 4]
    assert (state(), "selects scene 4" in node.findings()["scene_select"]) == ((200, "desk", None), True)
    node.desk[9] = [0, 2]
    assert state() == (2, "scene", "select")
    node.control("play", scene="c")
    assert state() == (3, "scene", "play")
    node.control("pattern", name="red")
    assert state() == (96, "pattern", "play")
    node.control("blackout", on=True)
    assert state() == (0, "blackout", "play")
    node.control("release")
    assert state() == (2, "scene", "select")
    node.desk = {}
    node.after(3)
    assert state() == (1, "idle", "idle")


@pytest.mark.parametrize(("on_loss", "levels"), [("hold", {3}), ({"fade": 1}, {3, 0})])
def test_a_lost_select_channel_is_held_or_ends_but_never_fades_through_other_scenes(
    tmp_path, on_loss, levels
):
    patch = patch_with(tmp_path, still(1), still(2), still(3), scene_select={"universe": 9}, on_loss=on_loss)
    node = Playing(tmp_path, patch)
    node.desk = {9: [3]}
    node.after(0.2)
    node.desk = {}
    assert set(node.frames(170)) == levels


def test_the_current_limit_holds_for_a_scene(tmp_path):
    base = virtual({"pixels": 4, "universe": 1}, max_amps=0.12, color_ma=20, idle_ma=0)
    assert Playing(tmp_path, patch_with(tmp_path, still(255), base=base, idle="a")).frame() == [127] * 12


def test_playing_again_starts_again_and_a_reload_does_not(tmp_path):
    node = Playing(tmp_path, patch := patch_with(tmp_path, fseq(counting(100))))
    node.control("play", scene="a")
    assert node.frames(3) == [1, 2, 3]
    node.reload(patch | {"name": "other"})
    assert node.frames(2) == [4, 5]
    node.control("play", scene="a")
    assert node.frames(2) == [1, 2]
    node.reload(TWO_STRIPS)
    assert node.frames(1) == [0]


def test_a_slow_card_holds_the_scene_and_not_the_desk_and_then_it_catches_up(tmp_path, monkeypatch, request):
    card, read = threading.Event(), FrameReader.frame
    request.addfinalizer(card.set)  # a test that ends early must not leave the shared reader blocked
    monkeypatch.setattr(
        FrameReader, "frame", lambda self, index: (index < 10 or card.wait(60)) and read(self, index)
    )
    node = Playing(tmp_path, patch_with(tmp_path, fseq(counting(200), compression="zlib"), idle="a"))
    node.frame()
    wait_for(lambda: len(node.engine.compositor.player._playhead.reel.ready) == 9)
    node.desk = {2: [200] * 6}
    frames = [node.frame(waits_for_the_card=False) for _ in range(49)]
    assert [frame[0] for frame in frames] == [*range(2, 11), *[10] * 40]
    assert frames[-1][6:] == [200] * 6
    assert "holds at times" in node.findings()["scene_late"]
    card.set()
    assert node.frames(3) == [51, 52, 53]


def test_a_bad_file_is_a_finding_and_the_desk_works_until_it_is_mended(tmp_path):
    content = fseq(counting(100), compression="zlib")
    patch = patch_with(tmp_path, content[:-20] + bytes(20), scene_select={"universe": 9})
    node = Playing(tmp_path, patch)
    node.desk = DESK | {9: [1]}
    assert node.after(3) == DESKS_LOOK
    assert "is damaged" in node.findings()["scene_file"]
    (tmp_path / "a.fseq").write_bytes(still(7))
    wait_for(lambda: node.frame() == [7] * 12)
    assert "scene_file" not in node.findings()


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"idle": "loby"}, 'idle: "loby" is not in `scenes`; the closest is "lobby"'),
        ({"scenes": [{"name": "a", "file": "a"}, {"name": "A", "file": "b"}]}, '"A" is taken'),
        ({"scenes": [{"name": "a"}]}, "needs `file`"),
        (
            {"scene_select": {"universe": 0}, "inputs": {"sacn": {}}},
            "no input that is on can carry universe 0",
        ),
    ],
)
def test_mistakes_are_explained(keys, fault):
    (found,) = faults_of(TWO_STRIPS | {"scenes": [{"name": "lobby", "file": "lobby.fseq"}]} | keys)
    assert fault in found
