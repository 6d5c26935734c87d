"""The copy of what the node ran from before a change, and the show folder's part of it.

Of the show folder, the copy holds only the files that the role has touched. The rest may be made or changed
on the node at any time, and is never undone. A touched file that was changed on the node afterwards is kept
in replaced/ before a rollback overwrites it.
"""

import json
from pathlib import Path

import patch_folder as folder
import replaced_files
from folder_change import FolderChange
from patch_folder import BEFORE_APPLY, FOLDER, WAITING, WAITING_BASE

COPY = Path("/run/pixelnode-deploy/previous")
SAVED_COPY = Path("/opt/pixelnode/previous")  # This exists only across a reboot that the role itself makes.
OLD_SCENES = folder.STATE / "previous-scenes"  # /run is in memory, so the copy has only links to these.

# These two lists are files in the copy.
_TOUCHED = Path("/touched.json")
_REPLACED_FOLDERS = Path("/replaced.json")

_EDITOR_FOLDERS = ("replaced/", ".patch.yaml.upload/")


def copy_of(path: Path) -> Path:
    return (SAVED_COPY if SAVED_COPY.exists() and not COPY.exists() else COPY) / path.relative_to("/")


def touched() -> list[str]:
    if copy_of(_TOUCHED).exists():
        return list(json.loads(copy_of(_TOUCHED).read_text()))
    # The role of release 0.1 made no list, and copied every file.
    kept = copy_of(FOLDER)
    return [str(path.relative_to(kept)) for path in kept.rglob("*") if path.is_file()]


def mark_touched(names: list[str]) -> None:
    """Let a rollback put these files back. Until then, a change to them is not the role's to undo."""
    folder.store(copy_of(_TOUCHED), sorted({*names, *touched()}))


def add_files(names: list[str], scenes: list[str]) -> None:
    """Copy the files that the role is about to touch, unless an earlier run has copied them."""
    earlier = touched()
    # While a reboot is due, the copy is that of the earlier run, and a rollback goes back to it. This run
    # is about to record the node's edits since then as installed, so a rollback could no longer spot them.
    if place := replaced_files.keep(_made_on_node(changed_files())):
        folder.store(copy_of(_REPLACED_FOLDERS), [*_replaced_folders(), place])
    for name in set(names) - set(earlier):
        copy = copy_of(FOLDER / name)
        copy.unlink(missing_ok=True)  # It may be a link that link_untouched_files made.
        if name not in scenes:
            folder.copy_out(name, copy)
        elif folder.link_out(name, OLD_SCENES / name):
            _link(copy, OLD_SCENES / name)


def changed_files() -> list[str]:
    return [name for name in touched() if folder.digest(name) != _digest_in_copy(name)]


def link_untouched_files() -> None:
    """Complete the copy with links, so that the old patch finds its layouts, scenes and maps in it.

    The editor's work in progress is left out. An editor that runs from the copy could not save it, so it
    must stay as it is until the editor starts in the real folder again.
    """
    for name in set(folder.all_names()) - set(touched()):
        is_marker = Path(name).match(".*.recording")
        if not (is_marker or name.startswith(_EDITOR_FOLDERS)):
            _link(copy_of(FOLDER / name), FOLDER / name)


def restore_files(names: list[str]) -> list[str]:
    """Put the files back, and return the folders that keep what was made on the node meanwhile."""
    old = [name for name in names if copy_of(FOLDER / name).exists()]
    added = [name for name in names if name not in old]
    if WAITING not in names and folder.status_of(WAITING):
        # The waiting patch stays, and it may name a file that the role has added.
        added = [name for name in added if name in (BEFORE_APPLY, WAITING_BASE)]
    with FolderChange() as change:
        for name in old:
            copy = copy_of(FOLDER / name)
            # Without a base file, the times say whether the waiting patch is current.
            change.stage(name, copy, link=copy.is_symlink(), keep_time=True)
        place = replaced_files.keep(_made_on_node(old + added))
        change.commit(removals=added)
    return [*_replaced_folders(), place] if place else _replaced_folders()


def _made_on_node(names: list[str]) -> list[str]:
    installed = folder.recorded("in_use")
    work = [name for name in names if name not in (BEFORE_APPLY, WAITING_BASE)]
    return [name for name in work if folder.digest(name) not in (None, installed.get(name))]


def _replaced_folders() -> list[str]:
    path = copy_of(_REPLACED_FOLDERS)
    return list(json.loads(path.read_text())) if path.exists() else []


def _digest_in_copy(name: str) -> str | None:
    if not copy_of(FOLDER / name).exists():
        return None
    with copy_of(FOLDER / name).open("rb") as file:
        return folder.digest_of(file)


def _link(link: Path, target: Path) -> None:
    link.parent.mkdir(parents=True, exist_ok=True)
    link.unlink(missing_ok=True)
    link.symlink_to(target)
