"""Draws the manual's picture of the effects: python -m tests.support.effects_picture docs/images/effects.png

It needs Pillow. Each row is one effect, as the compositor gives it, with time running to the right.
"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from pixelnode.patch.effects import EFFECTS
from tests.support.playing import Playing
from tests.support.rigs import virtual

FRAMES = 240  # The strip shows two cycles.
STILLS = range(0, FRAMES // 2, 20)  # The matrix and the ring show six moments of one cycle.
SIZE = 60
ROW = SIZE + 14
GAP = 6
STRIP_X = 96
MATRIX_X = STRIP_X + FRAMES + 24
RING_X = MATRIX_X + len(STILLS) * (SIZE + GAP) + 18
WIDTH = RING_X + len(STILLS) * (SIZE + GAP) + 6
TOP = 32
SCALE = 2


def play(effect, fixture, direction="forward"):
    node = Playing(Path(), virtual(fixture | {"channels": "none"}))
    node.control(
        "play", effect=effect, color="orange", color2="#101040", speed=80 / FRAMES, direction=direction
    )
    frames = [np.reshape(node.frame(), (-1, 3)) for _ in range(FRAMES)]
    return node.engine.rig.points, frames


def draw_stills(draw, left, top, points, frames, radius):
    places = radius + points * (SIZE - 2 * radius) / points.max()
    for column, frame in enumerate(STILLS):
        for (x, y), color in zip(
            places + np.array((left + column * (SIZE + GAP), top)), frames[frame], strict=True
        ):
            box = np.array((x - radius, y - radius, x + radius, y + radius)) * SCALE
            draw.ellipse(box.tolist(), tuple(color.tolist()))


def picture():
    image = Image.new("RGB", (WIDTH * SCALE, (TOP + ROW * len(EFFECTS)) * SCALE), "black")
    draw = ImageDraw.Draw(image)

    def write(x, y, text):
        draw.text((x * SCALE, y * SCALE), text, "white", ImageFont.load_default(13 * SCALE))

    write(STRIP_X, 8, "A strip, for two cycles")
    write(MATRIX_X, 8, "A matrix with direction 45, at six moments of one cycle")
    write(RING_X, 8, "A ring, at the same moments")
    for row, effect in enumerate(EFFECTS):
        top = TOP + row * ROW
        write(12, top + SIZE / 2 - 8, effect)
        strip = Image.fromarray(np.stack(play(effect, {"pixels": SIZE})[1], axis=1).astype(np.uint8))
        image.paste(
            strip.resize((FRAMES * SCALE, SIZE * SCALE), Image.NEAREST), (STRIP_X * SCALE, top * SCALE)
        )
        draw_stills(draw, MATRIX_X, top, *play(effect, {"matrix": {"width": 12, "height": 12}}, 45), 2.2)
        draw_stills(draw, RING_X, top, *play(effect, {"ring": 24}), 3)
    return image


if __name__ == "__main__":
    picture().save(sys.argv[1], optimize=True)
