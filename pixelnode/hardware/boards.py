"""The families of Raspberry Pi, and which one this machine is."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Board:
    name: str
    title: str
    crystal_hz: int  # clocks PWM and PCM
    core_hz: int  # clocks SPI, once the boot settings fix it
    driver: str


BOARDS = {
    "pi3": Board("pi3", "Pi 3", 19_200_000, 250_000_000, "ws281x"),  # and all before it, and the Zeros
    "pi4": Board("pi4", "Pi 4", 54_000_000, 500_000_000, "ws281x"),
    "pi5": Board("pi5", "Pi 5", 0, 0, "pio"),
}

NOT_A_PI = "this computer is not a Raspberry Pi, so it has no pins; add --simulate to `pixelnode run`"
DEVICE_TREE = Path("/proc/device-tree")
_NEW_STYLE_REVISION = 1 << 23
_BOARD_OF_PROCESSOR = {0: "pi3", 1: "pi3", 2: "pi3", 3: "pi4"}


@dataclass(frozen=True)
class Machine:
    model: str
    revision: int
    board: Board


def detect_machine() -> Machine | None:
    """This Raspberry Pi, or None on any other computer."""
    try:
        model = (DEVICE_TREE / "model").read_text(errors="replace").rstrip("\0\n")
        revision = int.from_bytes((DEVICE_TREE / "system/linux,revision").read_bytes(), "big")
    except OSError:
        return None
    if not model.startswith("Raspberry Pi"):
        return None
    processor = revision >> 12 & 0xF if revision & _NEW_STYLE_REVISION else 0
    return Machine(model, revision, BOARDS[_BOARD_OF_PROCESSOR.get(processor, "pi5")])
