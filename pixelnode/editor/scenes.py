"""The page's actions on scenes. Each one stages a save, which the monitor then has the node try."""

import itertools
import os
import re
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from pixelnode.editor import scene_edits
from pixelnode.editor.compiler import PatchCompiler, as_text
from pixelnode.editor.refusal import ConflictError
from pixelnode.editor.saving import Save, Saver
from pixelnode.editor.scene_edits import Action, Entry, SceneList, content_of
from pixelnode.errors import InputError
from pixelnode.folder import durable
from pixelnode.folder.durable import writing
from pixelnode.folder.names import identity_of
from pixelnode.folder.recording_file import Marker, markers_in
from pixelnode.folder.show_folder import Change
from pixelnode.node.control.messages import Message
from pixelnode.patch.editing.restoring import in_the_form_of
from pixelnode.patch.editing.selects import free_value
from pixelnode.patch.effects import values_and_fade
from pixelnode.patch.files import SCENES_FOLDER, previous_file, waiting_file
from pixelnode.rig.model import Rig
from pixelnode.scenes.fseq import SceneError
from pixelnode.scenes.inspection import check_file
from pixelnode.text import printable, quoted, suggestion

_LONGEST_NAME = 63
_ROOM_FOR_A_NUMBER = 4  # as in "-255"
_MOST_UNUSED_FILES = 255


class Scenes:
    def __init__(self, compiler: PatchCompiler, saver: Saver) -> None:
        self._compiler = compiler
        self._folder = compiler.folder
        self._saver = saver

    def check_new(self, name: str, may_refill: bool = False) -> None:
        """Refuse now whatever would keep a new scene out of the patch, and not after an hour's recording."""
        patch = self._scene_list(self._folder.read())
        if may_refill and self._lacking_its_file(patch, name):
            self._compiler.compile(patch.text)
            return
        self._check_name(name, patch)
        path = self._folder.fresh_path(self._folder.scenes / _file_name_for(name))
        action = scene_edits.Add(name, self._relative(path), path, self._free_select(name, patch))
        self._compiler.compile(patch.edited(action.edits(patch, patch)))

    def fresh_file(self, name: str) -> Path:
        """Return a free path in `scenes/` for the scene of that name. The caller holds the folder's lock."""
        path = self._folder.fresh_path(self._folder.scenes / _file_name_for(name))
        if refusal := self._compiler.refusal_of(path):
            raise InputError(f"{self._relative(path)} {refusal}")
        with writing("the scene"):
            durable.make_folder(path.parent)
        return path

    def keep_upload(self, upload: Path, name: str) -> Message:
        """Move a whole file into `scenes/`. From then on it is safe, whether or not a patch names it."""
        try:
            check_file(upload)
        except SceneError as error:
            raise InputError(f"the file {error}") from None
        with self._folder.lock:
            path = self.fresh_file(name)
            with writing("the scene"):
                durable.move(upload, path)
        return {"file": self._relative(path)}

    def stage_add(self, file: str, name: str | None = None, may_refill: bool = False) -> Message:
        """Add a file that no patch plays. If its name has been taken meanwhile, the scene gets a number."""
        with self._folder.lock:
            patch = self._scene_list(self._folder.read())
            path = self._file_without_a_scene(file, patch)
            marker = Marker.of(path)
            if marker:
                with writing("the recording"):
                    marker.complete_recording()
            name = name or printable(marker.scene_name if marker else path.stem)[:_LONGEST_NAME].strip()
            action: Action
            if may_refill and (scene := self._lacking_its_file(patch, name)):
                action = scene_edits.Refill(scene, file)
            else:
                name = self._free_name(name, patch, path)
                action = scene_edits.Add(name, file, path, self._free_select(name, patch))
            save, rig = self._save_for(action)
            if marker:
                save.after_commit = marker.remove
            self._saver.follower.follow_into_waiting(path, rig, save.change.waiting)
            added = [each for each in rig.file_scenes if each.path == path]
            return self._saver.stage(save, rig, warn_about=added) | {"name": name, "file": file}

    def stage_keep(self, name: str, keys: dict[str, Any]) -> Message:
        """Add a colour or an effect. `keys` are as `/api/play` takes them."""
        written = _keys_to_write(keys)
        with self._folder.lock:
            patch = self._scene_list(self._folder.read())
            waiting = self._waiting_list()
            namesake = waiting.named(name) if waiting else None
            # A crash may have come after the waiting patch got the scene, and before the patch did.
            is_half_done = namesake is not None and namesake.content == content_of(written)
            if patch.named(name) or not is_half_done:
                self._check_name(name, patch)
            action = scene_edits.Keep(name, written, self._free_select(name, patch))
            return self._saver.stage(*self._save_for(action)) | {"name": name}

    def stage_rename(self, scene: str, name: str) -> Message:
        with self._folder.lock:
            patch = self._scene_list(self._folder.read())
            entry = _known(scene, patch)
            self._check_name(name, patch, entry)
            return self._saver.stage(*self._save_for(scene_edits.Rename(entry, name), entry))

    def stage_idle(self, scene: str | None) -> Message:
        with self._folder.lock:
            patch = self._scene_list(self._folder.read())
            entry = None if scene is None else _known(scene, patch)
            return self._saver.stage(*self._save_for(scene_edits.SetIdle(entry), entry))

    def stage_delete(self, scene: str) -> Message:
        with self._folder.lock:
            entry = _known(scene, self._scene_list(self._folder.read()))
            save, rig = self._save_for(scene_edits.Delete(entry), entry)
            if path := entry.path:
                if not self._compiler.refusal_of(path):
                    save.change.files_to_delete.append(path)
                save.after_commit = lambda: save.warnings.extend(self._why_file_stays(path))
            return self._saver.stage(save, rig)

    def unused_files(self) -> list[Message]:
        """Return the scene files that no patch in the folder plays, for the page to offer."""
        return [
            {"file": self._relative(path), "bytes": path.stat().st_size}
            for path in self._unused_paths()[:_MOST_UNUSED_FILES]
        ]

    def delete_unused(self, file: str) -> None:
        with self._folder.lock, writing("the folder"):
            path = self._folder.root / file
            if path not in self._unused_paths():
                raise InputError(f"{quoted(file)} is not among the unused files; a patch may play it by now")
            if marker := Marker.of(path):
                marker.remove_with_recording()
            self._folder.delete_if_unused(path)
            # Going back to the previous patch must not bring back a scene without its file.
            with suppress(InputError):
                if previous := self._folder.previous():
                    scenes = self._scene_list(previous)
                    text = scenes.edited(scenes.edits_to_remove(scenes.playing(path)))
                    if text != scenes.text:
                        content = in_the_form_of(previous, text.encode())
                        durable.replace(previous_file(self._folder.patch), content, self._folder.patch)

    def with_later_scenes(self, text: str, replaced_ns: int) -> tuple[str, list[str]]:
        """Add to a replaced patch the scenes whose files were made after it was replaced.

        A colour or an effect has no file that would tell its age, or stay on the card without it. So all of
        those are added. Also return the names of the patch's scenes that the result still lacks.
        """
        try:
            patch = self._scene_list(self._folder.read())
            replaced = SceneList(text, self._folder.patch)
        except InputError:
            return text, []
        absent = [each for each in patch.entries if not _is_among(each, replaced, patch)]
        later = [
            each
            for each in absent
            if each.path is None or (each.path.is_file() and each.path.stat().st_mtime_ns > replaced_ns)
            if not replaced.named(each.name)
        ]
        try:
            text = replaced.edited(replaced.edits_to_append([(each.keys, each.select) for each in later]))
        except InputError:
            later = []
        return text, [each.name for each in absent if each not in later]

    def interrupted_recordings(self) -> list[str]:
        """Return the files of recordings that a stop or a crash has kept out of the patch.

        A marker that has nothing left to do is removed.
        """
        markers = list(markers_in(self._folder.scenes, self._folder.root))
        if not markers:
            return []
        files = []
        with self._folder.lock:
            patch = self._scene_list(self._folder.read())
            for marker in markers:
                is_ours = marker.patch_name in (None, self._folder.patch.name)
                if not is_ours or marker.is_under_way or Marker.of(marker.path) is None:
                    continue
                with suppress(OSError):  # it is somebody else's file, and stays among the unused ones
                    if not marker.complete_recording():
                        marker.remove_with_recording()
                    elif patch.playing(marker.path):
                        marker.remove()
                    else:
                        files.append(self._relative(marker.path))
        return files

    def _save_for(self, action: Action, scene: Entry | None = None) -> tuple[Save, Rig]:
        """`scene` is the scene that the action is about, if the patch has it already."""
        old = self._folder.read()
        patch = self._scene_list(old)

        def with_action(content: bytes) -> bytes:
            scenes = self._scene_list(content)
            return in_the_form_of(content, scenes.edited(action.edits(scenes, patch)).encode())

        save = Save(Change(old, with_action(old)))
        rig = self._compiler.compile(as_text(save.change.new))
        name = waiting_file(self._folder.patch).name
        try:
            if waiting := self._folder.waiting():
                save.change.waiting = with_action(waiting)
                others = self._scene_list(waiting)
                if scene and (namesake := others.named(scene.name)) and not others.twin_of(scene, patch):
                    differs = "has another file" if scene.path and namesake.path else "has another look"
                    save.warnings.append(
                        f"the scene {quoted(scene.name)} in {name} {differs}, so it is left as it is"
                    )
        except InputError as error:
            save.warnings.append(f"{name} could not be changed to match: {error}")
        with suppress(InputError):
            if previous := self._folder.previous():
                save.change.previous = with_action(previous)
        return save, rig

    def _scene_list(self, content: bytes) -> SceneList:
        return SceneList(as_text(content), self._folder.patch)

    def _waiting_list(self) -> SceneList | None:
        with suppress(InputError):
            return self._scene_list(waiting) if (waiting := self._folder.waiting()) else None
        return None

    def _check_name(self, name: str, patch: SceneList, renamed: Entry | None = None) -> None:
        if patch.named(name) not in (None, renamed):
            raise ConflictError(f"there is a scene named {quoted(name)} already; choose another name")
        if waiting := self._waiting_list():
            twin = waiting.twin_of(renamed, patch) if renamed else None
            if waiting.named(name) not in (None, twin):
                raise ConflictError(
                    f"the waiting patch has a scene named {quoted(name)}; choose another name"
                )

    def _free_name(self, wanted: str, patch: SceneList, path: Path) -> str:
        waiting = self._waiting_list()
        others = [
            each for each in (*patch.entries, *(waiting.entries if waiting else ())) if each.path != path
        ]
        taken = {each.name.lower() for each in others}
        stem = wanted[: _LONGEST_NAME - _ROOM_FOR_A_NUMBER]
        numbered = (f"{stem}-{number}" for number in itertools.count(2))
        return next(name for name in itertools.chain([wanted], numbered) if name.lower() not in taken)

    def _free_select(self, name: str, patch: SceneList) -> int:
        """Return a value for a new scene that is free in the waiting patch too, so that it lasts."""
        waiting = self._waiting_list()
        others = (*patch.entries, *(waiting.entries if waiting else ()))
        taken = {each.select for each in others if each.name.lower() != name.lower()}
        return free_value(len(patch.entries) + 1, taken)

    def _lacking_its_file(self, patch: SceneList, name: str) -> Entry | None:
        scene = patch.named(name)
        return scene if scene and scene.lacks_its_file else None

    def _scene_files(self) -> list[Path]:
        """Return the files in `scenes/` and the interrupted recordings, but none that is being recorded."""
        markers = {each.path: each for each in markers_in(self._folder.scenes, self._folder.root)}
        in_scenes = (each for each in self._folder.scenes.glob("[!.]*") if self._folder.is_in_scenes(each))
        return [
            path
            for path in sorted({*in_scenes, *markers})
            if path.is_file() and path.name.isprintable() and not self._compiler.refusal_of(path)
            if not (path in markers and markers[path].is_under_way)
        ]

    def _unused_paths(self) -> list[Path]:
        users = self._folder.users_of_files()
        return [path for path in self._scene_files() if identity_of(path) not in users]

    def _file_without_a_scene(self, file: str, patch: SceneList) -> Path:
        path = self._folder.root / file
        if path not in self._scene_files() or patch.playing(path):
            raise InputError(f"{quoted(file)} is not among the unused files; a scene may play it by now")
        return path

    def _why_file_stays(self, path: Path) -> list[str]:
        if not path.exists():
            return []
        user = self._folder.users_of_files().get(identity_of(path))
        if user is None:
            reason = (
                "could not be deleted" if self._folder.is_in_scenes(path) else f"is not in {SCENES_FOLDER}/"
            )
        else:
            reason = (
                "is played by another scene" if user == self._folder.patch else f"is played by {user.name}"
            )
        return [printable(f"the file {self._relative(path)} is kept, as it {reason}")]

    def _relative(self, path: Path) -> str:
        return Path(os.path.relpath(path, self._folder.root)).as_posix()


def _known(name: str, patch: SceneList) -> Entry:
    if (entry := patch.named(name)) is None:
        known = [each.name for each in patch.entries]
        raise InputError(f"`scene` is missing or unknown; {suggestion(name, known)}")
    return entry


def _is_among(scene: Entry, others: SceneList, patch: SceneList) -> bool:
    """Two scenes of one colour are two scenes, as they may differ in their names, fades and values."""
    return bool(others.playing(scene.path) if scene.path else others.twin_of(scene, patch))


def _keys_to_write(keys: dict[str, Any]) -> dict[str, Any]:
    """Check the keys of a colour or an effect, and return them as the patch is to have them."""
    values, fade_s = values_and_fade(keys)
    if not keys.keys() & {"color", "effect"}:
        raise InputError("`keys` needs `color` or `effect`")
    written = values.as_keys()
    if fade_s:
        written["fade"] = fade_s
    # Python would write 90 as 90.0, and a small number with an exponent.
    return {
        key: format(Decimal(repr(value)).normalize(), "f") if isinstance(value, float) else value
        for key, value in written.items()
    }


def _file_name_for(scene_name: str) -> str:
    stem = re.sub(r"[^a-z0-9]+", "-", scene_name.lower()).strip("-")[:_LONGEST_NAME] or "scene"
    return f"{stem}.fseq"
