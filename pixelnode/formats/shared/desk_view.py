"""A stage as a desk must see it: which protocol reaches each node, and each fixture's pixels on a grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import listed
from pixelnode.patch.limits import DDP_PORT, DMX_PORTS, MAX_CELLS
from pixelnode.protocols.common import TITLES
from pixelnode.rig.fixture import PlacedFixture
from pixelnode.rig.model import Rig
from pixelnode.rig.shapes import HOLE, Indices, Points
from pixelnode.text import printable, quoted

_CELLS_PER_PITCH = (1, 1.5, 2, 3, 4)
_PORTS = DMX_PORTS | {"ddp": DDP_PORT}
_NODE_GAP = 4  # in pitches, between the stages of two nodes


@dataclass(frozen=True)
class Node:
    rig: Rig
    protocol: str
    prefix: str  # before its fixtures' names, where a stage has several nodes
    name: str

    @property
    def has_the_standard_port(self) -> bool:
        return self.rig.patch.inputs.enabled()[self.protocol].port == _PORTS[self.protocol]

    def on_the_network(self, universe: int) -> int:
        return universe - self.rig.patch.inputs.offset_of(self.protocol)

    def fixtures(self) -> list[PlacedFixture]:
        """Those that need channels in the desk; a mirror has none of its own."""
        return [each for each in self.rig.fixtures if each.has_channels and not each.mirror_of]

    def notes_on_pixels(self) -> list[str]:
        """Say which fixtures the desk will not see as pixels, so that nobody looks for them."""
        names = [each.name for each in self.rig.fixtures if not (each.has_channels or each.is_skip)]
        if not names:
            return []
        return [f"There are no pixels for {listed(names)} of {self.rig.path}, because of `channels: none`."]

    def refusal(self, fixture: PlacedFixture, message: str) -> InputError:
        return InputError(printable(f"{self.rig.path}: {quoted(fixture.name)} {message}"))


def node_names(rigs: Sequence[Rig]) -> list[str]:
    """Not the rig's own name: without `name` in the patch, that is this computer's and not the node's."""
    names: list[str] = []
    for rig in rigs:
        names.append(unused_name(printable(rig.patch.name or rig.path.stem), names))
    return names


def unused_name(stem: str, taken: Sequence[str] | set[str]) -> str:
    name, copy = stem, 1
    while name in taken:
        copy += 1
        name = f"{stem} {copy}"
    return name


def reach_nodes(
    rigs: Sequence[Rig], protocols: Sequence[str], desk: str, any_port: bool = False
) -> list[Node]:
    """By the first protocol that reaches all nodes; failing that, each by the first that reaches it."""
    usable = [[protocol for protocol in protocols if _reaches(rig, protocol, any_port)] for rig in rigs]
    for rig, choices in zip(rigs, usable, strict=True):
        if all(fixture.is_skip for fixture in rig.fixtures):
            raise InputError(printable(f"{rig.path}: has only skipped LEDs; add a fixture, or leave it out"))
        if not rig.mapping.universes:
            cure = "give a fixture `controls` or pixel channels, or leave this patch out"
            raise InputError(printable(f"{rig.path}: takes no channels from a desk; {cure}"))
        if not choices:
            wanted = " or ".join(f"{TITLES[each]} on port {_PORTS[each]}" for each in protocols)
            raise InputError(
                f"{printable(str(rig.path))}: {desk} would send {wanted}, but no such input carries all the "
                "patch's universes; change `inputs` or the universes"
            )
    common = [protocol for protocol in protocols if all(protocol in choices for choices in usable)]
    return [
        Node(rig, (common or choices)[0], f"{name} " if len(rigs) > 1 else "", name)
        for rig, choices, name in zip(rigs, usable, node_names(rigs), strict=True)
    ]


def _reaches(rig: Rig, protocol: str, any_port: bool) -> bool:
    inputs = rig.patch.inputs
    settings = inputs.enabled().get(protocol)
    if settings is None or not (any_port or settings.port == _PORTS[protocol]):
        return False
    return protocol not in DMX_PORTS or all(inputs.carries(protocol, each) for each in rig.mapping.universes)


def stages_of(rigs: Sequence[Rig]) -> list[Points]:
    """Each node's LEDs on one stage: where their patches put them, or else each node below the one before."""
    if all(each.position or not each.has_channels for rig in rigs for each in rig.fixtures):
        return [rig.points for rig in rigs]
    stages = [rigs[0].points]
    for rig in rigs[1:]:
        top = np.nanmax(stages[-1][:, 1]) + _NODE_GAP
        stages.append(rig.points + np.array([0, top - np.nanmin(rig.points[:, 1])]))
    return stages


def pixel_places(fixture: PlacedFixture, points: Points) -> tuple[Indices, Points]:
    """Every desk pixel that lights an LED. One whose LEDs have no place lies between its neighbours."""
    pixels = np.unique(fixture.pixel_of_led[fixture.pixel_of_led != HOLE])
    placed, centres = pixel_centres(fixture, points)
    return pixels, np.column_stack([np.interp(pixels, placed, values) for values in centres.T])


def pixel_centres(fixture: PlacedFixture, points: Points) -> tuple[Indices, Points]:
    """The desk pixels that light a placed LED, and the middle of each one's LEDs."""
    shown = (fixture.pixel_of_led != HOLE) & ~np.isnan(points[:, 0])
    pixels, owners, counts = np.unique(fixture.pixel_of_led[shown], return_inverse=True, return_counts=True)
    return pixels, np.column_stack([np.bincount(owners, values) / counts for values in points[shown].T])


def pixel_grid(fixture: PlacedFixture) -> Indices:
    """Each cell's desk pixel, or HOLE. Rings, points and LEDs in wiring order get the nearest cells."""
    width, height = fixture.desk_size
    pixels, centres = pixel_centres(fixture, fixture.shape.points)
    is_straight = not np.ptp(centres[:, 1]) and (np.diff(centres[:, 0]) > 0).all()
    if height == 1 and not is_straight:
        for scale in _CELLS_PER_PITCH:
            places = np.floor((centres - centres.min(axis=0)) * scale + 0.5)
            if (places.max(axis=0) + 1).prod() <= MAX_CELLS and len(np.unique(places, axis=0)) == len(pixels):
                columns, rows = places.astype(np.intp).T
                cells = np.full((rows.max() + 1, columns.max() + 1), HOLE, np.intp)
                cells[rows, columns] = pixels
                return cells
    rectangle = np.arange(width * height).reshape(height, width)
    return np.where(np.isin(rectangle, pixels), rectangle, HOLE)
