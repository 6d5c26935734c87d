"""Writes a GDTF 1.2 file: one fixture type, with a mode for each design.

Each mode has one DMX break. Its pixels are references to one beam, which declares their channels once.
"""

import io
import re
import unicodedata
import uuid
import zipfile
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

from pixelnode.formats.gdtf.devices import (
    ATTRIBUTE_OF_COLOR,
    ATTRIBUTE_OF_FADER,
    BACKGROUND,
    CHOICE,
    OPTIONS,
    SHUTTER,
    Design,
    devices_of,
)
from pixelnode.formats.shared.channel_chart import Chart, ChartChannel, ValueRange
from pixelnode.formats.shared.desk_view import unused_name
from pixelnode.formats.shared.registry import Export, Exporter
from pixelnode.formats.shared.xml_text import add, serialise
from pixelnode.protocols.common import TITLES
from pixelnode.rig.controls import FASTEST_HZ, FASTEST_SPEED, SLOWEST_HZ, speed_at
from pixelnode.rig.model import Rig

MAKER = "pixelnode"
_NAMESPACE = uuid.UUID("5d0c7a52-6f1e-4b0a-9d39-0c2f4f6b8e71")
_NOT_IN_A_NAME = re.compile(r"""[^a-zA-Z0-9#%()*+/:;<=>@_` "'-]""")
_LUMENS = 10
# A desk interpolates within a channel set in a straight line. Over this many values of the speed, whose
# steps are equal ratios, that is wrong by less than 2%.
_VALUES_PER_SPEED_SET = 17
_HIGHEST_PHYSICAL = {"speed": FASTEST_SPEED, "phase": 360}
_STROBE = f"{SHUTTER}Strobe"
_COLOR = {"ActivationGroup": "ColorRGB", "Feature": "Color.RGB", "PhysicalUnit": "ColorComponent"}
_ATTRIBUTES = {
    "Dimmer": {"Pretty": "Dim", "Feature": "Dimmer.Dimmer"},
    "ColorAdd_R": {"Pretty": "R", **_COLOR, "Color": "0.64,0.33,21.3"},
    "ColorAdd_G": {"Pretty": "G", **_COLOR, "Color": "0.3,0.6,71.5"},
    "ColorAdd_B": {"Pretty": "B", **_COLOR, "Color": "0.15,0.06,7.2"},
    "ColorAdd_W": {"Pretty": "W", **_COLOR, "Color": "0.313,0.329,100"},
    SHUTTER: {"Pretty": "Sh1", "Feature": "Beam.Beam"},
    _STROBE: {
        "Pretty": "Strobe1",
        "Feature": "Beam.Beam",
        "MainAttribute": SHUTTER,
        "PhysicalUnit": "Frequency",
    },
    CHOICE: {"Pretty": "Ctrl1", "Feature": "Control.Control"},
    "Effects1": {"Pretty": "FX1", "Feature": "Beam.Beam"},
    "Effects1Rate": {"Pretty": "FX1 Rate", "Feature": "Beam.Beam", "PhysicalUnit": "Frequency"},
    "Effects1Adjust1": {"Pretty": "FX1 Adjust1", "Feature": "Beam.Beam"},
    "Effects1Adjust2": {"Pretty": "FX1 Adjust2", "Feature": "Beam.Beam"},
    "Effects1Pos": {"Pretty": "FX1 Pos", "Feature": "Beam.Beam", "PhysicalUnit": "Angle"},
}


def stable_uuid(*keys: str) -> str:
    return str(uuid.uuid5(_NAMESPACE, "\n".join(keys))).upper()


def zipped(files: Mapping[str, str | bytes]) -> bytes:
    """Without dates, so that the same patch gives the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def plain_name(name: str) -> str:
    """GDTF's schema allows only part of ASCII."""
    unaccented = "".join(
        each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each)
    )
    return _NOT_IN_A_NAME.sub("-", unaccented).strip() or "fixture"


def fixture_type(name: str, identity: str, modes: Mapping[str, Design]) -> bytes:
    root = Element("GDTF", DataVersion="1.2")
    kind = add(
        root,
        "FixtureType",
        Name=name,
        ShortName="Pixels",
        LongName=name,
        Manufacturer=MAKER,
        Description="Exported from a pixelnode patch",
        FixtureTypeID=identity,
    )
    _define_attributes(
        add(kind, "AttributeDefinitions"), {each for mode in modes.values() for each in mode.attributes}
    )
    _, _, models, geometries, dmx_modes = (
        add(kind, tag) for tag in ("Wheels", "PhysicalDescriptions", "Models", "Geometries", "DMXModes")
    )
    for model, size_mm in (("Body", 1), ("Pixel", min(each.pixel_mm for each in modes.values()))):
        side = f"{size_mm / 1000:.6f}"
        add(models, "Model", Name=model, Length=side, Width=side, Height=side, PrimitiveType="Cube")
    for number, (mode_name, design) in enumerate(modes.items(), 1):
        mark = str(number) if len(modes) > 1 else ""
        mode = add(dmx_modes, "DMXMode", Name=mode_name, Geometry=f"Body{mark}")
        if design.chart:
            _add_charted_channels(mode, design.chart, geometries, mark)
        else:
            _add_channels(mode, design, _add_geometries(geometries, design, mark))
    return zipped({"description.xml": serialise(root)})


def _define_attributes(definitions: Element, used: set[str]) -> None:
    used = used | {"Dimmer"} | ({_STROBE} if SHUTTER in used else set())
    attributes = {name: each for name, each in _ATTRIBUTES.items() if name in used}
    add(add(definitions, "ActivationGroups"), "ActivationGroup", Name=_COLOR["ActivationGroup"])
    groups = add(definitions, "FeatureGroups")
    for link in dict.fromkeys(each["Feature"] for each in attributes.values()):
        group, feature = link.split(".")
        add(add(groups, "FeatureGroup", Name=group, Pretty=group), "Feature", Name=feature)
    listing = add(definitions, "Attributes")
    for name, settings in attributes.items():
        add(listing, "Attribute", Name=name, **settings)


def _add_geometries(geometries: Element, design: Design, mark: str) -> str:
    """Gives the name of the one that has the channels."""
    body = add(geometries, "Geometry", Name=f"Body{mark}", Model="Body", Position=_position(0, 0))
    if not design.pixels:
        return f"Body{mark}"
    beam = f"Pixel{mark}"
    add(
        geometries,
        "Beam",
        Name=beam,
        Model="Pixel",
        Position=_position(0, 0),
        LampType="LED",
        PowerConsumption=0.3,
        LuminousFlux=_LUMENS,
        BeamAngle=120,
        FieldAngle=120,
        BeamRadius=f"{design.pixel_mm / 2000:.6f}",
        BeamType="Glow",
    )
    for number, (channel, x, z) in enumerate(design.pixels, 1):
        reference = add(
            body,
            "GeometryReference",
            Name=f"{beam} {number}",
            Geometry=beam,
            Model="Pixel",
            Position=_position(x, z),
        )
        add(reference, "Break", DMXBreak=1, DMXOffset=channel)
    return beam


def _position(x_mm: float, z_mm: float) -> str:
    return f"{{1,0,0,{x_mm / 1000:.6f}}}{{0,1,0,0}}{{0,0,1,{z_mm / 1000:.6f}}}{{0,0,0,1}}"


def _add_channels(mode: Element, design: Design, geometry: str) -> None:
    """Pixels without a dimmer get a virtual one. It starts at 0, and their colours at full."""
    channels, relations = add(mode, "DMXChannels"), add(mode, "Relations")
    is_virtual = bool(design.pixels) and "Dimmer" not in design.attributes
    if is_virtual:
        _add_channel(channels, geometry, "Dimmer", "None", starts_full=False)
    for place, attribute in enumerate(design.attributes):
        offset = ",".join(str(place * design.depth + byte + 1) for byte in range(design.depth))
        function = _add_channel(channels, geometry, attribute, offset, is_virtual or design.starts_full)
        if is_virtual:
            master = f"{geometry}_Dimmer"
            add(
                relations,
                "Relation",
                Name=f"Dim {attribute}",
                Master=master,
                Follower=function,
                Type="Multiply",
            )


def _add_channel(channels: Element, geometry: str, attribute: str, offset: str, starts_full: bool) -> str:
    """Gives the link to its function."""
    link = f"{geometry}_{attribute}.{attribute}.{attribute}"
    is_level = attribute in ATTRIBUTE_OF_COLOR.values()  # Highlight must not change the others.
    channel = add(
        channels,
        "DMXChannel",
        DMXBreak=1,
        Offset=offset,
        Highlight="255/1" if is_level else "None",
        Geometry=geometry,
        InitialFunction=link,
    )
    master = "Grand" if attribute == "Dimmer" else "None"
    logical = add(
        channel, "LogicalChannel", Attribute=attribute, Master=master, Snap="No" if is_level else "Yes"
    )
    default = "255/1" if starts_full else "0/1"
    first = add(
        logical, "ChannelFunction", Name=attribute, Attribute=attribute, DMXFrom="0/1", Default=default
    )
    if attribute == SHUTTER:
        first.attrib |= {"PhysicalFrom": "1", "PhysicalTo": "1"}  # open
        rates = {"PhysicalFrom": SLOWEST_HZ, "PhysicalTo": FASTEST_HZ}
        add(
            logical, "ChannelFunction", Name=_STROBE, Attribute=_STROBE, DMXFrom="1/1", Default="1/1", **rates
        )
    return link


def _add_charted_channels(mode: Element, chart: Chart, geometries: Element, mark: str) -> None:
    """A geometry may have each attribute only once, so the background's colours get one of their own."""
    body = add(geometries, "Geometry", Name=f"Body{mark}", Model="Body", Position=_position(0, 0))
    if any(each.name in BACKGROUND for each in chart):
        add(body, "Geometry", Name=f"Background{mark}", Model="Body", Position=_position(0, 0))
    channels = add(mode, "DMXChannels")
    add(mode, "Relations")
    for number, each in enumerate(chart, 1):
        if each.name == "phase_fine":
            continue
        geometry = f"Background{mark}" if each.name in BACKGROUND else f"Body{mark}"
        offset = f"{number},{number + 1}" if each.name == "phase" else str(number)
        _add_channel(channels, geometry, ATTRIBUTE_OF_FADER[each.name], offset, starts_full=False)
        _describe_ranges(channels[-1], each)


def _describe_ranges(channel: Element, charted: ChartChannel) -> None:
    (logical,) = channel
    logical.set("Snap", "No" if charted.fades else "Yes")
    logical[0].set("Default", f"{charted.default}/1")
    if highest := _HIGHEST_PHYSICAL.get(charted.name):
        logical[0].attrib |= {"PhysicalFrom": "0", "PhysicalTo": f"{highest:g}"}
    for index, each in enumerate(charted.ranges):
        function = logical[index if charted.name == "strobe" else 0]  # The strobe has a function for each.
        if charted.name == "speed":
            _add_speed_sets(function, each)
        else:
            add(function, "ChannelSet", Name=plain_name(each.name), DMXFrom=f"{each.first}/1")


def _add_speed_sets(function: Element, values: ValueRange) -> None:
    """Only the first set has the range's name. The others are there so that the desk shows the true speed."""
    for first in range(values.first, values.last + 1, _VALUES_PER_SPEED_SET):
        last = min(first + _VALUES_PER_SPEED_SET - 1, values.last)
        add(
            function,
            "ChannelSet",
            Name=plain_name(values.name) if first == values.first else "",
            DMXFrom=f"{first}/1",
            PhysicalFrom=f"{speed_at(first):.6f}",
            PhysicalTo=f"{speed_at(last):.6f}",
        )


def gdtf_file(rigs: Sequence[Rig], name: str, spacing_mm: float | None = None) -> Export:
    notes: list[str] = []
    devices = devices_of(rigs, spacing_mm, notes)
    modes: dict[str, Design] = {}
    taken: set[str] = set()
    for device in devices:
        taken.add(mode := unused_name(plain_name(device.name), taken))
        modes[mode] = device.design
        universe = device.node.on_the_network(device.universe)
        place = f"{TITLES[device.node.protocol]} universe {universe} channel {device.channel}"
        notes.append(f'Patch the mode "{mode}" at {place}.')
    nodes = list(dict.fromkeys(device.node.name for device in devices))
    return Export(
        {name: fixture_type(plain_name(" + ".join(nodes)[:60]), stable_uuid("type", *nodes), modes)}, notes
    )


EXPORTER = Exporter(
    "A GDTF fixture type, with a mode for each universe of each fixture (not tried in a desk).",
    ".gdtf",
    gdtf_file,
    OPTIONS,
    output_help="The .gdtf file to write.",
)
