"""Running the installed command, and other programs."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections import deque
from pathlib import Path

import pytest

from tests.support.quick import leave_out_if_quick
from tests.support.skips import NOT_INSTALLED

REPOSITORY = Path(__file__).parents[2]
PIXELNODE = str(Path(sys.executable).with_name("pixelnode"))


def pixelnode(*arguments, **options):
    command = [PIXELNODE, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=False, **options)


def require(*programs, root=False):
    """Skip the test unless this machine has what it needs."""
    leave_out_if_quick()
    for program in programs:
        if not shutil.which(program):
            pytest.skip(program + NOT_INSTALLED)
    if root and os.geteuid() != 0:
        pytest.skip("needs root")


def wait_for(condition, timeout_s=60.0):
    """The first true result of the condition."""
    leave_out_if_quick()
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still not true after {timeout_s} s"
        time.sleep(0.03)
    return result


_RECENT_PORTS = deque(maxlen=64)


def free_port(kind=socket.SOCK_DGRAM):
    """The kernel may offer a port again that a test has been given but has not opened yet."""
    while True:
        with socket.socket(type=kind) as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        if port not in _RECENT_PORTS:
            _RECENT_PORTS.append(port)
            return port
