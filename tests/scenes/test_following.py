"""Which fixture became which in an Apply, which files follow it, and what Apply says when it cannot know."""

import io
import zipfile

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelnode.editor.adoption import map_files_for
from pixelnode.loader import load_rig
from pixelnode.scenes.fseq_writer import raw_header
from tests.scenes.test_channel_maps import DARK, LEFT, RIGHT, SCENE, A, B, matrix, recorded, with_scene
from tests.support.commands import pixelnode
from tests.support.editing import Editor, light_of, patch_text
from tests.support.fseq import fseq

C = [13, 14, 15, 16, 17, 18]
ARCH = LEFT | {"name": "arch", "universe": 5}
STRIP = {"name": "strip", "pixels": 3, "universe": 1}
RECORDING_OF_RELEASE_TWO = raw_header(12, 1, 50) + bytes(A + B)


def tube(name, universe=None, **keys):
    return {"name": name, "pixels": 2} | ({"universe": universe} if universe else {}) | keys


def with_file(folder, content, *fixtures, scene=SCENE):
    (folder / "scenes").mkdir()
    (folder / "scenes/a.fseq").write_bytes(content)
    return Editor(folder, with_scene(*fixtures, scene=scene))


@pytest.fixture(params=["with a map", "of release 0.2"])
def editor(request, tmp_path):
    """Its scene "a" has the light A on the fixture "left", and B on "right"."""
    if request.param == "with a map":
        return recorded(tmp_path, LEFT, RIGHT)
    return with_file(tmp_path, RECORDING_OF_RELEASE_TWO, LEFT, RIGHT)


class TestNamesThatPassToOtherFixtures:
    @pytest.mark.parametrize(
        ("after", "light"),
        [
            ([tube("right", 1), tube("left", 2)], [A, B]),
            ([tube("right", 1), tube("far", 2)], [A, B]),
            ([tube("right", 1, pixels=1), tube("far", 2, reverse=True)], [A[:3], B[3:] + B[:3]]),
            ([tube("left", 2), tube("right", 1)], [A, B]),
            ([tube("right", 2), tube("left", 1)], [B, A]),
        ],
    )
    def test_an_edit_that_can_be_understood_keeps_the_light_without_a_word(self, editor, after, light):
        assert editor.apply(with_scene(*after))["warnings"] == []
        assert editor.light("a") == light

    @settings(max_examples=20)
    @given(
        has_addresses=st.booleans(),
        edits=st.lists(st.permutations(["a", "b", "c", "d", None]), min_size=2, max_size=4),
    )
    def test_any_edits_of_names_alone_keep_the_light(self, tmp_path_factory, has_addresses, edits):
        def fixtures(names):
            universes = [1, 2, 3] if has_addresses else [1, None, None]
            tubes = map(tube, names, universes)
            return [{key: value for key, value in each.items() if value} for each in tubes]

        editor = recorded(tmp_path_factory.mktemp("show"), *fixtures(edits[0]))
        for names in edits[1:]:
            editor.apply(with_scene(*fixtures(names)))
            assert editor.light("a") == [A, B, C]

    def test_names_and_addresses_that_come_round_to_an_old_arrangement(self, editor):
        editor.apply(with_scene(tube("right", 1), tube("left", 2)))
        editor.apply(with_scene(tube("right", 2), tube("left", 1)))
        assert editor.light("a") == [A, B]
        editor.apply(with_scene(LEFT, RIGHT))
        assert editor.light("a") == [B, A]

    def test_outputs_and_their_fixtures_swap_names_together(self, tmp_path):
        def text(first, second, **keys):
            outputs = [
                {"name": name, "gpio": gpio, "order": "rgb", "fixtures": [tube(name, gpio)]}
                for name, gpio in ((first, 18), (second, 13))
            ]
            return yaml.safe_dump({"outputs": outputs} | keys)

        editor = Editor(tmp_path, text("x", "y"))
        editor.snapshot("a", A + B)
        editor.apply(text("y", "x", scenes=[SCENE]))
        assert editor.light("a") == [A, B]

    def test_the_waiting_patch_keeps_its_change_on_the_same_fixture(self, editor):
        editor.apply_for_another_pi(with_scene(LEFT | {"pixels": 3}, RIGHT))
        editor.apply(with_scene(tube("right", 1), tube("left", 2)))
        assert light_of(editor.waiting, "a") == [[*A, 0, 0, 0], B]

    @pytest.mark.parametrize(
        ("after", "light"),
        [
            ([tube("y", 1), tube("z")], [B, C]),
            ([tube("x", 1), tube("new"), tube("y"), tube("z")], [A, DARK, B, C]),
            ([tube("z", 1, volts=12), tube("x"), tube("y")], [C, A, B]),
            ([tube("x", 1), tube("z", volts=12), tube("y")], [A, C, B]),
        ],
    )
    def test_fixtures_that_really_move_come_or_go_keep_their_light_by_name(self, tmp_path, after, light):
        editor = recorded(tmp_path, tube("x", 1), tube("y"), tube("z", volts=12))
        editor.apply(with_scene(*after))
        assert editor.light("a") == light

    def test_like_fixtures_without_addresses_may_have_moved_so_apply_says_what_it_did(self, tmp_path):
        editor = recorded(tmp_path, tube("x", 1), tube("y"), tube("z"))
        (warning,) = editor.apply(with_scene(tube("x", 1), tube("z"), tube("y")))["warnings"]
        assert 'whether "z" and "y" changed names or places. The light of the scene "a" stays' in warning
        assert editor.light("a") == [A, B, C]

    def test_an_insertion_with_new_addresses_may_be_a_renaming_so_apply_says_what_it_did(self, editor):
        warning = editor.apply(with_scene(tube("new", 1), tube("left", 2), tube("right", 3)))["warnings"][0]
        assert 'not clear whether "left" changed names, or places and addresses' in warning
        assert editor.light("a") == [DARK, A, B]

    @pytest.mark.parametrize("name", ["x", "renamed too"])
    def test_unnamed_fixtures_of_one_size_keep_the_light_of_their_addresses(self, tmp_path, name):
        plain = {"pixels": 2}
        editor = recorded(tmp_path, tube("x", 1), plain | {"volts": 12}, plain)
        editor.apply(with_scene(tube(name, 1), plain, plain | {"volts": 12}))
        assert editor.light("a") == [A, B, C]


class TestAFileWithoutAMap:
    PANEL = matrix(2, 2) | {"show_channel": 1}
    BAR = RIGHT | {"show_channel": 13}

    @pytest.mark.parametrize(
        ("before", "after", "shifted"),
        [
            ([PANEL, BAR], [PANEL | matrix(1, 2), BAR], '"panel"'),
            ([PANEL, BAR], [PANEL | matrix(3, 2), BAR], '"panel"'),
            ([PANEL, BAR], [PANEL | matrix(2, 3), BAR], '"panel"'),
            ([PANEL, BAR], [PANEL | {"order": "rgbw"}, BAR], '"panel"'),
            ([PANEL, BAR], [PANEL, BAR | {"channels": "bgr"}], '"right"'),
            ([PANEL, BAR], [BAR | {"pixels": 1, "order": "grb"}, PANEL | matrix(2, 1)], None),
            ([PANEL, BAR], [PANEL, BAR | {"show_channel": 16}], None),
            ([LEFT, RIGHT], [LEFT | {"pixels": 1}, RIGHT], '"right"'),
            ([LEFT, RIGHT], [RIGHT, LEFT], '"right" and "left"'),
            ([LEFT, RIGHT], [RIGHT], '"right"'),
            ([LEFT, RIGHT], [ARCH, RIGHT | {"pixels": 1}], None),
        ],
    )
    def test_apply_names_the_fixtures_that_get_other_channels(self, tmp_path, before, after, shifted):
        editor = with_file(tmp_path, fseq([range(1, 40)]), *before)
        warnings = [each.partition(", so")[0] for each in editor.apply(with_scene(*after))["warnings"]]
        assert warnings == ([f'this edit gives {shifted} other channels of the scene "a"'] if shifted else [])
        assert not (tmp_path / "scenes/a.fseq.map").exists()

    def test_so_it_does_for_a_recording_that_has_a_start_channel(self, editor):
        scene = SCENE | {"start_channel": 1}
        assert editor.apply(with_scene(LEFT, RIGHT, scene=scene))["warnings"] == []
        (warning,) = editor.apply(with_scene(LEFT | {"pixels": 1}, RIGHT, scene=scene))["warnings"]
        assert warning.startswith('this edit gives "right" other channels')

    @pytest.mark.parametrize(("first", "overlaps"), [(1, False), (2, True), (6, True), (7, False)])
    def test_check_notes_show_channels_that_overlap_in_part(self, tmp_path, first, overlaps):
        editor = Editor(tmp_path, patch_text(LEFT | {"show_channel": 1}, RIGHT | {"show_channel": first}))
        notes = [note.message.partition(", so")[0] for note in load_rig(editor.patch, "pi4").notes]
        words = f'"left" takes channels 1-6 of the show\'s sequences, and "right" begins at {first}'
        assert notes == [words] * overlaps

    @pytest.mark.parametrize(
        ("fixtures", "overlaps"),
        [
            pytest.param(
                [tube("b", 1, show_channel=4), tube("a", 2, show_channel=1)], ["1-6"], id="any order"
            ),
            pytest.param(
                [tube("a", 1, show_channel=1, order="rgbw", channels="rgbw"), tube("b", 2, show_channel=7)],
                ["1-8"],
                id="four colours",
            ),
            pytest.param(
                [
                    tube("a", 1, show_channel=1, pixels=9),
                    tube("b", 2, show_channel=4),
                    tube("c", 3, show_channel=10),
                ],
                ["1-27"],
                id="once for a long fixture",
            ),
            pytest.param([tube("a", 1, show_channel=1), tube("b", 2)], [], id="no show_channel"),
        ],
    )
    def test_the_note_is_about_the_fixture_that_runs_into_another(self, tmp_path, fixtures, overlaps):
        (tmp_path / "patch.yaml").write_text(patch_text(*fixtures))
        notes = [note.message for note in load_rig(tmp_path / "patch.yaml", "pi4").notes]
        about_the_show = [note.partition(" of the show")[0] for note in notes if "they overlap" in note]
        assert about_the_show == [f'"a" takes channels {channels}' for channels in overlaps]

    def test_the_check_command_prints_the_overlap_and_still_passes(self, tmp_path):
        (tmp_path / "patch.yaml").write_text(
            patch_text(LEFT | {"show_channel": 1}, RIGHT | {"show_channel": 4})
        )
        checked = pixelnode("check", "patch.yaml", cwd=tmp_path)
        assert checked.returncode == 0
        assert (
            'outputs[0].fixtures[0].show_channel: "left" takes channels 1-6'
            in checked.stdout + checked.stderr
        )


class TestAShowThatWaitsOnASpare:
    @pytest.fixture
    def spare(self, editor, tmp_path_factory):
        spare = Editor(tmp_path_factory.mktemp("spare"), patch_text(STRIP))
        spare.upload(editor.back_up(), lambda: (spare.do("stage_restore"), spare.do("set_aside", why="")))
        return spare

    @pytest.mark.parametrize("replaces_waiting", [True, False])
    @pytest.mark.parametrize(("after", "light"), [([ARCH, RIGHT], [A, B]), ([RIGHT, LEFT], [B, A])])
    def test_its_scenes_follow_an_edit_of_it(self, spare, after, light, replaces_waiting):
        assert spare.ask("preview", text=with_scene(*after))["notes"] == []
        spare.apply(with_scene(*after), replaces_waiting=replaces_waiting)
        assert spare.light("a") == light

    def test_they_follow_edits_that_wait_again(self, spare):
        spare.apply_for_another_pi(with_scene(RIGHT, LEFT))
        spare.apply_for_another_pi(with_scene(RIGHT, ARCH))
        assert light_of(spare.waiting, "a") == [B, A]

    def test_they_still_know_their_fixtures_after_it_is_discarded(self, spare):
        spare.do("discard_waiting")
        spare.apply(with_scene(RIGHT, LEFT))
        assert spare.light("a") == [B, A]


class TestAWaitingPatchThatLosesOneFixtureAndLaterGainsAnother:
    """Beside the running patch, the two edits look like one fixture with a new name and address."""

    @pytest.fixture(autouse=True)
    def edited_twice(self, editor):
        editor.apply_for_another_pi(with_scene(LEFT))
        text = with_scene(LEFT, tube("new", 7))
        editor.do("stage_apply", text.encode(), expected="*", replaces_waiting=True)
        editor.do("set_aside", why="SPI is off")
        assert light_of(editor.waiting, "a") == [A, DARK]

    def test_the_new_fixture_stays_dark_after_another_apply(self, editor):
        editor.apply("fps: 30\n" + editor.patch.read_text())
        assert (editor.light("a"), light_of(editor.waiting, "a")) == ([A, B], [A, DARK])

    def test_the_role_has_no_map_to_add_when_it_adopts_the_patch(self, editor):
        assert map_files_for(editor.patch, editor.waiting) == {}


class TestWhileTheSavedPatchHasFaults:
    @pytest.mark.parametrize("typo", ["fsp: 40\n", "]"])
    def test_scenes_follow_from_the_patch_that_runs(self, editor, typo):
        editor.patch.write_text(editor.patch.read_text() + typo)
        assert editor.ask("preview", text=with_scene(RIGHT, ARCH))["notes"] == []
        assert editor.apply(with_scene(RIGHT, ARCH))["warnings"] == []
        assert editor.light("a") == [B, A]

    def test_an_editor_that_has_never_seen_that_patch_warns(self, editor):
        editor.patch.write_text(editor.patch.read_text() + "fsp: 40\n")
        editor.crash()
        (warning,) = editor.apply(with_scene(RIGHT, LEFT))["warnings"]
        assert warning.startswith("the saved patch had faults, so the scenes could not follow this edit")


class TestAnUnusedFile:
    def test_it_follows_the_edits_that_are_made_meanwhile(self, editor):
        editor.apply(patch_text(LEFT, RIGHT))
        editor.apply(patch_text(RIGHT, LEFT))
        editor.apply(patch_text(RIGHT, ARCH))
        editor.save("stage_add", file="scenes/a.fseq")
        assert editor.light("a") == [B, A]

    def test_it_follows_the_restore_that_leaves_it_unused(self, editor):
        backup = io.BytesIO()
        with zipfile.ZipFile(backup, "w") as zipped:
            zipped.writestr("patch.yaml", patch_text(RIGHT, ARCH))
        editor.restore(backup.getvalue())
        editor.save("stage_add", file="scenes/a.fseq")
        assert editor.light("a") == [B, A]

    def test_a_file_of_another_patch_in_the_folder_is_left_alone(self, tmp_path):
        with_file(tmp_path, RECORDING_OF_RELEASE_TWO, LEFT, RIGHT)
        Editor(tmp_path, patch_text(RIGHT, LEFT), name="other.yaml").apply(patch_text(RIGHT, ARCH))
        assert not (tmp_path / "scenes/a.fseq.map").exists()


class TestRestoringAnEarlierBackup:
    def test_a_scene_that_has_only_gained_maps_is_not_stored_twice(self, editor):
        backup = editor.back_up()
        editor.apply(with_scene(RIGHT, ARCH))
        editor.restore(backup)
        assert (editor.light("a"), editor.unused_files()) == ([A, B], [])

    def test_one_whose_maps_would_now_give_other_light_is(self, editor):
        backup = editor.back_up()
        editor.apply(with_scene(tube("right", 1), tube("left", 2)))
        editor.apply(with_scene(tube("right", 2), tube("left", 1)))
        editor.apply(with_scene(LEFT, RIGHT))
        editor.restore(backup)
        assert (editor.light("a"), editor.unused_files()) == ([A, B], ["scenes/a.fseq"])
