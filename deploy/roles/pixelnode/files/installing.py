"""Carries out a plan, under the show folder's lock."""

import hashlib
import shutil
from pathlib import Path
from typing import Any

import installed_release
import patch_folder as folder
import planning
import replaced_files
import rollback_copy
from fetching import OUTGOING
from folder_change import FolderChange
from patch_folder import BEFORE_APPLY, MAP_SUFFIX, PATCH, STATE, WAITING, WAITING_BASE, RefusedError
from planning import TRIAL, DigestReader, Plan

INCOMING = STATE / "incoming"  # This is on the card, as scenes may not fit in memory.
_SCRATCH = TRIAL.with_name("scratch")
_CHANGED_MEANWHILE = "The patch or one of its files was changed on the node meanwhile. Run again."


def install(plan: Plan, is_editable: bool, program: str) -> dict[str, Any]:
    """Return whether anything `changed`, and the folder that keeps the node's `replaced` files, if any."""
    for leftovers in (OUTGOING, _SCRATCH):
        shutil.rmtree(leftovers, ignore_errors=True)
    _SCRATCH.mkdir(parents=True)
    sources = {name: _source_of(name, plan) for name in plan.writes}
    if plan.adopts_waiting() and plan.seen[PATCH]:
        sources |= _add_adoption_maps(plan, program)
    removals = [WAITING, WAITING_BASE] if plan.removes_waiting else []

    # The scenes are read before the lock is taken, so that the editor does not wait for that.
    reader = DigestReader(plan.scenes)
    reader.read(plan.scenes)
    with folder.locked(), FolderChange() as change:
        _check_spellings(plan)
        _check_digests(plan, reader)
        has_changed = folder.set_open(is_editable)
        if is_editable and PATCH in sources and folder.copy_out(PATCH, _SCRATCH / BEFORE_APPLY):
            sources[BEFORE_APPLY] = _SCRATCH / BEFORE_APPLY  # The page's Revert goes back to this.
        for name, source in sources.items():
            change.stage(name, source, link=name in plan.scenes)
        overwritten_maps = [name for name in plan.node_maps if name in sources]
        replaced = replaced_files.keep(plan.edited + overwritten_maps)
        rollback_copy.add_files([*sources, *removals], plan.scenes)

        # An edit by hand takes no lock, so the digests are compared again at the last moment.
        _check_digests(plan, reader)
        rollback_copy.mark_touched([*sources, *removals])
        change.commit([name for name in removals if plan.seen[name]])

        record = {"shipped": folder.recorded("shipped") | plan.shipped, "in_use": plan.wanted}
        has_changed |= folder.store(folder.RECORD, record)
        if plan.scenes:
            digests = {planning.cache_key(name): plan.wanted[name] for name in plan.scenes}
            folder.store(planning.SCENE_DIGESTS, digests)
    for leftovers in (INCOMING, _SCRATCH):
        shutil.rmtree(leftovers, ignore_errors=True)
    return {"changed": has_changed or bool(sources or removals), "replaced": replaced}


def _source_of(name: str, plan: Plan) -> Path:
    """Return where the role's tasks have put the file."""
    origin = plan.origins[name]
    return INCOMING / hashlib.sha1(origin.encode()).hexdigest() if name in plan.scenes else TRIAL / origin


def _add_adoption_maps(plan: Plan, program: str) -> dict[str, Path]:
    """Add the maps that the node's recordings need to the plan, and return the files to write them from."""
    sources = {}
    for number, (name, text) in enumerate(installed_release.adoption_maps(program).items()):
        if name.removesuffix(MAP_SUFFIX) in plan.writes:
            continue  # The map describes a file that this run replaces.
        content = text.encode()
        plan.wanted[name] = hashlib.sha256(content).hexdigest()
        plan.seen.setdefault(name, folder.digest(name))
        if plan.seen[name] not in (None, plan.wanted[name]):
            plan.node_maps.append(name)
        sources[name] = _SCRATCH / str(number)
        sources[name].write_bytes(content)
    return sources


def _check_spellings(plan: Plan) -> None:
    """Refuse if the node has meanwhile made a file with one of our names in another letter case."""
    on_node = planning.names_on_node(list(plan.origins.values()))
    if set(on_node.values()) != set(plan.origins):
        raise RefusedError(_CHANGED_MEANWHILE)


def _check_digests(plan: Plan, reader: DigestReader) -> None:
    if reader.read(list(plan.seen)) != plan.seen:
        raise RefusedError(_CHANGED_MEANWHILE)
