"""Writes a QLC+ workspace (.qxw). It uses only QLC+'s built-in fixtures, so nothing needs installing."""

from collections.abc import Sequence
from ipaddress import IPv4Address
from xml.etree.ElementTree import Element

import numpy as np

from pixelnode import __version__
from pixelnode.formats.qlcplus import terms
from pixelnode.formats.qlcplus.stage import Group, Row, Stage, Universe
from pixelnode.formats.shared.desk_view import reach_nodes
from pixelnode.formats.shared.registry import Export, Exporter, Option
from pixelnode.formats.shared.saving import Written
from pixelnode.formats.shared.xml_text import add, serialise
from pixelnode.protocols.common import multicast_group
from pixelnode.rig.model import Rig
from pixelnode.rig.shapes import HOLE

_QLCPLUS_VERSION = "4.12.6"
_MOST_EMPTY_UNIVERSES = 32  # QLC+ runs a thread for each universe up to the highest
_LAST_OLD_MULTICAST = 255  # QLC+ 4.12 knows only `mcastIP`, the last byte of 239.255.0.x
_PIXEL_MM = 10
_RED, _WHITE = 0xFFFF0000, 0xFFFFFFFF
_STEP_MS = 200
_AT_FULL = {
    "master": ("the master", "Master at full"),
    "dimmer": ("the fixtures' dimmers", "Dimmers at full"),
}


def workspace(rigs: Sequence[Rig], protocol: str | None, desk_ip: str | None) -> Written:
    stage = Stage(reach_nodes(rigs, [protocol] if protocol else _protocols(rigs), "QLC+"))
    notes = stage.notes
    if any(row.universe[0] == "sacn" and row.universe[1] > _LAST_OLD_MULTICAST for row in stage.rows):
        notes.append(
            f"QLC+ 4.12 cannot multicast sACN universes above {_LAST_OLD_MULTICAST}, so the node would not "
            "hear them. Set those outputs to unicast to the node's address, or use Art-Net."
        )
    ids = _universe_ids({row.universe for row in stage.rows}, notes)
    root = Element("Workspace", xmlns="http://www.qlcplus.org/Workspace", CurrentWindow="FixtureManager")
    creator = add(root, "Creator")
    add(creator, "Name", "Q Light Controller Plus")
    add(creator, "Version", _QLCPLUS_VERSION)
    add(creator, "Author", f"pixelnode {__version__}")
    engine = add(root, "Engine")
    _add_outputs(add(engine, "InputOutputMap"), ids, desk_ip)
    for row in stage.rows:
        _add_fixture(engine, row, ids[row.universe])
    for number, group in enumerate(stage.groups):
        _add_group(engine, number, group)
    for number, group in enumerate(stage.groups):
        if not group.is_wire:
            _add_stripe(engine, number, group)
    for number, (function, (what, name)) in enumerate(_AT_FULL.items(), len(stage.groups)):
        if dimmers := [row for row in stage.rows if row.function == function]:
            _add_full_scene(engine, number, name, dimmers)
            notes.append(f'QLC+ starts with {what} at zero. Run the scene "{name}" to see anything.')
    if not desk_ip:
        notes.append(
            "The workspace cannot know the desk's network interface. Choose it in QLC+ under Inputs/Outputs, "
            "or export with --desk-ip and the address of the computer that runs QLC+."
        )
    return Written(serialise(root, doctype=True), notes)


def _protocols(rigs: Sequence[Rig]) -> list[str]:
    """sACN first, whose multicast spares other devices, unless QLC+ may not manage it."""
    highest = max(universe for rig in rigs for universe in (0, *rig.mapping.universes))
    return ["sacn", "artnet"] if highest <= _LAST_OLD_MULTICAST else ["artnet", "sacn"]


def _universe_ids(universes: set[Universe], notes: list[str]) -> dict[Universe, int]:
    """Where it can, each universe gets the place at which QLC+ sends that number by default."""
    ordered = sorted(universes)
    ids = {(protocol, number): number - terms.FIRST_UNIVERSE[protocol] for protocol, number in ordered}
    if len(set(ids.values())) == len(ids) and max(ids.values()) + 1 - len(ids) <= _MOST_EMPTY_UNIVERSES:
        return ids
    notes.append(
        "QLC+ lists these universes from 1 without gaps, and each one's name and output hold its number on "
        "the network. If you choose another interface in QLC+, check those numbers afterwards."
    )
    return {universe: index for index, universe in enumerate(ordered)}


def _add_outputs(parent: Element, ids: dict[Universe, int], desk_ip: str | None) -> None:
    universes = {index: universe for universe, index in ids.items()}
    for index in range(max(universes) + 1):
        element = add(parent, "Universe", Name=f"Universe {index + 1}", ID=index)
        if index not in universes:
            continue
        protocol, number = universes[index]
        plugin = terms.PLUGINS[protocol]
        if number != index + 1:
            element.set("Name", f"Universe {index + 1} ({plugin} {number})")
        parameters: dict[str, object] = {terms.UNIVERSE_PARAMETERS[protocol]: number}
        if protocol == "sacn":
            # QLC+ does not work out the multicast group from the universe's number.
            parameters["mcastFullIP"] = multicast_group(number)
            if number <= _LAST_OLD_MULTICAST:
                parameters["mcastIP"] = number
        add(
            add(element, "Output", Plugin=plugin, UID=desk_ip or "None", Line=0),
            "PluginParameters",
            **parameters,
        )


def _add_fixture(engine: Element, row: Row, universe_id: int) -> None:
    kind: dict[str, object] = {"Model": terms.DIMMER_MODEL, "Mode": f"{row.heads} Channel"}
    if row.function == "color":  # no panel, so that an import does not take it for a pixel
        kind = {"Model": "Generic RGB", "Mode": "RGB"}
    elif row.form.name in terms.PANEL_FORMS:
        size = {"Width": row.heads * _PIXEL_MM, "Height": _PIXEL_MM}
        kind = {"Model": terms.PANEL_MODEL, "Mode": row.form.name.upper(), **size}
    place = {"Universe": universe_id, "Address": row.offset, "Channels": row.heads * row.form.width}
    fixture = add(engine, "Fixture")
    for tag, text in {"Manufacturer": "Generic", **kind, "ID": row.id, "Name": row.name, **place}.items():
        add(fixture, tag, text)
    if row.function in ("strobe", "scene"):  # a fade or the grand master would choose another rate or scene
        add(fixture, "ExcludeFade", 0)
        add(fixture, "ForcedLTP", 0)


def _add_group(engine: Element, number: int, group: Group) -> None:
    element = add(engine, "FixtureGroup", ID=number)
    add(element, "Name", group.name)
    add(element, "Size", X=group.cells.shape[1], Y=group.cells.shape[0])
    for y, x in np.argwhere(group.cells != HOLE).tolist():
        row, head = group.heads[group.cells[y, x]]
        add(element, "Head", head, X=x, Y=y, Fixture=row)


def _add_stripe(engine: Element, number: int, group: Group) -> None:
    """A straight line that crosses the fixture, which shows at a glance whether the patch is right."""
    function = add(engine, "Function", ID=number, Type="RGBMatrix", Name=f"{group.name} - stripe")
    add(function, "Speed", FadeIn=0, FadeOut=0, Duration=_STEP_MS)
    add(function, "Direction", "Forward")
    add(function, "RunOrder", "Loop")
    add(function, "Algorithm", "Stripes", Type="Script")
    has_colors = group.form.name in terms.PANEL_FORMS
    add(function, "MonoColor", _RED if has_colors else _WHITE)
    add(function, "ControlMode", "RGB" if has_colors else "Dimmer")
    add(function, "FixtureGroup", number)


def _add_full_scene(engine: Element, number: int, name: str, dimmers: Sequence[Row]) -> None:
    scene = add(engine, "Function", ID=number, Type="Scene", Name=name)
    add(scene, "Speed", FadeIn=0, FadeOut=0, Duration=0)
    for row in dimmers:
        add(scene, "FixtureVal", "0,255", ID=row.id)


def _export(
    rigs: Sequence[Rig], name: str, protocol: str | None = None, desk_ip: IPv4Address | None = None
) -> Export:
    written = workspace(rigs, protocol, str(desk_ip) if desk_ip else None)
    return Export({name: written.text}, written.notes)


EXPORTER = Exporter(
    "A QLC+ workspace (.qxw) with fixtures, groups and outputs.",
    ".qxw",
    _export,
    {
        "protocol": Option(
            "What QLC+ sends. Default: sACN, if the patches take it and stay below universe 256.",
            choices=("sacn", "artnet"),
        ),
        "desk_ip": Option(
            "The address of the computer that runs QLC+, on the lighting network.",
            parse=IPv4Address,
            metavar="ADDRESS",
        ),
    },
)
