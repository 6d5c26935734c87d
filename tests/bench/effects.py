"""What an effect costs, beside the same rig from a desk."""

import statistics
import time
from pathlib import Path

import numpy as np

from pixelnode.patch.effects import EFFECTS
from tests.bench.harness import full_rig, report
from tests.support.playing import Playing

FUNCTIONS = ["dimmer", "color", "effect", "color2", "speed", "size", "direction", "phase"]
CONTROL_UNIVERSE = 200
ROUNDS = 300


def _rig(has_limits, surfaces=0):
    """24 x 800 pixels with gamma. Its lines may share so many sets of controls."""
    outputs = full_rig()["outputs"]
    for line, output in enumerate(outputs):
        if not has_limits:
            del output["max_amps"]
        if surfaces:
            channel = 1 + 14 * (line * surfaces // len(outputs))
            controls = {"universe": CONTROL_UNIVERSE, "channel": channel, "channels": FUNCTIONS}
            output["fixtures"][0]["controls"] = controls
    return {"outputs": outputs}


def _from_a_desk(has_limits):
    engine = Playing(Path(), _rig(has_limits)).engine
    engine.inputs.merger.levels[:-1] = np.random.default_rng(1).integers(0, 256, engine.rig.mapping.dark_slot)
    return engine


def _as_a_scene(has_limits, effect):
    node = Playing(Path(), _rig(has_limits))
    node.control("play", effect=effect, color="orange", color2="blue", direction=30)
    return node.engine


def _by_controls(has_limits, effect, surfaces):
    engine = Playing(Path(), _rig(has_limits, surfaces)).engine
    channels = [200, 255, 128, 0, 8 + 8 * EFFECTS.index(effect), 0, 0, 255, 128, 0, 80, 0, 0]
    engine.inputs.merger.universes[CONTROL_UNIVERSE].levels[: 14 * surfaces] = [*channels, 0] * surfaces
    return engine


def _medians_us(engines):
    """The engines take turns, each after a short sleep, as in the frame loop."""
    times_ns = [[] for _ in engines]
    for frame in range(ROUNDS):
        for engine, own in zip(engines, times_ns, strict=True):
            time.sleep(0.001)
            engine.inputs.merger.has_changed = True
            began_ns = time.thread_time_ns()
            engine.render_frame(frame / 40, frame / 40)
            own.append(time.thread_time_ns() - began_ns)
    return [statistics.median(each) / 1000 for each in times_ns]


def effects():
    for has_limits, title in ((True, "gamma and limits"), (False, "gamma alone")):
        ways = {
            "as a scene": [_as_a_scene(has_limits, each) for each in EFFECTS],
            "by one set of controls, dimmed": [_by_controls(has_limits, each, 1) for each in EFFECTS],
            "by 24 sets of controls, dimmed": [_by_controls(has_limits, each, 24) for each in EFFECTS],
        }
        for way, engines in ways.items():
            desk_us, *effects_us = _medians_us([_from_a_desk(has_limits), *engines])
            ratio = max(effects_us) / desk_us
            report(
                f"The dearest effect on 19,200 LEDs with {title}, {way}",
                f"{max(effects_us):.0f} us against {desk_us:.0f} us from a desk: {ratio:.2f} x",
                "at most 1.5",
                ratio <= 1.5,
            )
