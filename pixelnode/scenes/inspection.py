"""Finds out whether a scene's file can be played, and how well it suits the patch."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from pixelnode.patch.faults import Remark
from pixelnode.rig.model import Rig
from pixelnode.rig.scenes import FileScene
from pixelnode.scenes.frames import FrameReader
from pixelnode.scenes.fseq import SceneError, Sequence, open_scene, read_header
from pixelnode.scenes.map_files import SceneMaps, read_maps
from pixelnode.scenes.patch_channels import PatchChannels
from pixelnode.scenes.routing import Routing, route
from pixelnode.text import quoted

# A few kilobytes can unpack to terabytes, so `check` reads no more than this of one compressed file.
_MOST_CHECKED_FRAMES = 200_000
_MOST_CHECKED_BYTES = 2**32
# This is the condition of a colour or an effect.
WITHOUT_A_FILE = {"playable": True, "problem": None, "seconds": None, "step_ms": None}


@dataclass(frozen=True)
class Condition:
    sequence: Sequence | None  # None if the file cannot be played
    problem: str | None = None  # it goes after the file's name
    routing_checksum: int | None = None  # it changes when the file's channels go to other LEDs

    @classmethod
    def of(cls, sequence: Sequence, routing: Routing) -> "Condition":
        return cls(sequence, routing.warning, routing.checksum)

    def as_data(self) -> dict[str, Any]:
        sequence = self.sequence
        return {
            "playable": sequence is not None,
            "problem": self.problem,
            "seconds": sequence.seconds if sequence else None,
            "step_ms": sequence.step_ms if sequence else None,
        }


def inspect(
    scene: FileScene, patch: PatchChannels, whole: bool = False, maps: SceneMaps | None = None
) -> Condition:
    """The header shows a file that is cut short, but only reading the `whole` file finds damage in it."""
    try:
        with open_scene(scene.path) as file:
            sequence = read_header(file)
            routing = route(scene, file, sequence, patch, maps)
            _unpack_frames(file, sequence, _checked_frames(sequence) if whole else 1)
    except SceneError as error:
        return Condition(None, str(error))
    return Condition.of(sequence, routing)


def check_file(path: Path) -> None:
    """Raise SceneError unless this is an FSEQ file that some patch could play."""
    with open_scene(path) as file:
        sequence = read_header(file)
        read_maps(path, file, sequence)
        _unpack_frames(file, sequence, 1)


def add_to_sheet(
    sheet: dict[str, Any], rig: Rig, whole: bool, maps: Mapping[Path, SceneMaps] | None = None
) -> list[Remark]:
    """Fill in the sheet's rows with what the files say, and return the notes about them."""
    conditions = inspect_all(rig, whole, maps)
    file_conditions = iter(conditions)
    for row in sheet["scenes"]:
        row |= next(file_conditions).as_data() if row["file"] else WITHOUT_A_FILE
    notes = scene_notes(rig, conditions, whole)
    sheet["notes"] += map(str, notes)
    return notes


def inspect_all(
    rig: Rig, whole: bool = False, maps: Mapping[Path, SceneMaps] | None = None
) -> list[Condition]:
    """`maps` replace the stored maps of the scenes at those paths."""
    if not rig.file_scenes:
        return []
    patch = PatchChannels(rig)
    return [inspect(scene, patch, whole, (maps or {}).get(scene.path)) for scene in rig.file_scenes]


def scene_notes(rig: Rig, conditions: list[Condition], whole: bool = False) -> list[Remark]:
    notes = []
    for scene, condition in zip(rig.file_scenes, conditions, strict=True):
        warnings = [condition.problem]
        if condition.sequence:
            warnings.append(_too_fast(condition.sequence, rig))
            warnings.append(_checked_in_part(condition.sequence) if whole else None)
        for warning in filter(None, warnings):
            text = f"{quoted(scene.file)} {warning}"
            notes.append(Remark(str(rig.path), scene.line, f"scenes[{rig.scenes.index(scene)}].file", text))
    return notes


def _unpack_frames(file: BinaryIO, sequence: Sequence, count: int) -> None:
    """Frames that are not compressed have no checksum, so reading them would find nothing."""
    if sequence.compression:
        reader = FrameReader(file, sequence)
        for index in range(count):
            reader.frame(index)


def _checked_frames(sequence: Sequence) -> int:
    return min(sequence.frames, _MOST_CHECKED_FRAMES, _MOST_CHECKED_BYTES // sequence.channels)


def _checked_in_part(sequence: Sequence) -> str | None:
    checked = _checked_frames(sequence)
    if not sequence.compression or checked == sequence.frames:
        return None
    return f"has {sequence.frames:,} frames, and only the first {checked:,} were checked for damage"


def _too_fast(sequence: Sequence, rig: Rig) -> str | None:
    rate = 1000 / sequence.step_ms
    if sequence.frames == 1 or rate <= rig.fps:
        return None
    return f"has {rate:.4g} frames a second and the node shows {rig.fps:g}; raise `fps` to see them all"
