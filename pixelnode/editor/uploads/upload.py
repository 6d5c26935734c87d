"""Holds one upload on the card while it arrives and is read, so that no process has it whole in memory."""

import os
import shutil
from pathlib import Path
from typing import BinaryIO

from pixelnode.folder import durable
from pixelnode.folder.durable import writing


class Upload:
    def __init__(self, patch: Path) -> None:
        # Under systemd only the patch's folder can be written.
        self.folder = patch.parent / f".{patch.name}.upload"
        self.path = self.folder / "upload"
        self._patch = patch
        self._file: BinaryIO | None = None
        self._spare_bytes = 0

    def begin(self, size: int, is_kept: bool) -> None:
        """`size` is 0 if it is not known. What `is_kept` on the card must leave room to save the patch."""
        self.remove()
        self._spare_bytes = durable.SPARE_BYTES if is_kept else 0
        with writing("the upload"):
            durable.check_room(self.folder.parent, size, self._spare_bytes)
            self.folder.mkdir(0o700)
            self._file = durable.create(self.path, like=self._patch)

    def write(self, part: bytes) -> None:
        assert self._file
        with writing("the upload"):
            durable.check_room(self._file.fileno(), len(part), self._spare_bytes)
            durable.append(self._file, part)

    def finish(self) -> None:
        assert self._file
        with writing("the upload"), self._file as file:
            os.fsync(file.fileno())

    def remove(self) -> None:
        if self._file:
            self._file.close()
            self._file = None
        shutil.rmtree(self.folder, ignore_errors=True)
