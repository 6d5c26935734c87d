"""The patch's scenes: which file and which of its channels each one has. No file is opened here."""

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
    """One that is equal after a reload plays on."""

    name: str
    file: str  # from the patch's folder
    path: Path
    channels: range  # of the file, counted from 0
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


def place_scenes(patch: Patch, folder: Path, channels: int, faults: Faults) -> tuple[PlacedScene, ...]:
    return tuple(
        PlacedScene(
            name=scene.name,
            file=(file := spelled_as_stored(folder, scene.file)),
            path=folder / file,
            channels=range(scene.start_channel - 1, scene.start_channel - 1 + channels),
            loop=scene.loop,
            fade_s=scene.fade,
            line=faults.line_of(("scenes", index, "file")),
        )
        for index, scene in enumerate(patch.scenes)
    )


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
