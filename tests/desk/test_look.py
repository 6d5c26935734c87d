"""What the pocket desk sends, judged by the light that a node makes of it."""

import numpy as np
import pytest
import yaml

from pixelnode.desk.demo import demo_rig
from pixelnode.desk.look import DeskLook
from pixelnode.desk.targets import PATTERNS, plain_strip, route_for, values_for
from pixelnode.errors import InputError
from pixelnode.examples import example_patches
from pixelnode.patch.colors import COLOR_NAMES
from pixelnode.patch.effects import EFFECTS
from pixelnode.render.effects import CYCLE
from pixelnode.render.surface import whole_rig
from tests.support.playing import Playing
from tests.support.rigs import rendered, rig_of, virtual


def without_channels(*functions, name="tube", pixels=20):
    controls = {"controls": {"universe": 9, "channels": list(functions)}} if functions else {}
    return {"name": name, "pixels": pixels, "channels": "none", **controls}


@pytest.mark.parametrize("pattern", [*EFFECTS, "plasma"])
def test_a_pattern_moves_and_gives_the_light_of_the_nodes_own_effect(pattern):
    rig = rig_of(virtual({"pixels": 40, "universe": 1}, {"ring": 12}, gamma=2.2))
    values = values_for(pattern, "orange")
    look = DeskLook(rig, values)
    light = np.zeros(rig.first_bytes[-1], np.float32)
    whole_rig(rig).paint(light, values, CYCLE // 4)
    assert rendered(rig, look.universes_at(1.25)) == pytest.approx(light.tolist(), abs=1.7)
    assert look.universes_at(1.25) != look.universes_at(2)


@pytest.mark.parametrize("name", COLOR_NAMES)
def test_a_named_colour_is_sent_before_gamma(name):
    look = DeskLook(rig_of(virtual({"pixels": 2, "universe": 1}, gamma=2.2)), values_for(None, name))
    assert look.universes_at(0)[1][:7] == bytes.fromhex(COLOR_NAMES[name] * 2 + "00")


def test_a_wipe_takes_the_colour_and_lights_half_of_a_strip_at_half_time():
    look = DeskLook(plain_strip(1, 4), values_for("wipe", "red"))
    assert list(look.universes_at(2.5)[1][:12]) == [255, 0, 0] * 2 + [0] * 6


def test_a_mirror_does_not_show_a_chase_twice():
    original = {"name": "bar", "pixels": 20, "universe": 1}
    alone = DeskLook(rig_of(virtual(original)), PATTERNS["chase"])
    mirrored = DeskLook(rig_of(virtual(original, {"pixels": 20, "mirror": "bar"})), PATTERNS["chase"])
    assert mirrored.universes_at(1) == alone.universes_at(1)


@pytest.mark.parametrize("movers", [("speed",), ("phase",), ("speed", "phase"), ()])
def test_an_effect_runs_at_one_speed_through_any_controls(tmp_path, movers):
    node = Playing(tmp_path, virtual(without_channels("dimmer", "strobe", "color", "effect", *movers)))
    look = DeskLook(node.engine.rig, values_for("wipe", "blue"))
    for frame in range(round(2.5 * node.engine.rig.fps) + 1):
        node.desk = look.universes_at(frame / node.engine.rig.fps)
        wire = node.frame()
    assert wire == [0, 0, 255] * 10 + [0] * 30
    assert list(look.shortfalls()) == []


@pytest.mark.parametrize(
    ("functions", "pattern", "words"),
    [
        ((), None, "Cannot light tube. With `channels: none`, that needs `color`"),
        (("dimmer",), "wave", "Cannot light tube. With `channels: none`, that needs `effect`"),
        (("effect",), None, "Cannot light tube. With `channels: none`, that needs `color`"),
        (("color",), "wave", "Only a steady colour shows on tube."),
        (("effect",), "wave", "The effect is white on tube."),
    ],
)
def test_it_says_which_channels_are_lacking(functions, pattern, words):
    rig = rig_of(virtual({"pixels": 1, "universe": 1}, without_channels(*functions)))
    [sentence] = DeskLook(rig, values_for(pattern, "red")).shortfalls()
    assert sentence.startswith(words)


def test_a_patch_without_universes_is_refused_with_a_cure():
    with pytest.raises(InputError, match="no universes to send; give its fixtures `controls`"):
        route_for(rig_of(virtual(without_channels())), None, from_patch=True)


def test_the_demo_idles_on_an_effect_and_also_has_a_file(tmp_path):
    rig = demo_rig(tmp_path)
    scenes = {each.name: each for each in rig.scenes}
    assert scenes[rig.patch.idle].values.effect == "wave"
    assert scenes["rainbow"].path.stat().st_size > 160 * 3 * len(rig.points)


def test_the_small_desk_example_idles_and_then_takes_one_wipe_from_14_channels(tmp_path):
    node = Playing(tmp_path, yaml.safe_load(example_patches()["small-desk"].read_text()))
    rig = node.engine.rig
    assert (len(rig.fixtures), len(rig.mapping.riding_slots), rig.mapping.universes) == (9, 14, (1,))
    assert node.after(3) != node.after(1)
    # This is a white wipe from left to right, which stands at half.
    node.desk = {1: [255, 0, 255, 255, 255, 16, 0, 0, 0, 0, 0, 64, 128, 0]}
    is_lit = np.reshape(node.after(0.1), (-1, 3)).any(axis=1)
    shares = {each.name: is_lit[rig.leds_of(each)].mean() for each in rig.fixtures}
    assert shares.pop("ring") == pytest.approx(0.5, abs=0.03)
    assert shares == {f"tube-{number}": float(number <= 4) for number in range(1, 9)}
