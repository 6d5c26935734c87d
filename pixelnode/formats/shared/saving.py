"""Writes files whole or not at all, and replaces one only when asked to."""

import contextlib
import errno
import filecmp
import os
import secrets
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pixelnode.errors import InputError, MachineError
from pixelnode.folder import durable
from pixelnode.folder.lock import FolderLock
from pixelnode.text import printable

_MACHINE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)

Content = str | bytes | Iterator[bytes]  # the last is for a file that may not fit in memory


@dataclass(frozen=True)
class Written:
    """A file's text, and what its user should know about it."""

    text: str
    notes: list[str] = field(default_factory=list)


def save(
    files: Mapping[Path, Content],
    force: bool,
    sources: Collection[Path],
    before_replacing: Callable[[Path], None] | None = None,
) -> None:
    """All are written under other names first, so that a full disk leaves the old files as they were.

    `before_replacing` is called, under the folder's lock, with each file that is about to be replaced.
    """
    drafts: dict[Path, Path] = {}
    path = Path()
    try:
        for path in files:
            check_target(path, force, sources)
        for path, content in files.items():
            drafts[path] = _real(path).with_name(f".pixelnode-{secrets.token_hex(6)}.tmp")
            with drafts[path].open("xb") as file:
                data = content.encode() if isinstance(content, str) else content
                file.writelines([data] if isinstance(data, bytes) else data)
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            # The file may be a running node's patch, or one of its layouts.
            with FolderLock.for_file(path):
                check_target(path, force, sources)
                if before_replacing and path.exists() and not filecmp.cmp(path, draft, shallow=False):
                    before_replacing(path)
                durable.rename(draft, _real(path))
    except OSError as error:
        kind = MachineError if error.errno in _MACHINE_FAULTS else InputError
        raise kind(printable(f"{path}: cannot be written: {error.strerror}")) from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def make_folder(path: Path) -> None:
    try:
        path.mkdir(exist_ok=True)
    except FileExistsError:
        raise InputError(printable(f"{path}: is a file; name a folder")) from None
    except OSError as error:
        raise InputError(printable(f"{path}: the folder cannot be made: {error.strerror}")) from None


def _real(path: Path) -> Path:
    """Through any link, so that the link stays one."""
    return Path(os.path.realpath(path))


def check_target(path: Path, force: bool, sources: Collection[Path]) -> None:
    name = printable(str(path))
    if not os.path.lexists(path):
        if not path.parent.is_dir():
            raise InputError(f"{name}: there is no folder {printable(str(path.parent))}; create it first")
    elif not path.is_file():
        raise InputError(f"{name}: is a folder or a device; name a file")
    elif any(path.samefile(source) for source in sources):
        raise InputError(f"{name}: is what this command reads; choose another name")
    elif not force:
        raise InputError(f"{name}: exists already; choose another name, or add --force to replace it")
