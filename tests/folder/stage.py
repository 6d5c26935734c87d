"""An engine that follows a show folder's patch on a clock of the test's, and checks every frame.

The stage adds to the folder's patch what only the light needs: current limits, and a fixture without pixel
channels on an output of its own. The desks send full blue, and no scene has more than MOST_BLUE.

A second engine gets all the same packets, controls and patches, except for the reloads that change nothing.
So whatever such a reload disturbs shows as a difference between the two, even many frames later.
"""

import json
import math
from dataclasses import dataclass
from unittest import mock

from pixelnode.loader import rig_from_text
from pixelnode.node.prepared import Prepared
from pixelnode.scenes.projector import Projector
from pixelnode.sources.batch import Batch
from tests.folder.show_model import LONGEST_FADE_S, MOST_BLUE, SELECT_UNIVERSE, document_of
from tests.support.packets import TERMINATED, sacn
from tests.support.playing import Playing

COLOR_MA = 20
IDLE_MA = 1
WASH_UNIVERSE = 1001
WASH = {
    "name": "wash",
    "pixels": 3,
    "channels": "none",
    "position": {"x": 0},
    "controls": {"universe": WASH_UNIVERSE, "channels": ["dimmer", "color", "effect", "speed"]},
}
UNUSED_SCENE = {"name": "unused", "color": "red", "select": 255}


@dataclass(frozen=True)
class Placed:
    """All of a fixture's settings that bear on its light."""

    number: int
    leds: int
    universe: int
    supply: str | None


def placed_in(patch):
    return [
        Placed(each["position"]["x"], each["pixels"], each.get("universe", WASH_UNIVERSE), each.get("supply"))
        for output in patch["outputs"]
        for each in output["fixtures"]
    ]


def renamed_between(old_patch, new_patch):
    old, new = (
        {each["position"]["x"]: each["name"] for each in patch["outputs"][0]["fixtures"]}
        for patch in (old_patch, new_patch)
    )
    return {each for each in placed_in(old_patch) if old.get(each.number) != new.get(each.number)}


def loads_of(patch):
    """Return each limit in amps, with the fixtures that it is for."""
    fixtures = placed_in(patch)
    loads = [(patch["supplies"][0]["max_amps"], frozenset(each for each in fixtures if each.supply))]
    if "max_amps" in patch["outputs"][0]:
        loads.append((patch["outputs"][0]["max_amps"], frozenset(fixtures[:-1])))
    return loads


def settings_of_the_scene(patch, name=None, value=None):
    for place, scene in enumerate(patch.get("scenes", []), 1):
        if name == scene["name"] or value == scene.get("select", place):
            return {key: each for key, each in scene.items() if key not in ("name", "select")}
    return None


class SteppedProjector(Projector):
    """Reads the card between frames, and not on a thread, so that a session always runs in the same way."""

    def _serve(self):
        pass

    def catch_up(self):
        if self._survey_s == 0:
            self._survey_s = math.inf
            self._survey()
        while self._read_one():
            pass


class Node(Playing):
    """The real projector is one for the whole process, and two nodes cannot share it."""

    def __init__(self, folder, patch):
        self._projector = SteppedProjector()
        super().__init__(folder, patch)

    def close(self):
        self._projector.play(None)
        self._projector.watch(None)
        self._projector.catch_up()

    def _prepared(self, patch):
        with mock.patch("pixelnode.scenes.player.the_projector", return_value=self._projector):
            return Prepared.of(rig_from_text(json.dumps(patch), self._path))

    def _card_has_caught_up(self):
        self._projector.catch_up()
        return True


class Stage:
    def __init__(self, patch_file):
        self._file = patch_file
        self.supply_amps = 0.1
        self.output_amps = None
        self.patch = self._wanted_patch()
        self._nodes = [Node(patch_file.parent, self.patch) for _ in range(2)]
        self._node = self._nodes[0]
        self._desks = {}  # Each desk has the levels of the universes that it sends.
        self._sequence = 0
        self._streams = set()  # Each is a desk and a patched universe that it sent on the last frame.
        self._just_begun = set()  # These universes had a stream's first packet on the last frame.
        self._idle_since_s = {}  # by universe
        self._replaced = set()  # The idle scene has replaced the look of these universes.

    def close(self):
        for node in self._nodes:
            node.close()

    def control(self, name, /, **arguments):
        for node in self._nodes:
            node.control(name, **arguments)

    def start_desk(self, desk, universes, red):
        sent = self._desks.setdefault(desk, {})
        for universe in universes:
            wave = 32 if red else 0
            sent[universe] = (
                [255, red, 0, 255, wave, 128] if universe == WASH_UNIVERSE else [red, 90, 255] * 6
            )

    def select(self, desk, value):
        self._desks.setdefault(desk, {})[SELECT_UNIVERSE] = [value]

    def end_desk(self, desk, terminates):
        for universe, levels in self._desks.pop(desk, {}).items():
            if terminates:
                self._send(desk, universe, levels, TERMINATED)

    def run(self, frames):
        for _ in range(frames):
            for desk, sent in self._desks.items():
                for universe, levels in sent.items():
                    self._send(desk, universe, levels)
                    self._replaced.discard(universe)
            self._sequence += 1
            self._note_new_streams()
            reloaded, undisturbed = (node.frame() for node in self._nodes)
            self._check_frame()
            self.a_reload_has_left_no_trace(reloaded, undisturbed)
            self._note_what_the_idle_scene_has()

    def follow_the_patch(self):
        patch = self._wanted_patch()
        if patch != self.patch:
            self._reload(patch, self._nodes)

    def reload_with_an_unused_scene(self):
        patch = self.patch
        self._reload(patch | {"scenes": [*patch.get("scenes", []), UNUSED_SCENE]}, [self._node])
        self.patch = patch

    def the_current_limits_hold(self, light):
        for max_amps, fixtures in loads_of(self.patch):
            milliamps = sum(IDLE_MA * each.leds + COLOR_MA * sum(light[each]) / 255 for each in fixtures)
            assert milliamps <= 1000 * max_amps + 1e-6

    def no_replaced_look_returns(self, light):
        if self._override()["pattern"] is None:
            for fixture, levels in light.items():
                assert fixture.universe not in self._replaced or max(levels[2::3]) <= MOST_BLUE

    def a_reload_changes_no_other_led(self, before, after, unchanged):
        assert {each: after[each] for each in unchanged} == {each: before[each] for each in unchanged}

    def a_reload_has_left_no_trace(self, reloaded, undisturbed):
        assert reloaded == undisturbed

    def _wanted_patch(self):
        patch = document_of(self._file.read_text())
        draw = {"color_ma": COLOR_MA, "idle_ma": IDLE_MA}
        (output,) = patch["outputs"]
        del output["gpio"]  # Planning a pin's timing would take most of each reload.
        output |= draw | {"driver": "virtual"} | ({"max_amps": self.output_amps} if self.output_amps else {})
        for fixture in output["fixtures"]:
            if fixture["position"]["x"] % 2:
                fixture["supply"] = "odd"
        patch["outputs"].append({"driver": "virtual", "order": "rgb", "fixtures": [WASH]} | draw)
        return patch | {"supplies": [{"name": "odd", "max_amps": self.supply_amps}]}

    def _send(self, desk, universe, levels, options=0):
        packet = sacn(universe, levels, self._sequence, cid=bytes([desk] * 16), options=options)
        for node in self._nodes:
            batch = Batch.of("sacn", [packet], [(f"192.0.2.{desk}", 40000)], [node.now_s])
            node.engine.inputs.receivers["sacn"].receive(batch)

    def _override(self):
        return self._node.engine.override_state(self._node.now_s)

    def _light(self):
        """Return the wire bytes of each fixture."""
        wire = iter(self._node.engine.renderer.wire.tolist())
        return {each: [next(wire) for _ in range(3 * each.leds)] for each in placed_in(self.patch)}

    def _check_frame(self):
        light = self._light()
        self.the_current_limits_hold(light)
        self.no_replaced_look_returns(light)

    def _under_the_scene(self):
        scene = self._override()["scene"]
        return {
            each
            for each in placed_in(self.patch)
            if scene and (scene["has_all_leds"] or each.universe in scene["universes"])
        }

    def _note_new_streams(self):
        patched = {each.universe for each in placed_in(self.patch)}
        streams = {(desk, universe) for desk, sent in self._desks.items() for universe in patched & set(sent)}
        self._just_begun = {universe for _, universe in streams - self._streams}
        self._streams = streams

    def _note_what_the_idle_scene_has(self):
        now_s = self._node.now_s
        scene = self._override()["scene"]
        idle = self._under_the_scene() if scene and scene["why"] == "idle" else ()
        self._idle_since_s = {each.universe: self._idle_since_s.get(each.universe, now_s) for each in idle}
        # The desk's look is still part of the light until the fade has ended.
        self._replaced |= {
            universe
            for universe, since_s in self._idle_since_s.items()
            if now_s - since_s > LONGEST_FADE_S + 0.05
        }

    def _reload(self, patch, nodes):
        before = self._light()
        unchanged = self._unchanged_by(patch)
        for node in nodes:
            node.reload(patch)
        old_patch = self.patch
        self.patch = patch
        # A fixture that comes to a universe may bring the light of another desk along, and fade from that.
        addresses = {(each.number, each.universe) for each in placed_in(old_patch)}
        stayed = {each.universe for each in placed_in(patch) if (each.number, each.universe) in addresses}
        self._replaced &= stayed
        self._streams = {(desk, universe) for desk, universe in self._streams if universe in stayed}
        if patch.get("idle") != old_patch.get("idle"):
            self._idle_since_s = {}
        self._idle_since_s = {key: since_s for key, since_s in self._idle_since_s.items() if key in stayed}
        self._check_frame()
        self.a_reload_changes_no_other_led(before, self._light(), unchanged)

    def _unchanged_by(self, patch):
        """Return the fixtures for which that patch changes nothing, whatever it does to the others."""
        old = placed_in(self.patch)
        new = placed_in(patch)
        # A stream's first levels may still be waiting for the next frame, and a reload shows them at once.
        unchanged = {each for each in set(old) & set(new) if each.universe not in self._just_begun}
        override = self._override()
        # A test pattern and an effect scene span the whole rig, so a change to any fixture moves them.
        if override["pattern"] and old != new:
            return set()
        if scene := override["scene"]:
            has_moved = [(each.number, each.leds) for each in old] != [
                (each.number, each.leds) for each in new
            ]
            if (has_moved and "effect" in (scene["keys"] or {})) or not self._plays_on(scene, patch):
                unchanged -= self._under_the_scene()
            # These two effects take their random numbers from each fixture's name.
            if (scene["keys"] or {}).get("effect") in ("sparkle", "flicker"):
                unchanged -= self._under_the_scene() & renamed_between(self.patch, patch)
        # A limit dims all of its fixtures alike, so each of them depends on the others.
        old_loads = set(loads_of(self.patch))
        new_loads = set(loads_of(patch))
        for load in sorted(old_loads | new_loads, key=lambda load: len(load[1])):
            if load not in old_loads & new_loads or not load[1] <= unchanged:
                unchanged -= load[1]
        return unchanged

    def _plays_on(self, scene, patch):
        if not scene["is_saved"]:
            return True
        settings = settings_of_the_scene(self.patch, scene["name"])
        if scene["why"] == "idle":
            return settings == settings_of_the_scene(patch, patch.get("idle"))
        if scene["why"] == "select":
            # The choice of a desk that has gone is held only while the patch has no idle scene.
            is_sent = any(SELECT_UNIVERSE in sent for sent in self._desks.values())
            if not is_sent and "idle" in patch and "idle" not in self.patch:
                return False
            value = self._node.engine.compositor.choice.scene.select
            return settings == settings_of_the_scene(patch, value=value)
        return any(settings == settings_of_the_scene(patch, each["name"]) for each in patch.get("scenes", []))
