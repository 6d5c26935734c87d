"""Scene files on fixtures with `channels: none`."""

import pytest
import yaml

from pixelnode.errors import InputError
from pixelnode.loader import load_rig
from pixelnode.node.control.capture import Capture
from pixelnode.scenes.fseq_writer import raw_header
from pixelnode.scenes.inspection import inspect_all
from tests.scenes.snapshots import snapshot_in
from tests.support.editing import Editor, light_of, patch_text
from tests.support.fseq import fseq
from tests.support.playing import Playing

SCENE = {"name": "a", "file": "scenes/a.fseq"}
LEFT = {"name": "left", "pixels": 2, "universe": 1}
TUBE = {"name": "tube", "pixels": 2, "channels": "none"}
WIRED_TUBE = {"name": "tube", "pixels": 2, "universe": 2}
A = [1, 2, 3, 4, 5, 6]
B = [7, 8, 9, 10, 11, 12]
DARK = [0] * 6


def with_scene(*fixtures, scene=SCENE, **keys):
    return patch_text(*fixtures, scenes=[scene], **keys)


def problem_of(patch):
    (condition,) = inspect_all(load_rig(patch, "pi4"))
    return condition.problem


def recorded(folder, levels, *fixtures):
    editor = Editor(folder, patch_text(*fixtures))
    editor.begin_recording("a")
    editor.record_frames([levels])
    editor.finish_recording("a")
    return editor


def colored(channel, **keys):
    controls = {"universe": 9, "channel": channel, "channels": "color"}
    return {"pixels": 1, "channels": "none", "controls": controls, **keys}


def test_a_patch_of_only_such_fixtures_takes_and_plays_a_snapshot_and_refuses_to_record(tmp_path):
    editor = snapshot_in(tmp_path, patch_text(TUBE), play={"color": "#ff8001"})
    node = Playing(tmp_path, yaml.safe_load(with_scene(TUBE, idle="a")))
    assert node.frame() == [255, 128, 1] * 2
    assert problem_of(editor.patch) is None
    with pytest.raises(InputError, match="every fixture has `channels: none`; take a snapshot instead"):
        Capture(node.engine).start(print, node.now_s)


class TestASnapshotFollowsThem:
    def test_by_name_or_else_by_the_place_on_the_wire(self, tmp_path):
        editor = snapshot_in(tmp_path, patch_text(colored(1, name="x"), colored(4, name="y")), {9: A})
        editor.patch.write_text(with_scene(colored(4, name="y"), colored(1, name="x")))
        assert editor.light("a") == [A[3:], A[:3]]
        editor.patch.write_text(with_scene(colored(7, name="p"), colored(10, name="q")))
        assert editor.light("a") == [A[:3], A[3:]]

    def test_in_the_editor_without_any_names(self, tmp_path):
        editor = snapshot_in(tmp_path, patch_text(colored(1), colored(4), colored(7)), {9: A + B})
        editor.apply(with_scene(colored(4), colored(7)))
        assert editor.light("a") == [A[3:], B[:3]]
        editor.apply(with_scene(colored(4, pixels=2), colored(7)))
        editor.apply(with_scene(colored(4, pixels=2), {"pixels": 1, "universe": 3}))
        assert editor.light("a") == [[*A[3:], 0, 0, 0], B[:3]]

    def test_in_the_editor_when_both_name_and_place_change(self, tmp_path):
        editor = snapshot_in(tmp_path, patch_text(LEFT, colored(1, name="x")), {1: A, 9: B})
        editor.apply(with_scene(colored(1, name="y"), LEFT))
        assert editor.light("a") == [B[:3], A]


@pytest.mark.parametrize(
    ("before", "levels", "after", "light"),
    [
        ({}, B, {}, B),
        ({}, B, {"pixels": 3, "reverse": True}, [0, 0, 0, *B[3:], *B[:3]]),
        ({"channels": "bgr"}, B, {"order": "grb"}, [8, 9, 7, 11, 12, 10]),
        ({"channels": "dimmer"}, [5, 6], {}, [5, 5, 5, 6, 6, 6]),
        ({"channels": "dimmer"}, [5, 6], {"order": "rgbw", "extract_white": True}, [0, 0, 0, 5, 0, 0, 0, 6]),
        # 0x01ff is 1.99 of 255, and 0x8000 is 127.502.
        ({"channels": "dimmer16"}, [1, 255, 128, 0], {}, [2, 2, 2, 128, 128, 128]),
        ({"group": 2}, B[:3], {}, B[:3] * 2),
        ({}, [51, 102, 255] * 2, {"gamma": 2}, [10, 41, 255] * 2),
        ({}, B, {"order": "rgbw", "extract_white": True}, [0, 1, 2, 7, 0, 1, 2, 10]),
    ],
)
def test_a_recording_from_when_the_fixture_had_channels_lights_it(tmp_path, before, levels, after, light):
    editor = recorded(tmp_path, A + levels, LEFT, WIRED_TUBE | before)
    editor.patch.write_text(with_scene(TUBE | after, LEFT))
    assert editor.light("a") == [light, A]


def test_a_recording_of_release_0_2_lights_it_after_an_edit_in_the_page(tmp_path):
    (tmp_path / "scenes").mkdir()
    (tmp_path / "scenes/a.fseq").write_bytes(raw_header(12, 1, 50) + bytes(A + B))
    editor = Editor(tmp_path, with_scene({"pixels": 2, "universe": 1}, {"pixels": 2}))
    assert editor.apply(with_scene(*[{"pixels": 2, "channels": "none"}] * 2))["warnings"] == []
    assert editor.light("a") == [A, B]


def test_a_new_recording_leaves_it_dark_and_says_so(tmp_path):
    editor = recorded(tmp_path, A, LEFT, TUBE)
    assert editor.light("a") == [A, DARK]
    assert problem_of(editor.patch) == (
        'does not cover all of "tube", so those LEDs stay dark; take a new snapshot to include them, '
        "because a recording leaves out fixtures with `channels: none`"
    )
    editor.patch.write_text(with_scene(LEFT, colored(1, name="tube")))
    assert "stay dark unless their controls light them" in problem_of(editor.patch)
    editor.patch.write_text(with_scene(TUBE))
    assert problem_of(editor.patch).startswith(
        "has nothing for any of this patch's fixtures; take a new snap"
    )


class TestAnImportedSequence:
    def patch(self, folder, content, *fixtures, **keys):
        (folder / "a.fseq").write_bytes(content)
        (folder / "patch.yaml").write_text(
            with_scene(*fixtures, scene={"name": "a", "file": "a.fseq", **keys})
        )
        return folder / "patch.yaml"

    def test_it_plays_by_show_channel_on_copies_mirrors_and_four_colours(self, tmp_path):
        copies = TUBE | {"pixels": 1, "repeat": 2, "show_channel": 7, "order": "grb"}
        white = {"pixels": 1, "channels": "none", "order": "rgbw", "show_channel": 2}
        patch = self.patch(tmp_path, fseq([A + B]), copies, white, {"mirror": "tube-2"})
        assert light_of(patch, "a") == [[8, 7, 9], [11, 10, 12], [2, 3, 4, 5], B[3:]]
        assert problem_of(patch) is None

    def test_every_frame_of_a_sparse_one_reaches_the_wire(self, tmp_path):
        content = fseq([A[:3], B[:3]], 25, ranges=[(9, 3)])
        patch = self.patch(tmp_path, content, TUBE | {"show_channel": 7})
        node = Playing(tmp_path, yaml.safe_load(patch.read_text()) | {"idle": "a"})
        assert [node.frame() for _ in range(2)] == [[0, 0, 0, *A[:3]], [0, 0, 0, *B[:3]]]
        assert 'does not cover LED 0 (counted from 0) of "tube"' in problem_of(patch)

    @pytest.mark.parametrize(
        ("fixtures", "keys", "problem"),
        [
            ([LEFT, TUBE], {}, '"tube", so those LEDs stay dark; give each fixture its `show_channel`'),
            ([TUBE], {}, "the patch has no others; give each fixture its `show_channel`"),
            (
                [LEFT, TUBE],
                {"start_channel": 1},
                "remove `start_channel`, and give each fixture its `show_channel`",
            ),
        ],
    )
    def test_patch_order_leaves_them_out_and_says_what_to_do(self, tmp_path, fixtures, keys, problem):
        assert problem_of(self.patch(tmp_path, fseq([A + B]), *fixtures, **keys)).endswith(problem)
