"""What doctor reports, and what a driver says of the machine."""

import re
from dataclasses import dataclass
from typing import Literal

# An error keeps the node from starting. With a warning it starts, and the LEDs may flicker or lag.
Level = Literal["ok", "info", "warning", "error"]


@dataclass(frozen=True)
class Finding:
    kind: str  # a fixed word, for scripts
    level: Level
    text: str
    fix: str = ""
    boot_setting: bool = False  # the patch's boot settings and a reboot would mend it

    @classmethod
    def of_message(cls, kind: str, level: Level, message: str, boot_setting: bool = False) -> "Finding":
        """From a message of the node's own, which gives the cause and then the fix."""
        text, *fix = re.split(r"; |\. ", message, maxsplit=1)
        return cls(kind, level, text, "".join(fix), boot_setting)

    def __str__(self) -> str:
        return f"{self.text}; {self.fix}" if self.fix else self.text
