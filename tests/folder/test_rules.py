"""The show folder's rules, case by case. test_random_sessions.py tries them against one another."""

import fcntl
import os
import shutil
import stat
from pathlib import Path

import pytest

from pixelnode.editor.refusal import ConflictError
from pixelnode.errors import InputError, MachineError
from pixelnode.folder import lock
from pixelnode.folder.show_folder import PatchChangedError
from pixelnode.formats.shared.saving import save
from pixelnode.scenes.fseq_writer import raw_header
from tests.support.commands import pixelnode, require
from tests.support.editing import Editor, light_of, patch_text
from tests.support.fseq import fseq, read_raw_fseq

BAR = {"name": "bar", "pixels": 1, "universe": 1}


@pytest.fixture
def editor(tmp_path):
    return Editor(tmp_path, patch_text(BAR))


@pytest.fixture
def with_waiting(editor):
    editor.snapshot("a", [1, 1, 1])
    editor.apply_for_another_pi("# On SPI\n" + editor.patch.read_text().replace("gpio: 18", "gpio: 10"))
    return editor


def is_waiting_current(editor):
    return editor.ask("open")["is_waiting_current"]


class TestTheLock:
    def test_every_writer_waits_for_it_and_then_gives_up(self, editor, tmp_path, monkeypatch):
        editor.snapshot("a", [1, 1, 1])
        before = editor.contents()
        monkeypatch.setattr(lock, "_PATIENCE_S", 0)
        other_program = os.open(tmp_path, os.O_RDONLY)
        fcntl.flock(other_program, fcntl.LOCK_EX)
        for write in (
            lambda: editor.edit("pixels: 1", "pixels: 2"),
            lambda: editor.snapshot("b", [2, 2, 2]),
            lambda: editor.begin_recording("b"),
            lambda: editor.upload_scene("b", fseq([[2] * 3])),
            lambda: editor.save("stage_delete", scene="a"),
            lambda: editor.do("discard_waiting"),
            lambda: save({editor.patch: "imported"}, force=True, sources=[]),
            lambda: save({tmp_path / "scenes/b.fseq": "recorded"}, force=True, sources=[]),
        ):
            with pytest.raises(lock.FolderBusyError):
                write()
        os.close(other_program)
        assert editor.contents() == before

    def test_it_is_held_from_the_trial_to_the_commit_and_is_free_after_any_refusal(self, editor, tmp_path):
        def is_free():
            descriptor = os.open(tmp_path, os.O_RDONLY)
            try:
                return lock.try_lock(descriptor)
            finally:
                os.close(descriptor)

        editor.do("stage_apply", patch_text(BAR | {"pixels": 2}).encode(), expected="*")
        assert not is_free()
        editor.do("commit")
        for refused in (lambda: editor.apply("outputs: 5"), lambda: editor.save("stage_delete", scene="x")):
            with pytest.raises(InputError):
                refused()
            assert is_free()

    @pytest.mark.parametrize("ending", ["commit", "set_aside"])
    def test_an_edit_by_hand_during_the_trial_wins(self, with_waiting, ending):
        editor = with_waiting
        editor.do("stage_rename", scene="a", name="b")
        editor.patch.write_text("# mine\n" + editor.patch.read_text())
        before = {name: each for name, each in editor.contents().items() if not name.endswith(".trial")}
        with pytest.raises(PatchChangedError):
            editor.do(ending, **({"why": ""} if ending == "set_aside" else {}))
        assert editor.contents() == before


class TestNewFiles:
    def test_a_new_scene_takes_no_name_that_differs_only_in_letter_case(self, editor, tmp_path):
        (tmp_path / "Scenes").mkdir()
        (tmp_path / "Scenes/Lobby.fseq").write_bytes(fseq([[1] * 3]))
        editor.apply(patch_text(BAR, scenes=[{"name": "old", "file": "scenes/lobby.fseq"}]))
        assert editor.upload_scene("Lobby", fseq([[2] * 3]))["file"] == "Scenes/lobby-2.fseq"
        assert (editor.light("old"), editor.light("Lobby")) == ([[1] * 3], [[2] * 3])

    def test_nor_one_that_another_patch_names_although_the_file_is_missing(self, editor, tmp_path):
        (tmp_path / "other.yaml").write_text("scenes: [{name: x, file: SCENES/A.fseq}\noutputs: [")
        assert editor.snapshot("a", [1, 1, 1])["file"] == "scenes/a-2.fseq"

    def test_an_upload_fills_a_scene_whose_file_is_missing_and_it_keeps_its_number(self, editor):
        scenes = [{"name": "lobby", "file": "scenes/lobby.fseq", "fade": 2}, {"name": "b", "file": "b.fseq"}]
        editor.apply(patch_text(BAR, scenes=scenes))
        editor.upload_scene("Lobby", fseq([[2] * 3]))
        assert (editor.scene_names(), editor.light("lobby")) == (["lobby", "b"], [[2] * 3])
        with pytest.raises(ConflictError):
            editor.upload_scene("lobby", fseq([[3] * 3]))

    def test_each_is_synced_with_its_folder_before_the_patch_names_it(self, editor, monkeypatch):
        events = []
        fsync, replace = os.fsync, os.replace

        def noting_fsync(descriptor):
            status = os.fstat(descriptor)
            events.append((status.st_ino, None if stat.S_ISDIR(status.st_mode) else status.st_size))
            fsync(descriptor)

        monkeypatch.setattr(os, "fsync", noting_fsync)
        monkeypatch.setattr(
            os, "replace", lambda old, new: (replace(old, new), events.append(Path(new).name))
        )
        for make in (
            lambda: editor.snapshot("a", [1] * 3),
            lambda: editor.upload_scene("b", fseq([[2] * 3])),
        ):
            events.clear()
            scene = editor.folder / make()["file"]
            before_commit = events[: events.index("patch.yaml")]
            assert (scene.stat().st_ino, scene.stat().st_size) in before_commit
            assert (scene.parent.stat().st_ino, None) in before_commit
            assert (editor.patch.stat().st_ino, editor.patch.stat().st_size) in before_commit
            assert (editor.folder.stat().st_ino, None) in events[len(before_commit) :]


class TestTheCommit:
    def test_if_its_rename_fails_nothing_was_changed(self, with_waiting, monkeypatch):
        editor = with_waiting
        editor.edit("pixels: 1", "pixels: 2")
        before = editor.contents()
        replace = os.replace

        def refusing(old, new):
            if Path(new).name == "patch.yaml":
                raise PermissionError(1, "Operation not permitted")
            replace(old, new)

        monkeypatch.setattr(os, "replace", refusing)
        with pytest.raises(MachineError, match="Nothing was changed"):
            editor.edit("pixels: 2", "pixels: 3")
        after = editor.contents()
        assert after.pop(".patch.waiting.yaml.base").startswith(before.pop(".patch.waiting.yaml.base"))
        assert after == before

    def test_a_deleted_patch_can_be_saved_back_with_its_web(self, tmp_path):
        text = patch_text(BAR, web={"edit": True, "port": 9000})
        editor = Editor(tmp_path, text)
        editor.patch.unlink()
        with pytest.raises(InputError, match="web: cannot be changed"):
            editor.apply(text.replace("9000", "9001"))
        editor.apply(text)
        assert editor.patch.read_text() == text

    def test_going_back_undoes_the_last_apply_and_no_action_on_a_scene(self, editor):
        editor.snapshot("a", [1, 1, 1])
        editor.edit("pixels: 1", "pixels: 2")
        editor.snapshot("b", [2] * 6)
        editor.save("stage_delete", scene="a")
        editor.apply(editor.ask("open")["previous"])
        assert (editor.scene_names(), editor.light("b")) == (["b"], [[2] * 3])


class TestDeleting:
    def test_two_files_that_differ_only_in_letter_case_are_two_files(self, editor, tmp_path):
        (tmp_path / "scenes").mkdir()
        scenes = [{"name": "a", "file": "scenes/Lobby.fseq"}, {"name": "b", "file": "scenes/lobby.fseq"}]
        for level, scene in enumerate(scenes):
            (tmp_path / scene["file"]).write_bytes(fseq([[level] * 3]))
        if len(os.listdir(tmp_path / "scenes")) == 1:
            pytest.skip("this file system does not tell letter case apart")
        editor.apply(patch_text(BAR, scenes=scenes))
        assert editor.save("stage_delete", scene="a")["warnings"] == []
        assert (os.listdir(tmp_path / "scenes"), editor.light("b")) == (["lobby.fseq"], [[1] * 3])

    def test_the_file_and_its_map_go_with_the_scene(self, editor, tmp_path):
        editor.snapshot("a", [1, 1, 1])
        editor.edit("name: bar", "name: baz")
        assert len(os.listdir(tmp_path / "scenes")) == 2
        assert editor.save("stage_delete", scene="a")["warnings"] == []
        assert os.listdir(tmp_path / "scenes") == []

    @pytest.mark.parametrize(
        "other", ["{name: x, file: Scenes/A.FSEQ}]", "{name: x, file: scenes/a.fseq}\n:["]
    )
    def test_a_file_that_another_patch_names_stays(self, editor, tmp_path, other):
        editor.snapshot("a", [1, 1, 1])
        (tmp_path / "right.yml").write_text(f"scenes: [{other}\n")
        assert editor.save("stage_delete", scene="a")["warnings"] == [
            "the file scenes/a.fseq is kept, as it is played by right.yml"
        ]
        assert ((tmp_path / "scenes/a.fseq").exists(), editor.unused_files()) == (True, [])
        with pytest.raises(InputError, match="not among the unused files"):
            editor.do("delete_unused", file="scenes/a.fseq")

    def test_a_scene_that_an_apply_drops_is_offered_and_can_come_back_or_go(self, editor, tmp_path):
        editor.snapshot("a", [1, 1, 1])
        editor.snapshot("b", [2, 2, 2])
        assert "its file scenes/a.fseq is kept" in editor.apply(patch_text(BAR))["warnings"][0]
        assert editor.unused_files() == ["scenes/a.fseq", "scenes/b.fseq"]
        editor.save("stage_add", file="scenes/b.fseq")
        editor.do("delete_unused", file="scenes/a.fseq")
        assert (editor.light("b"), os.listdir(tmp_path / "scenes")) == ([[2] * 3], ["b.fseq"])
        assert "a.fseq" not in editor.ask("open")["previous"]

    @pytest.mark.parametrize("file", ["patch.yaml", "../x.fseq", "scenes/../top.fseq", "top.fseq", "scenes"])
    def test_nothing_else_can_be_deleted_or_added_as_unused(self, editor, tmp_path, file):
        editor.snapshot("a", [1, 1, 1])
        (tmp_path / "top.fseq").write_bytes(fseq([[1] * 3]))
        for operation in ("delete_unused", "stage_add"):
            with pytest.raises(InputError, match="not among the unused files"):
                editor.do(operation, file=file)


class TestTheWaitingPatch:
    def test_every_action_on_a_scene_is_made_in_it_too(self, with_waiting):
        editor = with_waiting
        editor.snapshot("b", [2, 2, 2])
        editor.upload_scene("c", fseq([[3] * 3]))
        editor.save("stage_idle", scene="b")
        editor.save("stage_rename", scene="b", name="lobby")
        editor.save("stage_delete", scene="a")
        assert editor.scene_names() == ["lobby", "c"]
        assert editor.waiting.read_text() == "# On SPI\n" + editor.patch.read_text().replace(
            "gpio: 18", "gpio: 10"
        )
        assert is_waiting_current(editor)

    def test_a_scene_that_it_has_renamed_is_found_by_its_file_and_its_names_are_taken(self, with_waiting):
        editor = with_waiting
        editor.waiting.write_text(editor.waiting.read_text().replace("name: a,", "name: z,"))
        editor.save("stage_idle", scene="a")
        assert "idle: z" in editor.waiting.read_text()
        with pytest.raises(ConflictError, match='the waiting patch has a scene named "Z"'):
            editor.snapshot("Z", [2, 2, 2])

    def test_one_that_cannot_be_read_stays_as_it_is_and_keeps_its_files(self, with_waiting, tmp_path):
        editor = with_waiting
        editor.waiting.write_text(broken := editor.waiting.read_text() + "]")
        warnings = editor.save("stage_delete", scene="a")["warnings"]
        assert warnings[0].startswith("patch.waiting.yaml could not be changed to match")
        assert (editor.waiting.read_text(), (tmp_path / "scenes/a.fseq").exists()) == (broken, True)

    def test_a_scene_that_is_recorded_meanwhile_lights_its_renamed_and_readdressed_fixtures(self, editor):
        editor.apply_for_another_pi(patch_text(BAR | {"name": "baz", "universe": 5, "pixels": 2}))
        editor.snapshot("a", [1, 2, 3])
        assert light_of(editor.waiting, "a") == [[1, 2, 3, 0, 0, 0]]

    def test_an_apply_of_other_keys_is_merged_into_it(self, with_waiting):
        editor = with_waiting
        assert "still waits" in editor.edit("name: bar", "name: baz")["warnings"][0]
        assert editor.waiting.read_text() == "# On SPI\n" + editor.patch.read_text().replace(
            "gpio: 18", "gpio: 10"
        )
        assert is_waiting_current(editor)

    @pytest.mark.parametrize(
        "supersede",
        [
            lambda editor: editor.edit("gpio: 18", "gpio: 12"),
            lambda editor: editor.apply(patch_text(BAR), replaces_waiting=True),
            lambda editor: editor.apply_for_another_pi(patch_text(BAR | {"pixels": 9})),
            lambda editor: editor.do("discard_waiting"),
        ],
    )
    def test_when_it_is_superseded_it_is_kept_and_the_user_is_told_where(self, with_waiting, supersede):
        editor = with_waiting
        text = editor.waiting.read_text()
        kept = supersede(editor)["warnings"][-1].rpartition("is kept as ")[2]
        assert (editor.folder / kept).read_text() == editor.ask("open")["replaced"] == text
        assert not editor.waiting.exists() or "pixels: 9" in editor.waiting.read_text()

    def test_an_edit_by_hand_makes_it_outdated_until_it_is_applied_again(self, with_waiting):
        editor = with_waiting
        editor.patch.write_text(editor.patch.read_text().replace("pixels: 1", "pixels: 2"))
        assert not is_waiting_current(editor)
        editor.snapshot("b", [2] * 6)
        editor.edit("name: bar", "name: baz")
        assert (is_waiting_current(editor), editor.scene_names(editor.waiting)) == (False, ["a", "b"])
        editor.apply_for_another_pi(editor.waiting.read_text())
        assert is_waiting_current(editor)


class TestAWaitingSceneWithOnlyTheSameName:
    @pytest.mark.parametrize(
        ("stage", "arguments"),
        [
            ("stage_delete", {"scene": "a"}),
            ("stage_rename", {"scene": "a", "name": "b"}),
            ("stage_idle", {"scene": "a"}),
            ("stage_idle", {"scene": None}),
        ],
    )
    @pytest.mark.parametrize("idle", [{}, {"idle": "a"}])
    def test_no_action_touches_it(self, editor, tmp_path, stage, arguments, idle):
        editor.snapshot("a", [1, 1, 1])
        editor.save("stage_idle", scene="a")
        (tmp_path / "scenes/other.fseq").write_bytes(fseq([[2] * 3]))
        text = patch_text(BAR, scenes=[{"name": "a", "file": "scenes/other.fseq"}], **idle)
        editor.apply_for_another_pi(text)
        warning = 'the scene "a" in patch.waiting.yaml has another file, so it is left as it is'
        assert editor.save(stage, **arguments)["warnings"] == ([warning] if arguments["scene"] else [])
        assert editor.waiting.read_text() == text

    def test_the_scene_with_the_same_file_is_found_even_if_names_are_swapped(self, editor):
        editor.snapshot("a", [1, 1, 1])
        editor.snapshot("b", [2, 2, 2])
        swapped = [{"name": "b", "file": "scenes/a.fseq"}, {"name": "a", "file": "scenes/b.fseq"}]
        editor.apply_for_another_pi(patch_text(BAR, scenes=swapped))
        editor.save("stage_delete", scene="a")
        assert (editor.scene_names(editor.waiting), light_of(editor.waiting, "a")) == (["a"], [[2] * 3])


class TestAReplacedPatch:
    def test_it_opens_with_the_scenes_made_since_and_names_the_others_that_it_lacks(self, editor, tmp_path):
        editor.snapshot("earlier", [1, 1, 1])
        editor.apply_for_another_pi(patch_text(BAR | {"pixels": 2}))
        assert editor.do("discard_waiting")["warnings"][0].startswith("the waiting patch is discarded")
        editor.snapshot("later", [2, 2, 2])
        os.utime(tmp_path / "scenes/earlier.fseq", (1, 1))
        os.utime(*(tmp_path / "replaced").iterdir(), (2, 2))
        opened = editor.ask("open")
        editor.apply(opened["replaced"])
        assert (editor.scene_names(), opened["replaced_lacks"]) == (["later"], ["earlier"])

    def test_import_keeps_the_patch_that_it_replaces_and_the_light_of_its_scenes(self, editor, tmp_path):
        (tmp_path / "scenes").mkdir()
        (tmp_path / "scenes/a.fseq").write_bytes(raw_header(6, 1, 50) + bytes([1, 1, 1, 2, 2, 2]))
        other = {"name": "other", "pixels": 1, "universe": 2}
        scenes = [{"name": "a", "file": "scenes/a.fseq"}]
        editor.apply(old := patch_text(BAR, other, scenes=scenes))
        (tmp_path / "l.csv").write_text("0,1\n3,2\n")
        imported = pixelnode("import", tmp_path / "l.csv", "-o", editor.patch, "--force")
        (copy,) = (tmp_path / "replaced").iterdir()
        assert f"the old patch is kept as {copy}" in imported.stderr
        assert copy.read_text() == editor.ask("open")["replaced"] == old
        editor.apply(patch_text(other, BAR, scenes=scenes))
        assert editor.light("a") == [[2] * 3, [1] * 3]


class TestTheCopyThatImportKeeps:
    @pytest.fixture
    def run_import(self, editor, tmp_path):
        (tmp_path / "bar.csv").write_text("0,1\n3,2\n")
        return lambda *options: pixelnode("import", tmp_path / "bar.csv", "-o", editor.patch, *options)

    def test_each_old_patch_is_kept_byte_for_byte_even_if_it_has_faults(self, editor, tmp_path, run_import):
        old_patches = [b"\xef\xbb\xbfoutputs: [\r\n", b"# B\xfchne\n", editor.patch.read_bytes()]
        for content in old_patches:
            editor.patch.write_bytes(content)
            assert run_import("--force").returncode == 0
        copies = [path.read_bytes() for path in (tmp_path / "replaced").iterdir()]
        assert sorted(copies) == sorted(old_patches)

    def test_none_is_made_unless_a_patch_is_lost(self, editor, tmp_path, run_import):
        assert run_import().returncode == 2
        editor.patch.unlink()
        for _ in ("a new file", "the same text again"):
            imported = run_import("--force")
            assert (imported.returncode, "is kept as" in imported.stderr) == (0, False)
        assert not (tmp_path / "replaced").exists()

    def test_the_patch_stays_if_it_cannot_be_made(self, editor, tmp_path, run_import):
        (tmp_path / "replaced").write_text("a file in the folder's place")
        before = editor.contents()
        refused = run_import("--force")
        assert (refused.returncode, editor.contents()) == (2, before)
        assert "Traceback" not in refused.stderr

    def test_it_has_the_owner_and_the_permissions_of_the_patch(self, editor, tmp_path, run_import):
        require(root=True)
        os.chown(editor.patch, 1234, 5678)
        editor.patch.chmod(0o640)
        assert run_import("--force").returncode == 0
        (copy,) = (tmp_path / "replaced").iterdir()
        assert {(path.stat().st_uid, path.stat().st_gid) for path in (copy, copy.parent)} == {(1234, 5678)}
        assert stat.S_IMODE(copy.stat().st_mode) == 0o640


def test_a_scene_called_none_is_not_taken_for_the_idle_scene(editor):
    editor.snapshot("None", [1, 1, 1])
    editor.save("stage_rename", scene="None", name="dark")
    assert "idle" not in editor.patch.read_text()


class TestARecording:
    def test_a_backup_says_that_it_is_left_out(self, editor):
        editor.begin_recording("a")
        editor.record_frames([[1] * 3])
        assert editor.do("begin_backup")["warnings"] == [
            '"scenes/a.fseq" is not in the backup, because it was still being recorded'
        ]

    def test_so_it_does_of_one_that_a_crash_has_kept_out_of_the_patch(self, editor):
        editor.begin_recording("a")
        editor.record_frames([[1] * 3])
        editor.crash()
        assert editor.do("begin_backup")["warnings"] == [
            '"scenes/a.fseq" is not in the backup, because it was not a scene yet'
        ]

    def test_it_is_a_valid_file_from_its_first_frame_on(self, editor, tmp_path):
        editor.begin_recording("a")
        editor.record_frames([[1] * 3])
        assert read_raw_fseq((tmp_path / "scenes/a.fseq").read_bytes()) == (25, [bytes([1] * 3)])

    @pytest.mark.parametrize("frames", [1, 39, 41, 130])
    @pytest.mark.parametrize("lost_bytes", [0, 1])
    def test_a_crash_keeps_every_whole_frame_and_the_next_start_makes_a_scene(
        self, editor, frames, lost_bytes
    ):
        sent = [bytes([number] * 3) for number in range(1, frames + 2)]
        editor.begin_recording("Act 1")
        for first in range(0, len(sent), 4):
            editor.record_frames(sent[first : first + 4], first)
        editor.crash()
        path = editor.folder / "scenes/act-1.fseq"
        os.truncate(path, path.stat().st_size - lost_bytes)
        editor.start()
        assert editor.scene_names() == ["Act 1"]
        assert read_raw_fseq(path.read_bytes()) == (25, sent[: len(sent) - lost_bytes])
        assert os.listdir(path.parent) == [path.name]

    def test_one_without_a_frame_leaves_nothing(self, editor, tmp_path):
        editor.begin_recording("a")
        editor.crash()
        editor.start()
        assert list(editor.contents()) == ["patch.yaml"]

    def test_the_editor_of_another_patch_or_a_second_one_leaves_it_alone(self, editor, tmp_path):
        editor.begin_recording("a")
        editor.record_frames([[1] * 3])
        second = Editor(tmp_path)
        second.start()
        assert (second.scene_names(), second.unused_files()) == ([], [])
        editor.crash()
        other = Editor(tmp_path, patch_text(BAR), name="other.yaml")
        other.start()
        assert (other.scene_names(), other.unused_files()) == ([], ["scenes/a.fseq"])

    def test_it_waits_among_the_unused_files_while_the_patch_is_broken(self, editor):
        text = editor.patch.read_text()
        editor.begin_recording("Act 1")
        editor.record_frames([[1] * 3])
        editor.patch.write_text("outputs: [")
        with pytest.raises(InputError):
            editor.finish_recording("Act 1")
        editor.apply(text)
        assert editor.save("stage_add", file=editor.unused_files()[0])["name"] == "Act 1"

    def test_it_gets_another_name_if_its_own_is_taken_meanwhile(self, editor):
        editor.snapshot("a", [1, 1, 1])
        editor.begin_recording("b")
        editor.record_frames([[2] * 3])
        editor.save("stage_rename", scene="a", name="b")
        assert editor.finish_recording("b")["name"] == "b-2"
        assert (editor.light("b"), editor.light("b-2")) == ([[1] * 3], [[2] * 3])

    @pytest.mark.parametrize("disturb", [lambda path: path.rename(path.with_name("old")), shutil.rmtree])
    def test_it_outlives_its_folder(self, editor, tmp_path, disturb):
        editor.begin_recording("a")
        editor.record_frames([[1] * 3])
        disturb(tmp_path / "scenes")
        editor.record_frames([[2] * 3], first=1)
        editor.finish_recording("a")
        assert [editor.light("a", frame) for frame in (0, 1)] == [[[1] * 3], [[2] * 3]]
