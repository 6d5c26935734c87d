"""rollback.py ACTION: keeps a copy of what the node runs from, to undo a change or put it off.

The copy lies in /run from `keep` until `finish` or `restore`. While it is there it is the truth about what
runs, whatever the files on the card say; and a reboot, which makes those files the truth, removes it.

`keep` copies the system's files. The show folder's files are added when the role changes them, under the
folder's lock; see rollback_copy.py.
"""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import patch_folder as folder
import rollback_copy
from patch_folder import FOLDER, PATCH, RECORD, RefusedError
from rollback_copy import COPY, OLD_SCENES, SAVED_COPY, copy_of

UNIT = Path("/usr/local/lib/systemd/system/pixelnode.service")
CURRENT = Path("/opt/pixelnode/current")
RELEASES = Path("/opt/pixelnode/releases")
BOOT_FILES = [Path("/boot/firmware/config.txt"), Path("/boot/firmware/cmdline.txt")]

WAS_RUNNING = COPY / "was-running"
BOOT_CHANGED = COPY.with_name("boot-changed")
HELD_UNIT = Path("/run/systemd/system/pixelnode.service")


def content(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def changed(paths: list[Path]) -> list[Path]:
    return [path for path in paths if content(path) != content(copy_of(path))]


def node_command() -> bytes | None:
    query = ["systemctl", "show", "--property=MainPID", "--value", "pixelnode"]
    return content(Path("/proc", subprocess.check_output(query, text=True).strip(), "cmdline"))


def is_running() -> bool:
    return subprocess.run(["systemctl", "is-active", "--quiet", "pixelnode"], check=False).returncode == 0


def keep() -> None:
    if not COPY.exists():
        draft = COPY.with_suffix(".new")
        for each in (draft, SAVED_COPY, OLD_SCENES):
            shutil.rmtree(each, ignore_errors=True)
        for path in filter(Path.exists, [RECORD, UNIT, CURRENT, *BOOT_FILES]):
            target = draft / path.relative_to("/")
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, target, follow_symlinks=path != CURRENT)
        if is_running():
            (draft / WAS_RUNNING.name).touch()
        draft.rename(COPY)
    # A copy without this list would pass for one that release 0.1 made.
    rollback_copy.mark_touched([])


def compare() -> None:
    if changed(BOOT_FILES):
        BOOT_CHANGED.touch()
    unit_changed = bool(changed([UNIT]))
    runs_from_copy = bytes(COPY) in (node_command() or b"")
    differences = {
        "unit": unit_changed,
        "patch": bool(changed([RECORD]) or rollback_copy.changed_files()),
        "boot_since_start": BOOT_CHANGED.exists(),
        "needs_restart": unit_changed or runs_from_copy or not is_running(),
        "was_running": WAS_RUNNING.exists() and copy_of(UNIT).exists(),
        "is_held": HELD_UNIT.exists(),
    }
    print(json.dumps(differences))
    os.sync()  # a Pi is often "rebooted" by its plug


def hold() -> None:
    """Until the reboot, a node that crashes comes back with the old patch, which this boot can drive."""
    unit = copy_of(UNIT).read_text()
    if rollback_copy.touched() and copy_of(FOLDER).exists():
        rollback_copy.link_untouched_files()
        unit = unit.replace(str(FOLDER / PATCH), str(copy_of(FOLDER / PATCH)))
        # The reboot erases the copy, so the page must not be able to save into it. ProtectSystem does
        # not always cover /run.
        unit += f"\n[Service]\nReadOnlyPaths={COPY}\n"
    HELD_UNIT.write_text(unit)


def release() -> None:
    HELD_UNIT.unlink(missing_ok=True)


def save() -> None:
    shutil.rmtree(SAVED_COPY, ignore_errors=True)
    shutil.copytree(COPY, SAVED_COPY, symlinks=True)


def restore() -> None:
    """Print whether an earlier node was `restored`, and the folders that keep the node's `replaced` files."""
    has_restored_files = False
    replaced: list[str] = []
    paths = []
    if copy_of(UNIT).exists():
        has_restored_files, replaced = _restore_folder()
        paths = changed([RECORD, UNIT, *BOOT_FILES])
    undone = has_restored_files or bool(paths)
    for path in paths:
        if copy_of(path).exists():
            draft = path.with_name(f"{path.name}.new")
            shutil.copyfile(copy_of(path), draft)
            draft.replace(path)
        else:
            path.unlink()
    if undone and copy_of(CURRENT).is_symlink():
        CURRENT.unlink(missing_ok=True)
        CURRENT.symlink_to(copy_of(CURRENT).readlink())
    release()
    subprocess.run(["systemctl", "daemon-reload"], check=True)
    _drop_copy()
    print(json.dumps({"restored": undone, "replaced": replaced}))


def _restore_folder() -> tuple[bool, list[str]]:
    """Return whether any file was put back, and the folders that keep what was made on the node."""
    was_open = f"\nReadWritePaths={FOLDER}\n" in copy_of(UNIT).read_text()
    # A run that failed because it could not get the lock has changed nothing, and must not wait again.
    if not rollback_copy.touched() and folder.is_open() == was_open:
        return False, []
    with folder.locked():
        folder.set_open(was_open)
        names = rollback_copy.changed_files()
        return bool(names), rollback_copy.restore_files(names)


def finish() -> None:
    """After an upgrade the release before stays too, so that going back to it is quick."""
    kept = {CURRENT.resolve(), copy_of(CURRENT).resolve()}
    if len(kept) > 1:
        for each in set(RELEASES.resolve().iterdir()) - kept:
            shutil.rmtree(each)
    _drop_copy()


def _drop_copy() -> None:
    for each in (COPY, SAVED_COPY, OLD_SCENES):
        shutil.rmtree(each, ignore_errors=True)
    os.sync()


if __name__ == "__main__":
    os.umask(0o022)  # a node that is not root may have to read the copy
    actions: list[Callable[..., None]] = [keep, compare, hold, release, save, restore, finish]
    try:
        {action.__name__: action for action in actions}[sys.argv[1]]()
    except RefusedError as error:
        sys.exit(str(error))
