"""Writes a QLC+ workspace (.qxw), and beside it the fixture definitions that QLC+ does not have."""

from collections.abc import Sequence
from ipaddress import IPv4Address
from xml.etree.ElementTree import Element

import numpy as np

from pixelnode import __version__
from pixelnode.formats.qlcplus import terms
from pixelnode.formats.qlcplus.definitions import INTENSITY, MAKER, group_of
from pixelnode.formats.qlcplus.stage import Group, Row, Stage, Universe
from pixelnode.formats.shared.desk_view import reach_nodes
from pixelnode.formats.shared.registry import Export, Exporter, Option
from pixelnode.formats.shared.xml_text import add, serialise
from pixelnode.protocols.common import multicast_group
from pixelnode.rig.model import Rig
from pixelnode.rig.shapes import HOLE

_MOST_EMPTY_UNIVERSES = 32  # QLC+ runs a thread for each universe up to the highest
_LAST_OLD_MULTICAST = 255  # QLC+ 4.12 knows only `mcastIP`, the last byte of 239.255.0.x
_PIXEL_MM = 10
_RED, _WHITE = 0xFFFF0000, 0xFFFFFFFF
_STEP_MS = 200
# The key says whether the scene is for the master.
_AT_FULL = {
    True: ("the master", "Master at full"),
    False: ("the fixtures' dimmers", "Dimmers at full"),
}


def workspace_files(
    rigs: Sequence[Rig], name: str, protocol: str | None = None, desk_ip: IPv4Address | None = None
) -> Export:
    """A workspace without a name is printed, so it cannot have definitions beside it."""
    nodes = reach_nodes(rigs, [protocol] if protocol else _protocols(rigs), "QLC+")
    stage = Stage(nodes, with_definitions=bool(name))
    text = _workspace(stage, str(desk_ip) if desk_ip else None)
    used = dict.fromkeys(row.definition for row in stage.rows if row.definition)
    definitions = {each.file_name: each.text() for each in used}
    if definitions:
        stage.notes.append(f"Keep {', '.join(definitions)} in the workspace's folder, where QLC+ looks.")
    return Export({name: text} | definitions, stage.notes, reusable=tuple(definitions))


def _workspace(stage: Stage, desk_ip: str | None) -> str:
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
    add(creator, "Version", terms.VERSION)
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
    for number, (is_master, (what, name)) in enumerate(_AT_FULL.items(), len(stage.groups)):
        if dimmers := [row for row in stage.rows if row.is_master == is_master and _dimmers_of(row)]:
            _add_full_scene(engine, number, name, dimmers)
            notes.append(f'QLC+ starts with {what} at zero. Run the scene "{name}" to see anything.')
    if not desk_ip:
        notes.append(
            "The workspace cannot know the desk's network interface. Choose it in QLC+ under Inputs/Outputs, "
            "or export with --desk-ip and the address of the computer that runs QLC+."
        )
    return serialise(root, doctype=True)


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
    if row.definition:
        kind = {"Manufacturer": MAKER, "Model": row.definition.model, "Mode": row.definition.mode}
    elif row.chart and row.form.name == "rgb":  # no panel, so that an import does not take it for a pixel
        kind = {"Model": "Generic RGB", "Mode": "RGB"}
    elif row.form.name in terms.PANEL_FORMS:
        size = {"Width": row.heads * _PIXEL_MM, "Height": _PIXEL_MM}
        kind = {"Model": terms.PANEL_MODEL, "Mode": row.form.name.upper(), **size}
    place = {"Universe": universe_id, "Address": row.offset, "Channels": row.heads * row.form.width}
    fixture = add(engine, "Fixture")
    for tag, text in {"Manufacturer": "Generic", **kind, "ID": row.id, "Name": row.name, **place}.items():
        add(fixture, tag, text)
    # QLC+ fades every channel that the workspace does not exclude, whatever the definition says.
    if jumping := [str(number) for number, each in enumerate(row.chart) if not each.fades]:
        add(fixture, "ExcludeFade", ",".join(jumping))
    # The grand master would change these on a generic fixture, which also stands in for a lost definition.
    groups = [group_of(each, row.chart) for each in row.chart]
    if latest := [str(number) for number, group in enumerate(groups) if group != INTENSITY]:
        add(fixture, "ForcedLTP", ",".join(latest))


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
        add(scene, "FixtureVal", ",".join(f"{number},255" for number in _dimmers_of(row)), ID=row.id)


def _dimmers_of(row: Row) -> list[int]:
    return [number for number, each in enumerate(row.chart) if each.name == "dimmer"]


EXPORTER = Exporter(
    "A QLC+ workspace (.qxw) with fixtures, groups and outputs.",
    ".qxw",
    workspace_files,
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
