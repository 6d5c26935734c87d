"""MadMapper fixture definitions (.mmfl): for each cell, the channel at which its pixel starts."""

import re
from collections.abc import Sequence

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import (
    Imported,
    Part,
    Source,
    check_limit,
    grid_shape,
    whole,
    wiring_order_keys,
)
from pixelnode.formats.shared.parsing import KEEP, Keep, XmlElement
from pixelnode.formats.shared.registry import Reader
from pixelnode.patch.limits import MAX_CELLS, MAX_LEDS
from pixelnode.patch.values import Channels
from pixelnode.rig.fixture import ChannelForm
from pixelnode.rig.shapes import HOLE
from pixelnode.text import quoted

_FIELDS = 5  # of a custom component: source, name, depth, expression and a flag


def read_library(root: XmlElement, source: Source) -> Imported:
    imported = Imported("MadMapper fixture library", first_universe=0)
    refusals = []
    for fixture in (each for each in root.walk() if each.tag == "LEDFixture"):
        product = fixture.get("product") or source.name
        try:
            part = _read_definition(fixture, product, imported.notes)
        except InputError as error:
            refusals.append(f"{quoted(product)}: {error}")
        else:
            imported.add(part)
    if not imported.parts:
        raise InputError(refusals[0] if refusals else "is a MadMapper library with no fixtures in it")
    imported.notes += [f"Left out {refusal}." for refusal in refusals]
    imported.notes.append(
        "A definition has no address. Set `universe` to the number that MadMapper sends; it counts from 0."
    )
    return imported


def _read_definition(fixture: XmlElement, product: str, notes: list[str]) -> Part:
    mapping = fixture.find("PixelMapping")
    if mapping is None:
        raise InputError("has no PixelMapping; export it again")
    form = _channel_form(mapping)
    width, height = (whole(mapping.get(key), f"its {key}", 1, MAX_CELLS) for key in ("width", "height"))
    check_limit(width * height, MAX_CELLS, "grid cells")
    values = (mapping.text or "").split(maxsplit=width * height)
    if len(values) != width * height:
        raise InputError(
            f"does not list one channel for each of its {width} x {height} cells; export it again"
        )
    channels = np.array([whole(value, "a start channel", 0, MAX_LEDS * form.width) for value in values])
    leds, offsets = np.divmod(channels - 1, form.width)
    if (stray := channels[(channels > 0) & (offsets > 0)]).size:
        raise InputError(
            f"a pixel starts at channel {stray[0]}, but pixels of {form.width} channels start at 1, "
            f"{1 + form.width}, {1 + 2 * form.width} and so on; close the gaps in MadMapper"
        )
    shape = grid_shape(np.where(channels > 0, leds, HOLE).reshape(height, width), notes)
    keys = wiring_order_keys(shape)
    if form.name != "rgb":
        keys["channels"] = form.name
    if mapping.get("avoidCrossUniversePixels", "").strip() == "0":
        keys["split_pixels"] = True
    return Part(product, shape, keys)


def _channel_form(mapping: XmlElement) -> ChannelForm:
    kind = mapping.get("type", "RGB").strip()
    if kind == "Custom":
        fields = mapping.get("components", "").split("$$", 100)[1:]
        components = [fields[at : at + _FIELDS] for at in range(0, len(fields) - _FIELDS + 1, _FIELDS)]
        kind = "".join(_color(source, expression) for source, _, _, expression, _ in components)
        depths = {depth.strip() for _, _, depth, _, _ in components}
        if len(depths) > 1:
            raise InputError("mixes 8-bit and 16-bit channels in a pixel; make them alike in MadMapper")
        kind += "16" if depths == {"16 Bits"} else ""
    try:
        return ChannelForm(Channels().parse(kind))
    except ValueError:
        raise InputError(
            f"its pixels have the channels {quoted(kind)}; only red, green, blue and white can drive LEDs"
        ) from None


def _color(source: str, expression: str) -> str:
    """The one colour that a component follows, or "?"."""
    colors = set(re.findall(r"\b[RGBW]\b", expression if source.startswith("Expres") else source))
    return colors.pop() if len(colors) == 1 else "?"


def _element_filter(tags: Sequence[str]) -> Keep | None:
    is_mapping = tags[-1] == "PixelMapping" and tags[-2] == "LEDFixture"
    return KEEP if is_mapping or tags[-1] == "LEDFixture" else None


READER = Reader(
    "MadMapper fixture definitions",
    "xml",
    lambda root_tag: root_tag == "LEDFixtureLibrary",
    read_library,
    _element_filter,
)
