"""The LED chips. A chip has only the figures that its datasheet gives; the rest are assumptions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from pixelnode.patch.faults import Faults, KeyPath
from pixelnode.text import quoted, suggestion

# Parts sold under one name differ, so every chip gets the longest reset that any of them needs.
SAFE_RESET_US = 300
ASSUMED_COLOR_MA = 20.0
ASSUMED_IDLE_MA = 1.0


UNLIMITED = math.inf
Window = tuple[float, float]  # shortest and longest, in ns


@dataclass(frozen=True)
class Chip:
    name: str
    order: str
    windows_ns: Mapping[str, Window] = field(default_factory=dict)
    color_ma: float = ASSUMED_COLOR_MA
    volts: float = 5.0
    has_400_khz: bool = False
    # Revisions with other windows are sold under this name. So they refuse no patch, and a code that cannot
    # meet them runs at the nominal rate, which is what such strips are mostly driven with.
    is_family: bool = False


def _windows(
    t0h: Window, t1h: Window, t0l: Window, t1l: Window, period: Window | None = None
) -> dict[str, Window]:
    return {"T0H": t0h, "T1H": t1h, "T0L": t0l, "T1L": t1l} | ({"period": period} if period else {})


# fmt: off
CHIPS = {chip.name: chip for chip in (
    Chip("ws2812", "grb", _windows((200, 500), (550, 850), (650, 950), (450, 750), (650, 1850)),
         color_ma=18.5, has_400_khz=True),
    Chip("ws2812-2020", "grb", _windows((220, 380), (580, 1000), (580, 1000), (220, 420)), color_ma=5.0),
    Chip("ws2812d", "rgb", _windows((220, 380), (750, 1000), (750, 1000), (220, 380), (1100, 1400)),
         color_ma=15.0),
    Chip("ws2812b-mini", "grb", _windows((250, 550), (650, 950), (700, 1000), (300, 600), (650, 1850))),
    Chip("ws2812b", "grb", _windows((220, 380), (750, 1600), (750, 1600), (220, 420)), is_family=True),
    Chip("ws2811", "rgb", _windows((220, 380), (580, 1000), (580, 1000), (580, 1000), (1250, UNLIMITED)),
         has_400_khz=True, is_family=True),
    Chip("ws2813", "grb", _windows((300, 450), (750, 1000), (300, UNLIMITED), (300, UNLIMITED)),
         is_family=True),
    Chip("ws2815", "grb", _windows((220, 380), (580, 1600), (580, 1600), (220, 420)),
         volts=12.0, is_family=True),
    Chip("sk6812", "grb", _windows((200, 400), (600, 1000), (800, UNLIMITED), (200, UNLIMITED)),
         is_family=True),
    Chip("sk6812-rgbw", "grbw", _windows((150, 450), (450, 750), (750, 1050), (450, 750), (650, 1850)),
         is_family=True),
)}
# fmt: on


def find_chip(name: str, path: KeyPath, faults: Faults) -> Chip:
    key = name.lower().replace("_", "-").replace(" ", "-")
    if key not in CHIPS:
        faults.add(path, f"{quoted(name)} is unknown; {suggestion(key, CHIPS)}")
    return CHIPS.get(key, CHIPS["ws2812b"])
