"""A node's channels that are no pixels: its master, its choice of scene, and its fixtures' controls."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pixelnode.patch.limits import SLOTS
from pixelnode.rig.controls import PlacedControls
from pixelnode.rig.model import Rig
from pixelnode.rig.shapes import Indices


@dataclass(frozen=True)
class Faders:
    kind: Literal["master", "scene select", "controls"]
    place: PlacedControls
    purpose: str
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

    def addresses(self) -> Indices:
        return self.place.universe * SLOTS + np.arange(self.place.channel - 1, self.place.last_channel)


def faders_of(rig: Rig) -> list[Faders]:
    found = []
    if master := rig.patch.master:
        place = PlacedControls(master.universe, master.channel, ("dimmer",))
        found.append(Faders("master", place, "dims the whole node"))
    if select := rig.patch.scene_select:
        choices = "".join(f", {number} {scene.name}" for number, scene in enumerate(rig.scenes, 1))
        place = PlacedControls(select.universe, select.channel, ("scene",))
        found.append(Faders("scene select", place, f"chooses: 0 the desk's pixels{choices}"))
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
        Faders("controls", place, f"rides {', '.join(names)}", names[0]) for place, names in riders.items()
    ]
