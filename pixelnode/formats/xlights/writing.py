"""Writes a show folder: a controller for each node, and a custom model for each fixture.

A model's nodes are the desk's pixels, so xLights sends what the patch expects and the node does the rest.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, product
from xml.etree.ElementTree import Element

import numpy as np

from pixelnode.formats.shared.desk_view import pixel_grid, pixel_places, reach_nodes, stages_of, unused_name
from pixelnode.formats.shared.faders import Faders, faders_of
from pixelnode.formats.shared.placing import fit
from pixelnode.formats.shared.registry import Export, Exporter
from pixelnode.formats.shared.strings import Wiring
from pixelnode.formats.shared.xml_text import add, serialise
from pixelnode.formats.xlights.hints import Hints, wire_text
from pixelnode.formats.xlights.show import MODELS_FILE, NETWORKS_FILE
from pixelnode.formats.xlights.written_controllers import WrittenController, networks
from pixelnode.rig.fixture import PlacedFixture, by_output
from pixelnode.rig.looks import with_output_defaults
from pixelnode.rig.model import Rig
from pixelnode.rig.shapes import HOLE, Indices, Points
from pixelnode.text import quoted

_UNITS_PER_SPACING, _MARGIN = 10, 20
_NOT_IN_A_NAME = re.compile(r"""[,~!;<>"'&:|@/\\#]""")
_OWN_PROTOCOLS = ("apa102", "ws2801", "ucs8903", "ucs8904")
_EVERY_MODEL = {"LayoutGroup": "Default", "PixelSize": 4, "Antialias": 1, "versionNumber": 7}


def show_files(rigs: Sequence[Rig], _: str) -> Export:
    notes = ["In xLights, choose this folder under File, Select Show Folder."]
    stages = stages_of(rigs)
    everything = np.vstack(stages)
    corner = np.array([np.nanmin(everything[:, 0]), np.nanmax(everything[:, 1])])
    layout = Element("xrgb")
    writer, controllers = _Models(add(layout, "models")), []
    for node, points in zip(
        reach_nodes(rigs, ("sacn", "artnet", "ddp"), "xLights", any_port=True), stages, strict=True
    ):
        name, host = writer.unused(node.name), re.sub(r"[^a-z0-9]+", "-", node.name.lower()).strip("-")
        address = "MULTICAST" if node.protocol == "sacn" else f"{host or 'pixelnode'}.local"
        if node.protocol != "sacn":
            notes.append(f'Give the controller "{name}" its node\'s address, in place of {address}.')
        if not node.has_the_standard_port:
            notes.append(
                f"{node.rig.path} listens on a port of its own, but xLights sends to the standard one."
            )
        controllers.append(WrittenController(node, name, address))
        writer.add_node(controllers[-1], points - corner, notes)
    for tag in ("view_objects", "modelGroups", "layoutGroups"):
        add(layout, tag)
    settings = add(layout, "settings")
    width, height = (
        np.nanmax(everything, axis=0) - np.nanmin(everything, axis=0)
    ) * _UNITS_PER_SPACING + 2 * _MARGIN
    add(settings, "previewWidth", value=max(round(width), 1280))
    add(settings, "previewHeight", value=max(round(height), 720))
    return Export({MODELS_FILE: serialise(layout), NETWORKS_FILE: serialise(networks(controllers))}, notes)


class _Models:
    def __init__(self, parent: Element) -> None:
        self._parent = parent
        self._taken: set[str] = set()

    def unused(self, wanted: str) -> str:
        name = unused_name(_NOT_IN_A_NAME.sub("-", wanted).strip(), self._taken)
        self._taken.add(name)
        return name

    def add_node(self, controller: WrittenController, points: Points, notes: list[str]) -> None:
        node, names = controller.node, {}
        for line in by_output(node.rig.fixtures, len(node.rig.outputs)):
            for fixture, dark in _with_nulls(line):
                names[fixture.name] = self.unused(node.prefix + fixture.name)
                model = self._add_model(controller, names[fixture.name], "Custom")
                if fixture.mirror_of:
                    model.set("ShadowModelFor", names[fixture.mirror_of])
                _describe(model, controller, fixture, points[node.rig.leds_of(fixture)], dark)
        notes += node.notes_on_pixels()
        for faders in faders_of(node.rig):
            if faders.is_master:
                notes.append(f"{node.rig.path} stays dark until its master channel is sent at full.")
            elif "dimmer" in faders.place.functions:
                notes.append(f"{quoted(faders.name)} has a dimmer, which must be up for anything to show.")
            if node.protocol != "ddp":
                self._add_faders(controller, faders)

    def _add_faders(self, controller: WrittenController, faders: Faders) -> None:
        place, channels = faders.place, controller.channels(faders.addresses())
        # xLights has no model of 16 bits, so the phase's fine channel gets a model of its own.
        for function in (*place.functions, *(each for each in place.channels if each == "phase_fine")):
            name = self.unused(controller.node.prefix + faders.name_of(function))
            model = self._add_model(controller, name, "Single Line")
            kind = "3 Channel RGB" if function in ("color", "color2") else "Single Color White"
            _set(model, StringType=kind, parm1=1, parm2=1, parm3=1, X2=_UNITS_PER_SPACING, Y2=0)
            channel = channels[place.channel_of(function) - place.channel]
            _set(model, StartChannel=f"!{controller.name}:{channel + 1}")
            if faders.is_master:
                _set(model, Description=Hints(is_master=True))

    def _add_model(self, controller: WrittenController, name: str, kind: str) -> Element:
        return add(
            self._parent, "model", name=name, DisplayAs=kind, Controller=controller.name, **_EVERY_MODEL
        )


def _with_nulls(line: list[PlacedFixture]) -> list[tuple[PlacedFixture, Wiring]]:
    """A null has its model's colours, so a skip goes with the next fixture only if that has as many.

    To xLights, a fixture with `channels: none` is a skip as well.
    """
    found: list[tuple[PlacedFixture, Wiring]] = []
    skipped = 0
    for index, fixture in enumerate(line):
        if fixture.has_channels:
            lit = np.flatnonzero(fixture.pixel_of_led != HOLE)
            found.append((fixture, Wiring(skipped + int(lit[0]), fixture.leds - 1 - int(lit[-1]))))
            skipped = 0
            continue
        following = next((each for each in islice(line, index, None) if each.has_channels), None)
        if found and not skipped and (not following or len(following.look.order) != len(fixture.look.order)):
            before, dark = found.pop()
            found.append((before, replace(dark, end_nulls=dark.end_nulls + fixture.leds)))
        else:
            skipped += fixture.leds
    return found


def _set(element: Element, **attributes: object) -> None:
    element.attrib.update({key: str(value) for key, value in attributes.items()})


def _describe(
    model: Element, controller: WrittenController, fixture: PlacedFixture, points: Points, dark: Wiring
) -> None:
    first_channel, node_of_pixel = _nodes(controller, fixture)
    _set(
        model,
        StringType=_string_type(controller, fixture),
        StartChannel=f"!{controller.name}:{first_channel + 1}",
    )
    _draw(model, fixture, points, node_of_pixel)
    leds = np.flatnonzero(fixture.pixel_of_led != HOLE)
    wire = np.append(node_of_pixel, HOLE)[fixture.pixel_of_led[leds[0] : leds[-1] + 1]]
    hints, wiring = Hints(led=fixture.first_led), _wiring(wire, fixture.desk_size[0], dark)
    if wiring is None:
        is_rectangle = node_of_pixel[-1] == len(node_of_pixel) - 1 and fixture.desk_size[1] > 1
        hints = replace(hints, wire=wire_text(wire), width=fixture.desk_size[0] if is_rectangle else 0)
    sent, order = fixture.form.colors, fixture.look.order
    color_order = "".join("RGBW"[sent.index(color)] for color in order) if len(sent) == len(order) else ""
    if not color_order or "W" in color_order[1:3]:
        hints, color_order = replace(hints, order=order), ""
    _set(model, Description=hints)
    _add_connection(model, controller.node.rig, fixture, wiring or dark, color_order)


def _nodes(controller: WrittenController, fixture: PlacedFixture) -> tuple[int, Indices]:
    """The model's first channel, and each desk pixel's node. Channels that are not its own get no node."""
    width = fixture.form.width
    channels = controller.channels(fixture.channel_addresses()).reshape(-1, width)
    first = int(channels.min())
    nodes, within = np.divmod(channels - first, width)
    if (within != np.arange(width)).any() or (nodes != nodes[:, :1]).any():
        raise controller.node.refusal(
            fixture,
            "leaves a universe before another fixture's channels in it, and xLights cannot step over those; "
            "move the other one",
        )
    return first, nodes[:, 0]


def _string_type(controller: WrittenController, fixture: PlacedFixture) -> str:
    form = fixture.form
    if form.depth > 1 or "w" in form.colors[1:3]:
        raise controller.node.refusal(
            fixture, f"has `channels: {form.name}`, which xLights cannot send; use rgb or rgbw"
        )
    return "Node Single Color" if form.colors == "d" else f"{form.colors.upper()} Nodes"


def _draw(model: Element, fixture: PlacedFixture, points: Points, node_of_pixel: Indices) -> None:
    grid, (pixels, places) = pixel_grid(fixture), pixel_places(fixture, points)
    rows, columns = np.nonzero(grid != HOLE)
    own = places[np.searchsorted(pixels, grid[rows, columns])]
    found = fit(np.column_stack([columns, rows]), own)
    unplaced, width = np.setdiff1d(pixels, grid), grid.shape[1]
    grid = np.vstack(
        [grid, np.pad(unplaced, (0, -len(unplaced) % width), constant_values=HOLE).reshape(-1, width)]
    )
    centre = found.corner + found.turn * complex(width - 1, len(grid) - 1) / 2
    scale, angle = found.scale, found.angle
    if len(grid) == 1 and not found.is_close:  # a long strip that the monitor folds
        centre, scale, angle = complex(*own.mean(axis=0)), (np.ptp(own[:, 0]) + 1) / width, 0
    numbers = (np.append(node_of_pixel, HOLE)[grid] + 1).tolist()
    _set(model, parm1=width, parm2=len(grid), parm3=1, CustomWidth=width, CustomHeight=len(grid), Depth=1)
    _set(model, CustomModel=";".join(",".join(str(each or "") for each in row) for row in numbers))
    x, y = (f"{each * _UNITS_PER_SPACING + _MARGIN:.3f}" for each in (centre.real, -centre.imag))
    size = f"{scale * _UNITS_PER_SPACING:.4f}"
    _set(model, WorldPosX=x, WorldPosY=y, WorldPosZ=0, ScaleX=size, ScaleY=size, ScaleZ=size)
    _set(model, RotateZ=f"{round(-angle, 4) + 0.0:g}")


def _wiring(wire: Indices, width: int, dark: Wiring) -> Wiring | None:
    """The controller's settings that give this wire, if there are any."""
    nodes = int(wire.max()) + 1
    group, rest = divmod(len(wire), nodes)
    for zigzag, reverse in product((0, width * group), (False, True)) if group and not rest else ():
        if np.array_equal(Wiring(0, 0, group, zigzag, reverse).wire(len(wire)), wire):
            return replace(dark, group=group, zigzag=zigzag, reverse=reverse)
    return None


def _add_connection(
    model: Element, rig: Rig, fixture: PlacedFixture, wiring: Wiring, color_order: str
) -> None:
    output = rig.outputs[fixture.output]
    typed = with_output_defaults(output.settings.fixtures[int(fixture.path[3])], output.settings)
    settings = {
        "colorOrder": (color_order, ""),
        "nullNodes": (wiring.nulls, 0),
        "endNullNodes": (wiring.end_nulls, 0),
        "groupCount": (wiring.group, 1),
        "zigZag": (wiring.zigzag, 0),
        "reverse": (int(wiring.reverse), 0),
        "brightness": (round(typed.brightness * 100), 100),
        "gamma": (typed.gamma, 1),
    }
    protocol = output.chip.name if output.chip.name in _OWN_PROTOCOLS else "ws2811"
    changed = {key: value for key, (value, usual) in settings.items() if value != usual}
    add(model, "ControllerConnection", Protocol=protocol, Port=fixture.output + 1, **changed)


EXPORTER = Exporter(
    "An xLights show folder, with a controller and its models for each node (not tried in xLights).",
    "",
    show_files,
    output_help="The show folder to write into. It is made if it is missing.",
    fills_a_folder=True,
)
