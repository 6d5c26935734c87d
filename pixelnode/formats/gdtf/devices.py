"""A stage as the fixtures that a desk patches. In GDTF none may leave its universe, so a run is cut there."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from pixelnode.formats.shared.channel_chart import Chart
from pixelnode.formats.shared.desk_view import Node, pixel_places, reach_nodes, stages_of
from pixelnode.formats.shared.faders import faders_of
from pixelnode.formats.shared.imported import listed
from pixelnode.formats.shared.registry import Option
from pixelnode.patch.limits import SLOTS
from pixelnode.rig.fixture import PlacedFixture, universe_and_channel
from pixelnode.rig.model import Rig
from pixelnode.rig.shapes import Points

USUAL_SPACING_MM = 1000 / 60
ATTRIBUTE_OF_COLOR = {
    "r": "ColorAdd_R",
    "g": "ColorAdd_G",
    "b": "ColorAdd_B",
    "w": "ColorAdd_W",
    "d": "Dimmer",
}
SHUTTER, CHOICE = "Shutter1", "Control1"
BACKGROUND = ("red2", "green2", "blue2")
# The fine channel of the phase has no attribute, because in GDTF it is a part of the coarse one.
ATTRIBUTE_OF_FADER = {
    "dimmer": "Dimmer",
    "strobe": SHUTTER,
    "scene": CHOICE,
    "effect": "Effects1",
    "speed": "Effects1Rate",
    "size": "Effects1Adjust1",
    "direction": "Effects1Adjust2",
    "phase": "Effects1Pos",
} | {color: ATTRIBUTE_OF_COLOR[color[0]] for color in ("red", "green", "blue", *BACKGROUND)}


@dataclass(frozen=True)
class Design:
    """What equal fixtures share. Without pixels it is a plain fixture."""

    title: str
    attributes: tuple[str, ...]  # in the order of their channels
    depth: int = 1  # channels of each
    pixels: tuple[tuple[int, float, float], ...] = ()  # each one's channel from 1, and its x and z in mm
    pixel_mm: float = 10
    starts_full: bool = False
    chart: Chart = field(default=(), repr=False)  # With a chart, the channels and their ranges come from it.

    @property
    def fingerprint(self) -> str:
        """A type's UUID is made from this, so a design without a chart must keep that of release 0.2."""
        return repr(self) + "".join(map(repr, self.chart))


@dataclass(frozen=True)
class Device:
    node: Node
    name: str
    key: str  # stays the same while the patch is edited
    design: Design
    universe: int  # as the patch numbers it
    channel: int
    centre_mm: tuple[float, float]  # x, and z upward


def devices_of(rigs: Sequence[Rig], spacing_mm: float | None, notes: list[str]) -> list[Device]:
    spacing = spacing_mm or USUAL_SPACING_MM
    if not spacing_mm:
        notes.append(
            "A patch has no sizes, so LEDs are 16.7 mm apart, 60 to a metre. --spacing-mm changes that."
        )
    nodes = reach_nodes(rigs, ("sacn", "artnet"), "the desk", any_port=True)
    stages = stages_of(rigs)
    floor = max(np.nanmax(points[:, 1]) for points in stages)
    devices: list[Device] = []
    for node, points in zip(nodes, stages, strict=True):
        upright = (points - np.array([0, floor])) * np.array([spacing, -spacing])
        for fixture in node.fixtures():
            devices += _pixel_devices(node, fixture, upright[node.rig.leds_of(fixture)], spacing)
        devices += _plain_devices(node)
        notes += node.notes_on_pixels()
        if mirrors := [each.name for each in node.rig.fixtures if each.mirror_of]:
            notes.append(f"Left out the mirrors {listed(mirrors)}, which have no channels of their own.")
    return devices


def _plain_devices(node: Node) -> Iterator[Device]:
    for faders in faders_of(node.rig):
        place, name = faders.place, faders.name
        attributes = tuple(ATTRIBUTE_OF_FADER[each] for each in place.channels if each != "phase_fine")
        title = "Master" if faders.is_master else " ".join(place.functions).capitalize()
        chart = faders.chart if faders.needs_chart else ()
        design = Design(title, attributes, starts_full=faders.is_master, chart=chart)
        yield Device(node, node.prefix + name, name.lower(), design, place.universe, place.channel, (0, 0))


def _pixel_devices(node: Node, fixture: PlacedFixture, points: Points, spacing: float) -> Iterator[Device]:
    if fixture.splits_a_pixel:
        raise node.refusal(
            fixture,
            "has a pixel that is split between two universes, which GDTF cannot describe; remove "
            "`split_pixels` or `channels_per_universe`, or start it on another channel",
        )
    pixels, places = pixel_places(fixture, points)
    addresses, form = fixture.addresses[pixels], fixture.form
    runs = np.split(np.arange(len(pixels)), np.flatnonzero(np.diff(addresses // SLOTS)) + 1)
    for number, run in enumerate(runs, 1):
        centre = (places[run].min(axis=0) + places[run].max(axis=0)) / 2
        spots = ((places[run] - centre).round(3) + 0.0).tolist()
        channels = (addresses[run] - addresses[run[0]] + 1).tolist()
        design = Design(
            f"{len(run)} {form.name.upper()} pixels",
            tuple(ATTRIBUTE_OF_COLOR[color] for color in form.colors),
            form.depth,
            tuple((channel, x, z) for channel, (x, z) in zip(channels, spots, strict=True)),
            pixel_mm=round(spacing / 2, 3),
        )
        name = node.prefix + fixture.name + (f" {number}" if len(runs) > 1 else "")
        universe, channel = universe_and_channel(int(addresses[run[0]]))
        key = f"{fixture.name.lower()}\n{number}"
        yield Device(node, name, key, design, universe, channel, (float(centre[0]), float(centre[1])))


def _millimetres(text: str) -> float:
    spacing = float(str(text).replace(",", "."))
    if not (math.isfinite(spacing) and 0.1 <= spacing <= 10_000):
        raise ValueError("give a spacing from 0.1 to 10000 mm")
    return spacing


OPTIONS = {
    "spacing_mm": Option(
        "From one LED to the next. Default: 16.7, or 60 to a metre.", parse=_millimetres, metavar="MM"
    )
}
