"""The actions on a scene, as edits to a patch's text.

Each action is made in the patch, in the waiting patch and in the patch from before the last Apply. Those may
differ, or have faults, so an action finds its scene by itself in each of them.
"""

import os
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from pixelnode.errors import InputError
from pixelnode.folder.names import identity_of, sections
from pixelnode.patch.editing.edits import Edit, apply_edits, read_document
from pixelnode.patch.editing.selects import has_scene_select, scenes_of, select_values
from pixelnode.patch.effects import EFFECT_KEYS, effect_values
from pixelnode.rig.file_names import resolve_file


class Entry(NamedTuple):
    """One item of a patch's `scenes`."""

    place: int
    name: str
    path: Path | None  # A colour or an effect has no file.
    is_idle: bool
    keys: dict[str, Any]  # as they are written
    content: Hashable  # It is equal for two scenes that play one file, or the same colour or effect.
    select: int | None  # Its value on the `scene_select` channel, unless that has a fault.

    @property
    def lacks_its_file(self) -> bool:
        return self.path is not None and not os.path.lexists(self.path)


def _text_at(section: dict[str, Any], key: str) -> str:
    value = section.get(key)
    return "" if value is None else str(value).strip()


def content_of(keys: dict[str, Any]) -> Hashable:
    """Return what is equal for all spellings of a colour or an effect, such as `red` and "#ff0000"."""
    written = {key: keys[key] for key in EFFECT_KEYS if key in keys}
    try:
        return effect_values(written)
    except InputError:
        return repr(written)


def _entry(place: int, keys: dict[str, Any], select: int | None, patch: Path, idle: str) -> Entry:
    name = _text_at(keys, "name")
    file = _text_at(keys, "file")
    path = resolve_file(patch, file) if file else None
    content = identity_of(path) if path else content_of(keys)
    return Entry(place, name, path, name.lower() == idle, keys, content, select)


class SceneList:
    def __init__(self, text: str, patch: Path) -> None:
        document: dict[str, Any] | None = read_document(text)
        if document is None:
            raise InputError("the patch cannot be read; fix it in the Patch view first")
        idle = _text_at(document, "idle").lower()
        self.text = text
        self.has_scene_select = has_scene_select(document)
        self._selects = select_values(scenes_of(document))
        self.entries = [
            _entry(index, scene, self._selects[index], patch, idle)
            for index, scene in sections(document, "scenes")
            if _text_at(scene, "name")
        ]

    def named(self, name: str) -> Entry | None:
        return next((each for each in self.entries if each.name.lower() == name.lower()), None)

    def playing(self, path: Path) -> list[Entry]:
        return self.showing(identity_of(path))

    def showing(self, content: Hashable) -> list[Entry]:
        return [each for each in self.entries if each.content == content]

    def twin_of(self, scene: Entry, patch: "SceneList") -> Entry | None:
        """Return this list's entry for a scene of `patch`.

        The twin plays the same file, or the same colour or effect, and may have another name here. A scene
        that has only the name in common, as after a restore, is another scene.
        """
        alike = self.showing(scene.content)
        if (namesake := self.named(scene.name)) in alike:
            return namesake
        # Several scenes may play one file, and each of the others has its own twin.
        other_names = {each.name.lower() for each in patch.showing(scene.content)}
        return next((each for each in alike if each.name.lower() not in other_names), None)

    def edited(self, edits: list[Edit]) -> str:
        return apply_edits(self.text, edits)

    def edits_to_append(self, scenes: list[tuple[dict[str, Any], int | None]]) -> list[Edit]:
        """Each scene comes with the value that is to pick it. If that is taken here, it gets a free one."""
        edits = []
        for place, (keys, select) in enumerate(scenes, len(self._selects) + 1):
            written = {key: value for key, value in keys.items() if key != "select"}
            is_needed = "select" in keys or (self.has_scene_select and select != place)
            if is_needed and select and select not in self._selects:
                written["select"] = select
            edits.append(Edit("append", ("scenes",), written))
        return edits

    def edits_to_remove(self, entries: list[Entry]) -> list[Edit]:
        if not entries:
            return []
        edits = [Edit("remove", ("scenes", each.place)) for each in reversed(entries)]
        if len(entries) == len(self.entries):
            edits = [Edit("remove", ("scenes",))]
        return edits + [Edit("remove", ("idle",))] * any(each.is_idle for each in entries)


class Action(Protocol):
    def edits(self, scenes: SceneList, patch: SceneList) -> list[Edit]:
        """Return the edits to `scenes`, which is `patch` itself or one of the patches beside it."""


@dataclass(frozen=True)
class Add:
    name: str
    file: str  # from the patch's folder
    path: Path
    select: int

    def edits(self, scenes: SceneList, patch: SceneList) -> list[Edit]:
        # A crash may have come after the waiting patch got the scene, and before the patch did.
        if scenes.playing(self.path) or scenes.named(self.name):
            return []
        return scenes.edits_to_append([({"name": self.name, "file": self.file}, self.select)])


@dataclass(frozen=True)
class Keep:
    """Adds a colour or an effect."""

    name: str
    keys: dict[str, Any]
    select: int

    def edits(self, scenes: SceneList, patch: SceneList) -> list[Edit]:
        if scenes.named(self.name):
            return []
        return scenes.edits_to_append([({"name": self.name} | self.keys, self.select)])


@dataclass(frozen=True)
class Refill:
    """Gives a scene whose file is missing another one. The scene keeps its number."""

    scene: Entry
    file: str

    def edits(self, scenes: SceneList, patch: SceneList) -> list[Edit]:
        twin = scenes.twin_of(self.scene, patch) or scenes.named(self.scene.name)
        if twin is None or twin.path is None or twin.path.exists():
            return []
        return [Edit("set", ("scenes", twin.place, "file"), self.file)]


@dataclass(frozen=True)
class Rename:
    scene: Entry
    name: str

    def edits(self, scenes: SceneList, patch: SceneList) -> list[Edit]:
        twin = scenes.twin_of(self.scene, patch)
        if twin is None or scenes.named(self.name) not in (None, twin):
            return []
        edits = [Edit("set", ("scenes", twin.place, "name"), self.name)]
        return edits + [Edit("set", ("idle",), self.name)] * twin.is_idle


@dataclass(frozen=True)
class Delete:
    scene: Entry

    def edits(self, scenes: SceneList, patch: SceneList) -> list[Edit]:
        twin = scenes.twin_of(self.scene, patch)
        return scenes.edits_to_remove([twin] if twin else [])


@dataclass(frozen=True)
class SetIdle:
    scene: Entry | None

    def edits(self, scenes: SceneList, patch: SceneList) -> list[Edit]:
        if self.scene is None:
            twins = [scenes.twin_of(each, patch) for each in patch.entries if each.is_idle]
            is_same_idle = scenes.text == patch.text or any(twin and twin.is_idle for twin in twins)
            return [Edit("remove", ("idle",))] if is_same_idle else []
        twin = scenes.twin_of(self.scene, patch)
        return [Edit("set", ("idle",), twin.name)] if twin else []
