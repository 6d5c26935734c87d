"""Whether a scene's file can be played, and how well it suits the patch."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pixelnode.patch.faults import Remark
from pixelnode.rig.model import Rig
from pixelnode.scenes.frames import FrameReader
from pixelnode.scenes.fseq import SceneError, Sequence, open_scene, read_header
from pixelnode.text import quoted


@dataclass(frozen=True)
class Condition:
    """Without a sequence the file cannot be played. A `problem` goes after the file's name."""

    sequence: Sequence | None
    problem: str | None = None

    def as_data(self) -> dict[str, Any]:
        sequence = self.sequence
        return {
            "playable": sequence is not None,
            "problem": self.problem,
            "seconds": sequence.seconds if sequence else None,
            "step_ms": sequence.step_ms if sequence else None,
        }


def inspect(path: Path, wanted: range, whole: bool = False) -> Condition:
    """The header tells of a file that is cut short. Only reading the `whole` finds damage further on."""
    try:
        with open_scene(path) as file:
            sequence = read_header(file)
            problem = narrowness(sequence, wanted)
            if sequence.compression:
                reader = FrameReader(file, sequence)
                for index in range(sequence.frames if whole else 1):
                    reader.frame(index)
    except SceneError as error:
        return Condition(None, str(error))
    return Condition(sequence, problem)


def narrowness(sequence: Sequence, wanted: range) -> str | None:
    """Raises SceneError if it has none of the channels."""
    is_there = np.zeros(len(wanted), bool)
    for part, _ in sequence.pieces_of(wanted):
        is_there[part] = True
    if is_there.all():
        return None
    stored = ", ".join(f"{each.start + 1}-{each.stop}" for each in sequence.ranges[:4])
    stored += " and more" * (len(sequence.ranges) > 4)
    text = f"is too narrow: it has channels {stored}, and the patch needs {wanted.start + 1}-{wanted.stop}"
    if not is_there.any():
        raise SceneError(f"{text}; correct `start_channel`")
    dark = np.count_nonzero(~is_there)
    return f"{text}, so {dark:,} stay dark; make it again for this patch, or set `start_channel`"


def add_to_sheet(sheet: dict[str, Any], rig: Rig, whole: bool) -> list[Remark]:
    """Fills in what the files say, and returns the notes about them."""
    notes = []
    for index, (scene, row) in enumerate(zip(rig.scenes, sheet["scenes"], strict=True)):
        condition = inspect(scene.path, scene.channels, whole)
        row |= condition.as_data()
        doubt = condition.problem or _haste(condition.sequence, rig)
        if doubt:
            notes.append(
                Remark(str(rig.path), scene.line, f"scenes[{index}].file", f"{quoted(scene.file)} {doubt}")
            )
    sheet["notes"] += map(str, notes)
    return notes


def _haste(sequence: Sequence | None, rig: Rig) -> str | None:
    if sequence is None or sequence.frames == 1 or (rate := 1000 / sequence.step_ms) <= rig.fps:
        return None
    return f"has {rate:.4g} frames a second and the node shows {rig.fps:g}; raise `fps` to see them all"
