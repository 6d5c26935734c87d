"""What goes into a backup, and what a restore makes of a zip. The editor's operations run in this process."""

import os
import stat
import struct
import subprocess
import time
import unicodedata
import zipfile

import pytest
import yaml

from pixelnode.editor.operations import Operations
from pixelnode.errors import InputError, MachineError
from tests.editor.backups import (
    LAYOUT,
    as_bytes,
    contents_of,
    look,
    members_of,
    show_files,
    show_patch,
    write_files,
    zip_of,
)
from tests.editor.edited import small_card
from tests.monitor.monitored import TOKEN
from tests.support.commands import REPOSITORY, require

WEB = {"edit": True, "token_file": "token"}
OLD = 11
NEW = 22
MB = 2**20
CENTRAL_ENTRY = b"PK\x01\x02"


class Editor:
    """A node's editor, asked as its monitor would ask it if the node ran every patch."""

    def __init__(self, folder, files):
        write_files(folder, files | {"token": f"{TOKEN}\n".encode()})
        self.folder = folder
        self.operations = Operations(folder / "patch.yaml", "pi4", token=TOKEN)
        self.warnings = []

    def ask(self, operation, payload=b"", **arguments):
        return self.operations.do(operation, arguments, payload)[0]

    def back_up(self, meanwhile=lambda: None):
        self.warnings = self.ask("begin_backup")["warnings"]
        meanwhile()
        content = b""
        while not (part := self.operations.do("read_backup", {}))[0]["has_ended"]:
            content += part[1]
        self.ask("end_backup")
        return content

    def restore(self, content, end="commit", **arguments):
        try:
            self.ask("begin_upload", size=len(content), is_kept=True)
            self.ask("write_upload", content)
            self.ask("finish_upload")
            self.ask("stage_restore")
            self.warnings = self.ask(end, **arguments).get("warnings", [])
        finally:
            self.ask("remove_upload")

    def refusal_of(self, content, kind=InputError):
        """Return why the zip is refused, and check that nothing in or beside the folder has changed."""
        before = contents_of(self.folder.parent)
        with pytest.raises(kind) as refusal:
            self.restore(content)
        assert contents_of(self.folder.parent) == before
        return str(refusal.value)

    def patch(self, name="patch.yaml"):
        return yaml.safe_load((self.folder / name).read_bytes())

    def scene_contents(self, patch="patch.yaml"):
        """Return the bytes that each scene would play, or None if its file is missing."""
        paths = [self.folder / scene["file"] for scene in self.patch(patch)["scenes"]]
        return [path.read_bytes() if path.exists() else None for path in paths]


@pytest.fixture(autouse=True)
def _unconfined(monkeypatch):
    """A child process for each of some thousand zips would be slow. test_backup.py has the real one."""
    monkeypatch.setattr("pixelnode.editor.restore.run_confined", lambda job, *_: job())


@pytest.fixture
def first(tmp_path):
    return Editor(tmp_path / "first", show_files(NEW, web=WEB))


@pytest.fixture
def spare(tmp_path):
    """Its show has files with the names of the first node's."""
    return Editor(tmp_path / "spare", show_files(OLD, web=WEB))


@pytest.fixture
def bare(tmp_path):
    patch = {"web": WEB, "outputs": [{"gpio": 18, "fixtures": [{"pixels": 1, "universe": 1}]}]}
    return Editor(tmp_path / "bare", {"patch.yaml": as_bytes(patch)})


def scenes_named(*files):
    return [{"name": f"scene {number}", "file": file} for number, file in enumerate(files)]


def patch_with_scenes(*files):
    return as_bytes(show_patch(web=WEB, scenes=scenes_named(*files), idle="scene 0"))


def add_waiting_patch(editor):
    waiting = show_patch("scenes/later.fseq", web=WEB, fps=30)
    write_files(editor.folder, {"patch.waiting.yaml": as_bytes(waiting), "scenes/later.fseq": look(33)})


def with_central_field(content, name, offset, layout, value):
    """Change a field of a member's entry in the zip's list of files (APPNOTE.TXT 4.3.12)."""
    entry = content.rindex(CENTRAL_ENTRY, 0, content.rindex(name.encode()))
    changed = bytearray(content)
    struct.pack_into(layout, changed, entry + offset, value)
    return bytes(changed)


def packed_by_info_zip(folder, *arguments):
    require("zip")
    subprocess.run(["zip", "-qr", folder.parent / "packed.zip", *arguments], cwd=folder, check=True)
    return (folder.parent / "packed.zip").read_bytes()


class TestBackUp:
    def test_it_has_both_patches_byte_for_byte_the_files_that_they_name_and_nothing_else(self, first):
        patch = "# Tür\r\n".encode("cp1252") + (first.folder / "patch.yaml").read_bytes()
        write_files(first.folder, {"patch.yaml": patch, "scenes/lobby.fseq.map": b"{}"})
        add_waiting_patch(first)
        wanted = {name: each for name, each in contents_of(first.folder).items() if each and name != "token"}
        write_files(first.folder, {"scenes/unused.fseq": look(1), "other.yaml": patch})
        members = members_of(first.back_up())
        assert set(yaml.safe_load(members.pop("backup.txt"))["files"]) == set(wanted)
        assert (members, first.warnings) == (wanted, [])

    def test_a_patch_that_is_not_even_yaml_is_saved_with_its_files_but_is_not_restored(self, first, spare):
        broken = (first.folder / "patch.yaml").read_bytes() + b"fps: [\n"
        write_files(first.folder, {"patch.yaml": broken})
        members = members_of(backup := first.back_up())
        assert members.items() > (show_files(NEW) | {"patch.yaml": broken}).items()
        assert "cannot be used on this node:\npatch.yaml:" in spare.refusal_of(backup)

    def test_a_missing_scene_is_named_and_does_not_play_the_spares_file_of_that_name(self, first, spare):
        (first.folder / "scenes/lobby.fseq").unlink()
        spare.restore(first.back_up())
        warning = '"scenes/lobby.fseq" is not in the backup, because it is missing'
        assert first.warnings == [warning]
        assert warning in spare.warnings
        assert spare.scene_contents() == [None]

    def test_scenes_outside_the_folder_are_named_and_left_out(self, first, bare, tmp_path):
        write_files(tmp_path, {"far.fseq": look(5), "usb/far.fseq": look(6)})
        (first.folder / "link.fseq").symlink_to(tmp_path / "far.fseq")
        outside = ["../far.fseq", f"{tmp_path}/usb/far.fseq", "link.fseq"]
        write_files(first.folder, {"patch.yaml": patch_with_scenes(*outside)})
        backup = first.back_up()
        assert set(members_of(backup)) == {"backup.txt", "patch.yaml", "shapes/bar.json"}
        assert ["outside the show folder" in each for each in first.warnings] == [True] * 3
        bare.restore(backup)
        assert bare.scene_contents() == [None] * 3
        # An upload that fills one of these scenes must not fill another too.
        assert len({scene["file"] for scene in bare.patch()["scenes"]}) == 3

    @pytest.mark.parametrize("way", ["name", "copy", "link", "hard link", "map"])
    def test_the_token_is_not_in_it_as_a_file(self, first, way):
        scene = first.folder / "scenes/lobby.fseq"
        if way == "name":
            write_files(first.folder, {"patch.yaml": as_bytes(show_patch("token", "./TOKEN", web=WEB))})
        elif way == "map":
            scene.with_name("lobby.fseq.map").symlink_to("../token")
        else:
            scene.unlink()
            place = {"link": scene.symlink_to, "hard link": scene.hardlink_to}.get(way)
            place(first.folder / "token") if place else scene.write_text(TOKEN)
        members = members_of(first.back_up())
        assert [name for name, content in members.items() if TOKEN.encode() in content] == []
        assert "patch.yaml" in members

    @pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
    def test_the_token_is_taken_out_of_a_comment(self, first, encoding):
        text = f"# Tür: {TOKEN}\r\n" + as_bytes(show_patch(web=WEB)).decode().replace("\n", "\r\n")
        patches = ("patch.yaml", "patch.waiting.yaml")
        write_files(first.folder, dict.fromkeys(patches, text.encode(encoding)))
        members = members_of(first.back_up())
        masked = text.replace(TOKEN, "(token removed)").encode(encoding)
        assert [members[name] for name in patches] == [masked, masked]

    def test_a_pi_without_a_clock_makes_a_zip_that_info_zip_unpacks(self, first, tmp_path, monkeypatch):
        require("unzip")
        for path in first.folder.rglob("*"):
            os.utime(path, (0, 0))
        with monkeypatch.context() as clock:
            clock.setattr(time, "localtime", lambda *_: time.gmtime(0))
            (tmp_path / "a.zip").write_bytes(first.back_up())
        subprocess.run(["unzip", "-q", "a.zip", "-d", "unpacked"], cwd=tmp_path, check=True)
        scene = tmp_path / "unpacked/scenes/lobby.fseq"
        assert (scene.read_bytes(), stat.S_IMODE(scene.stat().st_mode)) == (look(NEW), 0o644)

    def test_a_delete_meanwhile_takes_neither_the_scene_nor_its_map_out_of_it(self, first):
        write_files(first.folder, {"scenes/lobby.fseq.map": b"{}"})

        def delete():
            first.ask("stage_delete", scene="lobby")
            first.ask("commit")
            assert list((first.folder / "scenes").iterdir()) == []

        members = members_of(first.back_up(meanwhile=delete))
        assert (members["scenes/lobby.fseq"], members["scenes/lobby.fseq.map"]) == (look(NEW), b"{}")

    def test_a_full_card_is_backed_up(self, tmp_path):
        with small_card(tmp_path, "1m"):
            editor = Editor(tmp_path, show_files(NEW))
            with pytest.raises(OSError, match="No space left"):
                (tmp_path / "filler").write_bytes(bytes(MB))
            assert members_of(editor.back_up()).items() > show_files(NEW).items()

    def test_without_a_patch_there_is_no_backup(self, first):
        (first.folder / "patch.yaml").unlink()
        with pytest.raises(InputError, match="no patch to back up"):
            first.back_up()


WRONG_FILES = {
    "a patch": (as_bytes(show_patch()), "this is not a backup; choose the .zip"),
    "a sequence": (look(1), "this is a sequence, not a backup"),
    "nothing": (b"", "the backup is empty"),
    "an empty zip": (zip_of({}), "it has no patch.yaml"),
    "another zip": (zip_of({"photos/stage.jpg": b"JFIF"}), "it has no patch.yaml"),
    "two nodes": (zip_of({"left/patch.yaml": b"", "right/patch.yaml": b""}), "it has 2 patches"),
    "another program's YAML": (zip_of({"compose.yaml": b"services: {}"}), "services: unknown key"),
    "an empty patch": (zip_of({"patch.yaml": b""}), "cannot be used on this node"),
    "a patch that is not text": (zip_of({"patch.yaml": bytes(range(256))}), "the patch is not text"),
    "bzip2": (zip_of(show_files(NEW), zipfile.ZIP_BZIP2), "rare compression"),
}


class TestRefusals:
    @pytest.mark.parametrize("kind", WRONG_FILES)
    def test_a_wrong_file(self, spare, kind):
        content, words = WRONG_FILES[kind]
        assert words in spare.refusal_of(content)

    def test_a_backup_that_is_cut_off_at_any_length(self, first, spare):
        backup = first.back_up()
        for size in [*range(1, len(backup), 7), *range(len(backup) - 23, len(backup))]:
            assert "cut short" in spare.refusal_of(backup[:size]), size

    @pytest.mark.slow
    def test_a_flipped_bit_is_refused_unless_the_whole_show_is_still_there(self, first, bare):
        """Some bytes of a zip, such as its dates, have no checksum and do not matter."""
        add_waiting_patch(first)
        backup = first.back_up()
        show = members_of(backup)
        del show["backup.txt"]
        before = contents_of(bare.folder)
        refusals = 0
        # The members have checksums, so fewer of their bytes are tried. The list of files has none.
        list_start = backup.index(CENTRAL_ENTRY)
        indices = [*range(0, list_start, 11), *range(list_start, len(backup), 3)]
        for index in indices:
            damaged = bytearray(backup)
            damaged[index] ^= 1 << index % 8
            try:
                bare.restore(bytes(damaged))
            except (InputError, MachineError):
                refusals += 1
                assert contents_of(bare.folder) == before, index
                continue
            after = contents_of(bare.folder)
            assert after.items() > show.items(), index
            for name in sorted(after.keys() - before.keys(), reverse=True):
                (os.rmdir if after[name] is None else os.remove)(bare.folder / name)
            write_files(bare.folder, before)
        assert refusals > len(indices) / 3

    def test_a_damaged_list_of_files_that_hides_its_later_entries(self, first, spare):
        comment_length = 32
        backup = with_central_field(first.back_up(), "shapes/bar.json", comment_length, "<H", 4000)
        assert "damaged" in spare.refusal_of(backup)

    def test_a_changed_level_in_a_scene(self, spare):
        content = zip_of(show_files(NEW), zipfile.ZIP_STORED).replace(look(NEW), look(NEW + 1))
        assert 'damaged: "scenes/lobby.fseq" cannot be unpacked' in spare.refusal_of(content)

    @pytest.mark.parametrize(
        "name", ["scenes/lobby.fseq", "scenes/lobby.fseq.map", "shapes/bar.json", "patch.waiting.yaml"]
    )
    def test_a_missing_member(self, first, spare, name):
        add_waiting_patch(first)
        write_files(first.folder, {"scenes/lobby.fseq.map": b"{}"})
        members = members_of(first.back_up())
        del members[name]
        assert f'not whole: it lacks "{name}"' in spare.refusal_of(zip_of(members))

    def test_a_missing_layout_is_not_replaced_by_the_spares_own(self, spare):
        members = show_files(NEW)
        del members["shapes/bar.json"]
        assert "shapes/bar.json" in spare.refusal_of(zip_of(members))

    @pytest.mark.parametrize("name", ["../beside", "scenes/../../beside", "..\\beside", "{folder}/beside"])
    def test_a_member_outside_the_zips_folder(self, spare, tmp_path, name):
        content = zip_of(show_files(NEW) | {name.format(folder=tmp_path): b"x"})
        assert "lies outside its own folder" in spare.refusal_of(content)

    @pytest.mark.parametrize("key", ["scene", "layout"])
    @pytest.mark.parametrize(
        "name",
        [
            *("../beside.fseq", "..\\beside.fseq", "{folder}/beside.fseq", "token", "TOKEN", "token/a.fseq"),
            *(".patch.yaml.previous", "scenes/.hidden.fseq", "patch.waiting.yaml", "replaced/a.fseq"),
            *("usb/a.fseq", "USB/a.fseq"),
        ],
    )
    def test_a_patch_that_names_a_place_where_no_backup_may_write(self, spare, tmp_path, key, name):
        (spare.folder / "usb").symlink_to(tmp_path)
        name = name.format(folder=tmp_path)
        members = show_files(NEW, **{key: name})
        if not name.startswith(("..", "/")):
            members[name] = look(NEW) if key == "scene" else LAYOUT
        assert "not a place in the show folder" in spare.refusal_of(zip_of(members))

    def test_a_file_that_is_not_what_the_patch_takes_it_for(self, spare):
        members = show_files(NEW, scene="notes.txt") | {"notes.txt": b"Doors at seven."}
        assert "notes.txt" in spare.refusal_of(zip_of(members))

    @pytest.mark.parametrize(("options", "words"), [(["-y"], "is a link"), (["-P", "x"], "has a password")])
    def test_info_zips_links_and_passwords(self, spare, tmp_path, options, words):
        write_files(tmp_path / "show", show_files(NEW, scene="link.fseq"))
        (tmp_path / "show/link.fseq").symlink_to("scenes/lobby.fseq")
        assert words in spare.refusal_of(packed_by_info_zip(tmp_path / "show", *options, "."))

    @pytest.mark.parametrize("name", ["patch.yaml", "shapes/bar.json", "scenes/lobby.fseq.map"])
    def test_a_text_file_that_claims_a_gigabyte(self, spare, name):
        content = zip_of(show_files(NEW) | {"scenes/lobby.fseq.map": b"{}"})
        refusal = spare.refusal_of(with_central_field(content, name, 24, "<I", 2**30))
        assert f'"{name}" in the zip is larger than the limit' in refusal

    @pytest.mark.parametrize(
        ("claimed_bytes", "kind", "words"),
        [
            (24 * MB, MachineError, "no room for the backup's 24.0 MB"),
            (2**31, MachineError, "no room for the backup's 2,048.0 MB"),
            (100, InputError, "damaged"),
        ],
    )
    def test_a_scene_that_is_larger_than_the_card_whatever_it_claims(
        self, tmp_path, claimed_bytes, kind, words
    ):
        content = zip_of(show_files(NEW) | {"scenes/lobby.fseq": bytes(24 * MB)})
        content = with_central_field(content, "scenes/lobby.fseq", 24, "<I", claimed_bytes)
        with small_card(tmp_path, "20m"):
            assert words in Editor(tmp_path / "spare", show_files(OLD)).refusal_of(content, kind)


class TestRestore:
    def test_a_bare_node_gets_every_file_byte_for_byte_with_the_patchs_permissions(self, first, bare):
        write_files(first.folder, {"scenes/lobby.fseq.map": b"{}"})
        add_waiting_patch(first)
        (bare.folder / "patch.yaml").chmod(0o664)
        bare.restore(first.back_up())
        assert contents_of(bare.folder).items() > contents_of(first.folder).items()
        for name in ("scenes/lobby.fseq", "scenes/lobby.fseq.map", "shapes/bar.json"):
            assert stat.S_IMODE((bare.folder / name).stat().st_mode) == 0o664
        assert (bare.folder / "scenes").stat().st_mode == (first.folder / "scenes").stat().st_mode

    def test_members_that_the_patch_does_not_name_are_never_written(self, bare):
        extras = ["token", "other.yaml", ".patch.yaml.previous", "scenes/unused.fseq", "shapes/bar.json.map"]
        bare.restore(zip_of(show_files(NEW) | dict.fromkeys(extras, b"extra")))
        assert b"extra" not in contents_of(bare.folder).values()
        assert bare.scene_contents() == [look(NEW)]

    @pytest.mark.parametrize("web", [False, {"port": 9000, "host": "0.0.0.0"}, None])
    def test_the_node_keeps_its_own_web_in_both_patches(self, bare, web):
        members = show_files(NEW, **({} if web is None else {"web": web}))
        bare.restore(zip_of(members | {"patch.waiting.yaml": members["patch.yaml"] + b"fps: 30\n"}))
        assert bare.patch() == show_patch(web=WEB)
        assert bare.patch("patch.waiting.yaml") == show_patch(web=WEB, fps=30)

    def test_files_of_the_same_names_stay_and_so_do_both_old_patches(self, first, spare):
        add_waiting_patch(spare)
        write_files(spare.folder, {"shapes/bar.json": b"[[0, 0]]"})
        before = contents_of(spare.folder)
        spare.restore(first.back_up())
        assert spare.patch() == show_patch("scenes/lobby-2.fseq", "shapes/bar-2.json", web=WEB)
        after = contents_of(spare.folder)
        assert (after["scenes/lobby-2.fseq"], after["shapes/bar-2.json"]) == (look(NEW), LAYOUT)
        old_patches = {before.pop("patch.yaml"), before.pop("patch.waiting.yaml")}
        assert set(contents_of(spare.folder / "replaced").values()) == old_patches
        assert after.items() > before.items()
        assert "patch.waiting.yaml" not in after

    def test_a_second_restore_adds_no_file(self, first, spare):
        write_files(first.folder, {"scenes/lobby.fseq.map": b"{}"})
        add_waiting_patch(first)
        spare.restore(backup := first.back_up())
        once = contents_of(spare.folder)
        spare.restore(backup)
        twice = contents_of(spare.folder)
        assert twice.keys() == once.keys()
        assert [name for name in once if twice[name] != once[name] and not name.startswith(".")] == []

    def test_the_same_scene_with_another_map_is_another_scene(self, first, spare):
        write_files(spare.folder, {"scenes/lobby.fseq": look(NEW), "scenes/lobby.fseq.map": b"{}"})
        spare.restore(first.back_up())
        assert spare.patch()["scenes"][0]["file"] == "scenes/lobby-2.fseq"
        assert not (spare.folder / "scenes/lobby-2.fseq.map").exists()

    def test_a_new_name_is_not_confused_with_another_file_of_the_backup(self, spare):
        scenes = {"scenes/lobby.fseq": look(1), "scenes/lobby-2.fseq": look(2)}
        spare.restore(zip_of(show_files(NEW) | scenes | {"patch.yaml": patch_with_scenes(*scenes)}))
        assert spare.scene_contents() == [look(1), look(2)]

    def test_two_files_whose_names_differ_only_in_letter_case_stay_two(self, first, bare):
        scenes = {"scenes/lobby.fseq": look(1), "scenes/Lobby.fseq": look(2)}
        write_files(first.folder, scenes | {"patch.yaml": patch_with_scenes(*scenes)})
        bare.restore(first.back_up())
        assert bare.scene_contents() == [look(1), look(2)]

    def test_a_scene_that_the_old_patch_lacks_is_not_filled_while_that_patch_runs_on(self, first, spare):
        (spare.folder / "scenes/lobby.fseq").unlink()
        spare.restore(first.back_up(), "set_aside", why="SPI is off")
        assert spare.scene_contents() == [None]
        assert spare.scene_contents("patch.waiting.yaml") == [look(NEW)]

    def test_a_layout_that_the_waiting_patch_lacks_is_not_replaced_by_the_spares_own(self, first, spare):
        write_files(first.folder, {"patch.waiting.yaml": as_bytes(show_patch(layout="ring.json", web=WEB))})
        write_files(spare.folder, {"ring.json": LAYOUT})
        spare.restore(first.back_up())
        assert spare.patch("patch.waiting.yaml")["outputs"][0]["fixtures"][0]["layout"] == "ring-2.json"

    def test_a_patch_that_the_node_cannot_run_takes_its_files_away_again(self, first, bare):
        before = contents_of(bare.folder)
        bare.restore(first.back_up(), "discard")
        assert contents_of(bare.folder) == before

    def test_a_waiting_patch_that_was_outdated_stays_outdated(self, first, bare, spare):
        add_waiting_patch(first)
        spare.restore(first.back_up())
        write_files(first.folder, {".patch.waiting.yaml.base": b"0" * 64})
        bare.restore(first.back_up())
        opened = [yaml.safe_load(each.operations.do("open", {})[1]) for each in (spare, bare)]
        assert [each["is_waiting_current"] for each in opened] == [True, False]

    def test_a_recording_of_release_two_that_is_left_behind_gets_its_map(self, first, tmp_path):
        files = contents_of(REPOSITORY / "tests/release_two/folder")
        old = Editor(tmp_path / "old", {name: content for name, content in files.items() if content})
        old.restore(first.back_up())
        assert {path.name for path in old.folder.rglob("*.map")} == {"still.fseq.map", "chase.fseq.map"}

    def test_it_names_the_old_nodes_address_and_host_name_only_on_another_node(self, first, bare):
        members = members_of(backup := first.back_up())
        bare.restore(backup)
        assert [each for each in bare.warnings if "old node" in each] == []
        facts = yaml.safe_load(members["backup.txt"]) | {"host": "dead-node", "addresses": ["2.0.0.5/8"]}
        bare.restore(zip_of(members | {"backup.txt": as_bytes(facts)}))
        address, host = bare.warnings
        assert "`make install ADDRESS=2.0.0.5/8`" in address
        assert '"dead-node"' in host


class TestPackedAgain:
    def test_by_a_mac(self, first, bare):
        members = {f"stage left/{name}": each for name, each in members_of(first.back_up()).items()}
        extras = [
            "__MACOSX/stage left/._patch.yaml",
            "__MACOSX/a.yaml",
            ".DS_Store",
            "stage left/._patch.yaml",
        ]
        bare.restore(zip_of(dict.fromkeys(extras, b"\0\5\x16\7") | members))
        assert contents_of(bare.folder).items() > contents_of(first.folder).items()

    @pytest.mark.parametrize("respell", [lambda name: "show\\" + name.replace("/", "\\"), str.upper])
    def test_by_windows(self, first, bare, respell):
        add_waiting_patch(first)
        bare.restore(zip_of({respell(name): each for name, each in members_of(first.back_up()).items()}))
        assert contents_of(bare.folder).items() > contents_of(first.folder).items()

    def test_a_patch_that_was_typed_on_windows_is_kept_as_it_was_typed(self, first, bare):
        patch = as_bytes(show_patch("Scenes\\LOBBY.fseq", ".\\shapes\\Bar.json", web=WEB))
        write_files(first.folder, {"patch.yaml": patch})
        bare.restore(first.back_up())
        after = contents_of(bare.folder)
        assert after["patch.yaml"] == patch
        assert (after["scenes/LOBBY.fseq"], after["shapes/Bar.json"]) == (look(NEW), LAYOUT)

    def test_no_folder_gets_a_twin_in_other_letter_case(self, spare):
        members = show_files(NEW, scene="Scenes\\new.fseq", layout="Shapes\\new.json")
        spare.restore(zip_of(members | {"Scenes/new.fseq": look(NEW), "Shapes/new.json": LAYOUT}))
        folders = {path.name for path in spare.folder.iterdir() if path.is_dir()}
        assert folders == {"scenes", "shapes", "replaced"}
        assert (spare.folder / "scenes/new.fseq").read_bytes() == look(NEW)

    @pytest.mark.parametrize("form", ["NFC", "NFD"])
    def test_by_info_zip_with_names_that_are_not_ascii(self, first, bare, tmp_path, form):
        name = "scenes/Bühne 舞台.fseq"
        write_files(first.folder, {"patch.yaml": patch_with_scenes(name), name: look(5)})
        members = members_of(first.back_up())
        write_files(tmp_path / "show", {unicodedata.normalize(form, each): members[each] for each in members})
        bare.restore(packed_by_info_zip(tmp_path / "show", "."))
        assert bare.scene_contents() == [look(5)]
