"""Keeps recorded scenes on their fixtures when the editor changes the patch.

A node finds a recorded fixture by its name, or else by its address. That is not enough once both have
changed, even in two separate edits. The editor knows the patch before and after each edit, so it can tell
which fixture became which. It adds a map with the new names and addresses to each scene's map file.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from pixelnode.folder import durable
from pixelnode.folder.recording_file import Marker, markers_in
from pixelnode.patch.model import Fixture, Output
from pixelnode.patch.pairing import Pairs, pair_by_place, pair_up
from pixelnode.rig.file_names import map_file
from pixelnode.rig.model import Rig
from pixelnode.scenes.channel_map import BY_NAME, BY_NAME_THEN_ADDRESS, ChannelMap, MappedFixture
from pixelnode.scenes.fseq import SceneError, open_scene, read_header
from pixelnode.scenes.map_files import SceneMaps, maps_around, read_maps
from pixelnode.scenes.patch_channels import PatchChannels

_LABELLING_KEYS = ("name", "universe", "channel", "position")

MapUpdates = dict[Path, SceneMaps]  # by the path of the scene


def map_updates(rigs: Iterable[Rig | None], more_files: Iterable[Path] = ()) -> MapUpdates:
    """Return the maps that must change as each of these patches follows the one before it.

    None stands for a patch that is missing or has faults. `more_files` are scenes that no patch names yet.
    """
    known = [rig for rig in rigs if rig]
    more_files = list(more_files)
    if not (more_files or any(rig.scenes for rig in known)):
        return {}
    updates: MapUpdates = {}
    for old, new in pairwise(map(PatchChannels, known)):
        if (old.map, old.count) == (new.map, new.count):
            continue
        pairs = _successors(old, new)
        files = [scene.path for scene in old.rig.scenes if scene.start_channel is None]
        for path in dict.fromkeys(files + more_files):
            with suppress(SceneError):  # `check` and the node report a file that cannot be read
                stored, is_unmapped_recording = _stored_maps(path, old.count)
                maps = updates.get(path, stored)
                if is_unmapped_recording and not maps.all:
                    maps = maps.with_map(old.map)
                if maps.all and (maps := _followed(maps, old.map, new.map, pairs)) != stored:
                    updates[path] = maps
    return updates


def first_maps(rig: Rig, files: Iterable[Path]) -> MapUpdates:
    """Return a map for each of these files that release 0.2 recorded from this patch."""
    patch = PatchChannels(rig)
    updates = {}
    for path in files:
        with suppress(SceneError):
            maps, is_unmapped_recording = _stored_maps(path, patch.count)
            if is_unmapped_recording and not maps.all:
                updates[path] = maps.with_map(patch.map)
    return updates


def recordings_without_a_scene(*folders: Path) -> list[Path]:
    return [marker.path for marker in markers_in(*folders)]


def write_map_files(updates: MapUpdates, like: Path) -> None:
    with durable.writing("the channel map of a scene"):
        for path, maps in updates.items():
            durable.replace(map_file(path), maps.file_content(), like)


def _stored_maps(path: Path, patch_channels: int) -> tuple[SceneMaps, bool]:
    """Also return whether this is a recording of release 0.2 that fits a patch with so many channels."""
    if (marker := Marker.of(path)) and marker.packed_map:
        return maps_around(path, marker.packed_map), False
    with open_scene(path) as file:
        sequence = read_header(file)
        fits = sequence.is_from_pixelnode and sequence.channels == patch_channels
        return read_maps(path, file, sequence), fits


def _followed(maps: SceneMaps, old: ChannelMap, new: ChannelMap, successors: Pairs) -> SceneMaps:
    if maps.has_map_for(new):
        return maps
    before = _as_played(maps, old)
    # `before` begins with the old patch's fixtures. A new fixture may also be one that had been removed.
    known = {index: partner for index, partner in successors.items() if before[partner].runs}
    candidates = [each if each.runs else None for each in before]
    keys = [lambda fixture, key=key: fixture and key(fixture) for key in BY_NAME_THEN_ADDRESS]
    newcomers = [None if index in successors else each for index, each in enumerate(new)]
    after = _renamed(before, new, pair_up(candidates, newcomers, keys, known))

    stored_identities = {each.identity for each in maps.closest_to(new) or () if each.runs}
    has_new_identity = any(each.runs and each.identity not in stored_identities for each in after[: len(new)])
    if has_new_identity or _as_played(maps, new)[: len(new)] != after[: len(new)]:
        return maps.with_map(before).with_map(after)
    return maps


def _as_played(maps: SceneMaps, fixtures: ChannelMap) -> ChannelMap:
    """Return the map by which a node plays the scene on these fixtures, under their names and addresses."""
    closest = maps.closest_to(fixtures) or ()
    return _renamed(closest, fixtures, pair_up(closest, fixtures, BY_NAME_THEN_ADDRESS))


def _renamed(recorded: ChannelMap, fixtures: ChannelMap, pairs: Pairs) -> ChannelMap:
    """Return a map with an entry for each fixture, followed by the recorded ones that have no partner."""

    def entries() -> Iterator[MappedFixture]:
        for index, fixture in enumerate(fixtures):
            partner = recorded[pairs[index]] if index in pairs else None
            if partner and partner.runs:
                yield partner._replace(
                    name=fixture.name, universe=fixture.universe, channel=fixture.channel, is_removed=False
                )
            else:
                yield fixture._replace(runs=())
        for index in sorted(set(range(len(recorded))) - set(pairs.values())):
            if recorded[index].runs:
                yield recorded[index]._replace(is_removed=True)

    return tuple(entries())


class _Described(NamedTuple):
    mapped: MappedFixture
    typed: Fixture
    output: Hashable  # the same for an output before and after the edit


def _successors(old: PatchChannels, new: PatchChannels) -> Pairs:
    """Return the old patch's fixture for each of the new patch's that has one.

    An address that only follows from the fixtures before it is the weakest evidence, as any resize shifts it.
    """
    outputs = old.rig.patch.outputs, new.rig.patch.outputs
    same_outputs = pair_up(*outputs, [lambda each: each.name, _connector])
    same_outputs = pair_by_place(*outputs, same_outputs, _connector, group=lambda _: None)
    before = _described(old, lambda index: index)
    after = _described(new, same_outputs.get)
    pairs = pair_up(old.map, new.map, BY_NAME)
    pairs = pair_up(before, after, [_written_address], pairs)
    pairs = pair_by_place(before, after, pairs, _definition, group=lambda each: each.output)
    return pair_up(old.map, new.map, BY_NAME_THEN_ADDRESS, pairs)


def _connector(output: Output) -> Hashable:
    return output.gpio, output.host, output.port


def _described(patch: PatchChannels, output_key: Callable[[int], Hashable]) -> list[_Described]:
    outputs = patch.rig.patch.outputs
    return [
        _Described(mapped, outputs[each.output].fixtures[int(each.path[3])], output_key(each.output))
        for mapped, each in zip(patch.map, patch.fixtures, strict=True)
    ]


def _written_address(fixture: _Described) -> Hashable:
    mapped = fixture.mapped
    return None if fixture.typed.universe is None else (mapped.universe, mapped.channel)


def _definition(fixture: _Described) -> Hashable:
    """Return what a fixture is, and on which output, leaving out what it is called and where it listens."""
    return fixture.output, *(value for key, value in fixture.typed if key not in _LABELLING_KEYS)
