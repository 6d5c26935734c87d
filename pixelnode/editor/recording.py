"""The page's recordings and snapshots, as files in `scenes/`."""

import base64
import os
from typing import Any

from pixelnode.editor.scenes import Scenes
from pixelnode.errors import InputError
from pixelnode.folder import durable
from pixelnode.folder.durable import writing
from pixelnode.folder.recording_file import Marker, RecordingFile
from pixelnode.folder.show_folder import ShowFolder
from pixelnode.node.control.messages import Message
from pixelnode.scenes.fseq_writer import FseqWriter
from pixelnode.scenes.recorder import Recorder

_STILL_STEP_MS = 50


class Recordings:
    """`write` is called on a thread of its own, but never at the same time as `begin` or `finish`."""

    def __init__(self, folder: ShowFolder, scenes: Scenes) -> None:
        self._folder = folder
        self._scenes = scenes
        self._under_way: tuple[RecordingFile, Recorder] | None = None

    def begin(self, name: str, encoded_map: str) -> None:
        recording = self._create(name, encoded_map, size=0)
        self._under_way = recording, Recorder(recording.file, packed_map=recording.marker.packed_map)

    def write(self, levels: bytes, batch: dict[str, Any]) -> Message:
        assert self._under_way
        recording, recorder = self._under_way
        with writing("the recording"):
            durable.check_room(recording.file.fileno(), len(levels))
            recorder.take(batch, levels)
        return {"seconds": recorder.seconds, "has_begun": recorder.has_begun}

    def finish(self) -> Message:
        """Complete the file, which is then ready to be added to the patch."""
        assert self._under_way
        recording, recorder = self._under_way
        self._under_way = None
        try:
            with writing("the recording"):
                try:
                    recorder.finish()
                except OSError:
                    recorder.keep_written_frames()
            if not recorder.frames:
                recording.marker.remove_with_recording()
                raise InputError("nothing was recorded, as no desk sends to this node")
            if not recording.is_in_its_place:
                self._bring_back(recording)
        finally:
            recording.close()
        return {"file": self._name_in_patch(recording), "lost": recorder.lost}

    def snapshot(self, levels: bytes, name: str, encoded_map: str) -> Message:
        """A snapshot is a recording of one frame."""
        recording = self._create(name, encoded_map, len(levels))
        with writing("the snapshot"):
            try:
                writer = FseqWriter(recording.file, recording.marker.packed_map)
                writer.put(0, levels, _STILL_STEP_MS)
                writer.complete()
            except OSError:
                recording.marker.remove_with_recording()
                raise
            finally:
                recording.close()
        return {"file": self._name_in_patch(recording), "lost": 0}

    def _create(self, name: str, encoded_map: str, size: int) -> RecordingFile:
        with self._folder.lock:
            self._scenes.check_new(name)
            marker = self._marker_for(name, base64.b64decode(encoded_map))
            with writing("the scene"):
                durable.check_room(marker.path.parent, size)
                return RecordingFile(marker, like=self._folder.patch)

    def _bring_back(self, recording: RecordingFile) -> None:
        with self._folder.lock, writing("the recording"):
            recording.marker.remove()
            recording.copy_to(self._marker_for(recording.marker.scene_name, recording.marker.packed_map))

    def _marker_for(self, name: str, packed_map: bytes) -> Marker:
        return Marker(self._scenes.fresh_file(name), name, self._folder.patch.name, packed_map)

    def _name_in_patch(self, recording: RecordingFile) -> str:
        return os.path.relpath(recording.marker.path, self._folder.root)
