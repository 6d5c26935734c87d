"""The LED chips. A chip has only the figures that its datasheet gives; the rest are assumptions."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from pixelnode.patch.faults import Faults, KeyPath
from pixelnode.patch.notation import typography_advice
from pixelnode.text import closest, quoted, suggestion

# Parts sold under one name differ, so every chip gets the longest reset that any of them needs.
SAFE_RESET_US = 300
ASSUMED_COLOR_MA = 20.0
ASSUMED_IDLE_MA = 1.0


UNLIMITED = math.inf
Window = tuple[float, float]  # shortest and longest, in ns


@dataclass(frozen=True)
class Clocking:
    """How a chip with a clock wire wants a frame: zeros, then each LED's bytes, then an end."""

    start_bytes: int
    led_bytes: int  # 3 are plain colours, 4 begin with a 5-bit brightness, and 8 are gains and 16-bit colours
    end_zeros: int = 0
    end_byte: bytes = b""  # repeated, as each LED delays the data by half a clock
    leds_per_end_byte: int = 16
    usual_khz: int = 4000
    most_khz: int | None = None
    latch_us: int = 0

    def end(self, leds: int) -> bytes:
        return bytes(self.end_zeros) + self.end_byte * (4 + leds // self.leds_per_end_byte)


@dataclass(frozen=True)
class Chip:
    name: str
    order: str
    windows_ns: Mapping[str, Window] = field(default_factory=dict)
    color_ma: float | None = None
    volts: float = 5.0
    has_400_khz: bool = False
    # Revisions with other windows are sold under this name. So they refuse no patch, and a code that cannot
    # meet them runs at the nominal rate, which is what such strips are mostly driven with.
    is_family: bool = False
    bytes_per_color: int = 1  # with 2, its driver gets 16 bits, high byte first
    clocking: Clocking | None = None


def _windows(
    t0h: Window, t1h: Window, t0l: Window, t1l: Window, period: Window | None = None
) -> dict[str, Window]:
    return {"T0H": t0h, "T1H": t1h, "T0L": t0l, "T1L": t1l} | ({"period": period} if period else {})


_V5 = _windows((220, 380), (580, 1000), (580, 1000), (580, 1000), (1250, UNLIMITED))
_APA = Clocking(4, 4, end_byte=b"\xff")

# fmt: off
CHIPS = {chip.name: chip for chip in (
    Chip("ws2812", "grb", _windows((200, 500), (550, 850), (650, 950), (450, 750), (650, 1850)),
         color_ma=18.5, has_400_khz=True),
    Chip("ws2812-2020", "grb", _windows((220, 380), (580, 1000), (580, 1000), (220, 420)), color_ma=5.0),
    Chip("ws2812d", "rgb", _windows((220, 380), (750, 1000), (750, 1000), (220, 380), (1100, 1400)),
         color_ma=15.0),
    Chip("ws2812b-mini", "grb", _windows((250, 550), (650, 950), (700, 1000), (300, 600), (650, 1850))),
    Chip("ws2812b", "grb", _windows((220, 380), (750, 1600), (750, 1600), (220, 420)), is_family=True),
    Chip("ws2811", "rgb", _V5, has_400_khz=True, is_family=True),
    Chip("ws2813", "grb", _windows((300, 450), (750, 1000), (300, UNLIMITED), (300, UNLIMITED)),
         is_family=True),
    Chip("ws2815", "grb", _windows((220, 380), (580, 1600), (580, 1600), (220, 420)),
         volts=12.0, is_family=True),
    Chip("sk6812", "grb", _windows((200, 400), (600, 1000), (800, UNLIMITED), (200, UNLIMITED)),
         is_family=True),
    Chip("sk6812-rgbw", "grbw", _windows((150, 450), (450, 750), (750, 1050), (450, 750), (650, 1850)),
         is_family=True),
    Chip("ws2812b-v5", "grb", _V5),
    Chip("ws2813b-v5", "grb", _V5),
    Chip("ws2814", "rgbw", _V5, volts=12.0),
    Chip("ws2814a", "wrgb", _V5, volts=12.0),
    Chip("ws2815b", "grb", _windows((220, 380), (580, 840), (900, 5000), (600, 5000), (1250, UNLIMITED)),
         volts=12.0),
    Chip("gs8208", "rgb", _windows((250, 350), (850, 950), (850, 950), (250, 350)), volts=12.0),
    Chip("ws2816", "grb", _windows((200, 320), (520, 800), (800, 1200), (480, 1000)), bytes_per_color=2),
    Chip("ucs8903", "rgb", bytes_per_color=2),
    Chip("ucs8904", "rgbw", bytes_per_color=2),
    Chip("apa102", "bgr", bytes_per_color=2, clocking=_APA),
    Chip("sk9822", "bgr", bytes_per_color=2, clocking=Clocking(4, 4, end_zeros=4, end_byte=b"\0")),
    Chip("hd107s", "bgr", bytes_per_color=2, clocking=replace(_APA, most_khz=30_000)),
    Chip("hd108", "rgb", bytes_per_color=2,
         clocking=Clocking(16, 8, end_byte=b"\xff", leds_per_end_byte=2, most_khz=32_000)),
    Chip("ws2801", "rgb", clocking=Clocking(0, 3, usual_khz=1000, most_khz=25_000, latch_us=600)),
)}
# fmt: on
_OTHER_NAMES = {
    "ws2812b-v5w": "ws2812b-v5",
    "ws2813b-v5w": "ws2813b-v5",
    "gs8208b": "gs8208",
    "ucs8904b": "ucs8904",
}
_UNLISTED_COLORS = {"tm1814": 4, "ucs2904": 4, "sm16704": 4, "ws2805": 5, "sm16825": 5, "fw1906": 6}


def find_chip(name: str, path: KeyPath, faults: Faults) -> Chip:
    key = name.lower().replace("_", "-").replace(" ", "-")
    key = _OTHER_NAMES.get(key, key)
    if key not in CHIPS:
        faults.add(path, f"{quoted(name)} is unknown; {typography_advice(key) or _advice(key)}")
    return CHIPS.get(key, CHIPS["ws2812b"])


def _advice(key: str) -> str:
    """A name that looks alike may be a chip with other colours, which would scramble the whole line."""
    part = re.match(r"[a-z]*[0-9]*", key.replace("-", ""))
    number = part[0] if part else ""
    colors = _UNLISTED_COLORS.get(number, 5 if "rgbww" in key or "cct" in key else 4 * ("rgbw" in key))
    if colors > 4:
        return "it is not listed, and has more than the four colours that pixelnode can drive"
    alike = [name for name, chip in CHIPS.items() if not colors or len(chip.order) == colors]
    if same_part := [name for name in alike if number and name.startswith(number)]:
        return suggestion(key, same_part)
    if colors:
        return f"it is not listed, and has four colours; compare its datasheet with {', '.join(alike)}"
    if nearest := closest(key, alike):
        has = "four" if len(CHIPS[nearest].order) == 4 else "three"
        return f'the closest is "{nearest}", which is another chip and has {has} colours'
    return suggestion(key, alike)
