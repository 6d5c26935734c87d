"""The compositor decides what each LED shows. On each frame it takes these steps, in this order:

1. It chooses a source for each LED: a scene or the desks (`choice.py`).
2. It turns that source into light, with the fixtures' controls and the desk's master (`controls.py`). Under a
   scene, the master and the controls of an absent desk are at full.
3. It fades a scene in from the light that this step gave on the frame before (`crossfade.py`). That is light
   and not levels, so a look under a closed master never flashes up. A desk always takes over at once.
4. It applies the page's master, then a test pattern, then blackout (`overrides.py`).
5. The renderer applies brightness and the current limits. Nothing goes round those.

A desk's held levels are forgotten once the idle scene has replaced them, so they can never come back.

A patch without scenes or controls has nothing to choose or to fade. Its levels go straight to the renderer,
until the page plays a colour or an effect.
"""

import math
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from pixelnode.compositor.carry_over import CarryOver
from pixelnode.compositor.choice import Choice, Chooser
from pixelnode.compositor.controls import Controls
from pixelnode.compositor.crossfade import Crossfade
from pixelnode.compositor.overrides import ActiveOverrides, Overrides, Played
from pixelnode.compositor.playback import EffectPlayback, FilePlayback, Playback
from pixelnode.patch.limits import SLOTS
from pixelnode.render.patterns import pattern_light
from pixelnode.render.renderer import Levels, Renderer
from pixelnode.render.surface import whole_rig
from pixelnode.rig.model import Rig
from pixelnode.rig.power import Light
from pixelnode.rig.scenes import EffectScene, FileScene, PlacedScene, successor_of
from pixelnode.sources.merging.merger import Merger

if TYPE_CHECKING:
    from pixelnode.scenes.player import ScenePlayer


class Compositor:
    def __init__(self, rig: Rig, player: "ScenePlayer | None" = None) -> None:
        """A rig that has scene files needs a player."""
        self.rig = rig
        self.renderer = Renderer(rig)
        self.controls = Controls(rig)
        self.player = player
        self.choice: Choice | None = None
        self._is_plain = not (rig.scenes or any(each.controls for each in rig.fixtures))
        self._chooser = Chooser(rig, lambda scene: not _problem_of(scene, player))
        self._surface = whole_rig(rig)
        self._playback: Playback | None = None
        size = rig.first_bytes[-1]
        self._crossfade = Crossfade(size)
        self._scene_bytes = np.zeros(size, bool)
        self._scene_has_all = False
        self._light = np.zeros(size, np.float32)  # What step 3 gave on the last frame.
        self._plain_levels: Levels | None = None  # If the last frame skipped the steps, it showed these.
        self._at_s = 0.0
        self._carry_overs: WeakKeyDictionary[Rig, CarryOver] = WeakKeyDictionary()
        self._pattern_light: tuple[ActiveOverrides, Light] | None = None
        self._rendered_with: ActiveOverrides | None = None  # It is None if the next frame must be rendered.
        self._must_begin = False  # The choice has changed, and the scene's first frame has not been shown.

    def compose(self, desks: Merger, overrides: Overrides, start_s: float, period_s: float) -> None:
        """Bring the renderer's wire bytes to the frame that starts then."""
        has_changed = desks.has_changed
        if overrides.played or self.choice or not self._is_plain:
            has_changed |= self._advance(desks, overrides.played, start_s, period_s)
        if has_changed or self.is_stale(overrides):
            self.render(desks, overrides)

    def is_stale(self, overrides: Overrides) -> bool:
        """Return whether the frame needs rendering although the desks' levels are the same."""
        return self.renderer.dithers or overrides.active != self._rendered_with

    @property
    def next_change_s(self) -> float:
        """When the light changes by itself."""
        if self.controls.is_moving or self._crossfade.is_running(self._at_s):
            return -math.inf
        return self._playback.next_change_s if self._playback else math.inf

    def render(self, desks: Merger, overrides: Overrides) -> None:
        active = self._rendered_with = overrides.active
        if self._is_plain and self.choice is None and active.pattern is None:
            self._plain_levels = desks.levels
            self.renderer.render(desks.levels, active.master)
            return
        self._plain_levels = None
        self._mix(desks.levels, self._light, with_strobes=True)
        self.renderer.render_light(*self._overridden(self._light, active))

    def visible_light(self, desks: Merger, overrides: Overrides) -> Light:
        """Return what the user sees, as between two flashes of any strobe, before brightness and limits."""
        light = np.empty_like(self._light)
        self._mix(desks.levels, light, with_strobes=False)
        light, master = self._overridden(light, overrides.active)
        return light * np.float32(master)

    def choose(self, desks: Merger, played: Played | None) -> None:
        """Step 1. It may also be called between frames, so that the status is true at once."""
        choice = self._chooser.choose(desks, played)
        is_spent = self.player is not None and self.player.is_spent
        if choice == self.choice and not is_spent:
            return
        old = self.choice
        plays_on = old and choice and old.scene == choice.scene and choice.take in (0, old.take)
        if is_spent or not plays_on:
            self._start(choice)
            self._scene_bytes[:] = False
        self._hand_over(choice)

    def prepare_to_follow(self, old: "Compositor") -> None:
        """Do the slow part of `take_over` ahead, on another thread. A trial may end, so do it both ways."""
        for before, after in ((old, self), (self, old)):
            if old.choice or not after._is_plain:
                after._carry_overs[before.rig] = CarryOver(before.rig, after.rig)

    def take_over(self, old: "Compositor | None", desks: Merger, played: Played | None) -> None:
        """Carry on from the patch before: with its light, its place in the scene, and its fades."""
        if self.player:
            self.player.open()
        elif old and old.player:
            old.player.close()
        choice = self._chooser.choose(desks, played)
        self._rendered_with = None
        if old is self:
            return
        self.choice = None
        self._scene_bytes[:] = False
        self._crossfade.end(~self._scene_bytes)
        if old:
            self.controls.take_over(old.controls)
            self._at_s = old._at_s
        plays_on = False
        if old and not (self._is_plain and choice is None):
            carry_over = self._carry_overs.pop(old.rig, None) or CarryOver(old.rig, self.rig)
            self._light = carry_over.of(old._last_light(), 0)
            self._plain_levels = None
            plays_on = choice is not None and self._play_on(old, choice, carry_over)
        if not plays_on:
            self._start(choice)
        self._hand_over(choice)

    def problem_of(self, scene: PlacedScene) -> str | None:
        """Return what keeps that scene from being played."""
        return _problem_of(scene, self.player)

    def playing(self) -> dict[str, Any] | None:
        """Return the scene as the API gives it. An idle scene may share the LEDs with a desk."""
        if self.choice is None:
            return None
        scene = self.choice.scene
        universes = self._chooser.shared_universes(self.choice)
        player = self.player if isinstance(scene, FileScene) else None
        return {
            "name": scene.name,
            "why": self.choice.why,
            "is_saved": scene.select is not None,
            "keys": scene.values.as_keys() if isinstance(scene, EffectScene) else None,
            "has_all_leds": universes is None,
            "universes": universes or [],
            "position_s": round(player.position_s, 2) if player else 0.0,
            "is_late": player.was_late(self._at_s) if player else False,
        }

    def _advance(self, desks: Merger, played: Played | None, at_s: float, period_s: float) -> bool:
        """Move on everything that changes with time, and return whether the light has changed."""
        has_changed = self._crossfade.is_running(self._at_s)
        self._at_s = at_s
        self.choose(desks, played)
        if (ended := self._chooser.ended_selection(desks)) is not None:
            desks.forget(ended)
        if self.choice and self._playback:
            has_changed |= self._playback.advance(at_s)
            if self._must_begin and self._playback.is_ready:
                self._must_begin = False
                self._crossfade.begin(self.choice.scene.fade_s, at_s)
                if self.choice.why == "idle":
                    desks.forget(self._chooser.replaced_slots(self.choice))
                has_changed = True
        return self.controls.advance(desks.levels, desks.is_sent, at_s, period_s) or has_changed

    def _start(self, choice: Choice | None) -> None:
        scene = choice.scene if choice else None
        if isinstance(scene, FileScene):
            assert self.player
            self.player.play(scene)
            self._playback = FilePlayback(self.player, self.renderer)
            return
        if self.player:
            self.player.stop()
        # While the page adjusts an effect that it has not saved, that effect keeps moving.
        is_adjusted = scene is not None and scene.select is None and self.choice is not None
        before = self._playback if is_adjusted else None
        self._playback = EffectPlayback(scene.values, self._surface, before) if scene else None

    def _play_on(self, old: "Compositor", choice: Choice, carry_over: CarryOver) -> bool:
        """Continue the old patch's scene, if the choice is that scene, and return whether it is."""
        scene = choice.scene
        if old.choice is None or old._playback is None:
            return False
        if scene != old.choice.scene and scene != successor_of(
            old.choice.scene.name, old.rig.scenes, self.rig.scenes
        ):
            return False
        if isinstance(scene, EffectScene):
            if self.player:
                self.player.stop()
            self._playback = EffectPlayback(scene.values, self._surface, old._playback)
        elif self.player and old.player and old._playback.is_ready:
            light = np.empty_like(old._light)
            old._playback.paint(light)
            if not self.player.play_on(old.player, scene):
                return False
            self._playback = FilePlayback(self.player, self.renderer, carry_over.of(light, 0))
        else:
            return False
        self._crossfade.take_over(old._crossfade, carry_over)
        self._scene_bytes = carry_over.of(old._scene_bytes, True)
        return True

    def _hand_over(self, choice: Choice | None) -> None:
        """Give the scene its LEDs. Those that are new to it keep their light until it can fade in."""
        scene_bytes = self._chooser.bytes_of(choice)
        self._crossfade.end(~scene_bytes)
        if choice:
            self._crossfade.hold(scene_bytes & ~self._scene_bytes, self._last_light())
        self.choice = choice
        self._scene_bytes = scene_bytes
        self._scene_has_all = choice is not None and self._chooser.shared_universes(choice) is None
        self._must_begin = choice is not None
        self._rendered_with = None

    def _last_light(self) -> Light:
        if self._plain_levels is not None:
            self._desk_light(self._plain_levels, self._light, with_strobes=True)
            self._plain_levels = None
        return self._light

    def _mix(self, levels: Levels, light: Light, with_strobes: bool) -> None:
        """Steps 2 and 3."""
        if self.choice is None or self._playback is None:
            self._desk_light(levels, light, with_strobes)
            return
        self._playback.paint(light)
        self.controls.apply(self._with_absent_desks_open(levels, self.choice), light, with_strobes)
        self._crossfade.apply(light, self._at_s)
        if not self._scene_has_all:
            desk_light = np.empty_like(light)
            self._desk_light(levels, desk_light, with_strobes)
            np.copyto(light, desk_light, where=~self._scene_bytes)

    def _desk_light(self, levels: Levels, light: Light, with_strobes: bool) -> None:
        if not self.controls.replace_all_pixels(levels):
            self.renderer.fill_light(levels, light)
        self.controls.apply(levels, light, with_strobes)

    def _with_absent_desks_open(self, levels: Levels, choice: Choice) -> Levels:
        slots = self.rig.mapping.riding_slots
        if not len(slots):
            return levels
        is_absent = choice.lacks_desk[slots // SLOTS]
        levels = levels.copy()
        levels[slots[is_absent]] = self.rig.mapping.open_levels[is_absent]
        return levels

    def _overridden(self, light: Light, active: ActiveOverrides) -> tuple[Light, float]:
        """Step 4. Return the light, and the master that it is to be multiplied by."""
        if active.pattern is None:
            self._pattern_light = None
            return light, active.master
        if self._pattern_light is None or self._pattern_light[0] != active:
            self._pattern_light = active, pattern_light(self.rig, active.pattern, active.step)
        return self._pattern_light[1], 1.0


def _problem_of(scene: PlacedScene, player: "ScenePlayer | None") -> str | None:
    return player.problem_of(scene) if player and isinstance(scene, FileScene) else None
