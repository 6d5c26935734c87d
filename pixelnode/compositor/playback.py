"""One playing of a scene, whether that is a file or an effect."""

import copy
import math
from typing import TYPE_CHECKING, Protocol

import numpy as np

from pixelnode.compositor.phase import RunningPhase, is_moving
from pixelnode.patch.effects import EffectValues
from pixelnode.render.renderer import Renderer
from pixelnode.render.surface import Surface
from pixelnode.rig.power import Light

if TYPE_CHECKING:
    from pixelnode.scenes.player import ScenePlayer


class Playback(Protocol):
    @property
    def is_ready(self) -> bool:
        """Whether it has a frame to show."""

    @property
    def next_change_s(self) -> float: ...

    def advance(self, at_s: float) -> bool:
        """Move on to the frame that starts then, and return whether its light has changed."""

    def paint(self, light: Light) -> None:
        """Write its light for the whole rig, before any controls."""


class EffectPlayback:
    is_ready = True

    def __init__(self, values: EffectValues, surface: Surface, before: Playback | None) -> None:
        """If `before` is the same effect, this one carries on from there with its own values."""
        self._values = values
        self._surface = surface
        self._phase: RunningPhase = RunningPhase()
        if isinstance(before, EffectPlayback) and before._values.effect == values.effect:
            self._phase = copy.copy(before._phase)

    @property
    def next_change_s(self) -> float:
        return -math.inf if is_moving(self._values) else math.inf

    def advance(self, at_s: float) -> bool:
        self._phase.advance(self._values, at_s)
        return is_moving(self._values)

    def paint(self, light: Light) -> None:
        self._surface.paint(light, self._values, self._phase.steps())


class FilePlayback:
    def __init__(self, player: "ScenePlayer", renderer: Renderer, stand_in: Light | None = None) -> None:
        """After a reload, `stand_in` is the light to show until the file has been read for the new patch."""
        self._player = player
        self._renderer = renderer
        self._stand_in = stand_in
        self._levels = np.zeros(player.mapping.dark_slot + 1, np.uint8)

    @property
    def is_ready(self) -> bool:
        return self._player.frame is not None or self._stand_in is not None

    @property
    def next_change_s(self) -> float:
        return self._player.next_frame_s

    def advance(self, at_s: float) -> bool:
        return self._player.advance(at_s)

    def paint(self, light: Light) -> None:
        if (frame := self._player.frame) is not None:
            self._levels[self._player.mapping.desk_slots] = frame.channels
            self._renderer.fill_light(self._levels, light)
            light[frame.wire_bytes] = frame.light
        else:
            light[:] = 0 if self._stand_in is None else self._stand_in
