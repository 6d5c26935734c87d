"""What an Apply does to the list of scenes that the user may not have meant.

The forms keep each scene's `scene_select` value. A text that the user has typed is saved as it is, so there
they are told what has changed. `following.py` has the warnings about the scenes' files.
"""

from pathlib import Path

from pixelnode.editor.scene_edits import Entry, SceneList
from pixelnode.patch.editing.writing import inline
from pixelnode.patch.pairing import pair_up
from pixelnode.text import quoted

_MOST_NAMED = 6


def scene_warnings(old_text: str, new_text: str, patch: Path) -> list[str]:
    """Raises InputError if a text cannot be read."""
    if "scenes" not in old_text.lower():
        return []
    old = SceneList(old_text, patch)
    new = SceneList(new_text, patch)
    pairs = pair_up(
        old.entries,
        new.entries,
        (_name_and_content, lambda scene: scene.name.lower(), lambda scene: scene.content),
        _only_renamed(old, new),
    )
    successors = {old_index: new.entries[new_index] for new_index, old_index in pairs.items()}
    # The keys are all there is of a colour or an effect, so the warning has them.
    warnings = [
        f"the scene {quoted(scene.name)} is no longer in the patch; it was {inline(scene.keys)}"
        for index, scene in enumerate(old.entries)
        if scene.path is None and index not in successors
    ]
    if old.has_scene_select and new.has_scene_select:
        warnings += _changed_values(old, new, successors)
    return warnings


def _name_and_content(scene: Entry) -> tuple[str, object]:
    return scene.name.lower(), scene.content


def _only_renamed(old: SceneList, new: SceneList) -> dict[int, int]:
    """A name may have passed to another scene, while each place in the list shows what it did."""
    is_alike = [each.content for each in old.entries] == [each.content for each in new.entries]
    return {index: index for index in range(len(old.entries))} if is_alike else {}


def _changed_values(old: SceneList, new: SceneList, successors: dict[int, Entry]) -> list[str]:
    picked = {scene.select: scene for scene in new.entries}
    changes = []
    for index, scene in enumerate(old.entries):
        now = picked.get(scene.select)
        if scene.select and now != successors.get(index):
            picks = quoted(now.name) if now else "no scene"
            changes.append(f"{scene.select} picked {quoted(scene.name)} and now picks {picks}")
    if not changes:
        return []
    if len(changes) > _MOST_NAMED:
        changes[_MOST_NAMED:] = [f"and {len(changes) - _MOST_NAMED} more"]
    return [
        f"this edit changes the values of `scene_select`: {'; '.join(changes)}. Change the desk's cues, or "
        "give each scene its old value with `select`"
    ]
