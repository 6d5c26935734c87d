"""An .xmodel file: one model or a few, without the show that gives their channels a meaning."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.channel_space import ChannelSpace
from pixelnode.formats.shared.imported import Imported, Part, Source, check_limit, listed
from pixelnode.formats.shared.lines import is_mostly_empty
from pixelnode.formats.shared.parsing import KEEP, Keep, XmlElement
from pixelnode.formats.shared.placing import usual_spacing
from pixelnode.formats.shared.ports import DPI_GPIOS, Port, connect
from pixelnode.formats.shared.registry import Reader
from pixelnode.formats.shared.strings import PixelString, string_parts
from pixelnode.formats.xlights.connection import Levels, Socket, pixel_string, protocol_of, socket_of
from pixelnode.formats.xlights.counts import Count, count_of
from pixelnode.formats.xlights.custom_grid import custom_grid
from pixelnode.formats.xlights.drawings import ROUGH_KINDS, Drawing
from pixelnode.formats.xlights.model import Model
from pixelnode.formats.xlights.stage import on_its_own
from pixelnode.formats.xlights.start_channels import own_starts
from pixelnode.patch.limits import MAX_FIXTURES, MAX_LEDS, SLOTS
from pixelnode.rig import shapes
from pixelnode.rig.shapes import Shape
from pixelnode.text import quoted, ranges

_IN_A_UNIVERSE = re.compile(r"#(?:.*:)? *([0-9]{1,5}) *: *0*([1-9][0-9]{0,5})")
_CONTROLLERS_SETTINGS = ("nullNodes", "colorOrder", "groupCount", "reverse", "zigZag", "brightness", "gamma")
_KEEP_MODEL = Keep(MAX_FIXTURES, "fixtures")


def read_models(root: XmlElement, source: Source) -> Imported:
    is_list = root.tag == "models"
    elements = [each for each in root.walk() if _is_listed_model(each.tag)] if is_list else [root]
    models = [Model(each, source.name) for each in elements]
    customs = [each for each in models if each.kind == "custom"]
    imported = Imported("xLights custom model" if customs == models else "xLights model")
    lights = [each for each in models if each.kind not in ("", "dmx", "channelblock", "image", "label")]
    if not lights:
        raise InputError(
            f"is an xLights model of the kind {quoted(models[0].title if models else 'none')}, which has no "
            "pixels that pixelnode knows of; export it from xLights as a custom model"
        )
    if source.is_layout:
        for model in customs or lights:
            imported.add(Part(model.name, _layout(model, source)))
        return imported
    if others := [each.name for each in models if each not in lights]:
        imported.notes.append(f"Left out, as they are not pixel models: {listed(others)}.")
    _Importer(imported).add_all(lights)
    return imported


def _layout(model: Model, source: Source) -> Shape:
    unused = [key for key in _CONTROLLERS_SETTINGS if key in model.connection]
    if model.text("StringType") not in ("", "RGB Nodes", "RGBW Nodes"):
        unused.append(quoted(model.text("StringType")))
    if unused:
        source.doubts.append(
            f"`layout` takes only the shape, not the model's {', '.join(unused)}; `pixelnode import` "
            "takes all"
        )
    if model.kind == "custom":
        return custom_grid(model).shape([])
    drawing = on_its_own(model, _counted(model))
    if drawing.cells is None:
        return shapes.from_points(drawing.points.round(4))
    columns, rows = drawing.cells.astype(np.intp).T
    cells = np.empty((rows.max() + 1, columns.max() + 1), np.intp)
    cells[rows, columns] = np.arange(len(rows))
    return shapes.from_grid(cells)


def _counted(model: Model) -> Count:
    count = count_of(model)
    if not count.nodes:
        raise InputError("the model holds no LED; give it nodes in xLights and export it again")
    check_limit(count.nodes, MAX_LEDS, "LEDs")
    return count


class _Importer:
    def __init__(self, imported: Imported) -> None:
        self._imported, self._notes = imported, imported.notes
        self._ports: dict[Socket | str, Port] = {}
        self._next = SLOTS  # the address behind the last model

    def add_all(self, models: list[Model]) -> None:
        for model in models:
            self._add(model)
        self._notes.append(
            "The desk sends the LEDs in wiring order, as xLights does. For a desk that sends a rectangle row "
            "by row, remove `desk_order: wiring`."
            if any("desk_order" in part.keys for part in self._imported.parts)
            else "The desk sends the LEDs in wiring order, as xLights does."
        )
        if list(self._ports) != ["line-1"]:
            connect(self._imported, list(self._ports.values()))

    def _add(self, model: Model) -> None:
        kind = model.string_type
        if not kind.colors and kind.width > 1:
            raise InputError(
                f"has {quoted(model.text('StringType'))}, and a pixel may have four colours at most"
            )
        if not kind.colors:
            self._notes.append(
                f"{quoted(model.name)} has one colour, so each node is one channel, `channels: dimmer`. "
                "Lamps that are not pixels need a dimmer, not this node."
            )
        if model.kind in ROUGH_KINDS:
            self._notes.append(f"The shape of {quoted(model.name)} is only drawn roughly.")
        count = _counted(model)
        drawing, grid_size = self._drawn(model, count)
        starts = own_starts(model)
        if not starts and not count.unused and (count.is_one_port or count.strings > len(DPI_GPIOS)):
            if not count.is_one_port:
                self._notes.append(
                    f"The {count.strings} strings of {quoted(model.name)} are on one line here."
                )
            count = Count(count.nodes)
        elif count.strings > 1:
            firsts = ranges(count.string(index)[0].start + 1 for index in range(min(count.strings, 9)))
            self._notes.append(
                f"{quoted(model.name)} has {count.strings} strings, which start at nodes {firsts}."
            )
        check_limit(count.strings, MAX_FIXTURES, "fixtures")
        own_space = self._space(model, model.text("StartChannel"), count.span)
        for index in range(count.strings):
            nodes, offset = count.string(index)
            name = model.name + (f"-{index + 1}" if count.strings > 1 else "")
            space = (
                self._space(model, starts[index + 1], len(nodes), own_space)
                if index + 1 in starts
                else own_space
            )
            channel = offset * kind.width if space is own_space else 0
            string = pixel_string(model, name, nodes, channel, drawing, Levels(), self._notes)
            parts = string_parts(
                _as_far_as_known(model, replace(string, grid_size=grid_size)), space, self._notes
            )
            self._plug_in(model, 0 if count.is_one_port else index, parts, count.strings == 1)
        last, _ = own_space.pixels(np.array([(count.span - 1) * kind.width]), kind.width)
        self._next = int(last[0]) + kind.width

    def _drawn(self, model: Model, count: Count) -> tuple[Drawing, tuple[int, int] | None]:
        if model.kind != "custom":
            drawing = on_its_own(model, count)
            return replace(drawing, points=drawing.points / usual_spacing([drawing.points])), None
        shape = custom_grid(model).shape(self._notes)
        height, width = shape.cells.shape
        if is_mostly_empty(shape.cells.size, shape.leds):
            self._notes.append(f"The grid of {width} x {height} is mostly empty, so the LEDs are `points`.")
            return Drawing(shape.points), None
        return Drawing(shape.points, cells=shape.points), (width, height) if count.strings == 1 else None

    def _space(
        self, model: Model, start: str, nodes: int, otherwise: ChannelSpace | None = None
    ) -> ChannelSpace:
        width, address = model.string_type.width, self._next
        if (found := _IN_A_UNIVERSE.fullmatch(start)) and int(found[2]) <= SLOTS:
            address = int(found[1]) * SLOTS + int(found[2]) - 1
            if address % SLOTS + nodes * width > 510:
                self._notes.append(
                    f"The file does not give the size of {quoted(model.name)}'s universes, so no pixel is "
                    "split."
                )
        elif start not in ("", "1"):
            self._notes.append(
                f"Left out the start channel {quoted(start)} of {quoted(model.name)}, which only its show "
                "explains. Import the show's folder, or set `universe` and `channel`."
            )
        if otherwise and not found:
            return otherwise
        return ChannelSpace.of_whole_pixels(*divmod(address, SLOTS), width, nodes)

    def _plug_in(self, model: Model, string: int, parts: list[Part], is_whole: bool) -> None:
        socket = socket_of(model, string) or f"line-{string + 1}"
        port = self._ports.setdefault(socket, Port(str(socket), protocol=protocol_of(model)))
        needs_no_place = is_whole and sum(not part.is_dark for part in parts) == 1
        for part in parts:
            if needs_no_place:
                part = replace(
                    part, keys={key: value for key, value in part.keys.items() if key != "position"}
                )
            self._imported.add(part)
            port.parts.append(part)


def _as_far_as_known(model: Model, string: PixelString) -> PixelString:
    """A model as it is sold says RGB whatever its LEDs are, so the chip's order is the better guess."""
    if (
        "colorOrder" in model.connection
        or "Port" in model.connection
        or string.form.name not in ("rgb", "rgbw", "dimmer")
    ):
        return string
    return replace(string, keys={key: value for key, value in string.keys.items() if key != "order"})


def _is_model_file(root_tag: str) -> bool:
    return root_tag.lower().endswith(("model", "models")) or root_tag.lower().startswith("dmx")


def _is_listed_model(tag: str) -> bool:
    return tag.lower().endswith("model") and tag != "subModel"


def _element_filter(tags: Sequence[str]) -> Keep | None:
    """Keep the models and their connections. The root is the only model, unless it is a list of them."""
    is_list = tags[0] == "models"
    if tags[-1] == "ControllerConnection":
        belongs_to_a_model = _is_listed_model(tags[-2]) if is_list else len(tags) == 2
        return KEEP if belongs_to_a_model else None
    return _KEEP_MODEL if is_list and _is_listed_model(tags[-1]) else None


READER = Reader("xLights models", "xml", _is_model_file, read_models, _element_filter)
