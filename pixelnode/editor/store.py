"""The patch on the card. It changes by one rename of a synced file, so it is always whole."""

import fcntl
import hashlib
import os
from pathlib import Path

from pixelnode.editor import durable
from pixelnode.editor.refusal import ConflictError, writing
from pixelnode.patch.files import previous_file, trial_file, waiting_file
from pixelnode.patch.limits import MAX_FILE_BYTES
from pixelnode.text import read_bytes, refuse_stream

_CHANGED = "the patch has changed on the node since it was read; read it again, and repeat your change"


def etag_of(content: bytes) -> str:
    return f'"{hashlib.sha256(content).hexdigest()[:32]}"'


class PatchStore:
    def __init__(self, patch: Path) -> None:
        self.path = patch
        self._replaced = self._staged = b""
        self._folder_lock: int | None = None

    def read(self) -> bytes:
        """A patch that has been deleted reads as empty, so that a save can bring it back."""
        return _read(self.path) or b""

    def previous(self) -> bytes | None:
        return _read(previous_file(self.path))

    def waiting(self) -> bytes | None:
        return _read(waiting_file(self.path))

    def read_expected(self, expected: str) -> bytes:
        """`expected` is an If-Match header."""
        content = self.read()
        if not {"*", etag_of(content)} & {each.strip() for each in expected.split(",")}:
            raise ConflictError(412, _CHANGED)
        return content

    def stage(self, content: bytes, replaced: bytes) -> None:
        with writing("the patch"):
            self._lock()
            try:
                durable.write(trial_file(self.path), content, self.path)
            except OSError:
                self.discard()
                raise
        self._staged, self._replaced = content, replaced

    def commit(self) -> str:
        """Return the new ETag."""
        previous = previous_file(self.path)
        draft = previous.with_name(f"{previous.name}.new")
        try:
            with writing("the patch"):
                if self._staged != self._replaced:
                    durable.write(draft, self._replaced, self.path)
                # Somebody may have saved by ssh while the node compiled.
                self.read_expected(etag_of(self._replaced))
                if self._staged != self._replaced:
                    durable.rename(draft, previous)
                    durable.rename(trial_file(self.path), self.path.resolve())
            durable.remove(waiting_file(self.path))  # or the next install would undo this save
        finally:
            durable.remove(draft)
            self.discard()
        return etag_of(self._staged)

    def set_aside(self) -> Path:
        try:
            with writing("the patch"):
                durable.rename(trial_file(self.path), waiting_file(self.path))
        finally:
            self.discard()
        return waiting_file(self.path)

    def discard(self) -> None:
        if self._folder_lock is not None:
            durable.remove(trial_file(self.path))
            os.close(self._folder_lock)
            self._folder_lock = None

    def _lock(self) -> None:
        """Against the editor of another node on the same folder."""
        self.discard()
        folder = os.open(trial_file(self.path).parent, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(folder)
            raise ConflictError(429, "another editor is saving in this folder; try again") from None
        self._folder_lock = folder


def _read(path: Path) -> bytes | None:
    refuse_stream(path)
    return read_bytes(path, MAX_FILE_BYTES) if path.exists() else None
