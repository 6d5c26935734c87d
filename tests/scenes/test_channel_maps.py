"""A recorded scene lights the fixtures that it was made for, after the patch has changed."""

import json
import random
import shutil
import struct
import zlib

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from pixelnode.formats.patch_text import import_patch
from pixelnode.loader import load_rig, rig_from_text
from pixelnode.rig.sheet import patch_sheet
from pixelnode.scenes import channel_map
from pixelnode.scenes.fseq import SceneError
from pixelnode.scenes.fseq_writer import raw_header
from pixelnode.scenes.inspection import add_to_sheet
from tests.support.commands import REPOSITORY
from tests.support.editing import Editor, light_of, patch_text
from tests.support.fseq import counting, fseq, read_raw_fseq, variable_headers
from tests.support.playing import Playing

LEFT = {"name": "left", "pixels": 2, "universe": 1}
RIGHT = {"name": "right", "pixels": 2, "universe": 2}
A = [1, 2, 3, 4, 5, 6]
B = [7, 8, 9, 10, 11, 12]
DARK = [0] * 6
SCENE = {"name": "a", "file": "scenes/a.fseq"}


def recorded(folder, *fixtures, levels=None, **keys):
    editor = Editor(folder, patch_text(*fixtures, **keys))
    channels = len(load_rig(editor.patch, "pi4").mapping.desk_slots)
    editor.snapshot("a", levels or range(1, channels + 1))
    return editor


def with_scene(*fixtures, scene=SCENE, **keys):
    return patch_text(*fixtures, scenes=[scene], **keys)


def notes_of(patch):
    rig = load_rig(patch, "pi4")
    return [note.message for note in add_to_sheet(patch_sheet(rig), rig, whole=True)]


def matrix(width, height):
    return {
        "name": "panel",
        "universe": 1,
        "matrix": {"width": width, "height": height, "wiring": "progressive"},
    }


@pytest.mark.parametrize("is_by_hand", [True, False], ids=["by hand", "in the page"])
@pytest.mark.parametrize(
    ("before", "after", "light"),
    [
        ([LEFT, RIGHT], [LEFT | {"pixels": 1}, RIGHT], [A[:3], B]),
        ([LEFT, RIGHT], [LEFT | {"pixels": 3}, RIGHT], [[*A, 0, 0, 0], B]),
        ([LEFT, RIGHT], [RIGHT, LEFT], [B, A]),
        ([LEFT, RIGHT], [RIGHT], [B]),
        ([LEFT, RIGHT], [{"name": "new", "pixels": 2, "universe": 3}, LEFT, RIGHT], [DARK, A, B]),
        ([LEFT, RIGHT], [RIGHT | {"name": "r"}, LEFT | {"name": "l"}], [B, A]),
        ([LEFT, RIGHT], [LEFT | {"universe": 2}, RIGHT | {"universe": 1, "name": "RIGHT"}], [A, B]),
        ([LEFT, RIGHT], [LEFT | {"universe": 5, "repeat": 2}, RIGHT], [A, DARK, B]),
        ([LEFT | {"repeat": 2}], [LEFT | {"universe": 5}], [A]),
        ([LEFT, RIGHT], [{"skip": 1}, LEFT | {"reverse": True}, RIGHT], [[0] * 3, [*A[3:], *A[:3]], B]),
        ([LEFT, RIGHT], [LEFT | {"channels": "bgr"}, RIGHT], [A, B]),
        ([LEFT], [LEFT | {"order": "rgbw"}], [[1, 2, 3, 0, 4, 5, 6, 0]]),
        ([LEFT | {"order": "rgbw"}], [LEFT], [[1, 2, 3, 5, 6, 7]]),
        ([LEFT], [LEFT | {"channels": "rgb16"}], [A]),
        ([LEFT | {"channels": "rgb16"}], [LEFT], [[1, 3, 5, 7, 9, 11]]),
        ([LEFT | {"channels": "dimmer"}], [LEFT], [[1, 1, 1, 2, 2, 2]]),
        ([LEFT | {"pixels": 4, "group": 2}], [LEFT | {"pixels": 4}], [A[:3] * 2 + A[3:] * 2]),
        ([LEFT | {"pixels": 4}], [LEFT | {"pixels": 4, "group": 2}], [A[:3] * 2 + B[:3] * 2]),
        ([matrix(2, 2)], [matrix(1, 3)], [[*A[:3], *B[:3], 0, 0, 0]]),
        ([matrix(2, 2)], [matrix(3, 1)], [[*A, 0, 0, 0]]),
        ([LEFT, RIGHT], [LEFT, RIGHT, {"mirror": "right"}], [A, B, B]),
        ([LEFT, RIGHT], [LEFT, {"name": "right", "mirror": "left"}], [A, A]),
        ([LEFT, {"name": "right", "mirror": "left"}], [LEFT, RIGHT], [A, A]),
        ([LEFT, RIGHT | {"universe": 1, "channel": 4}], [RIGHT, LEFT], [[4, 5, 6, 7, 8, 9], A]),
    ],
)
def test_a_scene_follows_its_fixtures(tmp_path, before, after, light, is_by_hand):
    editor = recorded(tmp_path, *before)
    if is_by_hand:
        editor.patch.write_text(with_scene(*after))
    else:
        editor.apply(with_scene(*after))
    assert editor.light("a") == light


def test_unused_channels_that_ddp_counts_are_no_part_of_any_fixture(tmp_path):
    inputs = {"ddp": {"channels_per_universe": 9}}
    editor = recorded(tmp_path, LEFT, RIGHT, inputs=inputs, levels=[*A, 99, 99, 99, *B])
    editor.patch.write_text(with_scene(RIGHT, LEFT))
    assert editor.light("a") == [B, A]


class TestWhatOnlyTheEditorCanKnow:
    def test_a_rename_and_a_new_address_one_after_the_other_or_together(self, tmp_path):
        editor = recorded(tmp_path, LEFT, RIGHT)
        recording = (tmp_path / "scenes/a.fseq").read_bytes()
        editor.edit("name: left", "name: port")
        editor.patch.write_text(editor.patch.read_text().replace("universe: 1", "universe: 7"))
        assert editor.light("a") == [A, B]
        added = {"name": "new", "pixels": 1, "universe": 2}
        editor.apply(
            with_scene(added, RIGHT | {"name": "x", "universe": 9}, LEFT | {"name": "port", "universe": 7})
        )
        assert editor.light("a")[2] == A
        assert (tmp_path / "scenes/a.fseq").read_bytes() == recording

    def test_a_fixture_that_takes_an_old_name_or_address_does_not_take_its_light(self, tmp_path):
        editor = recorded(tmp_path, LEFT, RIGHT)
        moved = LEFT | {"name": "port", "universe": 7}
        editor.apply(with_scene(moved, RIGHT))
        editor.apply(with_scene(LEFT, moved, RIGHT))
        assert editor.light("a") == [DARK, A, B]

    def test_unnamed_fixtures_whose_addresses_follow_one_another(self, tmp_path):
        tube = {"pixels": 2}
        editor = recorded(tmp_path, tube | {"universe": 1}, tube, tube)
        third = [13, 14, 15, 16, 17, 18]
        editor.apply(with_scene({"pixels": 4, "universe": 1}, tube, tube))
        assert editor.light("a") == [A + DARK, B, third]
        editor.apply(with_scene({"pixels": 3, "universe": 1}, {"pixels": 1}, tube))
        editor.apply(with_scene({"pixels": 3, "universe": 1}, tube, {"pixels": 1}))
        assert editor.light("a") == [[*A, 0, 0, 0], third, B[:3]]

    def test_unnamed_fixtures_when_an_output_before_them_is_removed(self, tmp_path):
        outputs = [{"gpio": gpio, "order": "rgb", "fixtures": [{"pixels": 2}]} for gpio in (18, 13, 10)]
        outputs[0]["fixtures"] = [{"pixels": 2, "universe": 1}]
        editor = Editor(tmp_path, yaml.safe_dump({"outputs": outputs}))
        editor.snapshot("a", [*A, *DARK, *B])
        editor.apply(yaml.safe_dump({"outputs": outputs[::2], "scenes": [SCENE]}))
        assert editor.light("a") == [A, B]

    def test_a_removed_fixture_gets_its_light_back_when_it_returns(self, tmp_path):
        editor = recorded(tmp_path, LEFT, RIGHT)
        editor.apply(with_scene(LEFT | {"name": "port"}))
        editor.apply(with_scene(LEFT | {"name": "port"}, RIGHT | {"universe": 4}))
        assert editor.light("a") == [A, B]

    def test_the_old_patch_and_another_nodes_still_play_by_their_own_maps(self, tmp_path):
        editor = recorded(tmp_path, LEFT, RIGHT)
        shutil.copy(editor.patch, tmp_path / "other.yaml")
        editor.apply(with_scene(LEFT | {"name": "x"}, RIGHT))
        editor.apply(with_scene(LEFT | {"name": "x"}, RIGHT | {"name": "left"}))
        assert (editor.light("a"), light_of(tmp_path / "other.yaml", "a")) == ([A, B], [A, B])

    def test_a_recording_under_way_follows_too(self, tmp_path):
        editor = Editor(tmp_path, patch_text(LEFT, RIGHT))
        editor.begin_recording("a")
        editor.record_frames([A + B])
        editor.apply(patch_text(LEFT | {"name": "port", "universe": 0}, RIGHT))
        editor.finish_recording("a")
        assert editor.light("a") == [A, B]

    def test_a_map_file_is_ignored_once_its_scene_is_replaced(self, tmp_path):
        editor = recorded(tmp_path, LEFT, RIGHT)
        editor.apply(with_scene(RIGHT, LEFT | {"name": "port"}))
        assert (tmp_path / "scenes/a.fseq.map").exists()
        (tmp_path / "scenes/a.fseq").write_bytes(fseq([A + B]))
        assert editor.light("a") == [A, B]


def test_check_the_preview_and_apply_say_which_leds_are_no_longer_covered(tmp_path):
    editor = recorded(tmp_path, LEFT, RIGHT)
    text = with_scene(
        LEFT | {"pixels": 5}, RIGHT | {"name": "r", "universe": 8}, {"name": "new", "pixels": 9}
    )
    words = 'does not cover the last 3 LEDs of "left" and all of "new", so those LEDs stay dark'
    before = editor.contents()
    assert words in editor.ask("preview", text=text)["notes"][0]["message"]
    assert editor.contents() == before
    saved = editor.apply(text)
    assert words in saved["notes"][0]
    assert saved["warnings"][0].startswith(f'the scene "a" {words}')
    assert words in notes_of(editor.patch)[0]


def test_uncovered_leds_in_the_midst_of_a_fixture_are_given_by_their_numbers(tmp_path):
    editor = recorded(tmp_path, matrix(2, 2))
    editor.patch.write_text(with_scene(matrix(4, 2)))
    assert 'does not cover LEDs 2-3, 6-7 (counted from 0) of "panel"' in notes_of(editor.patch)[0]


def test_a_scene_for_quite_other_fixtures_is_not_played_unless_start_channel_says_how(tmp_path):
    editor = recorded(tmp_path, LEFT, RIGHT)
    others = [{"name": "x", "pixels": 1, "universe": 5}, {"name": "y", "pixels": 2}]
    editor.patch.write_text(with_scene(*others))
    with pytest.raises(SceneError, match="set `start_channel: 1` to play it in patch order"):
        editor.light("a")
    editor.patch.write_text(with_scene(*others, scene=SCENE | {"start_channel": 1}))
    assert editor.light("a") == [A[:3], [*A[3:], *B[:3]]]


class TestShowChannel:
    FIXTURES = (LEFT | {"show_channel": 7}, RIGHT, {"pixels": 1, "repeat": 2, "show_channel": 1})

    def light(self, folder, content, **keys):
        (folder / "a.fseq").write_bytes(content)
        (folder / "patch.yaml").write_text(
            with_scene(*self.FIXTURES, scene={"name": "a", "file": "a.fseq", **keys})
        )
        return light_of(folder / "patch.yaml", "a")

    def test_another_programs_file_plays_by_it(self, tmp_path):
        assert self.light(tmp_path, fseq([A + B])) == [B, DARK, A[:3], A[3:]]
        assert 'does not cover all of "right"' in notes_of(tmp_path / "patch.yaml")[0]

    def test_a_sparse_file_plays_by_it(self, tmp_path):
        assert self.light(tmp_path, fseq([B], ranges=[(6, 6)])) == [B, DARK, [0] * 3, [0] * 3]

    def test_start_channel_and_a_file_of_pixelnode_come_first(self, tmp_path):
        in_patch_order = [A, B, A[:3], A[3:]]
        assert self.light(tmp_path, fseq([A + B + A]), start_channel=1) == in_patch_order
        assert self.light(tmp_path, raw_header(18, 1, 50) + bytes(A + B + A)) == in_patch_order

    @pytest.mark.parametrize(
        ("show", "controller", "light"),
        [
            ("scene-second-controller", "Right", [[0, 0, 255] * 2]),
            ("scene-sacn-gap", None, [[255, 0, 0] * 2, [0, 0, 255] * 2]),
        ],
    )
    def test_an_imported_shows_own_sequence_needs_no_further_key(self, tmp_path, show, controller, light):
        folder = REPOSITORY / "tests/formats/xlights" / show
        shutil.copy(folder / "show.fseq", tmp_path)
        text = import_patch(folder, rig_from_text, controller).text
        (tmp_path / "patch.yaml").write_text(f"{text}scenes: [{{name: s, file: show.fseq}}]\n")
        assert light_of(tmp_path / "patch.yaml", "s") == light


class TestTheStoredMap:
    def test_it_is_a_variable_header_with_the_documented_content(self, tmp_path):
        recorded(tmp_path, RIGHT | {"channels": "rgb16"}, {"matrix": {"width": 4, "height": 1}, "group": 2})
        content = (tmp_path / "scenes/a.fseq").read_bytes()
        assert read_raw_fseq(content) == (50, [bytes(range(1, 19))])
        headers = variable_headers(content)
        assert (content[6], headers[b"sp"].rstrip(b"\0"), headers[b"sp"][-1]) == (0, b"pixelnode", 0)
        rgb = {"universe": 2, "colors": "rgb", "width": 2, "height": 1}
        assert json.loads(zlib.decompress(headers[b"pm"])) == {
            "version": 1,
            "fixtures": [
                rgb | {"name": "right", "channel": 1, "runs": [[1, 12]], "bits": 16, "group": 1},
                rgb | {"name": None, "channel": 13, "runs": [[13, 6]], "bits": 8, "group": 2},
            ],
        }

    @pytest.mark.slow
    def test_one_too_large_for_the_header_lies_behind_the_frames_even_after_a_crash(self, tmp_path):
        names = random.Random(1)
        fixtures = [{"name": f"x{names.getrandbits(240):x}", "pixels": 1} for _ in range(2000)]
        fixtures[0]["universe"] = 1
        output = {"driver": "virtual", "order": "rgb", "fixtures": fixtures}
        editor = Editor(tmp_path, yaml.safe_dump({"outputs": [output]}))
        frames = [bytes((channel + number) % 251 for channel in range(6000)) for number in range(3)]
        editor.begin_recording("a")
        editor.record_frames(frames)
        editor.crash()
        for _ in range(2):  # the second time, the file is whole already
            editor.do("interrupted_recordings")
        editor.start()

        content = (tmp_path / "scenes/a.fseq").read_bytes()
        code, offset, length = struct.unpack("<2sQI", variable_headers(content)[b"ED"])
        assert (read_raw_fseq(content)[1], content[6], code, length > 65_535) == (frames, 2, b"pm", True)
        assert len(json.loads(zlib.decompress(content[offset:]))["fixtures"]) == 2000
        output["fixtures"] = [fixtures[-1] | {"universe": 99}]
        editor.patch.write_text(yaml.safe_dump({"outputs": [output], "scenes": [SCENE]}))
        assert editor.light("a", 2) == [list(frames[2][-3:])]

    @given(
        st.sampled_from(
            ["name", "universe", "channel", "runs", "colors", "bits", "width", "height", "group"]
        ),
        st.recursive(st.none() | st.integers() | st.floats() | st.text(max_size=5), st.lists, max_leaves=4),
    )
    def test_any_value_in_it_is_either_usable_or_called_damage(self, key, value):
        good = channel_map.MappedFixture("a", 1, 1, (channel_map.Run(0, 6),), "rgb", 1, 2, 1, 1)
        (entry,) = channel_map.as_data((good,))
        packed = zlib.compress(json.dumps({"version": 1, "fixtures": [entry | {key: value}]}).encode())
        try:
            (fixture,) = channel_map.unpack(packed)
        except SceneError as error:
            assert "damaged channel map" in str(error)  # noqa: PT017 - either outcome is right
        else:
            assert len(channel_map.source_channels(fixture, good)) == 6

    def test_damage_is_reported_and_is_never_played_in_patch_order(self, tmp_path):
        editor = recorded(tmp_path, LEFT, RIGHT)
        (tmp_path / "scenes/a.fseq.map").write_text("{")
        assert "has a `.map` file beside it that cannot be read" in notes_of(editor.patch)[0]
        content = bytearray((tmp_path / "scenes/a.fseq").read_bytes())
        content[70] ^= 255
        (tmp_path / "scenes/a.fseq").write_bytes(content)
        assert "has a damaged channel map" in notes_of(editor.patch)[0]


def test_check_reads_only_the_beginning_of_a_small_file_that_unpacks_to_days(tmp_path):
    content = bytearray(fseq([bytes(2**20)], compression="zlib"))
    content[10:18] = struct.pack("<II", 1, 2**20)  # the same bytes, as a million frames of one channel
    (tmp_path / "a.fseq").write_bytes(content)
    fixture = {"pixels": 1, "universe": 1, "channels": "dimmer"}
    (tmp_path / "patch.yaml").write_text(with_scene(fixture, scene={"name": "a", "file": "a.fseq"}))
    assert notes_of(tmp_path / "patch.yaml") == [
        '"a.fseq" has 1,048,576 frames, and only the first 200,000 were checked for damage'
    ]


class TestWhileItPlays:
    def patch(self, *fixtures, name="a", **keys):
        return yaml.safe_load(with_scene(*fixtures, scene=SCENE | {"name": name, "fade": 0.1}, **keys))

    def editor(self, folder):
        editor = Editor(folder, patch_text(LEFT, RIGHT))
        editor.begin_recording("a")
        editor.record_frames([[number] * 6 + [100 + number] * 6 for number in range(1, 61)])
        editor.finish_recording("a")

    def test_a_resized_fixture_costs_it_no_frame(self, tmp_path):
        self.editor(tmp_path)
        node = Playing(tmp_path, self.patch(LEFT, RIGHT, idle="a"))
        assert node.frames(10)[-1] == 10
        node.reload(self.patch(RIGHT, LEFT | {"pixels": 1}, idle="a"))
        assert node.engine.renderer.wire.tolist() == [110] * 6 + [10] * 3
        assert [node.frame() for _ in range(2)] == [[111] * 6 + [11] * 3, [112] * 6 + [12] * 3]

    def test_renaming_it_does_not_stop_it_and_deleting_it_does(self, tmp_path):
        self.editor(tmp_path)
        node = Playing(tmp_path, self.patch(LEFT, RIGHT))
        node.control("play", scene="a")
        assert node.frames(10)[-1] == 10
        node.reload(self.patch(LEFT, RIGHT, name="b"))
        assert node.frames(2) == [11, 12]
        assert (node.status()["override"]["owner"], node.status()["override"]["scene"]["name"]) == (
            "scene",
            "b",
        )

        twins = self.patch(LEFT, RIGHT, name="b")
        twins["scenes"].append(SCENE | {"name": "c"})
        node.reload(twins)
        node.reload(self.patch(LEFT, RIGHT, name="c"))
        assert node.frames(1) == [0]

    def test_a_patch_of_only_dark_leds_is_a_finding(self, tmp_path):
        (tmp_path / "scenes").mkdir()
        (tmp_path / "scenes/a.fseq").write_bytes(fseq(counting(3)))
        node = Playing(tmp_path, self.patch({"skip": 2}))
        node.control("play", scene="a")
        assert node.frame() == DARK
        assert "has no LEDs to light" in node.findings()["scene_file"]
