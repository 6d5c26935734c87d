"""Scenes that the page makes: their files, and their entries in the patch.

A new scene is written under a name of ours, and then gets a name that no file has. So nothing that happens on
the way can harm an older scene.
"""

import itertools
import os
import re
import shutil
from pathlib import Path
from typing import Any, BinaryIO

from pixelnode.editor import durable
from pixelnode.editor.refusal import ConflictError, writing
from pixelnode.editor.store import etag_of
from pixelnode.editor.workbench import Workbench, as_text
from pixelnode.errors import InputError, MachineError
from pixelnode.patch.editing.edits import Edit, apply_edit
from pixelnode.rig.model import Rig
from pixelnode.scenes.fseq import raw_header
from pixelnode.scenes.inspection import inspect
from pixelnode.scenes.recorder import Recorder
from pixelnode.text import quoted, suggestion

_FOLDER = "scenes"
_SPARE_BYTES = 16 * 2**20  # so that the patch can still be saved
_STILL_STEP_MS = 50


class Scenes:
    def __init__(self, bench: Workbench) -> None:
        self._bench = bench
        self._folder = bench.path.parent / _FOLDER
        self._incoming = self._folder / f".{bench.path.name}.incoming"
        self._file: BinaryIO | None = None
        self._recorder: Recorder | None = None
        self._name = ""

    def begin(self, name: str, is_recording: bool) -> None:
        """All that would keep the scene out of the patch is found now, and not after an hour."""
        self.abandon()
        self.edited("add", name=name, file=f"{_FOLDER}/{self._incoming.name}")
        with writing("the scene"):
            self._folder.mkdir(exist_ok=True)
            self._file = durable.create(self._incoming, self._bench.path, buffering=0)
        self._name, self._recorder = name, Recorder(self._file) if is_recording else None
        self._check_room(0)

    def write(
        self, content: bytes, batch: dict[str, Any] | None = None, is_still: bool = False
    ) -> dict[str, Any]:
        assert self._file
        self._check_room(len(content))
        with writing("the scene"):
            if self._recorder and batch:
                self._recorder.take(batch, content)
                return {"seconds": self._recorder.seconds, "has_begun": self._recorder.has_begun}
            content = raw_header(len(content), 1, _STILL_STEP_MS) + content if is_still else content
            while content:
                content = content[self._file.write(content) :]
        return {}

    def keep(self) -> dict[str, Any]:
        """Give the file its name. A recording that was cut short keeps what it has."""
        assert self._file
        try:
            with writing("the scene"):
                if self._recorder:
                    _finish(self._recorder)
                durable.sync(self._file)
                # Of no channels: a file for other ones is mended by `start_channel`.
                if (condition := inspect(self._incoming, range(0))).sequence is None:
                    raise InputError(f"the file {condition.problem}")
                durable.rename(self._incoming, path := self._free_path())
            return {"file": f"{_FOLDER}/{path.name}", "lost": self._recorder.lost if self._recorder else 0}
        finally:
            self.abandon()

    def abandon(self) -> None:
        if self._file:
            self._file.close()
        self._file = self._recorder = None
        if not self._bench.refusal_of(self._folder):
            durable.remove(self._incoming)

    def edited(
        self, change: str, scene: str | None = None, name: str = "", file: str = ""
    ) -> tuple[str, dict[str, Any]]:
        """The saved patch with that change, and its ETag."""
        content, rig = self._saved()
        names = [each.name for each in rig.scenes]
        if scene not in names and change != "add" and (change, scene) != ("idle", None):
            raise InputError(f"`scene` is missing or unknown; {suggestion(str(scene), names)}")
        if name.lower() in (each.lower() for each in names if each != scene):
            raise ConflictError(409, f"there is a scene named {quoted(name)} already; choose another name")
        place = ("scenes", names.index(scene) if scene in names else 0)
        is_idle = (rig.patch.idle or "").lower() == (scene or "").lower()
        edits = {
            "add": [Edit("append", ("scenes",), {"name": name, "file": file})],
            "rename": [Edit("set", (*place, "name"), name), *[Edit("set", ("idle",), name)] * is_idle],
            "delete": [
                Edit("remove", place if names[1:] else place[:1]),
                *[Edit("remove", ("idle",))] * is_idle,
            ],
            "idle": [Edit("set" if scene else "remove", ("idle",), scene)],
        }[change]
        text = as_text(content)
        for edit in edits:
            text = apply_edit(text, edit)
        self._bench.compile(text)
        return text, {"etag": etag_of(content), "file": rig.scenes[place[1]].file if scene else file}

    def delete_file(self, file: str) -> None:
        """Only one in our own folder: any other came with the patch, and is not ours to delete."""
        path = self._bench.path.parent / file
        is_named = any(each.path.resolve() == path.resolve() for each in self._saved()[1].scenes)
        if (
            path.parent == self._folder
            and path.suffix == ".fseq"
            and not (is_named or self._bench.refusal_of(path))
        ):
            durable.remove(path)

    def _saved(self) -> tuple[bytes, Rig]:
        content = self._bench.store.read()
        return content, self._bench.compile(as_text(content))

    def _check_room(self, size: int) -> None:
        if shutil.disk_usage(self._folder).free < size + _SPARE_BYTES:
            raise MachineError("the card is full; delete a scene to make room")

    def _free_path(self) -> Path:
        stem = re.sub(r"[^a-z0-9]+", "-", self._name.lower()).strip("-") or "scene"
        stems = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        return next(path for each in stems if not os.path.lexists(path := self._folder / f"{each}.fseq"))


def _finish(recorder: Recorder) -> None:
    try:
        recorder.finish()
    except OSError:
        recorder.seal()
    if not recorder.frames:
        raise InputError("nothing was recorded, as no desk sends to this node")
