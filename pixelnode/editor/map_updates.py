"""Keeps recorded scenes on their fixtures when the editor changes the patch.

A node finds a recorded fixture by its name, or else by its address. That is not enough once both have
changed, even in two separate edits. The editor knows the patch before and after each edit, so it can tell
which fixture became which. It adds a map with the new names and addresses to each scene's map file.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from pixelnode.folder import durable
from pixelnode.folder.recording_file import Marker
from pixelnode.patch.pairing import Pairs, pair_up
from pixelnode.rig.file_names import map_file
from pixelnode.rig.model import Rig
from pixelnode.scenes.channel_map import BY_NAME_THEN_ADDRESS, ChannelMap, MappedFixture
from pixelnode.scenes.fseq import SceneError, open_scene, read_header
from pixelnode.scenes.map_files import SceneMaps, identities_of, maps_around, read_maps
from pixelnode.scenes.patch_channels import PatchChannels
from pixelnode.scenes.successors import Successors, find_successors

MapUpdates = dict[Path, SceneMaps]  # by the path of the scene


class MapUpdater:
    """Collects the maps that must change, and writes nothing.

    A file that cannot be read is passed over, because `check` and the node report it.
    """

    def __init__(self, in_use: PatchChannels | None = None) -> None:
        self.updates: MapUpdates = {}
        self._protected = [identities_of(in_use.map)] if in_use else []

    def protect(self, patch: PatchChannels) -> None:
        """From now on, never replace the map by which this patch plays a scene."""
        self._protected.append(identities_of(patch.map))

    def pin(self, patch: PatchChannels, files: Iterable[Path]) -> None:
        """Give this patch's map to each of the files that release 0.2 recorded from it."""
        for path in files:
            with suppress(SceneError):
                maps, is_unmapped_recording = _stored_maps(path, patch.count)
                if is_unmapped_recording and path not in self.updates:
                    self.updates[path] = maps.with_map(patch.map)

    def follow(
        self,
        old: PatchChannels,
        new: PatchChannels,
        files: list[Path],
        may_pin: bool = True,
        may_replace: bool = True,
    ) -> None:
        """Make the files light in the new patch what they light in the old one.

        Without `may_replace`, a file that has a map for the new patch already is left as it is.
        """
        if not files or (old.map, old.count) == (new.map, new.count):
            return
        if may_pin:
            self.pin(old, files)
        successors = find_successors(old, new)
        may_replace = may_replace and identities_of(new.map) not in self._protected
        for path in files:
            with suppress(SceneError):
                maps = self.updates.get(path) or _stored_maps(path, old.count)[0]
                if (
                    maps.all
                    and (followed := _followed(maps, old.map, new.map, successors, may_replace)) != maps
                ):
                    self.updates[path] = followed


def scene_files(rig: Rig) -> list[Path]:
    """Return the files that the patch plays by their maps, if they have any."""
    return list(dict.fromkeys(scene.path for scene in rig.file_scenes if scene.start_channel is None))


def plays_alike(first: Path, second: Path, patch: ChannelMap, patch_channels: int) -> bool:
    """Return whether two copies of a scene, each with its own map file, give that patch the same light."""

    def as_played(path: Path) -> ChannelMap | None:
        maps, is_unmapped_recording = _stored_maps(path, patch_channels)
        if is_unmapped_recording:
            return patch
        return _as_played(maps, patch)[: len(patch)] if maps.all else None

    try:
        return as_played(first) == as_played(second)
    except SceneError:
        return False


def write_map_files(updates: MapUpdates, like: Path) -> None:
    with durable.writing("the channel map of a scene"):
        for path, maps in updates.items():
            durable.replace(map_file(path), maps.file_content(), like)


def _stored_maps(path: Path, patch_channels: int) -> tuple[SceneMaps, bool]:
    """Also return whether this is a recording without a map that fits a patch with so many channels."""
    if (marker := Marker.of(path)) and marker.packed_map:
        return maps_around(path, marker.packed_map), False
    with open_scene(path) as file:
        sequence = read_header(file)
        maps = read_maps(path, file, sequence)
        return maps, not maps.all and sequence.is_from_pixelnode and sequence.channels == patch_channels


def _followed(
    maps: SceneMaps, old: ChannelMap, new: ChannelMap, successors: Successors, may_replace: bool
) -> SceneMaps:
    if identities_of(old) == identities_of(new):
        return maps  # both patches play by the same map
    before = _as_played(maps, old)
    played = _as_played(maps, new)
    # `before` begins with the old patch's fixtures. A new fixture may also be one that had been removed.
    known = {index: partner for index, partner in successors.pairs.items() if before[partner].content}
    if maps.has_map_for(new):
        # That map is usually right, as after going back to an earlier patch. But names and addresses can
        # also come round to an old arrangement on other fixtures, if first the ones and then the others swap.
        certain = successors.certain & known.keys()
        is_contradicted = any(played[index].content != before[known[index]].content for index in certain)
        if not (may_replace and is_contradicted):
            return maps
    candidates = [each if each.content else None for each in before]
    keys = [lambda fixture, key=key: fixture and key(fixture) for key in BY_NAME_THEN_ADDRESS]
    newcomers = [None if index in successors.pairs else each for index, each in enumerate(new)]
    after = _renamed(before, new, pair_up(candidates, newcomers, keys, known))

    stored_identities = {each.identity for each in maps.closest_to(new) or () if each.content}
    has_new_identity = any(
        each.content and each.identity not in stored_identities for each in after[: len(new)]
    )
    # A waiting patch without a map of its own is later compared with the running patch, as if one edit lay
    # between them. A fixture that was added would then be taken for one that an earlier edit had removed.
    has_unrecorded_fixture = any(not each.content for each in after[: len(new)])
    could_be_mistaken = has_unrecorded_fixture and any(each.is_removed for each in after)
    if has_new_identity or could_be_mistaken or played[: len(new)] != after[: len(new)]:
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
            if partner and partner.content:
                yield partner._replace(
                    name=fixture.name,
                    universe=fixture.universe,
                    channel=fixture.channel,
                    place=fixture.place,
                    is_removed=False,
                )
            else:
                yield fixture._replace(runs=())
        for index in sorted(set(range(len(recorded))) - set(pairs.values())):
            if recorded[index].content:
                yield recorded[index]._replace(is_removed=True)

    return tuple(entries())
