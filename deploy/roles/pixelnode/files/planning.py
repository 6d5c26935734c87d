"""Works out what a run must change in the show folder, and what that would overwrite.

Nothing here changes the folder or takes its lock. A plan holds the SHA-256 of each file that it relies on,
and installing.py compares those again under the lock.
"""

import hashlib
import json
import os
import shutil
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import installed_release
import patch_folder as folder
import waiting_patch
from patch_folder import FOLDER, MAP_SUFFIX, PATCH, STATE, WAITING, WAITING_BASE, Digests, RefusedError

TRIAL = Path("/run/pixelnode-deploy/trial")
SCENE_DIGESTS = STATE / "scene-digests.json"  # Without this cache, each run would read every scene.


@dataclass
class Plan:
    """Each name is spelled as on the node. The role's tasks read these fields too."""

    # The SHA-256 that each file is to have, and the one that it had. None stands for a missing file.
    wanted: Digests
    seen: dict[str, str | None]
    # The name of each file in the inventory, which may have another letter case.
    origins: dict[str, str]
    # The files to write, and the files that the role brings from outside the node.
    writes: list[str]
    shipped: Digests
    # An outdated waiting patch is not removed, and the run ends with a notice about it.
    removes_waiting: bool
    scenes: list[str] = field(default_factory=list)
    # The files that were made on the node and would be overwritten, and those of them that stop a run.
    edited: list[str] = field(default_factory=list)
    at_risk: list[str] = field(default_factory=list)
    # The channel maps that were made on the node and are not in the inventory. They never stop a run.
    node_maps: list[str] = field(default_factory=list)

    def adopts_waiting(self) -> bool:
        return PATCH in self.writes and self.wanted[PATCH] == self.seen[WAITING]


class DigestReader:
    """Reads digests. It reads a scene again only if its inode, size or time has changed."""

    def __init__(self, scenes: list[str]) -> None:
        self._scenes = scenes
        self._known = json.loads(SCENE_DIGESTS.read_text()) if SCENE_DIGESTS.exists() else {}

    def read(self, names: list[str]) -> dict[str, str | None]:
        return {name: self._digest(name) for name in names}

    def _digest(self, name: str) -> str | None:
        if name not in self._scenes:
            return folder.digest(name)
        key = cache_key(name)
        if key not in self._known:
            self._known[key] = folder.digest(name)
        return self._known[key]


def cache_key(name: str) -> str:
    status = folder.status_of(name)
    return f"{name} {status.st_ino} {status.st_size} {status.st_mtime_ns}" if status else name


def names_on_node(names: list[str]) -> dict[str, str]:
    """Return the name that each of the inventory's files has, or will have, on the node.

    Names that differ only in letter case mean the same file, so a file keeps the spelling that the node
    has. If the inventory itself has two such names, each needs a file of its own.
    """
    spellings = Counter(map(folder.fold_case, names))
    found = {}
    for name in sorted(names):  # A scene sorts before its map.
        scene = name.removesuffix(MAP_SUFFIX)
        if scene in found:
            found[name] = found[scene] + MAP_SUFFIX
        elif spellings[folder.fold_case(name)] > 1:
            found[name] = name
        else:
            found[name] = folder.spelled_as_stored(name)
    return found


def plan_inventory(digests: Digests, scene_names: list[str], replaces: bool) -> Plan:
    """Plan to install the inventory's files. `replaces` says that the user chose them over the node's."""
    on_node = names_on_node(list(digests))
    shipped = {on_node[name]: digest for name, digest in digests.items()}
    scenes = [on_node[name] for name in scene_names]
    maps = [scene + MAP_SUFFIX for scene in scenes]
    seen = DigestReader(scenes).read([*shipped, *maps, WAITING, WAITING_BASE])
    record = folder.read_record()
    shipped_before = folder.recorded("shipped")

    def is_made_on_node(name: str) -> bool:
        if seen[name] in (None, shipped.get(name)):
            return False
        if record is None:
            # Release 0.1 kept no record. It had no editor and no scenes.
            return name in scenes or name in maps or folder.is_open()
        return seen[name] != shipped_before.get(name)

    def keeps_node_map(name: str) -> bool:
        """The node's map stays in use while the inventory has nothing newer for that scene."""
        scene = name.removesuffix(MAP_SUFFIX)
        is_unchanged = shipped[scene] == seen[scene] and shipped[name] == shipped_before.get(name)
        return is_unchanged and not replaces

    node_maps = list(filter(is_made_on_node, maps))
    wanted = {
        name: digest for name, digest in shipped.items() if not (name in node_maps and keeps_node_map(name))
    }
    writes = _differing(wanted, seen)
    for scene in set(scenes) & set(writes):
        _refuse_if_recording(scene)

    edited = [name for name in wanted if name not in maps and is_made_on_node(name)]
    is_current = waiting_patch.is_current(seen)
    inventory_has_waiting = seen[WAITING] == wanted[PATCH]
    if seen[WAITING] and not inventory_has_waiting and (is_current or replaces):
        edited.append(WAITING)
    # A current waiting patch contains the edits of the running patch, so those are safe in the inventory.
    has_patch_edits = is_current and inventory_has_waiting
    at_risk = [name for name in edited if not (name == PATCH and has_patch_edits)]
    return Plan(
        wanted=wanted,
        seen=seen,
        origins={name: origin for origin, name in on_node.items()},
        writes=writes,
        shipped=shipped,
        removes_waiting=inventory_has_waiting or WAITING in edited,
        scenes=scenes,
        edited=edited,
        at_risk=at_risk,
        node_maps=node_maps,
    )


def plan_own_patch(program: str, starter: str) -> tuple[Plan, installed_release.Sheet]:
    """Plan to run the current waiting patch, or else the node's patch, or else the starter.

    That patch and its layouts are copied to TRIAL, where doctor tries them.
    """
    reader = DigestReader([])
    seen = reader.read([PATCH, WAITING, WAITING_BASE])
    is_current = waiting_patch.is_current(seen)
    is_new = not (is_current or os.path.lexists(FOLDER / PATCH))
    shutil.rmtree(TRIAL, ignore_errors=True)
    if is_new:
        TRIAL.mkdir(parents=True)
        (TRIAL / PATCH).write_text(starter)
        sheet = installed_release.check(program, TRIAL / PATCH)
    else:
        source = WAITING if is_current else PATCH
        folder.copy_out_public(source, TRIAL / PATCH)
        sheet = installed_release.check(program, FOLDER / source)
    layouts = installed_release.layouts_of(sheet)
    seen = reader.read(layouts) | seen
    for name in layouts:
        folder.copy_out_public(name, TRIAL / name)
    wanted = {name: hashlib.sha256((TRIAL / name).read_bytes()).hexdigest() for name in [PATCH, *layouts]}
    plan = Plan(
        wanted=wanted,
        seen=seen,
        origins={name: name for name in wanted},
        writes=_differing(wanted, seen),
        shipped=wanted if is_new else {},
        removes_waiting=is_current,
    )
    return plan, sheet


def _differing(wanted: Digests, seen: dict[str, str | None]) -> list[str]:
    return [name for name in wanted if wanted[name] != seen[name]]


def _refuse_if_recording(scene: str) -> None:
    """The editor marks a recording until it is a scene. It would go on to treat our file as its own."""
    path = PurePosixPath(scene)
    for name in (path.name, path.stem):
        marker = path.with_name(f".{name}.recording")
        if folder.status_of(str(marker)):
            raise RefusedError(
                f"The node is recording into {FOLDER / scene}, and the inventory has a scene of that name. "
                f"End the recording and run again. If no recording is under way, delete {FOLDER / marker}."
            )
