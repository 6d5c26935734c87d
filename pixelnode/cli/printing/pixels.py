"""Draws LEDs in a terminal, two to a character."""

import numpy as np
from rich.color import Color
from rich.style import Style
from rich.text import Text

from pixelnode.desk.look import Colors
from pixelnode.rig.shapes import Points

_SHADES = " .:-=+*#%@"


def draw_pixels(points: Points, colors: Colors, width: int, in_color: bool) -> Text:
    placed = ~np.isnan(points[:, 0])
    spots = points[placed] - points[placed].min(axis=0)
    columns, rows = np.round(spots * min(1, (width - 1) / max(spots[:, 0].max(), 1))).astype(int).T
    canvas = np.zeros((rows.max() // 2 * 2 + 2, columns.max() + 1, 3), int)
    canvas[rows, columns] = colors[placed, :3]
    text = Text(no_wrap=True)
    for upper, lower in zip(canvas[0::2].tolist(), canvas[1::2].tolist(), strict=True):
        for top, bottom in zip(upper, lower, strict=True):
            if in_color:
                text.append("▀", Style.from_color(Color.from_rgb(*top), Color.from_rgb(*bottom)))
            else:
                text.append(_SHADES[max(top + bottom) * len(_SHADES) // 256])
        text.append("\n")
    return text
