"""Changes files in the show folder so that a failure or a power cut does the least harm.

A change has two phases. `stage` writes each file under a hidden name, and syncs it. Whatever is likely to
fail, such as a full card, fails in this phase, while the old patch still has all of its old files.
`commit` then only renames and removes, in this order:

1. Files with new names, which the old patch does not use.
2. Files that replace others. An inventory's files keep their names, so a power cut between this step and
   the next leaves the old patch with new files. The next run completes the change.
3. The patch, once the folders of the other files are synced.
4. Removals, once the patch's folder is synced.

The caller holds the folder's lock throughout.
"""

import os
import re
import secrets
import shutil
import stat
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Self

import patch_folder as folder
from patch_folder import FOLDER, PATCH, TOKEN, RefusedError

_DRAFT_NAME = re.compile(r"\.deploy-[0-9a-f]{16}\.new")


@dataclass(frozen=True)
class _Draft:
    parent: int  # This is a descriptor of the folder that holds both names.
    hidden_name: str
    final_name: str

    def rename(self) -> None:
        os.replace(self.hidden_name, self.final_name, src_dir_fd=self.parent, dst_dir_fd=self.parent)

    def discard(self) -> None:
        with suppress(FileNotFoundError):
            os.unlink(self.hidden_name, dir_fd=self.parent)

    @contextmanager
    def created(self) -> Iterator[BinaryIO]:
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
        with open(os.open(self.hidden_name, flags, 0o600, dir_fd=self.parent), "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())


class FolderChange:
    """A context manager, which discards whatever was staged and not committed."""

    def __init__(self) -> None:
        self._cleanup = ExitStack()
        self._parents: dict[str, int] = {}
        self._additions: list[_Draft] = []
        self._replacements: list[_Draft] = []
        self._patch: _Draft | None = None

    def __enter__(self) -> Self:
        _remove_abandoned_drafts()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def stage(self, name: str, source: Path, link: bool = False, keep_time: bool = False) -> None:
        """Prepare `source` to become the file `name`. With `link`, a large file is not copied."""
        draft = self._new_draft(name)
        with source.open("rb") as content:
            if link and _link(source, content, draft):
                return
            status = os.fstat(content.fileno())
            with draft.created() as file:
                shutil.copyfileobj(content, file)
                file.flush()
                os.fchmod(file.fileno(), status.st_mode & 0o644)
                if keep_time:
                    os.utime(file.fileno(), ns=(status.st_atime_ns, status.st_mtime_ns))
                folder.hand_over(file.fileno())

    def commit(self, removals: Sequence[str] = ()) -> None:
        drafts = self._additions + self._replacements
        for draft in drafts:
            draft.rename()
        for parent in {draft.parent for draft in drafts}:
            os.fsync(parent)
        if self._patch:
            self._patch.rename()
            os.fsync(self._patch.parent)
        for name in removals:
            with suppress(FileNotFoundError), folder.parent_of(name) as (parent, last):
                os.unlink(last, dir_fd=parent)
                os.fsync(parent)

    def _new_draft(self, name: str) -> _Draft:
        obstacle = RefusedError(
            f"{FOLDER / name} cannot be written, as a link, file or folder is in its way. Move that away."
        )
        folder.check_name(name)
        subfolder, last = os.path.split(name)
        # One descriptor serves each folder, as a show may have more files than a process may open.
        if subfolder not in self._parents:
            try:
                self._parents[subfolder], _ = self._cleanup.enter_context(folder.parent_of(name, make=True))
            except NotADirectoryError as error:
                raise obstacle from error
        draft = _Draft(self._parents[subfolder], _hidden_name(), last)
        self._cleanup.callback(draft.discard)
        try:
            mode = os.lstat(last, dir_fd=draft.parent).st_mode
        except FileNotFoundError:
            mode = None
        if mode is not None and stat.S_ISDIR(mode):
            raise obstacle
        if name == PATCH:
            self._patch = draft
        elif mode is None:
            self._additions.append(draft)
        else:
            self._replacements.append(draft)
        return draft


def make_token() -> bool:
    """Make a token unless root has one. Any other was put there after root had deleted its own."""
    with suppress(FileNotFoundError):
        if (FOLDER / TOKEN).lstat().st_uid == 0:
            return False
    with folder.parent_of(PATCH) as (parent, _):
        draft = _Draft(parent, _hidden_name(), TOKEN)
        try:
            with draft.created() as file:
                file.write(f"{secrets.token_hex(16)}\n".encode())
            draft.rename()
            os.fsync(parent)
        finally:
            draft.discard()
    return True


def _hidden_name() -> str:
    return f".deploy-{secrets.token_hex(8)}.new"


def _link(source: Path, content: BinaryIO, draft: _Draft) -> bool:
    """Make the draft a hard link to the source, or return False if the file system cannot."""
    # The owner is set first, because hand_over leaves a file with two names alone.
    folder.hand_over(content.fileno())
    os.fsync(content.fileno())
    try:
        os.link(source.resolve(), draft.hidden_name, dst_dir_fd=draft.parent)
    except OSError:
        return False
    return True


def _remove_abandoned_drafts() -> None:
    """Remove what a run that was killed had staged. No run that is alive has drafts without the lock."""
    for _, _, names, parent in os.fwalk(FOLDER.resolve()):
        for name in filter(_DRAFT_NAME.fullmatch, names):
            with suppress(FileNotFoundError):
                os.unlink(name, dir_fd=parent)
