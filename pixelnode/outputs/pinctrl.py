"""Switches pins through Raspberry Pi's own `pinctrl`, which knows the registers of every board."""

import shutil
import subprocess
from collections.abc import Iterable

from pixelnode.errors import MachineError
from pixelnode.text import printable

PROGRAM, LOW = "pinctrl", ("op", "dl")
INSTALL = "sudo apt install raspi-utils"
_ANSWER_S = 5


def is_installed() -> bool:
    return shutil.which(PROGRAM) is not None


def listed(gpios: Iterable[int]) -> str:
    return ",".join(map(str, sorted(gpios)))


def set_pins(gpios: Iterable[int], *function: str) -> None:
    if not (pins := listed(gpios)):
        return
    try:
        command = [PROGRAM, "set", pins, *function]
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_ANSWER_S, check=False
        )
    except (OSError, subprocess.SubprocessError) as error:
        raise MachineError(f"pinctrl cannot be run ({error}); {INSTALL}") from error
    if done.returncode:
        said = printable((done.stderr or done.stdout).decode(errors="replace").strip())
        raise MachineError(
            f"pinctrl could not switch the pins ({said}); join the group gpio, or start with sudo"
        )
