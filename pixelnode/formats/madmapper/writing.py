"""Writes MadMapper's two files: fixture definitions (.mmfl), and an SVG that places and addresses them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.addressed import cropped
from pixelnode.formats.shared.desk_view import Node, pixel_centres, pixel_grid, reach_nodes, unused_name
from pixelnode.formats.shared.faders import Faders, faders_of
from pixelnode.formats.shared.registry import Export, Exporter
from pixelnode.formats.shared.xml_text import add, serialise
from pixelnode.patch.limits import MAX_PORT_ADDRESS, SLOTS
from pixelnode.rig.addressing import Cursor, assign
from pixelnode.rig.fixture import PlacedFixture, universe_and_channel
from pixelnode.rig.model import Rig
from pixelnode.rig.shapes import HOLE, Indices, Points
from pixelnode.text import printable, quoted

_GROUP = "pixelnode"
_MOST_CHANNELS = 65_535  # of one fixture
_UNITS_PER_PITCH = 10
_NODE_GAP = 4  # in pitches, between the stages of two nodes


@dataclass(frozen=True)
class _Piece:
    """One fixture in MadMapper."""

    name: str
    order: str
    channels: Indices  # each cell's start channel within the fixture, from 1; 0 where there is none
    is_split: bool
    universe: int
    channel: int
    corners: Points  # clockwise from the top left cell's


def madmapper_files(rigs: Sequence[Rig], name: str) -> Export:
    pieces: list[_Piece] = []
    stem = re.sub(r"(?i)(?<=.)\.mmfl$", "", name)
    definitions, placements = f"{stem}.mmfl", f"{stem}-placements.svg"
    notes = [f"In MadMapper, import the definitions in {definitions} first, then {placements}."]
    top = 0.0
    for node in reach_nodes(rigs, ("artnet", "sacn"), "MadMapper"):
        points = node.rig.points - np.nanmin(node.rig.points, axis=0) + np.array([1, 1 + top])
        top = np.nanmax(points[:, 1]) + _NODE_GAP
        for fixture in node.fixtures():
            pieces += _pieces(node, fixture, points[node.rig.leds_of(fixture)])
        if node.protocol == "sacn":
            notes.append(f"{node.rig.path} needs sACN; choose that as MadMapper's DMX output.")
        notes += [_left_out(node, faders) for faders in faders_of(node.rig)]
        notes += node.notes_on_pixels()
    if not pieces:
        files = ", ".join(str(rig.path) for rig in rigs)
        cure = "remove `channels: none` from the fixtures that it should light"
        raise InputError(printable(f"{files}: no fixture has pixel channels for MadMapper; {cure}"))
    names: list[str] = []
    for piece in pieces:
        names.append(unused_name(_plain(piece.name), names))
    return Export({definitions: _library(pieces, names), placements: _placements(pieces, names)}, notes)


def _left_out(node: Node, faders: Faders) -> str:
    place = faders.place
    address = f"universe {node.on_the_network(place.universe)} channel {place.channel}"
    if faders.is_master:
        return f"The master of {node.rig.path} is not in these files. Send {address} at full as well."
    advice = " Its dimmer must be up for anything to show." if "dimmer" in place.functions else ""
    return (
        f"{quoted(faders.name)} of {node.rig.path} is not in these files. It takes "
        f"{', '.join(place.channels)} from {address}.{advice}"
    )


def _pieces(node: Node, fixture: PlacedFixture, points: Points) -> Iterator[_Piece]:
    """The whole fixture, or a piece for each universe if MadMapper would count its channels differently."""
    form, addresses = fixture.form, fixture.addresses
    if form.depth > 1 or form.colors == "d":
        raise node.refusal(
            fixture, f"has `channels: {form.name}`, and only 8-bit colours can be exported; use rgb or rgbw"
        )
    if node.on_the_network(fixture.end[0]) > MAX_PORT_ADDRESS:
        raise node.refusal(fixture, f"lies above universe {MAX_PORT_ADDRESS}, MadMapper's last; move it down")
    is_split = bool((addresses % SLOTS + form.width > SLOTS).any())
    if fixture.splits_a_pixel and not is_split:
        raise node.refusal(fixture, "splits a pixel before channel 512, which MadMapper cannot; move it")
    counted, _ = assign(Cursor(int(addresses[0])), len(addresses), form.width, None, is_split)
    runs = [np.arange(len(addresses))]
    if len(addresses) * form.width > _MOST_CHANNELS or not np.array_equal(counted, addresses):
        runs = np.split(runs[0], np.flatnonzero(np.diff(addresses // SLOTS)) + 1)
    grid = pixel_grid(fixture)
    to_stage = _grid_to_stage(grid, *pixel_centres(fixture, points))
    for number, run in enumerate(runs, 1):
        cells, x, y = cropped(np.where((grid >= run[0]) & (grid <= run[-1]), grid, HOLE))
        if not cells.size:
            continue
        first = int(cells[cells != HOLE].min())
        universe, channel = universe_and_channel(int(addresses[first]))
        height, width = cells.shape
        corners = np.array([[0, 0], [width, 0], [width, height], [0, height]]) + np.array([x, y]) - 0.5
        yield _Piece(
            name=node.prefix + fixture.name + (f" {number}" if len(runs) > 1 else ""),
            order=form.name.upper(),
            channels=np.where(cells == HOLE, 0, (cells - first) * form.width + 1),
            is_split=is_split,
            universe=node.on_the_network(universe),
            channel=channel,
            corners=np.column_stack([corners, np.ones(4)]) @ to_stage * _UNITS_PER_PITCH,
        )


def _grid_to_stage(grid: Indices, pixels: Indices, centres: Points) -> Points:
    """The 3 x 2 matrix that takes a cell's column, row and 1 to its place on the stage."""
    rows, columns = np.nonzero(grid != HOLE)
    places = centres[np.searchsorted(pixels, grid[rows, columns])]
    cells = np.column_stack([columns, rows])
    steps, _, rank, _ = np.linalg.lstsq(cells - cells.mean(axis=0), places - places.mean(axis=0), rcond=None)
    origin = places.mean(axis=0) - cells.mean(axis=0) @ steps
    if rank < 2:
        is_folded = np.abs(origin + cells @ steps - places).max() > 1
        if is_folded or rank == 0 or (np.ptp(columns) and np.ptp(rows)):
            # No one line passes through the pixels, so the grid fills the space that they take.
            sizes = (np.ptp(places, axis=0) + 1) / (np.ptp(cells, axis=0) + 1)
            return np.vstack([np.diag(sizes), places.min(axis=0) - 0.5 + sizes * (0.5 - cells.min(axis=0))])
        along = 0 if np.ptp(columns) else 1
        x, y = steps[along] / (np.hypot(*steps[along]) or 1)
        steps[1 - along] = (y, -x) if along else (-y, x)
        origin = places.mean(axis=0) - cells.mean(axis=0) @ steps
    return np.vstack([steps, origin])


def _plain(name: str) -> str:
    """Without what MadMapper reads as structure: "__" parts an ID, "/" a group, " - " a definition's name."""
    return re.sub(r"_+", "_", name).strip("_").replace("/", "-").replace(" - ", "-") or "fixture"


def _library(pieces: Sequence[_Piece], names: Sequence[str]) -> str:
    root = Element("LEDFixtureLibrary")
    for piece, name in zip(pieces, names, strict=True):
        height, width = piece.channels.shape
        add(
            add(root, "LEDFixture", group=_GROUP, product=name, favorite=0),
            "PixelMapping",
            "".join(f"{channel} " for channel in piece.channels.ravel().tolist()),
            type=piece.order,
            width=width,
            height=height,
            avoidCrossUniversePixels=int(not piece.is_split),
        )
    return serialise(root)


def _placements(pieces: Sequence[_Piece], names: Sequence[str]) -> str:
    everything = np.vstack([piece.corners for piece in pieces])
    shift = -np.minimum(everything.min(axis=0), 0)
    width, height = np.ceil(everything.max(axis=0) + shift).astype(int).tolist()
    root = Element("svg", xmlns="http://www.w3.org/2000/svg", width=str(width), height=str(height))
    for piece, name in zip(pieces, names, strict=True):
        rows, columns = piece.channels.shape
        corners = piece.corners + shift
        address = f"{name}__UN__{piece.universe}__CH__{piece.channel}"
        definition = f"__FD__{_GROUP} - {name}"
        if rows == 1:
            (x1, y1), (x2, y2) = ((corners[:2] + corners[:1:-1]) / 2).round(2).tolist()
            label = f"{address}__SL__{columns}__TH__{_UNITS_PER_PITCH}__FT__fixture_line{definition}"
            add(root, "line", id=label, x1=x1, y1=y1, x2=x2, y2=y2, stroke="black")
        else:
            label = f"{address}__MW__{columns}__MH__{rows}__FT__fixture_quad{definition}"
            add(root, "polygon", id=label, points=" ".join(f"{x:.2f},{y:.2f}" for x, y in corners))
    return serialise(root)


EXPORTER = Exporter(
    "MadMapper fixture definitions and placements (not tried in MadMapper).",
    ".mmfl",
    madmapper_files,
    output_help="stage.mmfl writes that and stage-placements.svg.",
)
