"""Keeps a second node off hardware that is in use."""

import fcntl
import os
import struct
from collections.abc import Mapping

from pixelnode.diagnosis import Finding
from pixelnode.errors import MachineError
from pixelnode.outputs.driver import InUseError


class DeviceLock:
    """Locks on single bytes of a device file. They write nothing to disk and end with the process."""

    def __init__(self, device: str, advice: str) -> None:
        try:
            self.fd = os.open(device, os.O_RDWR)
        except OSError as error:
            raise MachineError(f"{device} cannot be opened ({error.strerror}); {advice}") from error

    def take(self, byte: int, what: str) -> None:
        # An open file's own lock, as a process lock would end when the library closes the same device.
        request = struct.pack("hhqqi4x", fcntl.F_WRLCK, os.SEEK_SET, byte, 1, 0)
        try:
            fcntl.fcntl(self.fd, fcntl.F_OFD_SETLK, request)
        except (BlockingIOError, PermissionError) as error:
            self.release()
            raise InUseError(
                f"another pixelnode is already using {what}; stop it first (sudo systemctl stop pixelnode)"
            ) from error

    def release(self) -> None:
        os.close(self.fd)


def closed_device(fixes: Mapping[str, str]) -> Finding | None:
    """The first that this user may not open, with its fix."""
    for device, fix in fixes.items():
        if not os.access(device, os.R_OK | os.W_OK):
            return Finding("pins", "error", f"{device} cannot be opened", fix)
    return None
