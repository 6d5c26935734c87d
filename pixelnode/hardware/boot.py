"""What a Pi must be set up with before it can drive a patch's buses: boot settings, and access.

`check --json` gives both to the Ansible role, and `doctor` compares the running Pi with them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

CONFIG_FILE = Path("/boot/firmware/config.txt")


@dataclass(frozen=True)
class Needs:
    config: tuple[str, ...] = ()  # lines of config.txt
    cmdline: tuple[str, ...] = ()  # words of cmdline.txt
    root: bool = False
    groups: tuple[str, ...] = ()  # to which Raspberry Pi OS gives the devices
    devices: tuple[str, ...] = ()

    @classmethod
    def of_all(cls, needs: Sequence["Needs"]) -> "Needs":
        def each_once(field: str) -> tuple[str, ...]:
            return tuple(dict.fromkeys(item for each in needs for item in getattr(each, field)))

        root = any(each.root for each in needs)
        return cls(each_once("config"), each_once("cmdline"), root, each_once("groups"), each_once("devices"))

    @property
    def boot(self) -> dict[str, Any]:
        return {"config": self.config, "cmdline": self.cmdline}

    @property
    def access(self) -> dict[str, Any]:
        return {"root": self.root, "groups": self.groups, "devices": self.devices}
