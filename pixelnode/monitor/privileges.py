"""Gives up the node's powers, and ties the monitor's life to the node's."""

import ctypes
import os
import pwd
import signal
import sys
from contextlib import suppress
from pathlib import Path

from pixelnode.errors import MachineError

_OVERFLOW_ID = 65534  # Linux's own number for nobody
# From linux/prctl.h and linux/capability.h.
_PR_SET_PDEATHSIG, _PR_SET_NO_NEW_PRIVS = 1, 38
_CAPABILITY_VERSION_3 = 0x20080522


def drop_privileges(owner: tuple[int, int] | None = None) -> None:
    """Root becomes nobody, or that user and group."""
    os.chdir("/")
    try:
        if os.geteuid() == 0:
            user, group = owner or _nobody()
            os.setgroups([])
            os.setgid(group)
            os.setuid(user)
        if sys.platform == "linux":
            # A node that is not root may still have been given capabilities for its pins.
            _call("capset", (ctypes.c_uint32 * 2)(_CAPABILITY_VERSION_3, 0), (ctypes.c_uint32 * 6)())
            _prctl(_PR_SET_NO_NEW_PRIVS, 1)
    except OSError as error:
        raise MachineError(
            f"cannot give up root: {error.strerror}; allow the node CAP_SETUID and CAP_SETGID, "
            "or set `web: false`"
        ) from error


def volunteer_for_oom_killer(score: int) -> None:
    """When memory runs out, the kernel ends the process with the highest score, so the node is spared."""
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text(str(score))


def die_with_parent(parent_pid: int) -> None:
    """Call after drop_privileges(), as a change of user clears the signal.

    The end of the link also ends the monitor, but only one that still runs its event loop.
    """
    if sys.platform == "linux":
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent_pid:
        sys.exit()


def _nobody() -> tuple[int, int]:
    try:
        entry = pwd.getpwnam("nobody")
    except KeyError:
        return _OVERFLOW_ID, _OVERFLOW_ID
    return entry.pw_uid, entry.pw_gid


def _prctl(option: int, value: int) -> None:
    _call("prctl", option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def _call(function: str, *arguments: object) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*arguments):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
