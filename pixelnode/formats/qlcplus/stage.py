"""A stage in QLC+'s terms: universes with outputs, fixtures with heads, and groups of those heads.

QLC+ lets a channel belong to one fixture and a fixture to one universe. So a pixelnode fixture becomes
a row of heads for each of its rows in each universe, and a group that puts those heads in shape.

Controls that run effects are one fixture with a definition of its own. Other faders, and those that share a
channel with something else, are one of QLC+'s generic fixtures for each function.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pixelnode.formats.qlcplus import terms
from pixelnode.formats.qlcplus.definitions import Definition
from pixelnode.formats.shared.channel_chart import Chart
from pixelnode.formats.shared.desk_view import Node, pixel_grid, unused_name
from pixelnode.formats.shared.faders import Faders, faders_of
from pixelnode.patch.limits import SLOTS
from pixelnode.rig.fixture import ChannelForm, PlacedFixture, universe_and_channel
from pixelnode.rig.shapes import HOLE, Indices
from pixelnode.text import quoted

Universe = tuple[str, int]  # a protocol, and the number on the network
Head = tuple[int, int]  # a row's ID, and a place in that row
_DIMMER, _COLOR = ChannelForm("dimmer"), ChannelForm("rgb")
_WIRE_FOLD = 250


@dataclass
class Row:
    id: int
    name: str
    form: ChannelForm
    universe: Universe
    offset: int
    heads: int = 0
    chart: Chart = ()  # It is empty for pixels.
    is_master: bool = False
    definition: Definition | None = None


@dataclass(frozen=True)
class Group:
    name: str
    form: ChannelForm
    cells: Indices  # each an index into `heads`, or HOLE
    heads: list[Head]
    is_wire: bool = False


class Stage:
    def __init__(self, nodes: Sequence[Node], with_definitions: bool) -> None:
        self.rows: list[Row] = []
        self.groups: list[Group] = []
        self.notes: list[str] = []
        self._owners: dict[Universe, list[Head | None]] = {}  # of each slot
        for node in nodes:
            for fixture, wire in _wires(node):
                self._add_fixture(node, fixture, wire)
            self.notes += node.notes_on_pixels()
        all_faders = [(node, faders) for node in nodes for faders in faders_of(node.rig)]
        charted = [(node, faders) for node, faders in all_faders if faders.needs_chart]
        if with_definitions:
            # The widest go first, because a narrower set may be a part of one of them.
            for node, faders in sorted(charted, key=lambda pair: -len(pair[1].chart)):
                self._add_defined_fixture(node, faders)
        elif charted:
            self.notes.append(
                "A printed workspace has only generic faders. Export it with -o to get fixtures that name "
                "each effect and scene."
            )
        for node, faders in all_faders:
            for function in faders.place.functions:
                self._add_fader(node, faders, function)

    def _add_fixture(self, node: Node, fixture: PlacedFixture, wire: Indices) -> None:
        _check_expressible(node, fixture)
        name = unused_name(node.prefix + fixture.name, {group.name for group in self.groups})
        first_row = len(self.rows)
        heads = [self._head(node, fixture, pixel, first_row) for pixel in range(len(fixture.addresses))]
        own = self.rows[first_row:]
        for number, row in enumerate(own, 1):
            row.name = f"{name} - Row {number}" if len(own) > 1 else name
        cells = pixel_grid(fixture)
        self.groups.append(Group(name, fixture.form, cells, heads))
        is_plain = np.array_equal(wire, np.arange(len(heads))) and (cells != HOLE).sum() == len(heads)
        if own and (fixture.form == _DIMMER or not is_plain):
            width = min(len(wire), _WIRE_FOLD)
            folded = np.pad(wire, (0, -len(wire) % width), constant_values=HOLE).reshape(-1, width)
            self.groups.append(Group(name + terms.WIRE_SUFFIX, fixture.form, folded, heads, is_wire=True))

    def _head(self, node: Node, fixture: PlacedFixture, pixel: int, first_row: int) -> Head:
        """A new head, or the one that an earlier fixture has on exactly these channels."""
        form = fixture.form
        number, offset = divmod(int(fixture.addresses[pixel]), SLOTS)
        universe = (node.protocol, node.on_the_network(number))
        owners = self._owners.setdefault(universe, [None] * SLOTS)
        slots = owners[offset : offset + form.width]
        if taken := next(filter(None, slots), None):
            other = self.rows[taken[0]]
            if other.form == form and slots == [taken] * form.width:
                return taken
            raise node.refusal(
                fixture,
                f"overlaps {quoted(other.name)} at universe {number} channel {offset + 1} with different "
                "pixels, and QLC+ gives a channel one meaning; move one of them",
            )
        row = self.rows[-1] if len(self.rows) > first_row else None
        follows = row and (row.universe, row.offset + row.heads * form.width) == (universe, offset)
        if not row or not follows or pixel % fixture.desk_size[0] == 0:
            row = Row(len(self.rows), "", form, universe, offset)
            self.rows.append(row)
        head = (row.id, row.heads)
        row.heads += 1
        owners[offset : offset + form.width] = [head] * form.width
        return head

    def _add_defined_fixture(self, node: Node, faders: Faders) -> None:
        row = self._fader_row(node, faders, faders.name, faders.place.channel, faders.chart)
        row.definition = Definition(faders.kind.capitalize(), faders.chart)
        self._claim(row)

    def _add_fader(self, node: Node, faders: Faders, function: str) -> None:
        """Give the function a generic fixture, unless an earlier fixture has its channels."""
        name = faders.name_of(function)
        row = self._fader_row(
            node, faders, name, faders.place.channel_of(function), faders.chart_of(function)
        )
        if function in ("color", "color2"):
            row.form = _COLOR
            row.heads = 1
        if (other := self._claim(row)) and not _does_the_same(other, row):
            self.notes.append(
                f"The {name} of {node.rig.path} is a channel of {quoted(other.name)}, so it "
                "has no fixture of its own."
            )

    def _fader_row(self, node: Node, faders: Faders, name: str, channel: int, chart: Chart) -> Row:
        universe = (node.protocol, node.on_the_network(faders.place.universe))
        row = Row(len(self.rows), node.prefix + name, _DIMMER, universe, channel - 1, len(chart), chart)
        row.is_master = faders.is_master
        return row

    def _claim(self, row: Row) -> Row | None:
        """Add a row of faders if all its channels are free. Otherwise return the row that is in its way."""
        owners = self._owners.setdefault(row.universe, [None] * SLOTS)
        slots = slice(row.offset, row.offset + len(row.chart))
        if taken := next(filter(None, owners[slots]), None):
            return self.rows[taken[0]]
        owners[slots] = [(row.id, 0)] * len(row.chart)
        self.rows.append(row)
        return None


def _does_the_same(holder: Row, row: Row) -> bool:
    """Return whether the holder has the row's functions on the row's channels."""
    held = {offset: each.name for offset, each in enumerate(holder.chart, holder.offset)}
    is_held = all(held.get(offset) == each.name for offset, each in enumerate(row.chart, row.offset))
    return is_held and holder.is_master == row.is_master


def _check_expressible(node: Node, fixture: PlacedFixture) -> None:
    form = fixture.form
    if form.name not in (*terms.PANEL_FORMS, _DIMMER.name):
        usable = "dimmer" if form.colors == "d" else "rgbw" if "w" in form.colors else "rgb"
        raise node.refusal(
            fixture,
            f"has `channels: {form.name}`, which the panels of QLC+ 4.12 cannot send; "
            f"use `channels: {usable}` (`order` sets what the LEDs get)",
        )
    if (split := fixture.addresses[fixture.addresses % SLOTS + form.width > fixture.universe_size]).size:
        universe, channel = universe_and_channel(int(split[0]))
        raise node.refusal(
            fixture,
            f"has a pixel that starts at universe {universe} channel {channel} and ends in the next, and "
            "QLC+ 4.12 keeps a pixel in one universe; remove `split_pixels`",
        )


def _wires(node: Node) -> Iterator[tuple[PlacedFixture, Indices]]:
    """Each fixture with its LEDs' desk pixels. Dark LEDs between two fixtures go with the second."""
    ends: dict[int, int] = {}  # on each output, the LED behind the last lit one
    for fixture in node.fixtures():
        own = fixture.pixel_of_led[: np.flatnonzero(fixture.pixel_of_led != HOLE)[-1] + 1]
        dark = np.full(fixture.first_led - ends.get(fixture.output, 0), HOLE)
        ends[fixture.output] = fixture.first_led + len(own)
        yield fixture, np.concatenate([dark, own])
