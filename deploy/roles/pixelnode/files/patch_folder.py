"""Root's way into the patch's folder, and the record of what was put there. The scripts import it.

With `web.edit` whoever runs as the user pixelnode can put anything into that folder at any moment. So a
file is reached one step at a time, no link is followed, and nothing is written but by renaming.
"""

import hashlib
import json
import os
import pwd
import secrets
import shutil
import stat
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from io import BufferedReader
from pathlib import Path, PurePosixPath
from typing import BinaryIO

FOLDER = Path("/etc/pixelnode")
PATCH, WAITING, BEFORE_APPLY = "patch.yaml", "patch.waiting.yaml", ".patch.yaml.previous"
TOKEN, SCENES = "token", "scenes"
USER = "pixelnode"

STATE = Path("/var/lib/pixelnode")  # root's alone, and on the card
RECORD = STATE / "installed.json"
REPLACED = STATE / "replaced" / time.strftime("%Y-%m-%d_%H.%M.%S")

_OPEN_MODE, _CLOSED_MODE = 0o1775, 0o755  # the sticky bit keeps the token from being replaced
_READ = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK

Digests = dict[str, str]


class RefusedError(Exception):
    """Its text is for the user."""


def read_record() -> dict[str, Digests] | None:
    """`shipped` is what the role has brought, and `in_use` what it last gave the node to run."""
    return json.loads(RECORD.read_text()) if RECORD.exists() else None


def store(path: Path, data: object) -> bool:
    """Writes JSON into one of root's own files, and says whether that changed it."""
    text = json.dumps(data, indent=1, sort_keys=True)
    if path.exists() and path.read_text() == text:
        return False
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.with_suffix(".new").open("w") as draft:
        draft.write(text)
        draft.flush()
        os.fsync(draft.fileno())
    path.with_suffix(".new").replace(path)
    return True


def is_open() -> bool:
    return FOLDER.exists() and bool(FOLDER.stat().st_mode & stat.S_ISVTX)


def all_names() -> list[str]:
    paths = (Path(parent, name) for parent, _, names in os.walk(FOLDER) for name in names)
    return [str(path.relative_to(FOLDER)) for path in paths if path != FOLDER / TOKEN]


@contextmanager
def _parent_of(name: str, make: bool = False) -> Iterator[tuple[int, str]]:
    parts = PurePosixPath(name).parts
    if not parts or parts[0] in ("/", TOKEN) or ".." in parts:
        raise RefusedError(f"{name!r} cannot go with a patch: its files lie in {FOLDER}, and not as {TOKEN}.")
    with ExitStack() as stack:
        parent = os.open(FOLDER, os.O_RDONLY | os.O_DIRECTORY)
        stack.callback(os.close, parent)
        for part in parts[:-1]:
            if make:
                with suppress(FileExistsError):
                    os.mkdir(part, 0o755, dir_fd=parent)
            parent = os.open(part, _READ | os.O_DIRECTORY, dir_fd=parent)
            stack.callback(os.close, parent)
            if make:
                _hand_over(parent)
        yield parent, parts[-1]


@contextmanager
def opened(name: str) -> Iterator[BufferedReader | None]:
    """None unless it is a plain file, reached without a link."""
    with ExitStack() as stack:
        file = None
        with suppress(OSError), _parent_of(name) as (parent, last):
            descriptor = os.open(last, _READ, dir_fd=parent)
            stack.callback(os.close, descriptor)
            if stat.S_ISREG(os.fstat(descriptor).st_mode):
                file = stack.enter_context(open(descriptor, "rb", closefd=False))
        yield file


def digest_of(file: BufferedReader) -> str:
    return hashlib.file_digest(file, "sha256").hexdigest()


def digest(name: str) -> str | None:
    with opened(name) as file:
        return digest_of(file) if file else None


def copy_out(name: str, target: Path) -> bool:
    """False if there is no such file. The copy is open to no one that the file was closed to."""
    with opened(name) as file:
        if file:
            target.parent.mkdir(parents=True, exist_ok=True)
            target.unlink(missing_ok=True)
            with open(target, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as copy:
                shutil.copyfileobj(file, copy)
            status = os.fstat(file.fileno())
            target.chmod(0o644 if status.st_mode & stat.S_IROTH or _is_users(status) else 0o600)
        return bool(file)


def put_aside(name: str, target: Path) -> bool:
    """As copy_out, for a file that is about to be replaced. On the same card it takes no time or room."""
    with opened(name) as file, suppress(OSError):
        if file:
            target.parent.mkdir(parents=True, exist_ok=True)
            target.unlink(missing_ok=True)
            # The very file that is open, whatever has its name by now.
            descriptors = os.open("/proc/self/fd", os.O_RDONLY)
            try:
                os.link(str(file.fileno()), target, src_dir_fd=descriptors, follow_symlinks=True)
            finally:
                os.close(descriptors)
            return True
    return copy_out(name, target)


def write(name: str, source: Path, move: bool = False) -> None:
    try:
        with _parent_of(name, make=True) as (parent, last), source.open("rb") as content:
            if move and os.fstat(parent).st_dev == source.stat().st_dev:
                _hand_over(content.fileno())
                os.fsync(content.fileno())
                os.replace(source, last, dst_dir_fd=parent)
                return
            with _replacing(parent, last) as draft:
                shutil.copyfileobj(content, draft)
                os.fchmod(draft.fileno(), source.stat().st_mode & 0o644)
                _hand_over(draft.fileno())
    except (NotADirectoryError, IsADirectoryError) as error:
        raise RefusedError(
            f"{FOLDER / name} cannot be written, as a link, file or folder is in its way. Move that away."
        ) from error


@contextmanager
def _replacing(parent: int, name: str) -> Iterator[BinaryIO]:
    draft_name = f".{secrets.token_hex(8)}.new"
    try:
        with open(
            os.open(draft_name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600, dir_fd=parent), "wb"
        ) as draft:
            yield draft
            draft.flush()
            os.fsync(draft.fileno())
        os.replace(draft_name, name, src_dir_fd=parent, dst_dir_fd=parent)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(draft_name, dir_fd=parent)


def remove(name: str) -> None:
    with suppress(FileNotFoundError), _parent_of(name) as (parent, last):
        os.unlink(last, dir_fd=parent)


def make_token() -> bool:
    """One that is not root's was put there by someone else, after root had deleted its own."""
    FOLDER.mkdir(exist_ok=True)
    with suppress(FileNotFoundError):
        if (FOLDER / TOKEN).lstat().st_uid == 0:
            return False
    with _parent_of(PATCH) as (parent, _), _replacing(parent, TOKEN) as token:
        token.write(f"{secrets.token_hex(16)}\n".encode())
    return True


def set_open(is_wanted: bool) -> bool:
    """Gives the folder's files to the user, or takes them back. Says whether that changed anything."""
    group, mode = (pwd.getpwnam(USER).pw_gid, _OPEN_MODE) if is_wanted else (0, _CLOSED_MODE)
    status = FOLDER.stat()
    has_changed = (status.st_uid, status.st_gid, stat.S_IMODE(status.st_mode)) != (0, group, mode)
    if has_changed:
        FOLDER.chmod(_CLOSED_MODE)
        os.chown(FOLDER, 0, group)
        FOLDER.chmod(mode)
    if is_wanted:
        with suppress(FileExistsError):
            (FOLDER / SCENES).mkdir(0o755)
    for path, folders, files, parent in os.fwalk(top := str(FOLDER.resolve())):
        for name in folders + files:
            if (path, name) != (top, TOKEN):
                with suppress(OSError), ExitStack() as stack:
                    descriptor = os.open(name, _READ, dir_fd=parent)
                    stack.callback(os.close, descriptor)
                    has_changed |= _hand_over(descriptor)
    return has_changed


def _hand_over(descriptor: int) -> bool:
    """To the user while the folder is open, and else to root. Root's secrets stay root's."""
    status = os.fstat(descriptor)
    is_folder = stat.S_ISDIR(status.st_mode)
    if is_open():
        # A file with a second name may be one of the system's.
        is_plain = is_folder or (stat.S_ISREG(status.st_mode) and status.st_nlink == 1)
        if _is_users(status) or not (is_plain and status.st_mode & stat.S_IROTH):
            return False
        user = pwd.getpwnam(USER)
        os.fchown(descriptor, user.pw_uid, user.pw_gid)
    elif _is_users(status):
        os.fchown(descriptor, 0, 0)
        os.fchmod(descriptor, 0o755 if is_folder else 0o644)
    else:
        return False
    return True


def _is_users(status: os.stat_result) -> bool:
    try:
        return status.st_uid == pwd.getpwnam(USER).pw_uid
    except KeyError:
        return False
