"""patch_files.py ACTION [JSON]: brings the patch and its files to their folder, and loses none.

A plan says what each file is `wanted` to be and was `seen` to be, by SHA-256, and which were `edited` on
the node. `compare` makes one for an inventory's patch, and `adopt` for the node's own. `install` carries
it out. Each action prints JSON.
"""

import hashlib
import json
import os
import pwd
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import patch_folder as folder
from patch_folder import BEFORE_APPLY, FOLDER, PATCH, STATE, WAITING, Digests, RefusedError

TRIAL = Path("/run/pixelnode-deploy/trial")
INCOMING, OUTGOING = STATE / "incoming", STATE / "outgoing"  # on the card, as scenes may not fit in memory
SCENE_DIGESTS = STATE / "scene-digests.json"  # or each run would read every scene from the card

Data = dict[str, Any]


def compare(wanted: Digests, scenes: list[str]) -> Data:
    seen, record = _look([*wanted, WAITING], scenes), folder.read_record()

    def is_edited(name: str) -> bool:
        if seen[name] in (None, wanted.get(name, wanted[PATCH])):
            return False
        if record is None:  # release one kept none, and made nothing on the node
            return name in (*scenes, WAITING) or folder.is_open()
        return seen[name] != record["shipped"].get(name)

    return _plan(wanted, seen, scenes=scenes, edited=list(filter(is_edited, seen)), ships=True)


def adopt(program: str, starter: str) -> Data:
    """Puts the patch that should run, and its layouts, where doctor tries them."""
    seen = _look([PATCH, WAITING])
    is_new = not (seen[PATCH] or seen[WAITING] or os.path.lexists(FOLDER / PATCH))
    shutil.rmtree(TRIAL, ignore_errors=True)
    if is_new:
        TRIAL.mkdir(parents=True)
        (TRIAL / PATCH).write_text(starter)
        sheet = _check(program, TRIAL / PATCH)
    else:
        source = WAITING if seen[WAITING] else PATCH
        _export(source, TRIAL / PATCH)
        sheet = _check(program, FOLDER / source)
        seen = _look(layouts := _layouts(sheet)) | seen
        for name in layouts:
            _export(name, TRIAL / name)
    wanted = {
        name: hashlib.sha256((TRIAL / name).read_bytes()).hexdigest() for name in [PATCH, *_layouts(sheet)]
    }
    return {"sheet": sheet, "plan": _plan(wanted, seen, scenes=[], edited=[], ships=is_new)}


def offer(program: str, plan: Data) -> list[Data]:
    """Lays out what was made on the node, where the control machine can fetch it without root."""
    sources = {name: name for name in plan["edited"]}
    if WAITING in sources:
        sources[PATCH] = sources.pop(WAITING)
    if PATCH in sources:
        layouts = _layouts(_check(program, FOLDER / sources[PATCH]))
        sources |= {name: name for name in layouts if name not in plan["wanted"]}
    shutil.rmtree(OUTGOING, ignore_errors=True)
    for number, source in enumerate(sources.values()):
        _export(source, OUTGOING / str(number))
    return [{"name": name, "path": str(OUTGOING / str(number))} for number, name in enumerate(sources)]


def install(plan: Data, edit: bool) -> Data:
    wanted, seen, scenes = plan["wanted"], plan["seen"], plan["scenes"]
    if _look(list(seen), scenes) != seen:
        raise RefusedError("The patch or one of its files was changed on the node meanwhile. Run again.")
    has_changed = folder.set_open(edit)
    for name in plan["edited"]:
        folder.put_aside(name, folder.REPLACED / name)
    if edit and PATCH in plan["writes"] and folder.copy_out(PATCH, before := TRIAL.with_name("before")):
        folder.write(BEFORE_APPLY, before)  # for the page's Revert
    for name in plan["writes"]:
        source = INCOMING / hashlib.sha1(name.encode()).hexdigest() if name in scenes else TRIAL / name
        folder.write(name, source, move=name in scenes)
    shipped = (folder.read_record() or {}).get("shipped", {}) | (wanted if plan["ships"] else {})
    has_changed |= folder.store(folder.RECORD, {"shipped": shipped, "in_use": wanted})
    if seen[WAITING]:
        folder.remove(WAITING)
    if scenes:
        folder.store(SCENE_DIGESTS, {_stamp(name): wanted[name] for name in scenes})
    for each in (INCOMING, OUTGOING):
        shutil.rmtree(each, ignore_errors=True)
    return {
        "changed": has_changed or bool(plan["writes"] or seen[WAITING]),
        "replaced": str(folder.REPLACED) if plan["edited"] else None,
    }


def token() -> Data:
    return {"changed": folder.make_token()}


def close() -> Data:
    """Before the user is removed, as the next one to be made could get its number."""
    return {"changed": FOLDER.exists() and folder.set_open(False)}


def _plan(wanted: Digests, seen: dict[str, str | None], **more: object) -> Data:
    # The patch comes last, so that a power cut leaves none that names a missing file.
    writes = sorted((name for name in wanted if wanted[name] != seen[name]), key=lambda name: name == PATCH)
    touches = writes + [BEFORE_APPLY] * (PATCH in writes) + [WAITING] * bool(seen[WAITING])
    return {"wanted": wanted, "seen": seen, "writes": writes, "touches": touches, **more}


def _look(names: list[str], scenes: list[str] | None = None) -> dict[str, str | None]:
    known = json.loads(SCENE_DIGESTS.read_text()) if scenes and SCENE_DIGESTS.exists() else {}
    return {name: known.get(_stamp(name)) or folder.digest(name) for name in names}


def _stamp(name: str) -> str:
    with folder.opened(name) as file:
        status = os.fstat(file.fileno()) if file else None
    return f"{name} {status.st_ino} {status.st_size} {status.st_mtime_ns}" if status else name


def _layouts(sheet: Data) -> list[str]:
    return sorted({os.path.normpath(name) for name in sheet["layouts"]})


def _export(name: str, target: Path) -> None:
    if not (folder.copy_out(name, target) and target.stat().st_mode & 0o004):
        raise RefusedError(f"{str(FOLDER / name)!r} must be a plain file that all may read, and not a link.")


def _check(program: str, patch: Path) -> Data:
    """Not as root, since whoever wrote the patch chose the files that this reads."""
    users = {user.pw_name: user for user in pwd.getpwall()}
    user = users.get(folder.USER) or users["nobody"]
    done = subprocess.run(
        [program, "check", "--json", patch],
        user=user.pw_uid,
        group=user.pw_gid,
        extra_groups=[],
        cwd="/",
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        fix = "Mend or delete" if patch.name == WAITING else "Mend"
        raise RefusedError(f"{done.stderr}{fix} {patch} on the Pi, and run again.")
    sheet: Data = json.loads(done.stdout)["patches"][0]
    return sheet


if __name__ == "__main__":
    os.umask(0o022)
    actions: dict[str, Any] = {each.__name__: each for each in (compare, adopt, offer, install, token, close)}
    try:
        print(json.dumps(actions[sys.argv[1]](**json.loads(sys.argv[2] if sys.argv[2:] else "{}"))))
    except (RefusedError, OSError) as error:
        sys.exit(str(error))
