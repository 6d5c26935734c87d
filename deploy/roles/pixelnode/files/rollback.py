"""rollback.py ACTION: keeps a copy of what the node runs from, so that a change can be undone or put off.

The copy lies in /run from `keep` until `finish` or `restore`. While it is there it is the truth about what
runs, whatever the files on the card say; and a reboot, which makes those files the truth, removes it.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

PATCH_FOLDER = Path("/etc/pixelnode")
TOKEN = PATCH_FOLDER / "token"  # never copied, so that a withdrawn one cannot come back
UNIT = Path("/usr/local/lib/systemd/system/pixelnode.service")
CURRENT = Path("/opt/pixelnode/current")
RELEASES = Path("/opt/pixelnode/releases")
BOOT_FILES = [Path("/boot/firmware/config.txt"), Path("/boot/firmware/cmdline.txt")]

COPY = Path("/run/pixelnode-deploy/previous")
SAVED_COPY = Path("/opt/pixelnode/previous")  # only across a reboot that the role itself makes
WAS_RUNNING = COPY / "was-running"
BOOT_CHANGED = COPY.with_name("boot-changed")
HELD_UNIT = Path("/run/systemd/system/pixelnode.service")


def copy_of(path: Path) -> Path:
    return (SAVED_COPY if SAVED_COPY.exists() and not COPY.exists() else COPY) / path.relative_to("/")


def patch_files() -> list[Path]:
    return [path for path in PATCH_FOLDER.rglob("*") if path.is_file() and path != TOKEN]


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
        for folder in (draft, SAVED_COPY):
            shutil.rmtree(folder, ignore_errors=True)
        for path in filter(Path.exists, [*patch_files(), UNIT, CURRENT, *BOOT_FILES]):
            target = draft / path.relative_to("/")
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, target, follow_symlinks=path != CURRENT)
        if is_running():
            (draft / WAS_RUNNING.name).touch()
        draft.rename(COPY)


def compare() -> None:
    if changed(BOOT_FILES):
        BOOT_CHANGED.touch()
    unit_changed = bool(changed([UNIT]))
    runs_from_copy = bytes(COPY) in (node_command() or b"")
    differences = {
        "unit": unit_changed,
        "patch": bool(changed(patch_files())),
        "boot_since_start": BOOT_CHANGED.exists(),
        "needs_restart": unit_changed or runs_from_copy or not is_running(),
        "was_running": WAS_RUNNING.exists() and copy_of(UNIT).exists(),
        "is_held": HELD_UNIT.exists(),
    }
    print(json.dumps(differences))
    os.sync()  # a Pi is often "rebooted" by its plug


def hold() -> None:
    """Until the reboot, a node that crashes comes back with the old patch, which this boot can drive."""
    patch = PATCH_FOLDER / "patch.yaml"
    HELD_UNIT.write_text(copy_of(UNIT).read_text().replace(str(patch), str(copy_of(patch))))


def release() -> None:
    HELD_UNIT.unlink(missing_ok=True)


def save() -> None:
    shutil.copytree(COPY, SAVED_COPY, symlinks=True, dirs_exist_ok=True)


def restore() -> None:
    """Prints `restored` if there was an earlier node, and something to undo."""
    undone = changed([*patch_files(), UNIT, *BOOT_FILES]) if copy_of(UNIT).exists() else []
    for path in undone:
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


def finish() -> None:
    """After an upgrade the release before stays too, so that going back to it is quick."""
    kept = {CURRENT.resolve(), copy_of(CURRENT).resolve()}
    if len(kept) > 1:
        for folder in set(RELEASES.resolve().iterdir()) - kept:
            shutil.rmtree(folder)
    _drop_copy()


def _drop_copy() -> None:
    for folder in (COPY, SAVED_COPY):
        shutil.rmtree(folder, ignore_errors=True)
    os.sync()


if __name__ == "__main__":
    os.umask(0o022)  # a node that is not root may have to read the copy
    actions = (keep, compare, hold, release, save, restore, finish)
    {action.__name__: action for action in actions}[sys.argv[1]]()
