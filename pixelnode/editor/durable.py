"""Writing that a power cut cannot leave half done."""

import os
import stat
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO


def create(path: Path, like: Path, buffering: int = -1) -> BinaryIO:
    """Always a new file, so that a link in its place leads nowhere. It gets the mode of `like`."""
    path.unlink(missing_ok=True)
    file: BinaryIO = path.open("xb", buffering)
    with suppress(OSError):  # it is missing, or FAT has no modes
        os.fchmod(file.fileno(), stat.S_IMODE(like.stat().st_mode))
    return file


def sync(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())


def write(path: Path, content: bytes, like: Path) -> None:
    try:
        with create(path, like) as file:
            file.write(content)
            sync(file)
    except OSError:
        remove(path)
        raise


def rename(path: Path, new_path: Path) -> None:
    path.replace(new_path)
    # It has happened by now, whether or not this file system can sync a folder.
    with suppress(OSError):
        folder = os.open(new_path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
