"""How many nodes a model has, and how they fall into strings. xLights sends them in wiring order."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from itertools import accumulate

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import whole
from pixelnode.formats.xlights.custom_grid import custom_grid
from pixelnode.formats.xlights.model import Model
from pixelnode.patch.limits import MAX_LEDS
from pixelnode.text import quoted

# For the kinds that are so many strings of so many nodes: what newer files call parm1 and parm2.
_PLAIN = {
    **dict.fromkeys(("singleline", "circle", "wreath", "star", "icicle"), ("NumStrings", "NodesPerString")),
    "arch": ("NumArches", "NodesPerArch"),
    "candycane": ("NumCanes", "NodesPerCane"),
    "spinner": ("NumStrings", "NodesPerArm"),
}
_ON_ONE_PORT = ("arch", "candycane", "channelblock", "dmx")


@dataclass(frozen=True)
class Count:
    nodes: int
    strings: int = 1
    unused: int = 0  # nodes behind each string that have channels, but are not drawn
    firsts: tuple[int, ...] = ()  # each string's first node, if they are not evenly spread
    is_one_port: bool = False

    def string(self, index: int) -> tuple[range, int]:
        """Its nodes, and how many nodes' channels lie between the model's first and its own."""
        if self.firsts:
            ordered = [*sorted(self.firsts), self.nodes]
            first = self.firsts[index]
            return range(first, ordered[bisect_right(ordered, first, hi=self.strings)]), first
        length = self.nodes // self.strings
        stop = self.nodes if index == self.strings - 1 else (index + 1) * length
        return range(index * length, stop), index * (length + self.unused)

    @property
    def span(self) -> int:
        return self.nodes + self.unused * (self.strings - 1)


def count_of(model: Model) -> Count:
    count = replace(_as_pixels(model), is_one_port=model.kind in _ON_ONE_PORT)
    if not model.string_type.is_one_node or model.kind == "custom":
        return count
    if model.kind == "arch" and model.string_type.width == 1:  # each segment has a channel
        return count
    return Count(count.strings, count.strings, is_one_port=count.is_one_port)


def _as_pixels(model: Model) -> Count:
    match model.kind:
        case "custom":
            stem = "NodeStart" if "NodeStart1" in model or model.flag("Advanced") else "String"
            return _divided(model, custom_grid(model).count, "CustomStrings", stem)
        case "polyline":
            return _divided(model, _poly_line_nodes(model), "PolyStrings", "PolyNode")
        case "multipoint":
            return _divided(model, model.whole("NumPoints", "parm2"), "MultiStrings", "MultiNode")
        case "matrix" | "tree" | "sphere":
            strings, strands, length = strands_of(model)
            unused = model.whole("NodesPerString", "parm2") - strands * length
            return Count(strings * strands * length, strings, unused)
        case "window":
            top, side, bottom = frame_sides(model)
            return Count(top + 2 * side + bottom)
        case "cube":
            width, height, depth = cube_sides(model)
            return _divided(model, width * height * depth, "Strings", "NodeStart")
        case "dmx" | "channelblock":
            return Count(model.whole("DmxChannelCount", "NumChannels", "parm1"))
        case "image" | "label":
            return Count(1)
        case kind if kind in _PLAIN:
            strings = model.whole(_PLAIN[kind][0], "parm1", low=1)
            length = model.whole(
                _PLAIN[kind][1], "parm2", default=50 if kind in ("singleline", "wreath") else 1
            )
            if kind == "spinner":
                length *= model.whole("ArmsPerString", "parm3", low=1)
            return (
                Count(length)
                if kind == "arch" and "LayerSizes" in model
                else Count(strings * length, strings)
            )
    raise InputError(
        f"is of the kind {quoted(model.title)}, which pixelnode does not know; export it from xLights as a "
        "custom model"
    )


def strands_of(model: Model) -> tuple[int, int, int]:
    """A matrix's strings, the strands of each, and the nodes of a strand."""
    nodes = model.whole("NodesPerString", "parm2", low=1)
    strands = min(max(model.whole("StrandsPerString", "parm3"), 1), nodes)
    return model.whole("NumStrings", "parm1", low=1), strands, nodes // strands


def frame_sides(model: Model) -> list[int]:
    keys = (("TopNodes", "parm1"), ("SideNodes", "parm2"), ("BottomNodes", "parm3"))
    return [model.whole(*each, default=0) for each in keys]


def cube_sides(model: Model) -> list[int]:
    return [
        model.whole(*each)
        for each in (("CubeWidth", "parm1"), ("CubeHeight", "parm2"), ("CubeDepth", "parm3"))
    ]


def drop_pattern(model: Model, default: tuple[int, ...] = (1,)) -> list[int]:
    """The nodes of each drop in turn. A negative one stands up."""
    drops = [whole(each, "DropPattern", -MAX_LEDS, MAX_LEDS) for each in model.items("DropPattern")]
    return drops if any(drops) else list(default)


def segment_drops(model: Model) -> list[int]:
    """How many drops hang from each segment of a poly line; empty if they are spread evenly."""
    if "Seg1" not in model:
        return []
    given = model.numbered("Seg")
    segments = model.whole("NumPoints", default=len(given) + 1, low=2, high=10_000) - 1
    return [whole(given.get(number, 0), f"Seg{number}", 0, MAX_LEDS) for number in range(1, segments + 1)]


def _poly_line_nodes(model: Model) -> int:
    """Always whole drops."""
    ends = [0, *accumulate(map(abs, drop_pattern(model)))]
    if drops := segment_drops(model):
        rounds, rest = divmod(sum(drops), len(ends) - 1)
        return rounds * ends[-1] + ends[rest]
    rounds, rest = divmod(model.whole("NodesPerString", "parm2", default=0), ends[-1])
    return rounds * ends[-1] + next(end for end in ends if end >= rest)


def _divided(model: Model, nodes: int, key: str, stem: str) -> Count:
    strings = min(max(model.whole(key, high=1000), 1), max(nodes, 1))
    if strings == 1:
        return Count(nodes)
    firsts = tuple(
        min(model.whole(f"{stem}{index + 1}", default=0) or index * nodes // strings + 1, nodes) - 1
        for index in range(strings)
    )
    if len(set(firsts)) < strings:
        raise InputError("has two strings that start at the same node; correct their start nodes in xLights")
    lowest = min(firsts)
    return Count(nodes, strings, firsts=tuple(0 if each == lowest else each for each in firsts))
