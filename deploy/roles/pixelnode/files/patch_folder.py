"""Root's access to the show folder, and the record of what the role has put there.

With `web.edit`, any process of the user pixelnode can put anything into that folder at any moment. So a
file is reached one path component at a time, and no link is followed. A caller that changes the folder
holds `locked()`, and writes through folder_change.py.
"""

import fcntl
import hashlib
import json
import os
import pwd
import shutil
import stat
import time
import unicodedata
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from io import BufferedReader
from pathlib import Path, PurePosixPath

FOLDER = Path("/etc/pixelnode")
PATCH = "patch.yaml"
WAITING = "patch.waiting.yaml"
WAITING_BASE = ".patch.waiting.yaml.base"
BEFORE_APPLY = ".patch.yaml.previous"
TOKEN = "token"
SCENES = "scenes"
MAP_SUFFIX = ".map"  # The channel map of the scene file X is the file X.map.
USER = "pixelnode"

STATE = Path("/var/lib/pixelnode")  # Only root writes here, and it is on the card.
RECORD = STATE / "installed.json"

LOCK_TIMEOUT_S = 90  # The editor may hold the lock for about a minute.
_LOCK_POLL_S = 0.05

_OPEN_MODE = 0o1775  # The sticky bit keeps the user from replacing the token.
_CLOSED_MODE = 0o755
_READ = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK

Digests = dict[str, str]


class RefusedError(Exception):
    """Its text is for the user."""


@contextmanager
def locked() -> Iterator[None]:
    """Hold the lock that the editor also takes: an exclusive flock on the folder itself."""
    descriptor = os.open(FOLDER, os.O_RDONLY | os.O_DIRECTORY)
    try:
        deadline_s = time.monotonic() + LOCK_TIMEOUT_S
        while not _try_lock(descriptor):
            if time.monotonic() >= deadline_s:
                raise RefusedError(
                    f"Another program, probably the page's editor, has kept {FOLDER} locked for "
                    f"{LOCK_TIMEOUT_S} seconds. Let it finish, and run again. "
                    "If it is stuck, run `sudo systemctl restart pixelnode` first."
                )
            time.sleep(_LOCK_POLL_S)
        yield
    finally:
        os.close(descriptor)


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def read_record() -> dict[str, Digests] | None:
    """Return the record: `shipped` is what the role has brought, and `in_use` what it last installed."""
    return json.loads(RECORD.read_text()) if RECORD.exists() else None


def recorded(part: str) -> Digests:
    """Return one part of the record, which is empty on a node that has no record."""
    return (read_record() or {}).get(part, {})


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
    sync(path.parent)
    return True


def sync(path: Path) -> None:
    """Write one of root's own files or folders to the card."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def is_open() -> bool:
    return FOLDER.exists() and bool(FOLDER.stat().st_mode & stat.S_ISVTX)


def all_names() -> list[str]:
    paths = (Path(parent, name) for parent, _, names in os.walk(FOLDER) for name in names)
    return [str(path.relative_to(FOLDER)) for path in paths if path != FOLDER / TOKEN]


def check_name(name: str) -> None:
    parts = PurePosixPath(name).parts
    if not parts or parts[0] in ("/", TOKEN) or ".." in parts:
        raise RefusedError(f"{name!r} cannot go with a patch: its files lie in {FOLDER}, and not as {TOKEN}.")


@contextmanager
def parent_of(name: str, make: bool = False) -> Iterator[tuple[int, str]]:
    """Yield a descriptor of the folder that holds the file, and the last component of its name."""
    check_name(name)
    parts = PurePosixPath(name).parts
    with ExitStack() as stack:
        parent = os.open(FOLDER, os.O_RDONLY | os.O_DIRECTORY)
        stack.callback(os.close, parent)
        for part in parts[:-1]:
            if make:
                with suppress(FileExistsError):
                    os.mkdir(part, 0o755, dir_fd=parent)
                # A file in a new folder survives a power cut only if the folder's own entry does.
                os.fsync(parent)
            parent = os.open(part, _READ | os.O_DIRECTORY, dir_fd=parent)
            stack.callback(os.close, parent)
            if make:
                hand_over(parent)
        yield parent, parts[-1]


def fold_case(name: str) -> str:
    """Return the form in which the node compares names. A Mac stores an accent apart from its letter."""
    return unicodedata.normalize("NFC", name).casefold()


def spelled_as_stored(name: str) -> str:
    """Return the name with the letter case of the folders and the file that the node would open for it."""
    found = PurePosixPath()
    for part in PurePosixPath(name).parts:
        entries = []
        with suppress(OSError), parent_of(str(found / "any")) as (parent, _):
            entries = os.listdir(parent)
        if found == PurePosixPath():
            entries = [entry for entry in entries if entry not in (TOKEN, PATCH, WAITING)]
        matches = [entry for entry in entries if fold_case(entry) == fold_case(part)]
        found /= matches[0] if len(matches) == 1 else part
    return str(found)


@contextmanager
def opened(name: str) -> Iterator[BufferedReader | None]:
    """None unless it is a plain file, reached without a link."""
    with ExitStack() as stack:
        file = None
        with suppress(OSError), parent_of(name) as (parent, last):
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


def status_of(name: str) -> os.stat_result | None:
    with opened(name) as file:
        return os.fstat(file.fileno()) if file else None


def copy_out(name: str, target: Path) -> bool:
    """Copy a file with its time, or return False if there is none. A secret of root's stays secret."""
    with opened(name) as file:
        if not file:
            return False
        target.parent.mkdir(parents=True, exist_ok=True)
        target.unlink(missing_ok=True)
        with open(target, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as copy:
            shutil.copyfileobj(file, copy)
        status = os.fstat(file.fileno())
        target.chmod(0o644 if status.st_mode & stat.S_IROTH or _is_users(status) else 0o600)
        os.utime(target, ns=(status.st_atime_ns, status.st_mtime_ns))
        return True


def copy_out_public(name: str, target: Path) -> None:
    """Copy a file for a reader that is not root, and refuse if only root may read it."""
    if not (copy_out(name, target) and target.stat().st_mode & stat.S_IROTH):
        raise RefusedError(f"{str(FOLDER / name)!r} must be a plain file that all may read, and not a link.")


def link_out(name: str, target: Path) -> bool:
    """Do as copy_out does, but by a hard link where possible, which takes no time or room."""
    with opened(name) as file, suppress(OSError):
        if file:
            target.parent.mkdir(parents=True, exist_ok=True)
            target.unlink(missing_ok=True)
            # This links the file that is open, even if something else has taken its name by now.
            descriptors = os.open("/proc/self/fd", os.O_RDONLY)
            try:
                os.link(str(file.fileno()), target, src_dir_fd=descriptors, follow_symlinks=True)
            finally:
                os.close(descriptors)
            return True
    return copy_out(name, target)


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
                    has_changed |= hand_over(descriptor)
    return has_changed


def hand_over(descriptor: int) -> bool:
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
