"""Writes a QLC+ fixture definition (.qxf) from a channel chart.

QLC+ looks for a definition that it does not know in the workspace's folder, under the name
`Manufacturer-Model.qxf` with hyphens for spaces (`Fixture::loadXML`), so nothing needs installing. It prefers
one that it already knows. The model's name therefore ends in a checksum of the chart, and an older export
cannot stand in for a newer one.
"""

import zlib
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from pixelnode.formats.qlcplus import terms
from pixelnode.formats.shared.channel_chart import Chart, ChartChannel
from pixelnode.formats.shared.xml_text import add, serialise
from pixelnode.rig.controls import FASTEST_HZ, SLOWEST_HZ

MAKER = "pixelnode"
INTENSITY = "Intensity"
_BACKGROUND = {"red2": "Red", "green2": "Green", "blue2": "Blue"}
_COLORS = {"red": "Red", "green": "Green", "blue": "Blue"} | _BACKGROUND
_GROUPS = {"dimmer": INTENSITY, "strobe": "Shutter", "speed": "Speed"} | dict.fromkeys(_COLORS, INTENSITY)
_STROBE_PRESETS: tuple[dict[str, object], ...] = (
    {"Preset": "ShutterOpen"},
    {"Preset": "StrobeFreqRange", "Res1": SLOWEST_HZ, "Res2": FASTEST_HZ},
)


@dataclass(frozen=True)
class Definition:
    title: str
    chart: Chart

    @property
    def model(self) -> str:
        return f"{self.title} {zlib.crc32(repr(self.chart).encode()):08x}"

    @property
    def mode(self) -> str:
        return f"{len(self.chart)} Channel"

    @property
    def file_name(self) -> str:
        return f"{MAKER}-{self.model}.qxf".replace(" ", "-")

    def text(self) -> str:
        root = Element("FixtureDefinition", xmlns="http://www.qlcplus.org/FixtureDefinition")
        creator = add(root, "Creator")
        add(creator, "Name", "Q Light Controller Plus")
        add(creator, "Version", terms.VERSION)
        add(creator, "Author", MAKER)
        add(root, "Manufacturer", MAKER)
        add(root, "Model", self.model)
        add(root, "Type", "Color Changer")
        for channel in self.chart:
            _add_channel(root, channel, group_of(channel, self.chart))
        mode = add(root, "Mode", Name=self.mode)
        for number, channel in enumerate(self.chart):
            add(mode, "Channel", _label(channel), Number=number)
        # A head has one red, green and blue, and the last would win. So the background stays outside it.
        if in_head := [number for number, each in enumerate(self.chart) if each.name not in _BACKGROUND]:
            head = add(mode, "Head")
            for number in in_head:
                add(head, "Channel", number)
        return serialise(root, doctype=True)


def group_of(channel: ChartChannel, chart: Chart) -> str:
    """Return the channel's group in QLC+. The grand master scales only the intensity group.

    The colour tool sets every red, green and blue of that group alike, which would hide an effect in its
    own background. So the background is in it only if there is no dimmer for the grand master to work on.
    """
    if channel.name in _BACKGROUND and any(each.name == "dimmer" for each in chart):
        return "Effect"
    return _GROUPS.get(channel.name, "Effect")


def _label(channel: ChartChannel) -> str:
    if channel.name in _BACKGROUND:
        return f"{_BACKGROUND[channel.name]} 2"
    return channel.name.replace("_", " ").capitalize()


def _add_channel(root: Element, channel: ChartChannel, group: str) -> None:
    element = add(root, "Channel", Name=_label(channel), Default=channel.default)
    add(element, "Group", group, Byte=int(channel.name == "phase_fine"))
    if channel.name in _COLORS and group == INTENSITY:
        add(element, "Colour", _COLORS[channel.name])
    for index, each in enumerate(channel.ranges):
        preset = _STROBE_PRESETS[index] if channel.name == "strobe" else {}
        add(element, "Capability", each.name, Min=each.first, Max=each.last, **preset)
