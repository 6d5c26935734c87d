"""The steps of a save, for every kind of change: Apply, an action on a scene, a restore, and a guided step.

The monitor calls one `stage` function, has the node run the trial file, and then calls `commit`, `set_aside`
or `discard`. folder/show_folder.py has the rules.
"""

import os
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pixelnode.editor.compiler import PatchCompiler, as_text
from pixelnode.editor.following import SceneFollower
from pixelnode.editor.scene_warnings import scene_warnings
from pixelnode.errors import InputError
from pixelnode.folder.durable import CardFullError
from pixelnode.folder.show_folder import Change, etag_of
from pixelnode.node.control.messages import Message
from pixelnode.patch.editing.edits import read_document
from pixelnode.patch.editing.merging import merge
from pixelnode.patch.editing.restoring import in_the_form_of
from pixelnode.patch.files import waiting_file
from pixelnode.rig.model import Rig
from pixelnode.rig.scenes import FileScene
from pixelnode.scenes.inspection import inspect_all, scene_notes
from pixelnode.text import decode, quoted

_SET_UP = "run `make install` on the Pi again, or `make deploy`, and reboot if that says so"


@dataclass
class Save:
    change: Change
    warnings: list[str] = field(default_factory=list)  # for the user, once it is saved
    after_commit: Callable[[], None] = lambda: None


class Saver:
    def __init__(self, compiler: PatchCompiler) -> None:
        self._compiler = compiler
        self._folder = compiler.folder
        self._staged: Save | None = None
        self.follower = SceneFollower(compiler)

    def stage_apply(self, content: bytes, expected: str, replaces_waiting: bool = False) -> Message:
        """`replaces_waiting` says that the user made this text from the waiting patch."""
        with self._folder.lock:
            old = self._folder.read_expected(expected)
            new = in_the_form_of(old, content)
            rig = self._compiler.compile(as_text(new))
            save = Save(Change(old, new, previous=old if old != new else None))
            self._carry_into_waiting(save, replaces_waiting)
            save.warnings += self.follower.follow_apply(save.change, rig, replaces_waiting)
            with suppress(InputError):  # An old patch that cannot be read has nothing to compare with.
                save.warnings += scene_warnings(as_text(old), as_text(new), self._folder.patch)
            return self.stage(save, rig, warn_about=rig.file_scenes)

    def stage(self, save: Save, rig: Rig, warn_about: Collection[FileScene] = ()) -> Message:
        """`rig` is the new patch. It is not kept, as the node compiles its own and memory may be short."""
        conditions = inspect_all(rig)
        for scene, condition in zip(rig.file_scenes, conditions, strict=True):
            if condition.problem and scene in warn_about:
                save.warnings.append(f"the scene {quoted(scene.name)} {condition.problem}")
        answer = {
            "notes": [str(note) for note in (*rig.notes, *scene_notes(rig, conditions))],
            "setup": [f"{each}. To have that done, {_SET_UP}" for each in self._compiler.lacking_setup(rig)],
        }
        has_deleted = self._folder.make_room_for(save.change)
        try:
            self._folder.stage(save.change)
        except CardFullError:
            if not has_deleted:
                raise
            raise CardFullError(
                "the scene's file is deleted, but the card is still too full to save the patch; "
                "delete a longer scene, and then this one again"
            ) from None
        self._staged = save
        return answer

    def stage_trial_only(self, text: str) -> None:
        """Write a patch for the node to run that is never saved, such as that of a guided step."""
        self._folder.stage(Change(b"", text.encode()))

    def commit(self) -> Message:
        save = self._staged
        assert save
        self._staged = None
        with self._folder.lock:
            copies = self._folder.commit()
            self._compiler.last_running = save.change.new
            save.after_commit()
        return {"etag": etag_of(save.change.new), "warnings": save.warnings + self._kept_as(copies)}

    def set_aside(self, why: str) -> Message:
        save = self._staged
        assert save
        self._staged = None
        copies = self._folder.set_aside()
        name = waiting_file(self._folder.patch).name
        return {
            "error": f"the Pi is not set up for this patch, so the old one runs on.\n{why}\n"
            f"The new one is kept as {name}. To put it to work, {_SET_UP}",
            "waiting": name,
            "warnings": [each for each in save.warnings if name not in each] + self._kept_as(copies),
        }

    def discard(self) -> None:
        self._staged = None
        self._folder.discard()

    def discard_waiting(self) -> Message:
        with self._folder.lock:
            self.follower.protect_from_discard()
            copy = self._folder.discard_waiting()
        if copy is None:
            return {"warnings": []}
        kept = os.path.relpath(copy, self._folder.root)
        return {"warnings": [f"the waiting patch is discarded. A copy is kept as {kept}"]}

    def _carry_into_waiting(self, save: Save, replaces_waiting: bool) -> None:
        """The waiting patch gets the applied change too, or the next install would undo that change.

        If both have changed the same key, the newer decision holds and the waiting patch is superseded.
        """
        change = save.change
        if (waiting := self._folder.waiting()) is None:
            return
        if replaces_waiting or waiting == change.new:
            change.supersedes_waiting = True
            return
        if not self._folder.is_waiting_current():
            return  # the role leaves it alone
        texts = [decode(each) or "" for each in (change.old, waiting, change.new)]
        merged = merge(*texts)
        has_nothing_more = read_document(merged.text) == read_document(texts[-1])
        if merged.conflicts or has_nothing_more or not self._compiles(merged.text):
            change.supersedes_waiting = True
            return
        change.waiting = in_the_form_of(waiting, merged.text.encode())
        name = waiting_file(self._folder.patch).name
        save.warnings.append(f"{name} still waits for the Pi to be set up, and has this change too")

    def _compiles(self, text: str) -> bool:
        try:
            self._compiler.compile(self._compiler.with_saved_web(text))
        except InputError:
            return False
        return True

    def _kept_as(self, copies: list[Path]) -> list[str]:
        return [
            f"the {'waiting patch is replaced, and' if '.waiting_' in copy.name else 'old patch'} "
            f"is kept as {os.path.relpath(copy, self._folder.root)}"
            for copy in copies
        ]
