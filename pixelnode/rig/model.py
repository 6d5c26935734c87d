"""A compiled patch: everything that the node, `check` and the exporters need to know, as plain data."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from pathlib import Path

from pixelnode.hardware.boards import Board
from pixelnode.hardware.boot import Needs
from pixelnode.hardware.bus import Bus, Line, Route, Site
from pixelnode.hardware.chips import Chip
from pixelnode.patch.faults import Remark
from pixelnode.patch.model import Output, Patch
from pixelnode.rig.file_names import resolve_file
from pixelnode.rig.fixture import PlacedFixture
from pixelnode.rig.mapping import Mapping
from pixelnode.rig.power import Power
from pixelnode.rig.scenes import FileScene, PlacedScene
from pixelnode.rig.shapes import Points


@dataclass(frozen=True)
class PlacedOutput:
    name: str
    settings: Output
    chip: Chip
    leds: slice  # of the rig's LEDs
    wire: slice  # of the rig's wire bytes
    route: Route
    line: Line

    @property
    def place(self) -> str | None:
        return self.route.bus.place(self.line)


@dataclass(frozen=True, eq=False)
class Rig:
    """The rig's LEDs and wire bytes run through all outputs, and their fixtures, in patch order."""

    path: Path
    patch: Patch
    site: Site
    fps: float
    ceiling_fps: float  # to which `clock: locked` may rise
    outputs: tuple[PlacedOutput, ...]
    fixtures: tuple[PlacedFixture, ...]
    points: Points  # each LED's place on the stage; NaN if it has none
    straight_points: Points  # the same, but a long strip without a position is not folded
    routes: tuple[Route, ...]
    mapping: Mapping
    power: Power
    scenes: tuple[PlacedScene, ...]
    notes: tuple[Remark, ...]

    @property
    def name(self) -> str:
        return self.site.name

    @property
    def board(self) -> Board:
        return self.site.board

    @property
    def file_scenes(self) -> tuple[FileScene, ...]:
        return tuple(scene for scene in self.scenes if isinstance(scene, FileScene))

    @cached_property
    def first_bytes(self) -> list[int]:
        """Where each fixture begins among the wire bytes, and then where the last one ends."""
        return [0, *accumulate(each.byte_count for each in self.fixtures)]

    @property
    def buses(self) -> list[Bus]:
        return [route.bus for route in self.routes]

    @property
    def wired_buses(self) -> list[Bus]:
        return [route.bus for route in self.routes if route.bus.has_pins]

    @property
    def needs(self) -> Needs:
        return Needs.of_all([route.bus.needs for route in self.routes])

    def leds_of(self, fixture: PlacedFixture) -> slice:
        first = self.outputs[fixture.output].leds.start + fixture.first_led
        return slice(first, first + fixture.leds)

    def beside_patch(self, name: str) -> Path:
        return resolve_file(self.path, name)

    def files(self) -> set[Path]:
        """The patch and the layouts that it names."""
        layouts = (fixture.layout for output in self.patch.outputs for fixture in output.fixtures)
        return {self.path, *(self.beside_patch(layout) for layout in layouts if layout)}
