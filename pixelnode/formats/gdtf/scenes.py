"""Writes an MVR 1.6 file: a layer for each node, with its fixtures' addresses, places and types."""

from collections.abc import Sequence
from itertools import groupby
from xml.etree.ElementTree import Element

from pixelnode import __version__
from pixelnode.formats.gdtf.devices import OPTIONS, Design, Device, devices_of
from pixelnode.formats.gdtf.fixture_types import MAKER, fixture_type, stable_uuid, zipped
from pixelnode.formats.shared.registry import Export, Exporter
from pixelnode.formats.shared.xml_text import add, serialise
from pixelnode.patch.limits import SLOTS
from pixelnode.rig.model import Rig

_MODE = "Default"


def mvr_file(rigs: Sequence[Rig], name: str, spacing_mm: float | None = None) -> Export:
    notes: list[str] = []
    devices = devices_of(rigs, spacing_mm, notes)
    root = Element(
        "GeneralSceneDescription", verMajor="1", verMinor="6", provider=MAKER, providerVersion=__version__
    )
    layers = add(add(root, "Scene"), "Layers")
    file_names: dict[Design, str] = {}
    types: dict[str, str | bytes] = {}
    for node, own in groupby(enumerate(devices, 1), lambda pair: pair[1].node):
        layer = add(layers, "Layer", uuid=stable_uuid("layer", node.name), name=node.name)
        children = add(layer, "ChildList")
        for number, device in own:
            if (design := device.design) not in file_names:
                identity = stable_uuid("type", design.fingerprint)
                title = f"{design.title} {identity[:8]}"
                file_names[design] = f"{MAKER}@{title}.gdtf"
                types[file_names[design]] = fixture_type(title, identity, {_MODE: design})
            _add_fixture(children, device, number, file_names[design])
        if node.protocol == "artnet":
            notes.append(
                f"{node.rig.path} needs Art-Net, which counts from 0 where MVR counts from 1. Send the "
                "scene's universe 1 as Art-Net 0, and so on."
            )
    return Export({name: zipped({"GeneralSceneDescription.xml": serialise(root)} | types)}, notes)


def _add_fixture(children: Element, device: Device, number: int, file_name: str) -> None:
    fixture = add(
        children, "Fixture", uuid=stable_uuid("fixture", device.node.name, device.key), name=device.name
    )
    x, z = device.centre_mm
    add(fixture, "Matrix", f"{{1,0,0}}{{0,1,0}}{{0,0,1}}{{{x:.3f},0,{z + 0.0:.3f}}}")
    add(fixture, "GDTFSpec", file_name)
    add(fixture, "GDTFMode", _MODE)
    for tag in ("FixtureID", "FixtureIDNumeric", "UnitNumber"):
        add(fixture, tag, number)
    from_zero = device.node.on_the_network(device.universe) - (device.node.protocol == "sacn")
    add(add(fixture, "Addresses"), "Address", from_zero * SLOTS + device.channel, **{"break": 0})
    add(fixture, "ChildList")


EXPORTER = Exporter(
    "An MVR scene for grandMA3, Vectorworks or BlenderDMX (not tried in them).",
    ".mvr",
    mvr_file,
    OPTIONS,
    output_help="The .mvr file to write.",
)
