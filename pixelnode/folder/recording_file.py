"""A recording's file, from its first frame until a patch names it.

The frames go straight into a visible file. Beside it lies a hidden marker, `.FILE.recording`, with the
scene's name and its channel map. The process that records keeps the marker locked. So a marker that nobody
has locked belongs to a recording that was interrupted, and holds all that is needed to make a scene of it.
"""

import base64
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from pixelnode.errors import InputError
from pixelnode.folder import durable
from pixelnode.folder.lock import try_lock
from pixelnode.rig.file_names import map_file
from pixelnode.scenes.channel_map import MAX_MAP_BYTES
from pixelnode.scenes.fseq_writer import complete
from pixelnode.text import read_bytes

_MARKER_ENDING = ".recording"


@dataclass(frozen=True)
class Marker:
    path: Path  # of the recording
    scene_name: str
    patch_name: str | None  # the patch that the scene is for; None if `pixelnode record` made it
    packed_map: bytes

    @classmethod
    def of(cls, recording: Path) -> "Marker | None":
        with suppress(InputError, ValueError, KeyError, TypeError):
            if _marker_file(recording).is_file():
                found = json.loads(read_bytes(_marker_file(recording), MAX_MAP_BYTES))
                return cls(recording, str(found["scene"]), found["patch"], base64.b64decode(found["map"]))
        return None

    @property
    def is_under_way(self) -> bool:
        with suppress(OSError), _marker_file(self.path).open("rb") as file:
            return not try_lock(file.fileno())
        return False

    def complete_recording(self) -> int:
        """Make the interrupted recording a whole FSEQ file, and return how many frames it has."""
        try:
            with open(self.path, "r+b", buffering=0, opener=_without_following_links) as file:
                return complete(file, self.packed_map)
        except FileNotFoundError:
            return 0

    def remove(self) -> None:
        durable.remove(_marker_file(self.path))

    def remove_with_recording(self) -> None:
        for path in (self.path, map_file(self.path), _marker_file(self.path)):
            durable.remove(path)


def markers_in(*folders: Path) -> Iterator[Marker]:
    for folder in folders:
        for path in sorted(folder.glob(f".?*{_MARKER_ENDING}")):
            if marker := Marker.of(path.with_name(path.name[1:].removesuffix(_MARKER_ENDING))):
                yield marker


class RecordingFile:
    def __init__(self, marker: Marker, like: Path | None = None) -> None:
        """Make the files. The marker's path must be fresh, and the caller holds the folder's lock."""
        self.marker = marker
        self._like = like
        self._locked_marker = self._write_marker()
        try:
            self.file = durable.create(marker.path, like)
        except OSError:
            self._locked_marker.close()
            marker.remove()
            raise
        durable.sync_folder(marker.path.parent)

    @property
    def is_in_its_place(self) -> bool:
        """Return False if somebody has moved or deleted the file, or its folder, during the recording."""
        with suppress(OSError):
            return os.path.samestat(self.marker.path.stat(), os.fstat(self.file.fileno()))
        return False

    def copy_to(self, marker: Marker) -> None:
        """Bring back a finished recording that is no longer in its place, by copying the open file."""
        self.marker = marker
        self._locked_marker.close()
        self._locked_marker = self._write_marker()
        durable.copy(self.file, marker.path, self._like)

    def close(self) -> None:
        """The marker stays until the file is safe in a patch, or under the name that the user gave."""
        self.file.close()
        self._locked_marker.close()

    def _write_marker(self) -> BinaryIO:
        marker = self.marker
        packed_map = base64.b64encode(marker.packed_map).decode()
        content = {"scene": marker.scene_name, "patch": marker.patch_name, "map": packed_map}
        durable.replace(_marker_file(marker.path), json.dumps(content).encode(), self._like)
        file = _marker_file(marker.path).open("rb")
        try_lock(file.fileno())
        return file


def _marker_file(recording: Path) -> Path:
    return recording.with_name(f".{recording.name}{_MARKER_ENDING}")


def _without_following_links(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NOFOLLOW)
