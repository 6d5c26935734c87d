"""The colours that may be written by name.

The values are chosen for LEDs, whose green and blue are stronger than a screen's. Once released, a name
keeps its value.
"""

COLOR_NAMES = {
    "black": "000000",
    "white": "ffffff",
    "warm white": "ffb060",
    "cool white": "d0e0ff",
    "red": "ff0000",
    "orange": "ff8000",
    "amber": "ffa000",
    "yellow": "ffff00",
    "lime": "80ff00",
    "green": "00ff00",
    "turquoise": "00ffa0",
    "cyan": "00ffff",
    "light blue": "40a0ff",
    "blue": "0000ff",
    "purple": "8000ff",
    "lavender": "b080ff",
    "magenta": "ff00ff",
    "pink": "ff4080",
}


def color_text(color: tuple[int, ...]) -> str:
    """Return an R, G, B, W colour as a patch writes it. A white of 0 is left out."""
    return "#" + bytes(color if color[3] else color[:3]).hex()
