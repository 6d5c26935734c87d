"""A QLC+ workspace (.qxw): its RGB panels, their universes, and the wiring that their groups record."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.qlcplus import terms
from pixelnode.formats.shared.addressed import Pixels, addressed_parts
from pixelnode.formats.shared.imported import Imported, Source, check_limit, empty_grid, whole
from pixelnode.formats.shared.parsing import KEEP, Keep, XmlElement
from pixelnode.formats.shared.registry import Reader
from pixelnode.patch.limits import MAX_CELLS, MAX_UNIVERSE, SLOTS
from pixelnode.rig.fixture import ChannelForm
from pixelnode.rig.shapes import Indices
from pixelnode.text import quoted

_MAX_ID = 2**32
_KEPT_PATHS = {
    "Engine",
    "Engine/Fixture",
    *(f"Engine/Fixture/{tag}" for tag in ("Name", "Model", "Mode", "ID", "Universe", "Address", "Channels")),
    "Engine/FixtureGroup",
    *(f"Engine/FixtureGroup/{tag}" for tag in ("Name", "Size", "Head")),
    "Engine/InputOutputMap",
    "Engine/InputOutputMap/Universe",
    "Engine/InputOutputMap/Universe/Output",
    "Engine/InputOutputMap/Universe/Output/PluginParameters",
}
_DEEPEST_KEPT = 6  # The root counts as a level.


@dataclass(frozen=True, eq=False)
class _Panel:
    """One fixture in QLC+, which is usually one row of a panel."""

    name: str
    form: ChannelForm
    address: int  # in QLC+'s own universes
    heads: int


@dataclass(frozen=True, eq=False)
class _Group:
    name: str
    size: tuple[int, int]
    heads: list[tuple[int, int, _Panel, int]]  # x, y, fixture, head

    def panels(self) -> set[_Panel]:
        return {panel for _, _, panel, _ in self.heads}

    def grid(self, first_pixels: dict[_Panel, int]) -> Indices:
        cells = empty_grid(*self.size)
        for x, y, panel, head in self.heads:
            cells[y, x] = first_pixels[panel] + head
        return cells


def read_workspace(root: XmlElement, source: Source) -> Imported:
    imported = Imported("QLC+ workspace")
    fixtures = root.findall("Engine/Fixture")
    panels = _read_panels(fixtures)
    groups = [_read_group(element, panels) for element in root.findall("Engine/FixtureGroup")]
    wires = {each.name: each for each in groups if each.name.endswith(terms.WIRE_SUFFIX)}
    # A dimmer is a lamp, unless it lies along an LED wire.
    on_wires = {panel for wire in wires.values() for panel in wire.panels()}
    free = {panel for panel in panels.values() if panel.form.name != "dimmer" or panel in on_wires}
    if not free:
        raise InputError(
            f"is a QLC+ workspace with {len(fixtures)} fixtures but no RGB panel; add the LEDs in QLC+'s "
            'fixture manager with "Add RGB panel", save, and import again'
        )
    if others := len(fixtures) - len(free):
        imported.notes.append(f"Fixtures left out because they are not RGB panels: {others}.")
    universes = _wire_universes(root, free, imported)

    shapes = [group for group in groups if group.name not in wires]
    chosen = _choose(
        sorted(shapes, key=lambda group: _rank(group, wires), reverse=True), wires, free, on_wires
    )
    if source.keeps_addresses and (first := _choose(shapes, wires, free, on_wires)).keys() != chosen.keys():
        source.revises("The first of its groups gives the shape, although a later one is more complete")
        chosen = first
    taken = {panel for members in chosen.values() for panel in members}
    for group in shapes:
        if group in chosen:
            wire = wires.get(group.name + terms.WIRE_SUFFIX)
            _add(imported, group.name, chosen[group], group, wire, universes)
        elif members := group.panels() & free:
            cause = "whose pixels are in another group" if members & taken else "which mixes different panels"
            imported.notes.append(f"Left out the group {quoted(group.name)}, {cause}.")
    free -= taken
    for panel in sorted(free, key=lambda panel: (panel.address, panel.name)):
        _add(imported, panel.name, {panel}, None, None, universes)
    return imported


def _rank(group: _Group, wires: dict[str, _Group]) -> tuple[bool, bool, bool, int]:
    """Users add groups for an edge, a row or the stage. A panel's own has its name and all its heads."""
    panels = group.panels()
    is_complete = len({(panel, head) for _, _, panel, head in group.heads}) == sum(
        each.heads for each in panels
    )
    is_named_so = all(panel.name.startswith(f"{group.name} - Row ") for panel in panels)
    return group.name + terms.WIRE_SUFFIX in wires, is_complete, is_named_so, len(group.heads)


def _choose(
    groups: list[_Group], wires: dict[str, _Group], panels: set[_Panel], on_wires: set[_Panel]
) -> dict[_Group, set[_Panel]]:
    """Each panel goes to the first of these groups that can have all of its own."""
    free, chosen = set(panels), {}
    for group in groups:
        if not (members := group.panels()) & free:
            continue
        if wire := wires.get(group.name + terms.WIRE_SUFFIX):
            members |= wire.panels() | _unlit_rows(group, members, free - on_wires)
        if members <= free and len({panel.form for panel in members}) == 1:
            chosen[group] = members
            free -= members
    return chosen


def _unlit_rows(group: _Group, members: set[_Panel], candidates: set[_Panel]) -> set[_Panel]:
    """A row of holes has channels, but no head in any group."""
    form = next(iter(members)).form
    return {each for each in candidates if each.form == form and each.name.startswith(f"{group.name} - Row ")}


def _add(
    imported: Imported,
    name: str,
    members: set[_Panel],
    group: _Group | None,
    wire: _Group | None,
    universes: dict[int, int],
) -> None:
    panels = sorted(members, key=lambda panel: (panel.address, panel.name))
    form = panels[0].form
    firsts = dict(zip(panels, np.cumsum([0, *(panel.heads for panel in panels)]).tolist(), strict=False))
    addresses = np.array(
        [_on_the_wire(each, head, universes) for each in panels for head in range(each.heads)], np.intp
    )
    in_order = np.arange(len(addresses))
    grid = group.grid(firsts) if group else in_order[np.newaxis]
    pixels = Pixels(name, form, addresses, grid, wire.grid(firsts).ravel() if wire else in_order)
    for part in addressed_parts(pixels, imported.notes):
        imported.add(part)


def _on_the_wire(panel: _Panel, head: int, universes: dict[int, int]) -> int:
    index, offset = divmod(panel.address + head * panel.form.width, SLOTS)
    if offset + panel.form.width > SLOTS and universes[index + 1] != universes[index] + 1:
        raise InputError(
            f"a pixel of {quoted(panel.name)} is split between universes {universes[index]} and "
            f"{universes[index + 1]}; give them consecutive numbers in QLC+"
        )
    return universes[index] * SLOTS + offset


def _read_panels(fixtures: list[XmlElement]) -> dict[int, _Panel]:
    panels = {}
    pixels = 0
    for fixture in fixtures:
        name, model = _text(fixture, "Name"), _text(fixture, "Model")
        if model not in (terms.PANEL_MODEL, terms.DIMMER_MODEL):
            continue
        mode = _text(fixture, "Mode").lower() or "rgb"
        if model == terms.PANEL_MODEL and mode.removesuffix(" 16bit") not in terms.PANEL_FORMS:
            raise InputError(
                f"{quoted(name)} has the unknown mode {quoted(mode)}; choose RGB or RGBW in QLC+"
            )
        form = ChannelForm(mode.replace(" 16bit", "16") if model == terms.PANEL_MODEL else "dimmer")
        number, universe, offset, channels = (
            whole(fixture.findtext(key), f"the {key} of {quoted(name)}", low, high)
            for key, low, high in (
                ("ID", 0, _MAX_ID),
                ("Universe", 0, MAX_UNIVERSE - 1),
                ("Address", 0, SLOTS - 1),
                ("Channels", form.width, MAX_CELLS),
            )
        )
        if number in panels:
            raise InputError(f"two fixtures have the ID {number}; open the file in QLC+ and save it again")
        panels[number] = _Panel(name, form, universe * SLOTS + offset, channels // form.width)
        pixels += panels[number].heads
        check_limit(pixels, MAX_CELLS, "pixels")
    return panels


def _read_group(element: XmlElement, panels: dict[int, _Panel]) -> _Group:
    name = _text(element, "Name")
    what = f"in the group {quoted(name)}, a head's"
    heads = []
    for head in element.findall("Head"):
        if panel := panels.get(whole(head.get("Fixture"), f"{what} Fixture", 0, _MAX_ID)):
            x, y = (whole(head.get(key), f"{what} {key}", 0, MAX_CELLS) for key in "XY")
            heads.append((x, y, panel, whole(head.text, f"{what} number", 0, panel.heads - 1)))
    size = element.find("Size")
    width, height = (
        max(
            0 if size is None else whole(size.get(key), f"the size of {quoted(name)}", 0, MAX_CELLS),
            max(places, default=-1) + 1,
        )
        for key, places in (("X", [head[0] for head in heads]), ("Y", [head[1] for head in heads]))
    )
    return _Group(name, (width, height), heads)


def _wire_universes(root: XmlElement, panels: set[_Panel], imported: Imported) -> dict[int, int]:
    """For each QLC+ universe that holds pixels, the number that it has on the network."""
    used = {
        index
        for panel in panels
        for index in range(
            panel.address // SLOTS, (panel.address + panel.heads * panel.form.width - 1) // SLOTS + 1
        )
    }
    numbers, protocols = {}, set()
    for universe in root.findall("Engine/InputOutputMap/Universe"):
        index = whole(universe.get("ID"), "a universe's ID", 0, _MAX_ID)
        if index in used and (output := _network_output(universe, index)):
            protocols.add(output[0])
            numbers[index] = output[1]
    if silent := used - numbers.keys():
        first = terms.FIRST_UNIVERSE["artnet" if protocols == {"artnet"} else "sacn"]
        numbers |= {index: index + first for index in silent}
        if "artnet" not in protocols:
            imported.top["inputs"] = {"sacn": {}, "artnet": {"offset": 1}}
        imported.notes.append(
            f"{len(silent)} of the panels' universes have no Art-Net or E1.31 output in QLC+. The patch "
            "expects the numbers that QLC+ sends once you turn one on."
        )
    owners: dict[int, int] = {}
    for index, number in sorted(numbers.items()):
        if owners.setdefault(number, index) != index:
            raise InputError(
                f"QLC+ sends both its universes {owners[number] + 1} and {index + 1} as number {number}; "
                "give each output a number of its own"
            )
    return numbers


def _network_output(universe: XmlElement, index: int) -> tuple[str, int] | None:
    for protocol, plugin in terms.PLUGINS.items():
        if outputs := [each for each in universe.findall("Output") if each.get("Plugin") == plugin]:
            key = terms.UNIVERSE_PARAMETERS[protocol]
            first = terms.FIRST_UNIVERSE[protocol]
            given = (each.get(key) for each in outputs[0].findall("PluginParameters"))
            number = next((each for each in given if each is not None), index + first)
            return protocol, whole(
                number, f"the {plugin} number of universe {index + 1}", first, MAX_UNIVERSE
            )
    return None


def _text(element: XmlElement, tag: str) -> str:
    return (element.findtext(tag) or "").strip()


def _element_filter(tags: Sequence[str]) -> Keep | None:
    return KEEP if len(tags) <= _DEEPEST_KEPT and "/".join(tags[1:]) in _KEPT_PATHS else None


READER = Reader(
    "QLC+ workspaces", "xml", lambda root_tag: root_tag == "Workspace", read_workspace, _element_filter
)
