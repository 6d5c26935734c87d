"""The patch's scenes: which file each one has, and how it is played. No file is opened here."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pixelnode.patch.faults import Faults
from pixelnode.patch.model import Patch
from pixelnode.rig.file_names import spelled_as_stored
from pixelnode.text import quoted, suggestion


@dataclass(frozen=True)
class PlacedScene:
    name: str
    file: str  # from the patch's folder
    path: Path
    start_channel: int | None  # None unless it is written in the patch
    loop: bool
    fade_s: float
    line: int = field(compare=False)


def check_scenes(patch: Patch, faults: Faults) -> None:
    if faults.within(("scenes",)):
        return
    names = [scene.name.lower() for scene in patch.scenes]
    if patch.idle and patch.idle.lower() not in names:
        faults.add(("idle",), f"{quoted(patch.idle)} is not in `scenes`; {suggestion(patch.idle, names)}")
    if patch.scene_select and not names:
        faults.note(("scene_select",), "has no `scenes` to choose from")


def place_scenes(patch: Patch, folder: Path, faults: Faults) -> tuple[PlacedScene, ...]:
    return tuple(
        PlacedScene(
            name=scene.name,
            file=(file := spelled_as_stored(folder, scene.file)),
            path=folder / file,
            start_channel=scene.start_channel if "start_channel" in scene.model_fields_set else None,
            loop=scene.loop,
            fade_s=scene.fade,
            line=faults.line_of(("scenes", index, "file")),
        )
        for index, scene in enumerate(patch.scenes)
    )


def successor_of(name: str, old: Sequence[PlacedScene], new: Sequence[PlacedScene]) -> PlacedScene | None:
    """Return the scene with that name after a reload, or the one that it has been renamed to."""
    if same := next((each for each in new if each.name.lower() == name.lower()), None):
        return same
    paths = {each.name.lower(): each.path for each in old}
    renamed = (
        each for each in new if each.name.lower() not in paths and each.path == paths.get(name.lower())
    )
    return next(renamed, None)


def scene_rows(scenes: Sequence[PlacedScene], idle: str | None) -> list[dict[str, Any]]:
    return [
        {
            "name": each.name,
            "file": each.file,
            "loop": each.loop,
            "idle": each.name.lower() == (idle or "").lower(),
        }
        for each in scenes
    ]
