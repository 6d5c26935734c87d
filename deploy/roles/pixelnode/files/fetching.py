"""Lays out what was made on the node, where the control machine can fetch it without root."""

import os
import shutil
import stat
from pathlib import Path
from typing import Any

import installed_release
import patch_folder as folder
from patch_folder import FOLDER, MAP_SUFFIX, PATCH, STATE, WAITING
from planning import Plan

OUTGOING = STATE / "outgoing"  # This is on the card, as scenes may not fit in memory.


def offer(program: str, plan: Plan, shares_folder: bool, shared_files: list[str]) -> dict[str, Any]:
    """Return the `files` to fetch, and the scenes that are `left` on the node.

    `shares_folder` says that another node's patch lies in the same folder of the inventory, and
    `shared_files` are the inventory's files that another node uses too.
    """
    # Each key is a name in the inventory, and its value is the node's file that goes there.
    sources = {plan.origins[name]: name for name in plan.at_risk if name != WAITING}
    if WAITING in plan.at_risk:
        sources[PATCH] = WAITING
    # A map would change how a shared scene plays on the other node, so it stays where it is.
    scenes = {plan.origins[name]: name for name in plan.scenes if plan.origins[name] not in shared_files}
    left = []
    if PATCH in sources:
        sheet = installed_release.check(program, FOLDER / sources[PATCH])
        sources |= {name: name for name in installed_release.layouts_of(sheet) if name not in plan.wanted}
        recordings = [name for name in _recordings_of(sheet) if name not in plan.wanted]
        if shares_folder:
            # Two nodes often have different recordings of the same name, which one folder cannot hold.
            left = recordings
        else:
            sources |= {name: name for name in recordings}
            scenes |= {name: name for name in recordings}

    is_adopting = sources.get(PATCH) == WAITING and plan.seen[PATCH] not in (None, plan.seen[WAITING])
    new_maps = installed_release.adoption_maps(program) if is_adopting else {}
    texts = {}
    for origin, scene in scenes.items():
        name = scene + MAP_SUFFIX
        if name in new_maps:
            texts[origin + MAP_SUFFIX] = new_maps[name]
        elif name in plan.node_maps or (scene not in plan.scenes and folder.status_of(name)):
            sources[origin + MAP_SUFFIX] = name

    shutil.rmtree(OUTGOING, ignore_errors=True)
    OUTGOING.mkdir(parents=True)
    paths = {name: OUTGOING / str(number) for number, name in enumerate([*sources, *texts])}
    for name, source in sources.items():
        _export(source, paths[name], is_scene=source in plan.scenes or name in scenes)
    for name, text in texts.items():
        paths[name].write_text(text, encoding="utf-8")
    return {"files": [{"name": name, "path": str(path)} for name, path in paths.items()], "left": left}


def _recordings_of(sheet: installed_release.Sheet) -> list[str]:
    """Return the patch's scene files that may go to the control machine.

    A patch can name any file as a scene. Only .fseq files are taken, so that a node cannot replace a file
    that Ansible reads.
    """
    names = sorted({os.path.normpath(name) for name in sheet.get("scene_files", [])})
    visible = [name for name in names if not any(part[:1] in ("", ".") for part in name.split("/"))]
    return [name for name in visible if name.lower().endswith(".fseq") and folder.status_of(name)]


def _export(name: str, target: Path, is_scene: bool) -> None:
    """Link a scene if all may read it, as the card may have no room for a copy."""
    if not (is_scene and folder.link_out(name, target) and target.stat().st_mode & stat.S_IROTH):
        folder.copy_out_public(name, target)
