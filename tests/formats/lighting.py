"""Sends another program's channels to an imported patch, and says what its own controller would show."""

import random

import numpy as np

from pixelnode.render.renderer import Renderer
from tests.support.rigs import levels_of


def noise(channels):
    """Never 0, so that a dark LED stands out."""
    generator = random.Random(channels)
    return [generator.randint(1, 255) for _ in range(channels)]


def in_universes(channels, sizes):
    """`sizes` gives each universe's size, in the order of the channels."""
    ends = np.cumsum(list(sizes.values()))
    return {
        number: channels[end - size : end] for (number, size), end in zip(sizes.items(), ends, strict=True)
    }


def by_universes(rig, universes):
    return _lines(rig, levels_of(rig, universes))


def by_ddp(rig, channels, first_offset=0):
    levels, slots = levels_of(rig, {}), rig.mapping.desk_slots
    start = rig.patch.inputs.ddp.start_channel - 1 - first_offset
    assert start >= 0
    sent = channels[start : start + len(slots)]
    levels[slots[: len(sent)]] = sent
    return _lines(rig, levels)


def _lines(rig, levels):
    renderer = Renderer(rig)
    renderer.render(levels)
    return {output.name: renderer.wire[output.wire].tolist() for output in rig.outputs}


def string_shows(channels, first, leds, order="RGB", nulls=0, end_nulls=0, group=1, zigzag=0, reverse=False):
    """The bytes on the wire, as FPP and the Falcons work them out. `first` counts from 0."""
    pixels = [led // group for led in range(leds)]
    for start in range(zigzag, leds - zigzag + 1, 2 * zigzag) if zigzag else ():
        pixels[start : start + zigzag] = reversed(pixels[start : start + zigzag])
    if reverse:
        pixels.reverse()
    width = len(order)
    lit = [channels[first + pixel * width + "RGBW".index(color)] for pixel in pixels for color in order]
    return [0] * nulls * width + lit + [0] * end_nulls * width
