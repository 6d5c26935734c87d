"""Asks the Pi's firmware and kernel how they are set. What cannot be learnt is None."""

import subprocess
from pathlib import Path

_ANSWER_S = 2


def read(path: Path) -> str | None:
    try:
        return path.read_text(errors="replace").strip("\0 \n")
    except OSError:
        return None


def ask(*question: str) -> int | None:
    """vcgencmd answers as in `throttled=0x50005`. It needs root, or the group video."""
    try:
        done = subprocess.run(
            ["vcgencmd", *question],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_ANSWER_S,
            check=True,
        )
        return int(done.stdout.partition(b"=")[2], 0)
    except (OSError, ValueError, subprocess.SubprocessError):
        return None
