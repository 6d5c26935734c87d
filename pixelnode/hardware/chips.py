"""The LED chips. A chip has only the figures that its datasheet gives; the rest are assumptions."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pixelnode.patch.faults import Faults, KeyPath
from pixelnode.text import quoted, suggestion

# Parts sold under one name differ, so every chip gets the longest reset that any of them needs.
SAFE_RESET_US = 300
ASSUMED_COLOR_MA = 20.0
ASSUMED_IDLE_MA = 1.0


@dataclass(frozen=True)
class Chip:
    name: str
    order: str
    windows_ns: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    color_ma: float = ASSUMED_COLOR_MA
    volts: float = 5.0
    has_400_khz: bool = False


CHIPS = {
    chip.name: chip
    for chip in (
        Chip(
            "ws2812",
            "grb",
            {
                "T0H": (200, 500),
                "T1H": (550, 850),
                "T0L": (650, 950),
                "T1L": (450, 750),
                "period": (650, 1850),
            },
            color_ma=18.5,
            has_400_khz=True,
        ),
        Chip(
            "ws2812-2020",
            "grb",
            {"T0H": (220, 380), "T1H": (580, 1000), "T0L": (580, 1000), "T1L": (220, 420)},
            color_ma=5.0,
        ),
        Chip(
            "ws2812d",
            "rgb",
            {
                "T0H": (220, 380),
                "T1H": (750, 1000),
                "T0L": (750, 1000),
                "T1L": (220, 380),
                "period": (1100, 1400),
            },
            color_ma=15.0,
        ),
        Chip(
            "ws2812b-mini",
            "grb",
            {
                "T0H": (250, 550),
                "T1H": (650, 950),
                "T0L": (700, 1000),
                "T1L": (300, 600),
                "period": (650, 1850),
            },
        ),
        Chip("ws2812b", "grb"),
        Chip("ws2811", "rgb", has_400_khz=True),
        Chip("ws2813", "grb"),
        Chip("ws2815", "grb", volts=12.0),
        Chip("sk6812", "grb"),
        Chip("sk6812-rgbw", "grbw"),
    )
}


def find_chip(name: str, path: KeyPath, faults: Faults) -> Chip:
    key = name.lower().replace("_", "-").replace(" ", "-")
    if key not in CHIPS:
        faults.add(path, f"{quoted(name)} is unknown; {suggestion(key, CHIPS)}")
    return CHIPS.get(key, CHIPS["ws2812b"])
