"""The wiring as an SVG page: a card for each fixture, in the order of the wire, under its output."""

import unicodedata
from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from pixelnode.formats.drawing.leds import DARK, INK, PITCH, draw_leds, led_places
from pixelnode.formats.shared.desk_view import node_names
from pixelnode.formats.shared.xml_text import add, serialise
from pixelnode.patch.limits import SLOTS
from pixelnode.rig.fixture import PlacedFixture
from pixelnode.rig.model import PlacedOutput, Rig
from pixelnode.rig.shapes import HOLE
from pixelnode.text import ranges

# Pale enough for black numbers, and neighbours differ in lightness as well as in hue.
_PALETTE = (
    "#7cc4f5",
    "#ffb55c",
    "#8fdc9a",
    "#f59ac0",
    "#f5e663",
    "#b7a3f5",
    "#5fd6cf",
    "#f58f7c",
    "#c6d98a",
    "#d9bfa0",
)
_GREY = "#5b6470"
_MARGIN = 28
_PADDING = 16
_GAP = 16
_LINE = 19
_LEAST_WIDTH = 1160
_LEGEND = "LEDs count from 0 on each line. A bold ring marks a fixture's first. Long strips are drawn folded."
_STYLE = (
    f"text{{font-family:'DejaVu Sans',Verdana,sans-serif;fill:{INK}}}"
    f".small{{fill:{_GREY}}}.numbers text{{text-anchor:middle}}"
)


def wiring_drawing(rigs: Sequence[Rig]) -> str:
    universes = sorted({universe for rig in rigs for universe in rig.mapping.universes})
    colors = {universe: _PALETTE[index % len(_PALETTE)] for index, universe in enumerate(universes)}
    page = _Page()
    for rig, name in zip(rigs, node_names(rigs), strict=True):
        page.heading(name, 22)
        used = f"universes {ranges(rig.mapping.universes)}" if rig.mapping.universes else "no universe"
        page.caption(f"{len(rig.points):,} LEDs on {used}. {_LEGEND}")
        for index, output in enumerate(rig.outputs):
            page.heading(_output_title(output), 15)
            for fixture in rig.fixtures:
                if fixture.output == index:
                    page.place(*_card(fixture, colors))
    return page.finished()


class _Page:
    """Lays cards out like words, from left to right and then down."""

    def __init__(self) -> None:
        self._root = Element("svg", xmlns="http://www.w3.org/2000/svg")
        add(self._root, "title", "pixelnode wiring")
        add(self._root, "style", _STYLE)
        add(self._root, "rect", width="100%", height="100%", fill="white")
        self._x = self._right = float(_MARGIN)
        self._top = self._bottom = float(_MARGIN - _GAP)

    def heading(self, text: str, size: int) -> None:
        self._bottom += _GAP + size / 2
        self._line(text, size).set("font-weight", "bold")

    def caption(self, text: str) -> None:
        self._bottom += 8
        self._line(text, 12).set("class", "small")

    def place(self, card: Element, width: float, height: float) -> None:
        if self._x > _MARGIN and self._x + width > max(self._right, _LEAST_WIDTH - _MARGIN):
            self._x, self._top = _MARGIN, self._bottom + _GAP
        card.set("transform", f"translate({self._x:.0f} {self._top:.0f})")
        self._root.append(card)
        self._right = max(self._right, self._x + width)
        self._bottom = max(self._bottom, self._top + height)
        self._x += width + _GAP

    def finished(self) -> str:
        width, height = round(self._right + _MARGIN), round(self._bottom + _MARGIN)
        self._root.attrib |= {"width": str(width), "height": str(height), "viewBox": f"0 0 {width} {height}"}
        return serialise(self._root)

    def _line(self, text: str, size: int) -> Element:
        self._bottom += size
        self._x, self._top = _MARGIN, self._bottom + 12
        self._right = max(self._right, _MARGIN + _text_width(text, size))
        return _text(self._root, text, _MARGIN, self._bottom, size)


def _output_title(output: PlacedOutput) -> str:
    pin = output.place or "no pin"
    return f"{output.name}: {pin}, {output.leds.stop - output.leds.start:,} x {output.chip.name}"


def _card(fixture: PlacedFixture, colors: dict[int, str]) -> tuple[Element, float, float]:
    card = Element("g")
    frame = add(card, "rect", rx=8, fill="#f7f8fa", stroke="#d5d9df")
    y = _PADDING + 12.0
    _text(card, fixture.name, _PADDING, y, 14).set("font-weight", "bold")
    summary = _summary(fixture)
    _text(card, summary, _PADDING, y := y + _LINE, 12).set("class", "small")
    places = led_places(fixture)
    span = np.nanmax(places, axis=0) + PITCH if len(places) else np.zeros(2)
    width = max(span[0], _text_width(fixture.name, 15), _text_width(summary, 12))

    keys = [(colors[universe], text) for universe, text in _universe_keys(fixture)]
    key_width = max((_text_width(text, 12) + 30 for _, text in keys), default=1)
    across = max(1, int(width // key_width))
    for index, (color, text) in enumerate(keys):
        x, y = _PADDING + index % across * key_width, y + _LINE * (index % across == 0)
        add(card, "rect", x=round(x), y=y - 11, width=13, height=13, rx=3, fill=color)
        _text(card, text, x + 19, y, 12)

    lit = fixture.pixel_of_led != HOLE
    universes = np.full(fixture.leds, HOLE)
    if fixture.has_channels:
        universes[lit] = fixture.addresses[fixture.pixel_of_led[lit]] // SLOTS
    elif fixture.controls:
        universes[lit] = fixture.controls.universe
    origin = np.array([_PADDING, y + 12]) + PITCH / 2
    draw_leds(
        card, places + origin, fixture.first_led, [colors.get(each, DARK) for each in universes.tolist()]
    )
    size = max(width, key_width) + 2 * _PADDING, y + 12 + span[1] + _PADDING
    frame.attrib |= {"width": f"{size[0]:.0f}", "height": f"{size[1]:.0f}"}
    return card, *size


def _summary(fixture: PlacedFixture) -> str:
    first, last = fixture.first_led, fixture.first_led + fixture.leds - 1
    leds = f"LEDs {first}-{last}" if last > first else f"LED {first}"
    if fixture.is_skip:
        return f"{leds}, dark"
    width, height = fixture.desk_size
    pixels = f"{width if height == 1 else f'{width} x {height}'} {fixture.form.name} in the desk"
    facts = [leds, pixels if fixture.has_channels else "no pixel channels"]
    if unplaced := int(np.isnan(fixture.shape.points[:, 0]).sum()):
        facts.append(f"{unplaced} without a place")
    return ", ".join(facts + ([f"mirrors {fixture.mirror_of}"] if fixture.mirror_of else []))


def _universe_keys(fixture: PlacedFixture) -> list[tuple[int, str]]:
    if fixture.is_skip:
        return []
    channels = fixture.channel_addresses()
    runs = np.split(channels, np.flatnonzero(np.diff(channels // SLOTS)) + 1)
    return [
        (
            int(run[0] // SLOTS),
            f"Universe {run[0] // SLOTS}, channels {run[0] % SLOTS + 1}-{run[-1] % SLOTS + 1}",
        )
        for run in runs
        if len(run)
    ] + [
        (
            controls.universe,
            f"Universe {controls.universe}, channel {controls.channel_of(function)}: {function}",
        )
        for controls in filter(None, [fixture.controls])
        for function in controls.functions
    ]


def _text(parent: Element, text: str, x: float, y: float, size: int) -> Element:
    return add(parent, "text", text, x=round(x), y=round(y), **{"font-size": size})


def _text_width(text: str, size: int) -> float:
    """A generous guess, as the viewer chooses the font."""
    wide = sum(each in "MW@m" or unicodedata.east_asian_width(each) == "W" for each in text)
    return size * (0.6 * len(text) + 0.45 * wide + 0.1 * sum(map(str.isupper, text)))
