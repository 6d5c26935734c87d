"""Pulse windows in ns, typed from the makers' datasheets and not taken from the product."""

import math

import numpy as np

ANY = (0, math.inf)
TIMES = ("T0H", "T1H", "T0L", "T1L", "period")
WINDOWS = {
    "ws2812": ((200, 500), (550, 850), (650, 950), (450, 750), (650, 1850)),
    "ws2812-2020": ((220, 380), (580, 1000), (580, 1000), (220, 420), ANY),
    "ws2812d": ((220, 380), (750, 1000), (750, 1000), (220, 380), (1100, 1400)),
    "ws2812b-mini": ((250, 550), (650, 950), (700, 1000), (300, 600), (650, 1850)),
    "ws2812b": ((220, 380), (750, 1600), (750, 1600), (220, 420), ANY),
    "ws2811": ((220, 380), (580, 1000), (580, 1000), (580, 1000), (1250, math.inf)),
    "ws2813": ((300, 450), (750, 1000), (300, math.inf), (300, math.inf), ANY),
    "ws2815": ((220, 380), (580, 1600), (580, 1600), (220, 420), ANY),
    "sk6812": ((200, 400), (600, 1000), (800, math.inf), (200, math.inf), ANY),
    "sk6812-rgbw": ((150, 450), (450, 750), (750, 1050), (450, 750), (650, 1850)),
    **dict.fromkeys(
        ("ws2812b-v5", "ws2813b-v5", "ws2814", "ws2814a"),
        ((220, 380), (580, 1000), (580, 1000), (580, 1000), (1250, math.inf)),
    ),
    "ws2815b": ((220, 380), (580, 840), (900, 5000), (600, 5000), (1250, math.inf)),
    "gs8208": ((250, 350), (850, 950), (850, 950), (250, 350), ANY),
    "ws2816": ((200, 320), (520, 800), (800, 1200), (480, 1000), ANY),
}
SIXTEEN_BITS = ("ws2816", "ucs8903", "ucs8904")


def measured_misses(frame, data, chip):
    """How far the worst of each time lies outside its window, for a frame that should carry `data`."""
    bits = np.unpackbits(np.frombuffer(bytes(data), np.uint8)).astype(bool)
    rises, falls = frame.pulses()
    assert len(rises) == len(bits)
    highs, lows = falls - rises, rises[1:] - falls[:-1]  # the last low is the reset
    measured = (highs[~bits], highs[bits], lows[~bits[:-1]], lows[bits[:-1]], np.diff(rises))
    misses = {}
    for name, times, window in zip(TIMES, measured, WINDOWS[chip], strict=True):
        if worst := max(np.round(times - times.clip(*window), 2), key=abs):
            misses[name] = round(worst)
    return misses
