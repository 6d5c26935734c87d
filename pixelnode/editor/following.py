"""Decides which scene files follow an edit, and from which patch, and what the user must be told about it.

A file follows from the patch that played it until now: the running patch, or else the waiting patch. A file
that no patch plays follows the running patch, because it can be added again at any time.
"""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pixelnode.editor.compiler import PatchCompiler
from pixelnode.editor.map_updates import MapUpdater, MapUpdates, scene_files, write_map_files
from pixelnode.errors import MachineError
from pixelnode.folder import names
from pixelnode.folder.recording_file import markers_in
from pixelnode.folder.show_folder import Change
from pixelnode.patch.files import waiting_file
from pixelnode.rig.file_names import map_file
from pixelnode.rig.model import Rig
from pixelnode.scenes.fseq import SceneError, open_scene, read_header
from pixelnode.scenes.map_files import read_maps
from pixelnode.scenes.patch_channels import PatchChannels
from pixelnode.scenes.shifts import shifted_fixtures
from pixelnode.scenes.successors import find_successors
from pixelnode.text import decode, quoted

_MOST_NAMED = 6
_OLD_PATCH_UNKNOWN = (
    "the saved patch had faults, so the scenes could not follow this edit. If you have moved, renamed or "
    "readdressed a fixture, play each scene and check that it lights the right LEDs"
)


class SceneFollower:
    def __init__(self, compiler: PatchCompiler) -> None:
        self._compiler = compiler
        self._folder = compiler.folder
        # This holds the saved patches from the last preview, so that a keystroke compiles only the draft.
        self._previewed: dict[bytes, PatchChannels | None] = {}

    def follow_apply(self, change: Change, rig: Rig, replaces_waiting: bool) -> list[str]:
        """Write the maps that an Apply needs, and return its warnings. `rig` is the new patch."""
        self._previewed = {}
        unused = self._files_of_no_other_patch()
        saved_waiting = self._folder.waiting()
        if not (unused or rig.file_scenes or self._has_scenes(change.old) or self._has_scenes(saved_waiting)):
            return []  # without scenes, a save need not compile the other patches
        running = _channels(self._compiler.compile_running(change.old))
        waiting = self._with_scenes(saved_waiting)
        new = PatchChannels(rig)
        updater = MapUpdater(in_use=running)
        origins = _follow_into(updater, new, running, waiting, unused, replaces_waiting)
        warnings = [warning for old in origins for warning in _warnings(updater, old, new, origins[old])]
        if running:
            warnings += _removed_scenes(running.rig, rig)
        elif change.old and rig.file_scenes:
            warnings.append(_OLD_PATCH_UNKNOWN)
        del running, origins  # memory may be short, and one more patch is compiled now

        if new_waiting := _channels(self._compiler.compile_stored(change.waiting)):
            updater.protect(new)
            own_files = scene_files(waiting.rig) if waiting else []
            if waiting:
                updater.follow(waiting, new_waiting, own_files)
            updater.follow(new, new_waiting, _without([*scene_files(rig), *unused], own_files))
        self._write(updater)
        return warnings

    def maps_after_apply(self, draft: Rig) -> MapUpdates:
        """Return the maps that an Apply would give the draft's scenes, and write nothing."""
        if not draft.file_scenes:
            self._previewed = {}
            return {}
        saved = self._folder.read()
        saved_waiting = self._folder.waiting() or b""
        previewed = {key: self._previewed[key] for key in (saved, saved_waiting) if key in self._previewed}
        self._previewed = previewed
        if saved not in previewed:
            previewed[saved] = _channels(self._compiler.compile_running(saved))
        running = previewed[saved]
        others = _without(scene_files(draft), scene_files(running.rig) if running else [])
        if others and saved_waiting not in previewed:
            previewed[saved_waiting] = self._with_scenes(saved_waiting)
        waiting = previewed[saved_waiting] if others else None
        updater = MapUpdater(in_use=running)
        _follow_into(updater, PatchChannels(draft), running, waiting, others, replaces_waiting=False)
        return self._in_the_folder(updater.updates)

    def follow_into_waiting(self, path: Path, rig: Rig, new_waiting: bytes | None) -> None:
        """Write the map with which the waiting patch plays a scene that has just been added to both."""
        if waiting := _channels(self._compiler.compile_stored(new_waiting)):
            updater = MapUpdater()
            updater.follow(PatchChannels(rig), waiting, [path], may_replace=False)
            self._write(updater)

    def protect_from_restore(self, change: Change) -> None:
        """A recording of release 0.2 that a restore leaves behind gets its map while its patch is known."""
        kept = names.files_named_by(decode(change.new) or "", self._folder.patch)
        updater = MapUpdater()
        running = _channels(self._compiler.compile_running(change.old))
        for patch in filter(None, (running, self._with_scenes(self._folder.waiting()))):
            updater.pin(
                patch, [each for each in scene_files(patch.rig) if names.identity_of(each) not in kept]
            )
        self._write(updater)

    def follow_restore(self, old_patch: bytes | None, new_patch: bytes) -> None:
        """Let the files that a committed restore has left unused follow to the restored patch."""
        users = self._folder.users_of_files()
        unused = [each for each in self._files_of_no_other_patch() if names.identity_of(each) not in users]
        old = self._compiler.compile_stored(old_patch) if unused else None
        if old and (new := self._compiler.compile_stored(new_patch)):
            updater = MapUpdater()
            updater.follow(PatchChannels(old), PatchChannels(new), unused, may_replace=False)
            with suppress(MachineError):  # the restore stands, and adding the file warns of what stays dark
                self._write(updater)

    def protect_from_discard(self) -> None:
        """A recording of release 0.2 that only the waiting patch plays gets its map before that goes."""
        if waiting := self._with_scenes(self._folder.waiting()):
            kept = names.files_named_by(decode(self._folder.read()) or "", self._folder.patch)
            updater = MapUpdater()
            left = [each for each in scene_files(waiting.rig) if names.identity_of(each) not in kept]
            updater.pin(waiting, left)
            self._write(updater)

    def _files_of_no_other_patch(self) -> list[Path]:
        """Return the recordings without a scene, and the files in `scenes/` that are ours or unused."""
        folder = self._folder
        users = folder.users_of_files()
        own = (None, folder.patch, waiting_file(folder.patch))
        recordings = [marker.path for marker in markers_in(folder.scenes, folder.root)]
        stored = filter(folder.is_in_scenes, sorted(folder.scenes.glob("[!.]*")))
        return [
            path
            for path in dict.fromkeys([*recordings, *stored])
            if users.get(names.identity_of(path)) in own and not self._compiler.refusal_of(path)
        ]

    def _has_scenes(self, content: bytes | None) -> bool:
        return any(each.is_scene for each in names.named_files(decode(content or b"") or ""))

    def _with_scenes(self, content: bytes | None) -> PatchChannels | None:
        return _channels(self._compiler.compile_stored(content)) if self._has_scenes(content) else None

    def _write(self, updater: MapUpdater) -> None:
        write_map_files(self._in_the_folder(updater.updates), like=self._folder.patch)

    def _in_the_folder(self, updates: MapUpdates) -> MapUpdates:
        return {path: maps for path, maps in updates.items() if not self._compiler.refusal_of(map_file(path))}


def _channels(rig: Rig | None) -> PatchChannels | None:
    return PatchChannels(rig) if rig else None


def _without(files: Iterable[Path], others: Iterable[Path]) -> list[Path]:
    left_out = set(others)
    return [path for path in dict.fromkeys(files) if path not in left_out]


def _follow_into(
    updater: MapUpdater,
    new: PatchChannels,
    running: PatchChannels | None,
    waiting: PatchChannels | None,
    unused: list[Path],
    replaces_waiting: bool,
) -> dict[PatchChannels, set[Path]]:
    """Let each file follow to the new patch. Return the files that came from each of the old patches."""
    running_files = [scene.path for scene in running.rig.file_scenes] if running else []
    waiting_files = [scene.path for scene in waiting.rig.file_scenes] if waiting else []
    new_files = {scene.path for scene in new.rig.file_scenes}
    origins: dict[PatchChannels, set[Path]] = {}
    from_waiting: set[Path] = set()
    if waiting:
        if running:  # release 0.2 wrote no maps for its waiting patch
            updater.follow(running, waiting, scene_files(running.rig), may_replace=False)
        only_waiting = _without(scene_files(waiting.rig), running_files)
        updater.pin(waiting, only_waiting)
        from_waiting = (
            set(waiting_files) if replaces_waiting else new_files & set(waiting_files) - {*running_files}
        )
        updater.follow(waiting, new, [path for path in scene_files(waiting.rig) if path in from_waiting])
        origins[waiting] = from_waiting
    if running:
        unplayed = _without(unused, [*running_files, *waiting_files])
        played = _without(scene_files(running.rig), from_waiting)
        updater.pin(running, _without(played, new_files))
        updater.follow(running, new, [*played, *_without(unplayed, new_files)])
        # A recording of release 0.2 that arrives with the new patch may well have been made for that patch.
        updater.follow(running, new, [path for path in unplayed if path in new_files], may_pin=False)
        origins[running] = set(running_files) - from_waiting
    return origins


def _warnings(updater: MapUpdater, old: PatchChannels, new: PatchChannels, files: set[Path]) -> list[str]:
    """Return what is uncertain or has changed in the scenes that both patches play from these files."""
    played_before = {
        (scene.path, scene.start_channel) for scene in old.rig.file_scenes if scene.path in files
    }
    scenes = [scene for scene in new.rig.file_scenes if (scene.path, scene.start_channel) in played_before]
    if not scenes or old.digest == new.digest:
        return []
    successors = find_successors(old, new)
    recorded = []
    scenes_by_shift: dict[tuple[int, ...], list[str]] = defaultdict(list)
    for scene in scenes:
        with suppress(SceneError), open_scene(scene.path) as file:  # a bad file has a warning of its own
            sequence = read_header(file)
            maps = updater.updates.get(scene.path) or read_maps(scene.path, file, sequence)
            if maps.all and scene.start_channel is None:
                recorded.append(scene.name)
            elif shifted := shifted_fixtures(scene, sequence, old, new, successors.pairs):
                scenes_by_shift[tuple(shifted)].append(scene.name)

    def fixtures(indices: Iterable[int]) -> str:
        return _listed([new.fixtures[index].name for index in indices])

    warnings = [
        f"this edit gives {fixtures(shifted)} other channels of {_scenes(affected)}, so the light there has "
        "changed. That is right if the patch now matches what the file was made for; otherwise take the "
        "edit back, or make the file again for this patch"
        for shifted, affected in scenes_by_shift.items()
    ]
    if recorded and successors.taken_as_renamed:
        warnings.append(
            f"it is not clear whether {fixtures(successors.taken_as_renamed)} changed names or places. The "
            f"light of {_scenes(recorded)} stays on the same LEDs, as the desk's does; if you have moved the "
            "fixtures themselves, record it again"
        )
    if recorded and successors.taken_as_moved:
        warnings.append(
            f"it is not clear whether {fixtures(successors.taken_as_moved)} changed names, or places and "
            f"addresses. The light of {_scenes(recorded)} goes with the names; if that is wrong, go back to "
            "before this Apply, and change the names in an Apply of their own"
        )
    return warnings


def _removed_scenes(old: Rig, new: Rig) -> list[str]:
    kept = {scene.path for scene in new.file_scenes}
    return [
        f"the scene {quoted(scene.name)} is no longer in the patch, and its file {scene.file} is kept"
        for scene in old.file_scenes
        if scene.path not in kept and scene.path.exists()
    ]


def _scenes(scene_names: list[str]) -> str:
    return f"the scene{'s' * (len(scene_names) > 1)} {_listed(scene_names)}"


def _listed(words: list[str]) -> str:
    parts = [quoted(word) for word in words[:_MOST_NAMED]]
    if len(words) > _MOST_NAMED:
        parts.append(f"{len(words) - _MOST_NAMED:,} more")
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
