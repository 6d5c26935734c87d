"""Asks the installed release about the node's patches. `program` is the release's `pixelnode` command.

Nothing here runs as root, since whoever wrote a patch chose the files that the release reads for it.
For the same reason, the answers are not trusted.
"""

import json
import os
import pwd
import re
import subprocess
from pathlib import Path
from typing import Any

from patch_folder import FOLDER, MAP_SUFFIX, PATCH, TOKEN, USER, WAITING, RefusedError

Sheet = dict[str, Any]

_ADOPTION_MODULE = "pixelnode.editor.adoption"
# Release 0.2 lacks the module, and release 0.1 lacks its package too.
_NO_ADOPTION_MODULE = re.compile(r"No module named '?pixelnode\.editor(\.adoption)?('\))?$")


def check(program: str, patch: Path) -> Sheet:
    """Return the patch sheet, or refuse with the faults of the patch."""
    done = _run_unprivileged([program, "check", "--json", patch])
    if done.returncode:
        advice = "Fix or delete" if patch.name == WAITING else "Fix"
        raise RefusedError(f"{done.stderr}{advice} {patch} on the Pi, and run again.")
    sheet: Sheet = json.loads(done.stdout)["patches"][0]
    return sheet


def layouts_of(sheet: Sheet) -> list[str]:
    return sorted({os.path.normpath(name) for name in sheet["layouts"]})


def adoption_maps(program: str) -> dict[str, str]:
    """Return the names and texts of the channel maps that must be written before the waiting patch.

    A recording of release 0.2 has no map, and would light the wrong LEDs once the fixtures have moved.
    """
    python = Path(program).with_name("python")
    done = _run_unprivileged([python, "-m", _ADOPTION_MODULE, FOLDER / PATCH, FOLDER / WAITING])
    failure = "The waiting patch was not adopted, as the channel maps of the recordings could not be made"
    if done.returncode:
        if _NO_ADOPTION_MODULE.search(done.stderr.strip()):
            return {}
        raise RefusedError(f"{failure}:\n{done.stderr}")
    try:
        maps = json.loads(done.stdout)
    except ValueError:
        maps = None
    if not isinstance(maps, dict) or not all(isinstance(text, str) for text in maps.values()):
        raise RefusedError(f"{failure}: {_ADOPTION_MODULE} did not print names and texts as JSON.")
    for name in maps:
        if not _is_map_name(name):
            raise RefusedError(f"{failure}: {name!r} is not the name of a map in {FOLDER}.")
    return maps


def _is_map_name(name: str) -> bool:
    parts = name.split("/")
    is_in_folder = parts[0] != TOKEN and not {"", ".", ".."} & set(parts)
    return is_in_folder and name.endswith(MAP_SUFFIX) and "\0" not in name


def _run_unprivileged(command: list[str | Path]) -> subprocess.CompletedProcess[str]:
    users = {user.pw_name: user for user in pwd.getpwall()}
    user = users.get(USER) or users["nobody"]
    return subprocess.run(
        command,
        user=user.pw_uid,
        group=user.pw_gid,
        extra_groups=[],
        cwd="/",
        capture_output=True,
        text=True,
        check=False,
    )
