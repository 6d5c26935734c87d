"""Asks the Pi's firmware and kernel how they are set. What cannot be learnt is None."""

import subprocess
from pathlib import Path

from pixelnode.hardware.boards import Board
from pixelnode.hardware.boot import CONFIG_FILE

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


def configured(key: str, board: Board) -> str | None:
    """The last value that config.txt gives `key` on this board. A key may be `dtparam=i2s`."""
    value, applies = None, True
    for line in (read(CONFIG_FILE) or "").splitlines():
        line = line.partition("#")[0].strip()
        if line.startswith("["):
            applies = line.lower() in ("[all]", f"[{board.name}]")
        elif applies and line.startswith(f"{key}="):
            value = line.removeprefix(f"{key}=")
    return value


def in_force(key: str, board: Board) -> str | None:
    """What the Pi booted with; or, if the firmware may not be asked, what it will boot with."""
    answer = ask("get_config", key)
    return configured(key, board) if answer is None else str(answer)
