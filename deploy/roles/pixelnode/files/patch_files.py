"""patch_files.py ACTION [JSON]: the role's actions on the show folder. Each prints JSON.

`compare` makes a plan for an inventory's patch, and `adopt` makes one for the node's own. `install` carries
a plan out. `offer` prepares the node's files for fetching.
"""

import json
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

import fetching
import folder_change
import installing
import patch_folder as folder
import planning
from patch_folder import FOLDER, Digests, RefusedError
from planning import Plan

Data = dict[str, Any]


def compare(wanted: Digests, scenes: list[str], replaces: bool = False) -> Data:
    return asdict(planning.plan_inventory(wanted, scenes, replaces))


def adopt(program: str, starter: str) -> Data:
    plan, sheet = planning.plan_own_patch(program, starter)
    return {"sheet": sheet, "plan": asdict(plan)}


def offer(program: str, plan: Data, shares_folder: bool = False, shared_files: Sequence[str] = ()) -> Data:
    return fetching.offer(program, Plan(**plan), shares_folder, list(shared_files))


def install(program: str, plan: Data, edit: bool) -> Data:
    return installing.install(Plan(**plan), edit, program)


def token() -> Data:
    FOLDER.mkdir(exist_ok=True)
    with folder.locked():
        return {"changed": folder_change.make_token()}


def close() -> Data:
    """Give the files back to root before the user is removed, as a later user could get its number."""
    if not FOLDER.exists():
        return {"changed": False}
    with folder.locked():
        return {"changed": folder.set_open(False)}


if __name__ == "__main__":
    os.umask(0o022)
    actions: list[Callable[..., Data]] = [compare, adopt, offer, install, token, close]
    action = {each.__name__: each for each in actions}[sys.argv[1]]
    arguments = json.loads(sys.argv[2]) if sys.argv[2:] else {}
    try:
        print(json.dumps(action(**arguments)))
    except (RefusedError, OSError) as error:
        sys.exit(str(error))
