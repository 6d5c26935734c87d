"""A show folder: the models of one controller, as the patch of a node that takes its place."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.channel_space import ChannelSpace, Universe
from pixelnode.formats.shared.folder import Folder, naming
from pixelnode.formats.shared.imported import ChoiceNeededError, Imported, check_limit, listed
from pixelnode.formats.shared.parsing import KEEP, Keep, XmlElement, parse_show_file
from pixelnode.formats.shared.placing import usual_spacing
from pixelnode.formats.shared.ports import Port, add_show_ports, ddp_input, ddp_space
from pixelnode.formats.shared.registry import FolderReader
from pixelnode.formats.shared.strings import PixelString
from pixelnode.formats.xlights import networks
from pixelnode.formats.xlights.connection import Levels, is_on_a_pixel_port, pixel_string, socket_of
from pixelnode.formats.xlights.drawings import ROUGH_KINDS, Drawing
from pixelnode.formats.xlights.hints import Hints
from pixelnode.formats.xlights.model import Attributes, Model
from pixelnode.formats.xlights.networks import Controller, Network
from pixelnode.formats.xlights.ports import Plugged, arrange
from pixelnode.formats.xlights.selection import Member, Selection, is_pixels
from pixelnode.formats.xlights.stage import USUAL_PREVIEW, on_the_stage
from pixelnode.patch.limits import MAX_FIXTURES, MAX_LEDS
from pixelnode.rig.fixture import ChannelForm, universe_and_channel
from pixelnode.rig.shapes import HOLE
from pixelnode.text import quoted

MODELS_FILE, NETWORKS_FILE = "xlights_rgbeffects.xml", "xlights_networks.xml"
MAX_MODELS = 20_000
_NO_NETWORK = "nothing"
_KEPT_ELEMENTS = {
    ("models",): KEEP,
    ("models", "model"): Keep(MAX_MODELS, "models"),
    ("models", "model", "ControllerConnection"): KEEP,
    ("settings",): KEEP,
    ("settings", "previewWidth"): KEEP,
    ("settings", "previewHeight"): KEEP,
}


def read_show(folder: Folder, wanted: str | None) -> Imported | None:
    layout_file, networks_file = (
        folder.one(MODELS_FILE, r"<xrgb\b"),
        folder.one(NETWORKS_FILE, r"<Networks\b"),
    )
    if not (layout_file or networks_file):
        return None
    if not (layout_file and networks_file):
        missing = NETWORKS_FILE if layout_file else MODELS_FILE
        raise InputError(f"is an xLights show without its {missing}; copy that file in as well")
    controllers = _read_controllers(folder, networks_file) or [_stand_in()]
    models, preview = _read_layout(folder, layout_file)
    with naming(layout_file.name):
        selection = Selection(models, controllers)
        if selection.loops:
            raise InputError(selection.loops[0])
    return _import_controller(_choose(controllers, selection, wanted), selection, preview)


def _read_controllers(folder: Folder, file: Path) -> list[Controller]:
    text_file = folder.text_file(file)
    with naming(file.name):
        return networks.read_networks(parse_show_file(text_file, "Networks", networks.element_filter))


def _read_layout(folder: Folder, file: Path) -> tuple[list[Model], tuple[float, float]]:
    """Return the show's models and the size of its preview."""
    text_file = folder.text_file(file)
    with naming(file.name):
        layout = parse_show_file(text_file, "xrgb", _layout_filter)
        del text_file  # The file's bytes would otherwise lie in memory beside the tree and the models.
        return [Model(each, "model") for each in layout.findall("models/model")], _preview(layout)


def _layout_filter(tags: Sequence[str]) -> Keep | None:
    return _KEPT_ELEMENTS.get(tuple(tags[1:]))


def _stand_in() -> Controller:
    """A show without controllers still has channels, and renders them into its sequences."""
    everything = Network(_NO_NETWORK, "", Universe(0, 0, networks.MAX_CHANNEL), Attributes(None))
    return Controller("no controller", Attributes(None), [everything])


def _choose(controllers: list[Controller], selection: Selection, wanted: str | None) -> Controller:
    useful = [each for each in controllers if selection.shares[each].has_pixels]
    useful = [each for each in useful if each.is_reachable] or useful
    found = networks.find_controller(controllers, wanted) if wanted else useful
    if len(found) == 1 and selection.shares[found[0]].has_pixels:
        return found[0]
    if len(found) > 1:
        raise ChoiceNeededError.among([each.name for each in found], None)
    if useful and not found:
        raise ChoiceNeededError.among([each.name for each in useful], wanted)
    causes = [note for each in found or controllers for note in selection.shares[each].notes]
    causes += selection.notes
    if plain := [
        each.model.name for owner in found or controllers for each in selection.shares[owner].members
    ]:
        causes.insert(0, f"These are not pixels: {listed(dict.fromkeys(plain))}.")
    others = f"; the controllers with pixels are {listed(each.name for each in useful)}" if useful else ""
    place = f"the controller {quoted(found[0].name)}" if found else "any controller"
    raise InputError(f"has no pixel models on {place}{others}. {' '.join(causes[:2])}".strip())


def _preview(layout: XmlElement) -> tuple[float, float]:
    width, height = (
        Attributes(layout.find(f"settings/preview{side}")).measure("value") or usual
        for side, usual in zip(("Width", "Height"), USUAL_PREVIEW, strict=True)
    )
    return width, height


def _import_controller(
    controller: Controller, selection: Selection, preview: tuple[float, float]
) -> Imported:
    share = selection.shares[controller]
    if share.faults:
        raise InputError(share.faults[0])
    imported = Imported(f"xLights show, controller {quoted(controller.name)}", notes=share.notes)
    imported.notes += selection.notes
    members = _without_shadows(share.members, imported.notes)
    pixels = [each for each in members if is_pixels(each.model)]
    if not pixels:
        raise InputError(f"has only shadow models on the controller {quoted(controller.name)}")
    check_limit(len(pixels), MAX_FIXTURES, "fixtures")
    drawings = _drawings(pixels, preview, imported.notes)
    strings, leds = [], 0
    for member in members:
        with naming(quoted(member.model.name)):
            if plugged := _plugged(
                member, drawings.get(member.model), _usual_levels(controller), imported.notes
            ):
                strings.append(plugged)
                check_limit(leds := leds + len(plugged.string.wire), MAX_LEDS, "LEDs")
    _note_models(members, imported.notes)
    _connect(imported, controller, arrange(strings, imported.notes), members)
    return imported


def _without_shadows(members: list[Member], notes: list[str]) -> list[Member]:
    """A shadow model draws another's LEDs a second time. It has LEDs of its own only on a port of its own."""
    ports = {each.model.name: each.model.connection.text("Port") for each in members}
    shadows = {
        model: None
        for model in (each.model for each in members if "ShadowModelFor" in each.model)
        if not Hints.of(model) and ports[model.name] in ("", ports.get(model.text("ShadowModelFor")))
    }
    if shadows:
        notes.append(
            f"Left out, as they are shadows of other models: {listed(each.name for each in shadows)}."
        )
    return [each for each in members if each.model not in shadows]


def _drawings(members: list[Member], preview: tuple[float, float], notes: list[str]) -> dict[Model, Drawing]:
    """In LED spacings, from the top left of all."""
    counts = {each.model: each.addressed.count for each in members}
    check_limit(sum(count.nodes for count in counts.values()), MAX_LEDS, "LEDs")
    drawings = on_the_stage(counts, preview, notes)
    spacing = usual_spacing(each.points for each in drawings.values())
    corner = np.nanmin(np.vstack([each.points for each in drawings.values()]), axis=0)
    return {
        model: replace(each, points=np.clip((each.points - corner) / spacing, 0, 1e6))
        for model, each in drawings.items()
    }


def _usual_levels(controller: Controller) -> Levels:
    settings = controller.settings
    if not settings.flag("FullxLightsControl"):
        return Levels()
    return Levels(
        settings.decimal("DefaultBrightnessUnderFullControl", 100),
        settings.decimal("DefaultGammaUnderFullControl", 1),
    )


def _plugged(member: Member, drawing: Drawing | None, usual: Levels, notes: list[str]) -> Plugged | None:
    model, index = member.model, 0 if member.addressed.count.is_one_port else member.index or 0
    socket = socket_of(model, index) if is_on_a_pixel_port(model) else None
    name = model.name if member.index is None else f"{model.name[:46]}-{member.index + 1}"
    if drawing:
        return Plugged(
            model,
            index,
            socket,
            pixel_string(model, name, member.nodes, member.channel, drawing, usual, notes),
        )
    if not socket:
        return None
    # The controller clocks its channels out all the same, so the LEDs behind it must not move up.
    check_limit(leds := -(-len(member.nodes) * member.addressed.width // 3), MAX_LEDS, "LEDs")
    dark = PixelString(name, member.channel, ChannelForm("rgb"), np.full(leds, HOLE), {"order": "rgb"})
    return Plugged(model, index, socket, dark)


def _note_models(members: list[Member], notes: list[str]) -> None:
    groups: dict[str, list[str]] = defaultdict(list)
    for model in dict.fromkeys(each.model for each in members):
        hints = Hints.of(model)
        if not is_pixels(model):
            if not (hints and hints.is_master):
                groups["Left out, as they are not RGB or RGBW pixels on a pixel port"].append(model.name)
            continue
        for applies, remark in (
            (model.text("Active") == "0", "Not active in xLights, but imported, as they are on the wire"),
            (
                "ShadowModelFor" in model,
                "Shadows of other models, but imported, as they have LEDs of their own",
            ),
            (model.kind in ROUGH_KINDS, "Drawn only roughly, which changes no light"),
            (
                "colorOrder" not in model.connection and not hints,
                "The show sets no colour order on the controller for these, so they get the colours as "
                "xLights sends them. If the old controller had an order of its own, set `order`",
            ),
        ):
            if applies:
                groups[remark].append(model.name)
    notes += [f"{remark}: {listed(names)}." for remark, names in groups.items()]


def _connect(imported: Imported, controller: Controller, ports: list[Port], members: list[Member]) -> None:
    first, title = controller.networks[0], quoted(controller.name)
    if controller.is_off:
        imported.notes.append(f"xLights' output to {title} is turned off. Turn it on.")
    if first.kind != _NO_NETWORK:
        imported.notes.append(f"In xLights, send the channels of {title} to this node's address.")
    if first.protocol in ("sacn", "artnet") and controller.is_reachable:
        networks.check_universes(controller)
        space = ChannelSpace(each.universe for each in controller.networks)
        add_show_ports(imported, ports, space)
        imported.top["inputs"] = {each.protocol: {} for each in controller.networks}
        for member in members:
            if (Hints.of(member.model) or Hints()).is_master:
                universe, channel = universe_and_channel(
                    int(space.pixels(np.array([member.channel]), 1)[0][0])
                )
                imported.top["master"] = {"universe": universe, "channel": channel}
        return
    if not first.protocol:
        advice = (
            f"xLights sends {quoted(first.kind)} to {title}, which a node does not take. Make it"
            if first.kind != _NO_NETWORK
            else "The show has no controller. For this node, add"
        )
        imported.notes.append(f'{advice} an Ethernet controller with DDP and "Keep Channel Numbers".')
    if late := [
        each.name for port in ports for each in port.strings if each.end_channel > first.channels.stop
    ]:
        imported.notes.append(f"xLights sends too few channels for {listed(late)}. Enlarge the controller.")
    space = ddp_space(ports)
    add_show_ports(imported, ports, space)
    keeps_numbers = not first.protocol or first.settings.flag("KeepChannelNumbers")
    imported.top["inputs"] = {"ddp": ddp_input(imported, space, 0 if keeps_numbers else first.channels.start)}


READER = FolderReader("xLights shows", read_show)
