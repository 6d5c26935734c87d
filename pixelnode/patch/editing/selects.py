"""Keeps the value with which a desk picks each scene, while the list of scenes changes.

A scene without `select` has its place in the list as its value, and the desk's cues hold those values. So a
scene whose place changes gets its old value written down. A patch without `scene_select` has no cues to
protect, and gets a `select` only if two scenes would otherwise have one value, which is a fault.
"""

from collections.abc import Collection, Sequence
from itertools import chain
from typing import Any

from pixelnode.patch.limits import MAX_SCENES
from pixelnode.patch.values import Whole

_SELECT = Whole(1, MAX_SCENES)


def scenes_of(document: dict[str, Any]) -> list[Any]:
    scenes = document.get("scenes")
    return scenes if isinstance(scenes, list) else []


def has_scene_select(document: dict[str, Any]) -> bool:
    return document.get("scene_select") is not None


def select_values(scenes: Sequence[Any]) -> list[int | None]:
    """Return the value of each scene, or None for a scene whose `select` has a fault."""
    return [_value_of(scene, index) for index, scene in enumerate(scenes)]


def free_value(preferred: int, taken: Collection[int | None]) -> int:
    """Return `preferred` if it is free, and otherwise a value above the others.

    A gap is filled last, because a cue may still hold the value of the scene that was deleted there.
    """
    highest = max(filter(None, taken), default=0)
    candidates = chain([preferred], range(highest + 1, MAX_SCENES + 1), range(1, highest))
    return next((value for value in candidates if value not in taken), preferred)


def selects_to_write(
    scenes: Sequence[Any], wanted: Sequence[int | None], is_selectable: bool
) -> dict[int, int]:
    """Return the `select` that each scene needs, by its index. A written value is never changed.

    `wanted` has the value that each scene is to keep, or None for a new scene, which takes any free one.
    `is_selectable` says whether the patch has `scene_select`.
    """
    values = select_values(scenes)
    if not is_selectable and len(set(values)) == len(values):
        return {}
    unwritten = [
        index for index, scene in enumerate(scenes) if isinstance(scene, dict) and "select" not in scene
    ]
    for index in unwritten:
        values[index] = wanted[index]
    new = [index for index in unwritten if wanted[index] is None]
    # Those that can have their own places come first, so that as little as possible is written.
    for index in sorted(new, key=lambda index: index + 1 in values):
        values[index] = free_value(index + 1, values)
    return {index: value for index in unwritten if (value := values[index]) and value != index + 1}


def _value_of(scene: Any, index: int) -> int | None:
    if not isinstance(scene, dict) or "select" not in scene:
        return index + 1
    try:
        return int(_SELECT.validate(scene["select"]))
    except ValueError:
        return None
