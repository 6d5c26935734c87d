"""What a Pi must be set up with before it can drive a patch's buses: boot settings, and access.

`check --json` gives both to the Ansible role, and `doctor` compares the running Pi with them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

CONFIG_FILE = Path("/boot/firmware/config.txt")


@dataclass(frozen=True)
class Needs:
    config: tuple[str, ...] = ()  # lines of config.txt
    cmdline: tuple[str, ...] = ()  # words of cmdline.txt
    overlays: tuple[tuple[str, str], ...] = ()  # of our own: each name, and its source
    root: bool = False
    groups: tuple[str, ...] = ()  # to which Raspberry Pi OS gives the devices
    devices: tuple[str, ...] = ()
    low_after_stop: tuple[int, ...] = ()  # pins that a killed node would leave connected to something else

    @classmethod
    def of_all(cls, needs: Sequence["Needs"]) -> "Needs":
        lists: dict[str, Any] = {
            field.name: tuple(dict.fromkeys(item for each in needs for item in getattr(each, field.name)))
            for field in fields(cls)
            if field.name != "root"
        }
        return cls(root=any(each.root for each in needs), **lists)

    @property
    def boot(self) -> dict[str, Any]:
        own = {"overlays": dict(self.overlays)} if self.overlays else {}
        return {"config": self.config, "cmdline": self.cmdline, **own}

    @property
    def access(self) -> dict[str, Any]:
        pins = {"low_after_stop": self.low_after_stop} if self.low_after_stop else {}
        return {"root": self.root, "groups": self.groups, "devices": self.devices, **pins}
