"""Writing that a power cut cannot leave half done."""

import errno
import os
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pixelnode.errors import MachineError

# Recordings and uploads leave this much of the card free, so that the patch can still be saved.
SPARE_BYTES = 16 * 2**20
# A long write is synced this often. Otherwise its last sync could take minutes on a slow card.
_SYNC_BYTES = 16 * 2**20


class CardFullError(MachineError):
    pass


@contextmanager
def writing(what: str) -> Iterator[None]:
    """Turn a failed write into a sentence for the user."""
    try:
        yield
    except OSError as error:
        problem = f"{what} cannot be saved: {error.strerror}. Nothing was changed"
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise CardFullError(f"{problem}; delete a scene to make room") from None
        raise MachineError(f"{problem}; check that the patch's owner may write to its folder") from None


def check_room(place: Path | int, size: int, spare_bytes: int = SPARE_BYTES) -> None:
    """`place` is a folder or an open file on the card."""
    card = os.statvfs(place)
    if card.f_bavail * card.f_frsize < size + spare_bytes:
        raise CardFullError("the card is full; delete a scene to make room")


def create(path: Path, like: Path | None = None) -> BinaryIO:
    """Open a file that must not exist yet, so that a link in its place leads nowhere.

    It is unbuffered, so that a full card shows at once, and it gets the permissions of `like`.
    """
    file: BinaryIO = path.open("x+b", buffering=0)
    if like and sys.platform != "win32":
        with suppress(OSError):  # `like` may be missing, and FAT has no permissions
            os.fchmod(file.fileno(), stat.S_IMODE(like.stat().st_mode))
    return file


def append(file: BinaryIO, content: bytes) -> None:
    start = file.tell()
    while content:
        content = content[file.write(content) :]
    if start // _SYNC_BYTES != file.tell() // _SYNC_BYTES:
        os.fsync(file.fileno())


def write(path: Path, content: bytes, like: Path | None = None) -> None:
    """Write and sync a file that nothing reads yet."""
    path.unlink(missing_ok=True)
    try:
        with create(path, like) as file:
            append(file, content)
            os.fsync(file.fileno())
    except OSError:
        remove(path)
        raise


def replace(path: Path, content: bytes | None, like: Path | None = None) -> None:
    """Give a file other content, or with None remove it. A reader sees the old file or the new one."""
    if content is None:
        path.unlink(missing_ok=True)
        return
    draft = path.with_name(f".{path.name.lstrip('.')}.new")
    write(draft, content, like)
    try:
        rename(draft, path)
    except OSError:
        remove(draft)
        raise


def rename(path: Path, new_path: Path) -> None:
    path.replace(new_path)
    sync_folder(new_path.parent)


def move(path: Path, new_path: Path) -> None:
    """Like `rename`, but the new name may be on another file system, such as a USB stick."""
    try:
        rename(path, new_path)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        with path.open("rb") as source:
            copy(source, new_path, like=path)
        remove(path)


def copy(source: BinaryIO, path: Path, like: Path | None = None) -> None:
    """Copy an open file, from its beginning, to a name that is free."""
    source.seek(0)
    with create(path, like) as file:
        try:
            shutil.copyfileobj(source, file)
            os.fsync(file.fileno())
        except OSError:
            remove(path)
            raise
    sync_folder(path.parent)


def make_folder(path: Path) -> list[Path]:
    """Make a folder and any above it that are missing. Return those that were made, the outermost first."""
    missing = [each for each in (*reversed(path.parents), path) if not os.path.lexists(each)]
    for each in missing:
        each.mkdir()
        sync_folder(each.parent)
    return missing


def sync_folder(path: Path) -> None:
    # Some file systems cannot sync a folder. What was done in it has happened all the same.
    with suppress(OSError):
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
