"""The patch's scenes: what each one shows, and how it is played. No file is opened here."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pixelnode.patch.effects import EFFECT_KEYS, SHAPING_KEYS, EffectValues
from pixelnode.patch.faults import Faults, KeyPath
from pixelnode.patch.model import Patch, Scene
from pixelnode.rig.file_names import spelled_as_stored
from pixelnode.text import quoted, suggestion

_FILE_KEYS = ("loop", "start_channel")


@dataclass(frozen=True)
class FileScene:
    name: str
    file: str  # from the patch's folder
    path: Path
    start_channel: int | None  # None unless it is written in the patch
    loop: bool
    fade_s: float
    select: int = field(compare=False)  # Its value on the `scene_select` channel.
    line: int = field(compare=False)

    @property
    def content(self) -> object:
        return self.path


@dataclass(frozen=True)
class EffectScene:
    """A scene that is a colour or an effect. One that the page plays without saving it has no `select`."""

    name: str
    values: EffectValues
    fade_s: float
    select: int | None = field(compare=False, default=None)

    @property
    def content(self) -> object:
        return self.values


PlacedScene = FileScene | EffectScene


def check_scenes(patch: Patch, faults: Faults) -> None:
    was_read_whole = not faults.within(("scenes",))
    for index, scene in enumerate(patch.scenes):
        if not faults.within(("scenes", index)):
            _check_keys(scene, ("scenes", index), faults)
    if not was_read_whole:
        return
    _check_select_values(patch.scenes, faults)
    names = [scene.name.lower() for scene in patch.scenes]
    if patch.idle and patch.idle.lower() not in names:
        faults.add(("idle",), f"{quoted(patch.idle)} is not in `scenes`; {suggestion(patch.idle, names)}")
    if patch.scene_select and not names:
        faults.note(("scene_select",), "has no `scenes` to choose from")


def _check_keys(scene: Scene, path: KeyPath, faults: Faults) -> None:
    written = scene.model_fields_set
    if scene.file:
        for key in (each for each in EFFECT_KEYS if each in written):
            faults.add((*path, key), "does not go with `file`; a scene has a file, or a colour or an effect")
        return
    if not written & {"color", "effect"}:
        faults.add(path, "needs `file`, `color` or `effect`")
        return
    for key in (each for each in _FILE_KEYS if each in written):
        faults.add((*path, key), "is only for a scene with a `file`; remove it")
    for key in (each for each in SHAPING_KEYS if each in written and not scene.effect):
        faults.add((*path, key), "does nothing without `effect`; add one, as in `effect: wave`")


def _check_select_values(scenes: Sequence[Scene], faults: Faults) -> None:
    """The fault goes to a scene whose value is written, since that is where it can be changed."""
    owners = {index + 1: scene for index, scene in enumerate(scenes) if scene.select is None}
    taken = {*owners, *(scene.select for scene in scenes)}
    for index, scene in enumerate(scenes):
        if scene.select and (owner := owners.setdefault(scene.select, scene)) is not scene:
            how = "" if owner.select else ", by its place in the list"
            free = min(set(range(1, 256)) - taken, key=lambda value: abs(value - (scene.select or 0)))
            faults.add(
                ("scenes", index, "select"),
                f"{scene.select} already selects {quoted(owner.name)}{how}; the nearest free value is {free}",
            )


def place_scenes(patch: Patch, folder: Path, faults: Faults) -> tuple[PlacedScene, ...]:
    return tuple(_placed(scene, index, folder, faults) for index, scene in enumerate(patch.scenes))


def _placed(scene: Scene, index: int, folder: Path, faults: Faults) -> PlacedScene:
    select = scene.select or index + 1
    if scene.file is None:
        values = EffectValues(**{key: getattr(scene, key) for key in EFFECT_KEYS})
        return EffectScene(scene.name, values, scene.fade, select)
    file = spelled_as_stored(folder, scene.file)
    return FileScene(
        name=scene.name,
        file=file,
        path=folder / file,
        start_channel=scene.start_channel if "start_channel" in scene.model_fields_set else None,
        loop=scene.loop,
        fade_s=scene.fade,
        select=select,
        line=faults.line_of(("scenes", index, "file")),
    )


def successor_of(name: str, old: Sequence[PlacedScene], new: Sequence[PlacedScene]) -> PlacedScene | None:
    """Return the scene with that name after a reload, or the one that it has been renamed to."""
    if same := next((each for each in new if each.name.lower() == name.lower()), None):
        return same
    contents = {each.name.lower(): each.content for each in old}
    newly_named = (each for each in new if each.name.lower() not in contents)
    return next((each for each in newly_named if each.content == contents.get(name.lower())), None)


def scene_rows(scenes: Sequence[PlacedScene], idle: str | None) -> list[dict[str, Any]]:
    """`keys` are those of a colour or an effect, as the patch and `/api/play` take them."""
    return [
        {
            "name": each.name,
            "file": each.file if isinstance(each, FileScene) else None,
            "keys": each.values.as_keys() if isinstance(each, EffectScene) else None,
            "loop": isinstance(each, EffectScene) or each.loop,
            "select": each.select,
            "idle": each.name.lower() == (idle or "").lower(),
        }
        for each in scenes
    ]
