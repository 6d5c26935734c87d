"""rollback.py ACTION [JSON]: keeps a copy of what the node runs from, to undo a change or put it off.

The copy lies in /run from `keep` until `finish` or `restore`. While it is there it is the truth about what
runs, whatever the files on the card say; and a reboot, which makes those files the truth, removes it.

Of the patch's folder it holds only what the role is about to touch, which `keep` is told as JSON. The rest
may be made or changed on the node at any time, and is never undone.
"""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import patch_folder as folder
from patch_folder import FOLDER, PATCH, RECORD

UNIT = Path("/usr/local/lib/systemd/system/pixelnode.service")
CURRENT = Path("/opt/pixelnode/current")
RELEASES = Path("/opt/pixelnode/releases")
BOOT_FILES = [Path("/boot/firmware/config.txt"), Path("/boot/firmware/cmdline.txt")]

COPY = Path("/run/pixelnode-deploy/previous")
SAVED_COPY = Path("/opt/pixelnode/previous")  # only across a reboot that the role itself makes
OLD_SCENES = folder.STATE / "previous-scenes"  # /run is memory, so the copy has only links to these
TOUCHED = Path("/touched.json")  # in the copy
WAS_RUNNING = COPY / "was-running"
BOOT_CHANGED = COPY.with_name("boot-changed")
HELD_UNIT = Path("/run/systemd/system/pixelnode.service")


def copy_of(path: Path) -> Path:
    return (SAVED_COPY if SAVED_COPY.exists() and not COPY.exists() else COPY) / path.relative_to("/")


def touched() -> list[str]:
    if copy_of(TOUCHED).exists():
        return list(json.loads(copy_of(TOUCHED).read_text()))
    kept = copy_of(FOLDER)  # by release one's role, which took every file
    return [str(path.relative_to(kept)) for path in kept.rglob("*") if path.is_file()]


def changed_in_folder() -> list[str]:
    def kept_digest(name: str) -> str | None:
        if not copy_of(FOLDER / name).exists():
            return None
        with copy_of(FOLDER / name).open("rb") as file:
            return folder.digest_of(file)

    return [name for name in touched() if folder.digest(name) != kept_digest(name)]


def content(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def changed(paths: list[Path]) -> list[Path]:
    return [path for path in paths if content(path) != content(copy_of(path))]


def node_command() -> bytes | None:
    query = ["systemctl", "show", "--property=MainPID", "--value", "pixelnode"]
    return content(Path("/proc", subprocess.check_output(query, text=True).strip(), "cmdline"))


def is_running() -> bool:
    return subprocess.run(["systemctl", "is-active", "--quiet", "pixelnode"], check=False).returncode == 0


def keep(names: list[str], scenes: list[str]) -> None:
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
    earlier = touched()
    for name in set(names) - set(earlier):
        copy = copy_of(FOLDER / name)
        copy.unlink(missing_ok=True)  # a link that `hold` made
        if name not in scenes:
            folder.copy_out(name, copy)
        elif folder.put_aside(name, OLD_SCENES / name):
            _link(copy, OLD_SCENES / name)
    folder.store(copy_of(TOUCHED), sorted({*names, *earlier}))


def compare() -> None:
    if changed(BOOT_FILES):
        BOOT_CHANGED.touch()
    unit_changed = bool(changed([UNIT]))
    runs_from_copy = bytes(COPY) in (node_command() or b"")
    differences = {
        "unit": unit_changed,
        "patch": bool(changed([RECORD]) or changed_in_folder()),
        "boot_since_start": BOOT_CHANGED.exists(),
        "needs_restart": unit_changed or runs_from_copy or not is_running(),
        "was_running": WAS_RUNNING.exists() and copy_of(UNIT).exists(),
        "is_held": HELD_UNIT.exists(),
    }
    print(json.dumps(differences))
    os.sync()  # a Pi is often "rebooted" by its plug


def hold() -> None:
    """Until the reboot, a node that crashes comes back with the old patch, which this boot can drive."""
    unit, kept = copy_of(UNIT).read_text(), touched()
    if kept and copy_of(FOLDER).exists():
        for name in {*folder.all_names()} - {*kept}:
            _link(copy_of(FOLDER / name), FOLDER / name)
        unit = unit.replace(str(FOLDER / PATCH), str(copy_of(FOLDER / PATCH)))
    HELD_UNIT.write_text(unit)


def release() -> None:
    HELD_UNIT.unlink(missing_ok=True)


def save() -> None:
    shutil.rmtree(SAVED_COPY, ignore_errors=True)
    shutil.copytree(COPY, SAVED_COPY, symlinks=True)


def restore() -> None:
    """Prints `restored` if there was an earlier node, and something to undo."""
    had_node = copy_of(UNIT).exists()
    names, paths = (changed_in_folder(), changed([RECORD, UNIT, *BOOT_FILES])) if had_node else ([], [])
    undone = bool(names or paths)
    if had_node:
        _restore_folder(names)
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
    print("restored" if undone else "nothing")


def _restore_folder(names: list[str]) -> None:
    folder.set_open(f"\nReadWritePaths={FOLDER}\n" in copy_of(UNIT).read_text())
    ours = (folder.read_record() or {}).get("in_use", {})
    for name in names:
        if name != folder.BEFORE_APPLY and folder.digest(name) != ours.get(name):
            folder.put_aside(name, folder.REPLACED / name)  # it was saved on the node meanwhile
        if copy_of(FOLDER / name).exists():
            folder.write(name, copy_of(FOLDER / name))
        else:
            folder.remove(name)


def finish() -> None:
    """After an upgrade the release before stays too, so that going back to it is quick."""
    kept = {CURRENT.resolve(), copy_of(CURRENT).resolve()}
    if len(kept) > 1:
        for each in set(RELEASES.resolve().iterdir()) - kept:
            shutil.rmtree(each)
    _drop_copy()


def _link(link: Path, target: Path) -> None:
    link.parent.mkdir(parents=True, exist_ok=True)
    link.unlink(missing_ok=True)
    link.symlink_to(target)


def _drop_copy() -> None:
    for each in (COPY, SAVED_COPY, OLD_SCENES):
        shutil.rmtree(each, ignore_errors=True)
    os.sync()


if __name__ == "__main__":
    os.umask(0o022)  # a node that is not root may have to read the copy
    actions: list[Callable[..., None]] = [keep, compare, hold, release, save, restore, finish]
    arguments = json.loads(sys.argv[2]) if sys.argv[2:] else {}
    {action.__name__: action for action in actions}[sys.argv[1]](**arguments)
