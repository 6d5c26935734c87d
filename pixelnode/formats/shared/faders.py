"""A node's channels that are no pixels: its master, its choice of scene, and its fixtures' controls."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pixelnode.formats.shared.channel_chart import Chart, controls_chart, scene_chart
from pixelnode.patch.limits import SLOTS
from pixelnode.rig.controls import PlacedControls
from pixelnode.rig.model import Rig
from pixelnode.rig.shapes import Indices

# A desk's own fixtures serve for these. Release 0.2 exported them so, and desks' shows depend on that.
_PLAIN_FUNCTIONS = {"dimmer", "strobe", "color"}


@dataclass(frozen=True)
class Faders:
    kind: Literal["master", "scene select", "controls"]
    place: PlacedControls
    purpose: str
    chart: Chart
    needs_chart: bool = False  # The exports then name its ranges.
    fixture: str = ""  # the first of those whose controls they are

    @property
    def name(self) -> str:
        return f"{self.fixture} {self.kind}" if self.kind == "controls" else self.kind

    @property
    def is_master(self) -> bool:
        return self.kind == "master"

    def name_of(self, function: str) -> str:
        """For a desk that has each function as a fixture of its own."""
        return f"{self.fixture} {function}" if self.kind == "controls" else self.kind

    def chart_of(self, function: str) -> Chart:
        """Return the part of the chart that is one function's, such as the three channels of `color`."""
        starts = [self.place.channel_of(each) - self.place.channel for each in self.place.functions]
        index = self.place.functions.index(function)
        return self.chart[starts[index] : [*starts, None][index + 1]]

    def addresses(self) -> Indices:
        return self.place.universe * SLOTS + np.arange(self.place.channel - 1, self.place.last_channel)


def faders_of(rig: Rig) -> list[Faders]:
    found = []
    if master := rig.patch.master:
        place = PlacedControls(master.universe, master.channel, ("dimmer",))
        found.append(Faders("master", place, "dims the whole node", controls_chart(place)))
    if select := rig.patch.scene_select:
        names = {scene.select: scene.name for scene in rig.scenes if scene.select}
        choices = "".join(f", {value} {name}" for value, name in sorted(names.items()))
        place = PlacedControls(select.universe, select.channel, ("scene",))
        purpose = f"chooses: 0 the desk's pixels{choices}"
        # A plain list of files is exported as release 0.2 exported it.
        needs_chart = any(scene.select or not scene.file for scene in rig.patch.scenes)
        found.append(Faders("scene select", place, purpose, scene_chart(rig.scenes), needs_chart))
    return found + _controls(rig)


def _controls(rig: Rig) -> list[Faders]:
    """Fixtures that share an address get one set. So does a fixture that uses only part of another's."""
    riders: dict[PlacedControls, list[str]] = {}
    for fixture in rig.fixtures:
        if fixture.controls:
            riders.setdefault(fixture.controls, []).append(fixture.name)
    holders: dict[tuple[int, int, str], PlacedControls] = {}
    for place in sorted(riders, key=lambda each: -len(each.channels)):
        own = [(place.universe, *numbered) for numbered in enumerate(place.channels, place.channel)]
        wider = {holders.get(each) for each in own}
        if len(wider) == 1 and (holder := wider.pop()):
            riders[holder] += riders.pop(place)
        else:
            holders |= dict.fromkeys(own, place)
    return [
        Faders(
            "controls",
            place,
            f"rides {', '.join(names)}",
            controls_chart(place),
            needs_chart=not _PLAIN_FUNCTIONS.issuperset(place.functions),
            fixture=names[0],
        )
        for place, names in riders.items()
    ]
