"""The show folder's lock, which is `flock` on the folder itself. The Ansible role takes the same one."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from pixelnode.errors import MachineError
from pixelnode.patch.files import SCENES_FOLDER

if sys.platform != "win32":
    import fcntl

_PATIENCE_S = 10.0
_RETRY_S = 0.05


class FolderBusyError(MachineError):
    def __init__(self) -> None:
        super().__init__("another program is saving in this folder, perhaps an install; try again")


class FolderLock:
    """It can be taken again by its holder, and is free once it has been released as often."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._descriptor: int | None = None
        self._depth = 0

    @classmethod
    def for_file(cls, path: Path) -> "FolderLock":
        """Return the lock of the show folder that a file is in, or would be in."""
        folder = Path(os.path.realpath(path)).parent
        return cls(folder.parent if folder.name == SCENES_FOLDER else folder)

    def acquire(self) -> None:
        if not self._depth:
            # A folder that cannot be opened has no lock to take, and writing there will say why.
            with suppress(OSError):
                self._descriptor = os.open(self._folder, os.O_RDONLY)
            give_up_s = time.monotonic() + _PATIENCE_S
            while self._descriptor is not None and not try_lock(self._descriptor):
                if time.monotonic() > give_up_s:
                    self._close()
                    raise FolderBusyError
                time.sleep(_RETRY_S)
        self._depth += 1

    def release(self) -> None:
        self._depth -= 1
        if not self._depth:
            self._close()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()

    def _close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None


def try_lock(descriptor: int) -> bool:
    """Return False if another holds the lock. Windows and some network drives have no locks to hold."""
    try:
        if sys.platform != "win32":
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True
