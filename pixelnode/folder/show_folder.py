"""The rules for writing in the show folder. The page, `edit`, `record`, `import` and the role all keep them.

1. A writer takes the folder's lock. An edit by hand takes none, so it is noticed by the patch's hash, just
   before the commit.
2. New files get fresh names, compared without regard to letter case. They are synced before any patch names
   them, so nothing that happens on the way can harm an older file.
3. The new patch is checked and run. Renaming it into place is the only commit, so there is no journal.
4. A file is deleted only when the user asks for that, and no patch in the folder names it. A waiting patch
   that is superseded goes into `replaced/`.
5. An action on a scene changes the waiting patch too, so that adopting that patch does not undo the action.
6. A recording is a valid FSEQ file from its first frame on. One that a crash left behind becomes a scene at
   the next start (`recording_file.py`).

A save has three steps. `stage` takes the lock and writes the trial file, which the node then runs. After
that, exactly one of `commit`, `set_aside` and `discard` ends the save and releases the lock.
"""

import hashlib
import os
import shutil
from collections.abc import Container
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pixelnode.errors import InputError
from pixelnode.folder import durable, names
from pixelnode.folder.durable import writing
from pixelnode.folder.lock import FolderLock
from pixelnode.patch.files import (
    REPLACED_FOLDER,
    SCENES_FOLDER,
    previous_file,
    trial_file,
    waiting_base_file,
    waiting_file,
)
from pixelnode.patch.limits import MAX_FILE_BYTES
from pixelnode.rig.file_names import folded, map_file, resolve_file
from pixelnode.text import decode, read_bytes, refuse_stream

# Release 0.2 left no base file. Its waiting patch counts as current unless the patch is this much newer.
_CLOCK_TOLERANCE_S = 2.0
_BLOCK_BYTES = 2**15  # the most that a file system adds to a small file's size


class PatchChangedError(InputError):
    def __init__(self) -> None:
        super().__init__(
            "the patch has changed on the node since it was read; read it again, and repeat your change"
        )


@dataclass
class Change:
    """All that one save does to the folder."""

    old: bytes  # the patch that the change was made to
    new: bytes
    previous: bytes | None = None  # None leaves that file as it is
    waiting: bytes | None = None  # the waiting patch with this change in it; None leaves it as it is
    supersedes_waiting: bool = False  # the present waiting patch goes into `replaced/`
    is_waiting_outdated: bool = False  # `waiting` comes from a backup, where the role would not adopt it
    keeps_old: bool = False  # a copy of the old patch goes into `replaced/`
    new_paths: list[Path] = field(default_factory=list)  # files and folders to remove if the save fails
    files_to_delete: list[Path] = field(default_factory=list)  # after the commit, as far as rule 4 allows


def etag_of(content: bytes) -> str:
    return f'"{_sha256(content)[:32]}"'


class ShowFolder:
    def __init__(self, patch: Path) -> None:
        self.patch = patch
        self.root = patch.parent
        self.lock = FolderLock(trial_file(patch).parent)
        self._staged: Change | None = None

    @property
    def scenes(self) -> Path:
        """Return the folder for new scenes, in whatever letter case it has."""
        return resolve_file(self.patch, SCENES_FOLDER)

    def read(self) -> bytes:
        """A patch that has been deleted reads as empty, so that a save can bring it back."""
        return _read(self.patch) or b""

    def read_expected(self, expected: str) -> bytes:
        """`expected` is an If-Match header."""
        content = self.read()
        if not {"*", etag_of(content)} & {each.strip() for each in expected.split(",")}:
            raise PatchChangedError
        return content

    def previous(self) -> bytes | None:
        return _read(previous_file(self.patch))

    def waiting(self) -> bytes | None:
        return _read(waiting_file(self.patch))

    def is_waiting_current(self) -> bool:
        """Return whether there is a waiting patch, and the patch has not been edited by hand since."""
        content = self.read()
        if (waiting := self.waiting()) is None:
            return False
        if content in (b"", waiting):
            return True
        if (bases := _read(waiting_base_file(self.patch))) is not None:
            return _sha256(content).encode() in bases.split()
        return self.patch.stat().st_mtime <= waiting_file(self.patch).stat().st_mtime + _CLOCK_TOLERANCE_S

    def last_replaced(self) -> Path | None:
        """Return the patch that was last put into `replaced/`."""
        copies = names.patches_in(self.root / REPLACED_FOLDER)
        own = (
            each for each in copies if each.name.startswith((f"{self.patch.stem}.", f"{self.patch.stem}_"))
        )
        return max(own, key=lambda each: each.stat().st_mtime_ns, default=None)

    def users_of_files(self) -> dict[str, Path]:
        """Return the identity of each file that a patch in the folder names, with one such patch."""
        users = names.users_of_files([each for each in names.patches_in(self.root) if each != self.patch])
        for patch, content in ((waiting_file(self.patch), self.waiting()), (self.patch, self.read())):
            users |= dict.fromkeys(names.files_named_by(decode(content or b"") or "", self.patch), patch)
        return users

    def fresh_path(self, wanted: Path) -> Path:
        """Return a path like `wanted` that no file has and no patch names. The caller holds the lock."""
        return names.fresh_path(wanted, self.users_of_files())

    def stage(self, change: Change) -> None:
        assert self._staged is None, "the save before this one has not ended"
        self.lock.acquire()
        self._staged = change
        try:
            with writing("the patch"):
                durable.write(trial_file(self.patch), change.new, like=self.patch)
        except BaseException:
            self.discard()
            raise

    def commit(self) -> list[Path]:
        """Make the staged patch the patch. Return the copies that were put into `replaced/`."""
        change = self._staged
        assert change
        try:
            self._check_unchanged(change)
            with writing("the patch"):
                copies = self._copy_superseded(change)
                self._write_companions_and_rename(change)
            change.new_paths = []
            # The waiting patch is removed last, so that a crash cannot leave the folder with neither.
            if change.waiting == change.new or (change.supersedes_waiting and change.waiting is None):
                self._remove_waiting()
            for path in change.files_to_delete:
                with suppress(OSError):
                    self.delete_if_unused(path)
            return copies
        finally:
            self.discard()

    def set_aside(self) -> list[Path]:
        """Make the staged patch the waiting patch. Return the copies that were put into `replaced/`."""
        change = self._staged
        assert change
        try:
            self._check_unchanged(change)
            with writing("the patch"):
                superseded = (self.waiting(), change.waiting if change.supersedes_waiting else None)
                copies = [
                    self._keep_copy(waiting_file(self.patch), each)
                    for each in superseded
                    if each and each != change.new
                ]
                if change.keeps_old:
                    self._keep_copy(self.patch, change.old)
                self._write_base(change.old, starts_anew=True)
                durable.rename(trial_file(self.patch), waiting_file(self.patch))
            change.new_paths = []
            return copies
        finally:
            self.discard()

    def discard(self) -> None:
        """End the staged save, if there is one, and take back what it has made."""
        if (change := self._staged) is None:
            return
        self._staged = None
        durable.remove(trial_file(self.patch))
        remove_new_paths(change.new_paths)
        self.lock.release()

    def discard_waiting(self) -> Path | None:
        """Return where the waiting patch is kept now."""
        with self.lock, writing("the waiting patch"):
            waiting = self.waiting()
            copy = None if waiting is None else self._keep_copy(waiting_file(self.patch), waiting)
            self._remove_waiting()
        return copy

    def delete_if_unused(self, scene: Path) -> None:
        with self.lock:
            if self._may_delete(scene, self.users_of_files()):
                _delete_scene(scene)

    def make_room_for(self, change: Change) -> bool:
        """On a full card, delete a change's files now, as its patch cannot be saved before. Return if it did.

        This is the one exception to rule 4. The user has asked for these files to go, and a crash now leaves
        only a scene whose file is missing, which can be deleted again. The caller holds the lock.
        """
        companions = self._companions(change)
        needed_bytes = sum(len(each) + _BLOCK_BYTES for each in (change.new, *companions.values()))
        if not change.files_to_delete or shutil.disk_usage(self.root).free >= needed_bytes:
            return False
        own = {self.patch, waiting_file(self.patch)}
        still_named = set(names.users_of_files(set(names.patches_in(self.root)) - own))
        for content in (change.new, change.waiting or self.waiting()):
            still_named |= names.files_named_by(decode(content or b"") or "", self.patch)
        if not (unused := [each for each in change.files_to_delete if self._may_delete(each, still_named)]):
            return False
        with writing("the patch"):
            for scene in unused:
                _delete_scene(scene)
        # Written now, each of these needs room only for itself, and not beside the trial file.
        for path, content in companions.items():
            with suppress(OSError):  # the commit tries again
                durable.replace(path, content, like=self.patch)
        return True

    def is_in_scenes(self, path: Path) -> bool:
        is_in_the_folder = folded(os.path.realpath(path.parent)) == folded(os.path.realpath(self.scenes))
        return is_in_the_folder and path.suffix.lower() == ".fseq"

    def _may_delete(self, scene: Path, named: Container[str]) -> bool:
        """Only a scene in `scenes/` is deleted. Any other file came with the patch, and is not ours."""
        return self.is_in_scenes(scene) and names.identity_of(scene) not in named

    def _check_unchanged(self, change: Change) -> None:
        if self.read() != change.old:
            raise PatchChangedError

    def _copy_superseded(self, change: Change) -> list[Path]:
        copies = []
        waiting = self.waiting()
        if change.supersedes_waiting and waiting and waiting not in (change.new, change.waiting):
            copies.append(self._keep_copy(waiting_file(self.patch), waiting))
        if change.keeps_old and change.old not in (b"", change.new):
            copies.append(self._keep_copy(self.patch, change.old))
        return copies

    def _companions(self, change: Change) -> dict[Path, bytes]:
        """Return the files beside the patch that the change gives other content."""
        wanted = {waiting_file(self.patch): change.waiting, previous_file(self.patch): change.previous}
        return {path: content for path, content in wanted.items() if content and content != _read(path)}

    def _write_companions_and_rename(self, change: Change) -> None:
        """The companions come first, so that after a crash the waiting patch never lacks a saved change."""
        before: dict[Path, bytes | None] = {}
        stays_current = change.waiting is not None and (
            change.supersedes_waiting or self.is_waiting_current()
        )
        try:
            for path, content in self._companions(change).items():
                before[path] = _read(path)
                durable.replace(path, content, like=self.patch)
            if change.is_waiting_outdated:
                self._write_base(starts_anew=True)
            elif stays_current:
                with suppress(OSError):  # without it, the waiting patch is only held back for a second look
                    self._write_base(change.old, change.new, starts_anew=False)
            self._check_unchanged(change)
            if change.new != change.old:
                durable.rename(trial_file(self.patch), self.patch.resolve())
        except (OSError, PatchChangedError):
            for path, old_content in before.items():
                with suppress(OSError):
                    if _read(path) != old_content:
                        durable.replace(path, old_content, like=self.patch)
            raise

    def _write_base(self, *patches: bytes, starts_anew: bool) -> None:
        lines = "".join(f"{_sha256(each)}\n" for each in patches).encode()
        path = waiting_base_file(self.patch)
        if starts_anew or not path.is_file() or path.is_symlink():
            durable.replace(path, lines, like=self.patch)
            return
        # Appending seldom needs a new block, so it also works on a full card.
        with path.open("ab", buffering=0) as file:
            durable.append(file, lines)
            os.fsync(file.fileno())

    def _remove_waiting(self) -> None:
        durable.remove(waiting_file(self.patch))
        durable.remove(waiting_base_file(self.patch))

    def _keep_copy(self, original: Path, content: bytes) -> Path:
        path = names.path_for_replaced(self.root, original)
        durable.make_folder(path.parent)
        durable.replace(path, content, like=self.patch)
        return path


def remove_new_paths(paths: list[Path]) -> None:
    """Remove files and folders in the reverse of the order in which they were made."""
    for path in reversed(paths):
        with suppress(OSError):
            if path.is_dir():
                path.rmdir()
            else:
                path.unlink()


def _delete_scene(path: Path) -> None:
    path.unlink(missing_ok=True)
    durable.remove(map_file(path))


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read(path: Path) -> bytes | None:
    refuse_stream(path)
    return read_bytes(path, MAX_FILE_BYTES) if path.exists() else None
