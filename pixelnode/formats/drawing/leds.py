"""One fixture's LEDs in the wiring drawing: numbered dots on the wire that joins them."""

from collections.abc import Sequence
from itertools import groupby
from xml.etree.ElementTree import Element

import numpy as np

from pixelnode.formats.shared.xml_text import add
from pixelnode.rig.fixture import PlacedFixture
from pixelnode.rig.shapes import Points

PITCH = 30
INK = "#1c2128"
DARK = "#e3e6ea"
_RADIUS = 12
_FOLD = 30  # LEDs in a row of a long strip
_MOST_PITCHES = 600  # one stray point must not make the page a mile wide
_MOST_NUMBERED = 20_000  # of a fixture; a browser labours under more
_LEAD_STEPS = 2.5  # a piece of wire is a lead if it is this many times the usual length


def led_places(fixture: PlacedFixture) -> Points:
    """From 0, 0. A long strip is folded back and forth, so that its wire stays one line."""
    points = fixture.shape.points
    if fixture.is_skip:
        points = np.column_stack([np.arange(fixture.leds), np.zeros(fixture.leds)])
        return points * PITCH if fixture.leds <= _FOLD else np.empty((0, 2))
    points = points - np.nanmin(points, axis=0)
    if not np.nanmax(points[:, 1]) and np.nanmax(points[:, 0]) < 4 * fixture.leds:
        fold = max(_FOLD, int(np.sqrt(fixture.leds)))
        rows, columns = np.divmod(points[:, 0], fold)
        points = np.column_stack([np.where(rows % 2, np.maximum(fold - 1 - columns, 0), columns), rows])
    return points * PITCH * min(1, _MOST_PITCHES / (float(np.nanmax(points)) or 1))


def draw_leds(parent: Element, places: Points, first_led: int, colors: Sequence[str]) -> None:
    leds = np.flatnonzero(~np.isnan(places[:, 0])).tolist()
    if not leds:
        return
    spots = places.round(1).tolist()
    _draw_wire(parent, places[leds])
    for color, run in groupby(leds, colors.__getitem__):
        # A line of no length with round ends is a dot, in a tenth of the bytes of a circle.
        dots = "".join(f"M{spots[led][0]:g} {spots[led][1]:g}h0" for led in run)
        add(parent, "path", d=dots, stroke=color, **{"stroke-width": 2 * _RADIUS, "stroke-linecap": "round"})
    x, y = spots[leds[0]]
    add(parent, "circle", cx=x, cy=y, r=_RADIUS + 1, fill="none", stroke=INK, **{"stroke-width": 2.5})
    size = min(10.0, round(34 / len(str(first_led + leds[-1])), 1))
    numbers = add(parent, "g", **{"class": "numbers", "font-size": size})
    for led in leds if len(leds) <= _MOST_NUMBERED else [*leds[:-1:10], leds[-1]]:
        add(numbers, "text", first_led + led, x=f"{spots[led][0]:g}", y=f"{spots[led][1] + 0.36 * size:.1f}")


def _draw_wire(parent: Element, places: Points) -> None:
    """Leads between distant LEDs are dashed, so that they do not seem to join the LEDs that they pass."""
    steps = np.hypot(*np.diff(places, axis=0).T).tolist()
    longest = _LEAD_STEPS * np.median([PITCH, *steps])
    spots = [f"{x:g} {y:g}" for x, y in places.round(1).tolist()]
    short = "".join(
        f"{'M' if step > longest else 'L'}{spot}" for step, spot in zip(steps, spots[1:], strict=True)
    )
    leads = "".join(f"M{spots[at]}L{spots[at + 1]}" for at, step in enumerate(steps) if step > longest)
    if leads:
        add(parent, "path", d=leads, fill="none", stroke=INK, **{"stroke-dasharray": "4 2"})
    add(parent, "path", d=f"M{spots[0]}{short}", fill="none", stroke=INK, **{"stroke-width": 2.5})
