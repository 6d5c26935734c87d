"""The channel maps that one scene has: the one inside its file, and those in the map file beside it.

A scene's file is never changed after it is made. When an edit renames or readdresses a recorded fixture, the
editor adds a map with the new names and addresses to `FILE.map`. A recording of release 0.2 has no map inside
it, so all of its maps are there.

There is one map for each list of fixtures, and a patch plays by the map that is closest to its own fixtures.
So a map file can be written before the new patch is committed: the old patch, the waiting patch and any other
patch in the folder still find the maps that they had.
"""

import hashlib
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from pixelnode.errors import InputError
from pixelnode.rig.file_names import map_file
from pixelnode.scenes import channel_map
from pixelnode.scenes.channel_map import FORMAT_VERSION, MAX_MAP_BYTES, ChannelMap, Identity
from pixelnode.scenes.fseq import SceneError, Sequence, cut_short, unreadable
from pixelnode.text import read_bytes, refuse_stream

_FINGERPRINTED_BYTES = 2**16
# Old maps are dropped past these limits, so that a map file stays quick to read.
_MOST_MAPS = 32
_MOST_FIXTURES_IN_ALL_MAPS = 16_384
_FEWEST_MAPS_KEPT = 3  # for the old patch, the new patch and the waiting patch


@dataclass(frozen=True)
class SceneMaps:
    fingerprint: str  # ties a map file to its scene, so that it is ignored once that file is replaced
    embedded: ChannelMap | None
    added: tuple[ChannelMap, ...] = ()  # oldest first

    @property
    def all(self) -> tuple[ChannelMap, ...]:
        return self.added if self.embedded is None else (self.embedded, *self.added)

    def closest_to(self, fixtures: ChannelMap) -> ChannelMap | None:
        """Return the map whose names and addresses differ least from these.

        Among equals, one that has them in the same order comes first, and then the newest.
        """
        in_order = identities_of(fixtures)
        wanted = set(in_order)

        def distance(candidate: ChannelMap) -> tuple[int, bool]:
            identities = identities_of(candidate)
            return len(wanted.symmetric_difference(identities)), identities != in_order

        return min(reversed(self.all), key=distance, default=None)

    def has_map_for(self, fixtures: ChannelMap) -> bool:
        wanted = set(identities_of(fixtures))
        return any(set(identities_of(each)) == wanted for each in self.all)

    def with_map(self, new: ChannelMap) -> "SceneMaps":
        """Add a map, which takes the place of one for the same list of fixtures."""
        others = tuple(each for each in self.added if identities_of(each) != identities_of(new))
        if new == self.embedded:
            return SceneMaps(self.fingerprint, self.embedded, others)
        most = min(max(_MOST_FIXTURES_IN_ALL_MAPS // max(len(new), 1), _FEWEST_MAPS_KEPT), _MOST_MAPS)
        return SceneMaps(self.fingerprint, self.embedded, (*others, new)[-most:])

    def file_content(self) -> bytes:
        maps = [channel_map.as_data(each) for each in self.added]
        document = {"version": FORMAT_VERSION, "scene": self.fingerprint, "maps": maps}
        return json.dumps(document, separators=(",", ":")).encode() + b"\n"


def read_maps(path: Path, file: BinaryIO, sequence: Sequence) -> SceneMaps:
    """Return the maps of the open scene at `path`. Raises SceneError if one of them is damaged."""
    try:
        if sequence.map_at:
            return maps_around(path, _read_packed_map(file, sequence.map_at))
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        fingerprint = _fingerprint(b"%d " % size + file.read(_FINGERPRINTED_BYTES))
    except OSError as error:
        raise unreadable(error) from None
    return SceneMaps(fingerprint, None, _read_map_file(path, fingerprint))


def read_embedded_map(file: BinaryIO, sequence: Sequence) -> ChannelMap | None:
    """Return the map inside the file, if it has one. Raises SceneError."""
    try:
        return channel_map.unpack(_read_packed_map(file, sequence.map_at)) if sequence.map_at else None
    except OSError as error:
        raise unreadable(error) from None


def maps_around(path: Path, packed_map: bytes) -> SceneMaps:
    """Return the maps of a scene whose embedded map is known. Its file may still be under way."""
    fingerprint = _fingerprint(packed_map)
    return SceneMaps(fingerprint, channel_map.unpack(packed_map), _read_map_file(path, fingerprint))


def _read_packed_map(file: BinaryIO, place: range) -> bytes:
    if place.stop > file.seek(0, os.SEEK_END):
        raise cut_short("its channel map is missing")
    if len(place) > MAX_MAP_BYTES:
        raise channel_map.damaged_map()
    file.seek(place.start)
    return file.read(len(place))


def _read_map_file(scene: Path, fingerprint: str) -> tuple[ChannelMap, ...]:
    path = map_file(scene)
    if not os.path.lexists(path):
        return ()
    try:
        refuse_stream(path)
        document = channel_map.parse_document(read_bytes(path, MAX_MAP_BYTES))
        if document.get("scene") != fingerprint:
            return ()
        return tuple(map(channel_map.from_data, document["maps"]))
    except (InputError, KeyError, TypeError):
        raise SceneError(
            "has a `.map` file beside it that cannot be read; restore that file from a backup, or delete it"
        ) from None


def _fingerprint(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def identities_of(fixtures: ChannelMap) -> list[Identity]:
    return [each.identity for each in fixtures if not each.is_removed]
