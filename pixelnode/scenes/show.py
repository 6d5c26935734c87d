"""Chooses between the desk and the scenes on each frame, and mixes the two.

A scene that the page plays comes first, then one that the desk selects. Either has every LED. Otherwise the
idle scene has the universes that no desk sends. A scene fades in from the light that was there, which is why
they are mixed as light and not as levels: a look under a closed master must not flash up as the scene begins.
"""

import math
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.limits import SLOTS
from pixelnode.render.renderer import Renderer
from pixelnode.rig.model import Rig
from pixelnode.rig.power import Light
from pixelnode.rig.scenes import PlacedScene, successor_of
from pixelnode.scenes.patch_channels import PatchChannels
from pixelnode.scenes.playhead import Playhead
from pixelnode.scenes.projector import Projector, Reel, the_projector
from pixelnode.scenes.routing import Channels, Routing
from pixelnode.sources.merging.merger import Merger
from pixelnode.text import quoted

_LATE_FOR_S = 10.0  # how long a slow card stays in the status


class Choice(NamedTuple):
    scene: PlacedScene
    why: Literal["play", "select", "idle"]
    absent: tuple[int, ...]  # the rows of the universes that count as having no desk
    take: int = 0  # a scene that is played again starts again


class Show:
    def __init__(self, rig: Rig, renderer: Renderer, projector: Projector | None = None) -> None:
        self.choice: Choice | None = None
        self._rig, self._mapping, self._renderer = rig, rig.mapping, renderer
        self._projector = projector or the_projector()
        self._patch = PatchChannels(rig)
        # This turns a frame of the patch that runs now into one of ours, to show until the file is reread.
        running = self._projector.patch
        self._handover = (running.digest, Routing(self._patch.sources_in(running.map))) if running else None
        self._named = {scene.name.lower(): scene for scene in rig.scenes}
        self._idle = self._named.get((rig.patch.idle or "").lower())
        self._row_of_byte = rig.mapping.slot_of_byte // SLOTS
        self._pixel_rows = frozenset(np.flatnonzero(np.bincount(self._row_of_byte)).tolist()) - {
            len(rig.mapping.universes)
        }
        self._playhead: Playhead | None = None
        self._levels = np.zeros(rig.mapping.dark_slot + 1, np.uint8)
        self._at_s, self._fade_ends_s = 0.0, -math.inf

        size = len(self._row_of_byte)
        self._covered = np.zeros(size, bool)  # the wire bytes that a scene has
        self._covers_all = False
        self._shown = np.zeros(size, np.float32)  # light, while any is covered
        self._fade_from = np.zeros(size, np.float32)
        self._fade_began_s = np.zeros(size)
        self._is_dark = rig.mapping.slot_of_byte == rig.mapping.dark_slot

    def take_over(self, old: "Show | None") -> None:
        """Take over from the patch before. A scene plays on, even if it or its fixtures have changed."""
        self._projector.watch(self._patch)
        if old is self:
            return
        self.choice, self._playhead, self._fade_ends_s = None, None, -math.inf
        self._covered[:] = False
        if not (old and self._play_on_from(old)):
            self._projector.play(None)

    def _play_on_from(self, old: "Show") -> bool:
        """Return whether the scene that was playing is still in the patch."""
        if old.choice is None or (playhead := old._playhead) is None:
            return False
        scene = successor_of(old.choice.scene.name, old._rig.scenes, self._rig.scenes)
        if scene is None or replace(scene, name=old.choice.scene.name) != old.choice.scene:
            return False
        if old._patch.digest == self._patch.digest:
            playhead.reel.scene = scene
        elif playhead.channels is not None and self._handover and self._handover[0] == old._patch.digest:
            playhead.continue_on(Reel(scene, self._patch), self._handover[1].channels_of(playhead.channels))
            self._projector.play(playhead.reel)
        else:
            return False
        self.choice = old.choice._replace(scene=scene, absent=(-1,))
        self._playhead = playhead
        if len(old._shown) == len(self._shown):
            self._covered[:], self._shown[:] = old._covered, old._shown
        else:
            self._covered[:] = True  # so that the scene does not fade in again
        return True

    def stop(self) -> None:
        self._projector.play(None)
        self._projector.watch(None)

    @property
    def next_change_s(self) -> float:
        if self._playhead is None:
            return math.inf
        return -math.inf if self._at_s < self._fade_ends_s else self._playhead.next_frame_s

    def choose(self, merger: Merger, played: tuple[str, int] | None) -> bool:
        """Return whether anything has changed."""
        choice = self._wanted(merger, played)
        if choice == self.choice and not (self._playhead and self._playhead.reel.is_spent):
            return False
        self._change_to(choice, merger)
        return True

    def advance(self, merger: Merger, played: tuple[str, int] | None, at_s: float) -> bool:
        """Return whether the frame that starts then needs rendering."""
        was_fading, self._at_s = self._at_s < self._fade_ends_s, at_s
        has_changed = self.choose(merger, played)
        if playhead := self._playhead:
            is_first = playhead.channels is None
            has_changed |= playhead.advance(at_s)
            if is_first:
                self._begin_fade(self._covered)
        return has_changed or was_fading

    def render(self, merger: Merger, master: float) -> None:
        if self.choice is None:
            self._renderer.render(merger.levels, master)
        else:
            self._mix(self.choice, merger)
            self._renderer.render_light(self._shown, master)

    def light(self, merger: Merger) -> Light:
        """The present look."""
        if self.choice is None:
            return self._renderer.light_of(merger.levels)
        self._mix(self.choice, merger)
        return self._shown

    def problem_of(self, name: str) -> str | None:
        """What keeps that scene from being played."""
        scene = self._named.get(name.lower())
        condition = self._projector.conditions.get(scene) if scene else None
        if scene is None or condition is None or condition.sequence:
            return None
        return f"{quoted(scene.file)} {condition.problem}"

    def playing(self) -> dict[str, Any] | None:
        """As the API gives it. `universes` are those of an idle scene that shares the LEDs with a desk."""
        if not (self.choice and self._playhead):
            return None
        rows = () if self._covers_all else sorted(self._pixel_rows.intersection(self.choice.absent))
        return {
            "name": self.choice.scene.name,
            "why": self.choice.why,
            "universes": [self._mapping.universes[row] for row in rows],
            "position_s": round(self._playhead.position_s, 2),
            "is_late": self._at_s < self._playhead.late_at_s + _LATE_FOR_S,
        }

    def conditions(self) -> list[dict[str, Any]]:
        found = (self._projector.conditions.get(scene) for scene in self._rig.scenes)
        return [condition.as_data() if condition else {} for condition in found]

    def _wanted(self, merger: Merger, played: tuple[str, int] | None) -> Choice | None:
        absent = tuple([row for row, each in enumerate(merger.universes.values()) if not each.winners])
        if played and (scene := self._named.get(played[0].lower())) and self._is_playable(scene):
            return Choice(scene, "play", absent, played[1])
        if (slot := self._mapping.select_slot) is not None and 0 < merger.levels[slot] <= len(self._named):
            scene, row = self._rig.scenes[merger.levels[slot] - 1], slot // SLOTS
            is_held = self._idle is None and merger.universes[self._mapping.universes[row]].on_loss is None
            if self._is_playable(scene) and (row not in absent or is_held):
                return Choice(scene, "select", () if row in absent else absent)
        if self._idle and not self._pixel_rows.isdisjoint(absent) and self._is_playable(self._idle):
            return Choice(self._idle, "idle", absent)
        return None

    def _is_playable(self, scene: PlacedScene) -> bool:
        condition = self._projector.conditions.get(scene)
        return condition is None or condition.sequence is not None

    def _change_to(self, choice: Choice | None, merger: Merger) -> None:
        old, self.choice = self.choice, choice
        if choice is None:
            self._playhead, self._covered[:], self._fade_ends_s = None, False, -math.inf
            self._projector.play(None)
            return
        np.copyto(self._shown, self._renderer.light_of(merger.levels), where=~self._covered)
        rows = np.full(len(merger.universes) + 1, choice.why != "idle")
        rows[list(choice.absent)] = True
        covered = rows[self._row_of_byte]
        self._covers_all = bool((covered | self._is_dark).all())
        is_same = old and old.scene == choice.scene and choice.take in (0, old.take)
        if is_same and self._playhead and not self._playhead.reel.is_spent:
            self._begin_fade(covered & ~self._covered)
        else:
            self._playhead = Playhead(Reel(choice.scene, self._patch))
            self._projector.play(self._playhead.reel)
        self._covered = covered

    def _begin_fade(self, where: NDArray[np.bool_]) -> None:
        if self.choice and self.choice.scene.fade_s and where.any():
            np.copyto(self._fade_from, self._shown, where=where)
            self._fade_began_s[where] = self._at_s
            self._fade_ends_s = self._at_s + self.choice.scene.fade_s

    def _mix(self, choice: Choice, merger: Merger) -> None:
        renderer, shown = self._renderer, self._shown
        if self._playhead and (channels := self._playhead.channels) is not None:
            light = renderer.light_of(self._scene_levels(channels, merger, choice.absent))
            if self._at_s < self._fade_ends_s:
                share = np.minimum((self._at_s - self._fade_began_s) / choice.scene.fade_s, 1).astype("f")
                light = light * share + self._fade_from * (1 - share)
            shown[:] = light
        if not self._covers_all:
            np.copyto(shown, renderer.light_of(merger.levels), where=~self._covered)

    def _scene_levels(self, channels: Channels, merger: Merger, absent: tuple[int, ...]) -> Channels:
        """Only a desk that is there rides the scene, with its master and its controls."""
        levels, riding = self._levels, self._mapping.riding_slots
        levels[self._mapping.desk_slots] = channels
        if len(riding):
            is_absent = np.zeros(len(merger.universes), bool)
            is_absent[list(absent)] = True
            levels[riding] = np.where(
                is_absent[riding // SLOTS], self._mapping.open_levels, merger.levels[riding]
            )
        return levels
