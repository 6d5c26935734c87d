"""Reads config.txt as the firmware does, with its filters and included files."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pixelnode.hardware import firmware
from pixelnode.hardware.boards import DEVICE_TREE, Machine
from pixelnode.hardware.boot import CONFIG_FILE

_LINE_CHARACTERS = 98  # the firmware ignores the rest of a line
_MOST_FILES = 32
# The model filters that each product answers to, by the type in its revision code.
_FILTERS_OF_PRODUCT = {
    **dict.fromkeys((None, 0x00, 0x01, 0x02, 0x03), "pi1"),
    0x04: "pi2",
    0x06: "pi1 cm1",
    0x08: "pi3",
    0x09: "pi0",
    0x0A: "pi3 cm3",
    0x0C: "pi0 pi0w",
    0x0D: "pi3 pi3+",
    0x0E: "pi3 pi3+",
    0x10: "pi3 pi3+ cm3+",
    0x11: "pi4",
    0x12: "pi0 pi0w pi02",
    0x13: "pi4 pi400",
    0x14: "pi4 cm4",
    0x15: "pi4 cm4s",
    0x17: "pi5",
    0x18: "pi5 cm5",
    0x19: "pi5 pi500",
    0x1A: "pi5 cm5",
    0x1B: "pi0 pi0w pi02 cm0",
}


@dataclass
class Config:
    """The last value of each, as it applies to one Pi."""

    settings: dict[str, str] = field(default_factory=dict)
    # Also those that follow an overlay, as the board gets any that the overlay does not have itself.
    parameters: dict[str, str] = field(default_factory=dict)
    overlays: list[str] = field(default_factory=list)

    def is_on(self, parameter: str) -> bool:
        return self.parameters.get(parameter, "off").lower() in ("on", "true", "yes", "y", "1", "okay")


def read_config(machine: Machine) -> Config:
    config = Config()
    for line in _Reader(machine).lines(CONFIG_FILE):
        key, _, value = line.partition("=")
        if key in ("dtparam", "device_tree_param"):
            for name, has_value, setting in (each.partition("=") for each in value.split(",")):
                config.parameters[name] = setting if has_value else "on"
        elif key in ("dtoverlay", "device_tree_overlay"):
            config.overlays += filter(None, re.split("[,:]", value)[:1])
        else:
            config.settings[key] = value
    return config


class _Reader:
    """An included file counts as if it stood in its place, so its filters outlast it."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._filters: dict[str, bool] = {}  # one of each type: a later one replaces it, and all must pass
        self._files = 0

    def lines(self, path: Path) -> Iterator[str]:
        self._files += 1
        for whole in (firmware.read(path) or "").lstrip("\ufeff").splitlines():
            line = whole[:_LINE_CHARACTERS].partition("#")[0].strip()
            if line.startswith("["):
                self._filter(line[1:].partition("]")[0].lower())
            elif not line or not all(self._filters.values()):
                continue
            elif included := re.fullmatch(r"include\s+/*(.+)", line):
                if self._files < _MOST_FILES:
                    yield from self.lines(CONFIG_FILE.parent / included[1])
            else:
                yield line

    def _filter(self, name: str) -> None:
        key, _, value = name.partition("=")
        machine = self._machine
        if name == "all":
            self._filters.clear()
        elif re.fullmatch(r"(pi|cm)\d.*", name):
            self._filters["model"] = (
                name in _FILTERS_OF_PRODUCT.get(machine.product, machine.board.name).split()
            )
        elif key == "board-type":
            self._filters[key] = _number(value) == machine.product
        elif name.startswith("0x"):
            serial = firmware.read(DEVICE_TREE / "serial-number") or ""
            self._filters["serial"] = _number(name) == _number("0x" + serial[-8:])
        else:  # `none`; and a screen, a pin's level or a trial boot, which are taken not to be so
            self._filters[key] = False


def _number(text: str) -> int:
    try:
        return int(text, 0)
    except ValueError:
        return -1
