"""The effects, from a desk and as scenes. The right answers come from geometry."""

import colorsys
import math
import random
from itertools import pairwise

import numpy as np
import pytest

from pixelnode.patch.effects import EFFECTS
from tests.support.playing import Playing
from tests.support.rigs import faults_of, rendered, rig_of, virtual

FUNCTIONS = ["dimmer", "color", "effect", "color2", "speed", "size", "direction", "phase"]
SHARED = {"channels": "none", "controls": {"universe": 9, "channels": FUNCTIONS}}
VALUES = {
    "gradient": 8,
    "wipe": 16,
    "chase": 24,
    "wave": 32,
    "rainbow": 40,
    "pulse": 48,
    "sparkle": 56,
    "flicker": 64,
}
BACKWARD, OUTWARD, INWARD, RIGHT, DOWN, LEFT, UP = 16, 32, 48, 64, 112, 160, 208


def desk(effect, phase=0.0, color=(255, 0, 0), color2=(0, 0, 0), speed=0, size=0, direction=0, dimmer=255):
    value = VALUES.get(effect, effect)
    return {9: [dimmer, *color, value, *color2, speed, size, direction, *divmod(round(phase * 65536), 256)]}


def reds(fixtures, effect, **values):
    return rendered(rig_of(virtual(*fixtures)), desk(effect, **values))[::3]


def strip(pixels, **keys):
    return {"pixels": pixels, **SHARED, **keys}


def stage():
    """Return eight upright tubes that are wired up and down in turn, a ring, and the x and y of each LED."""
    fixtures = []
    places = []
    for tube in range(8):
        is_upward = tube % 2 == 1
        fixtures.append(strip(20, reverse=is_upward, position={"x": 10 * tube, "y": 0, "angle": 90}))
        places += [(10 * tube, 19 - led if is_upward else led) for led in range(20)]
    radius = 24 / math.tau
    fixtures.append({"ring": 24, **SHARED, "position": {"x": 33, "y": 25}})
    turns = np.arange(24) * math.tau / 24
    places += zip(33 + radius + radius * np.sin(turns), 25 + radius - radius * np.cos(turns), strict=True)
    return fixtures, np.array(places)


@pytest.mark.parametrize(
    ("direction", "axis", "sign"), [(RIGHT, 0, 1), (LEFT, 0, -1), (DOWN, 1, 1), (UP, 1, -1)]
)
def test_a_wipe_at_half_lights_exactly_the_leds_before_the_middle(direction, axis, sign):
    fixtures, places = stage()
    along = sign * places[:, axis]
    expected = 255 * (along < (along.min() + along.max()) / 2)
    assert reds(fixtures, "wipe", phase=0.5, direction=direction) == expected.tolist()


@pytest.mark.parametrize("pixels", [1, 2, 10, 301, 19_200])
def test_a_wipe_runs_led_by_led_from_none_to_all_although_the_strip_is_drawn_folded(pixels):
    rig = rig_of(virtual(strip(pixels)))
    for direction in (0, RIGHT):
        for lit in {0, 1, pixels // 3, pixels - 1, pixels}:
            levels = desk("wipe", phase=min(lit / pixels, 65535 / 65536), direction=direction)
            assert rendered(rig, levels)[::3] == [255] * lit + [0] * (pixels - lit)


def test_the_directions_along_the_wire_pass_over_skips_and_holes():
    fixtures = [strip(2), {"skip": 5}, {"map": [[0, 2]], **SHARED}]
    assert reds(fixtures, "wipe", phase=0.75) == [255, 255] + [0] * 5 + [255, 0, 0]
    assert reds(fixtures, "wipe", phase=0.75, direction=BACKWARD) == [0, 255] + [0] * 5 + [255, 0, 255]


def test_outward_and_inward_go_by_the_distance_from_the_middle():
    matrix = [{"matrix": {"width": 3, "height": 3}, **SHARED}]
    assert reds(matrix, "wipe", phase=0.4, direction=OUTWARD) == [0] * 4 + [255] + [0] * 4
    assert reds(matrix, "wipe", phase=0.3, direction=INWARD) == [255, 0, 255, 0, 0, 0, 255, 0, 255]


def test_a_wipe_with_a_size_has_a_soft_edge_that_wide():
    levels = reds([strip(100)], "wipe", phase=0.5, size=51)
    assert levels == pytest.approx([255 * np.clip((59.5 - led) / 20, 0, 1) for led in range(100)], abs=3)


def test_a_gradient_runs_from_the_first_colour_to_the_second():
    wire = rendered(rig_of(virtual(strip(50))), desk("gradient", color2=(0, 0, 255)))
    shares = (np.arange(50) + 0.5) / 50
    assert wire[::3] == pytest.approx(255 * (1 - shares), abs=1.1)
    assert wire[2::3] == pytest.approx(255 * shares, abs=1.1)


@pytest.mark.parametrize(("size", "leds"), [(0, 20), (102, 40)])
def test_a_chase_is_a_band_of_its_size_behind_the_phase(size, leds):
    levels = reds([strip(100)], "chase", phase=0.7, size=size)
    assert np.flatnonzero(levels).tolist() == list(range(70 - leds, 70))
    assert levels[:70] == sorted(levels[:70])


def test_a_wave_is_a_cosine_as_long_as_its_size():
    expected = [127.5 + 127.5 * math.cos(math.tau * (0.3 - (led + 0.5) / 20)) for led in range(100)]
    assert reds([strip(100)], "wave", phase=0.3, size=51) == pytest.approx(expected, abs=1.4)


def test_a_rainbow_has_every_hue_in_turn_whatever_the_colours():
    expected = [255 * each for led in range(60) for each in colorsys.hsv_to_rgb((led + 0.5) / 60, 1, 1)]
    assert rendered(rig_of(virtual(strip(60))), desk("rainbow", color=(0, 0, 0))) == pytest.approx(
        expected, abs=2
    )


def test_a_pulse_moves_all_leds_together_and_begins_at_full():
    assert [reds([strip(3)], "pulse", phase=phase) for phase in (0, 1 / 6, 0.5)] == [
        pytest.approx([level] * 3, abs=1) for level in (255, 191, 0)
    ]


@pytest.mark.parametrize("seed", range(20))
def test_a_sparkle_lights_the_share_that_its_size_says_with_no_pattern(seed):
    phase = random.Random(seed).random() * 0.999
    is_lit = np.array(reds([strip(4000, name=f"strip {seed}")], "sparkle", phase=phase, size=51)) > 0
    assert is_lit.mean() == pytest.approx(0.2, abs=0.03)
    for distance in (1, 2, 16):
        assert (is_lit[distance:] & is_lit[:-distance]).mean() == pytest.approx(0.04, abs=0.015)


def test_a_flicker_never_goes_out_and_with_a_size_each_stretch_is_one_flame():
    levels = reds([strip(500)], "flicker")
    assert 70 < min(levels) < 100 < 240 < max(levels)
    assert [len(set(each)) for each in np.reshape(reds([strip(100)], "flicker", size=51), (5, 20))] == [1] * 5


@pytest.mark.parametrize("effect", [each for each in EFFECTS if each != "rainbow"])
def test_under_an_effect_black_is_black_and_not_the_fixtures_pixels(effect):
    rig = rig_of(virtual({"pixels": 20, "universe": 1, "controls": SHARED["controls"]}))
    assert not any(rendered(rig, {1: [9] * 60} | desk(effect, color=(0, 0, 0))))


def test_each_effect_has_eight_values_and_the_others_leave_the_pixels():
    rig = rig_of(virtual({"pixels": 20, "universe": 1, "controls": SHARED["controls"]}))
    looks = [
        tuple(rendered(rig, {1: [9] * 60} | desk(value, 0.3, (0, 0, 0), (0, 200, 0)))) for value in range(256)
    ]
    assert set(looks[:8] + looks[72:]) == {(9,) * 60}
    assert all(look == looks[value // 8 * 8] for value, look in enumerate(looks))
    assert len(set(looks)) == 9


def test_an_effect_takes_each_fixtures_order_gamma_white_and_dimmer():
    fixtures = [strip(1, order="grb"), strip(1, gamma=2), strip(1, order="grbw", extract_white=True)]
    wire = rendered(rig_of(virtual(*fixtures)), desk("pulse", color=(255, 100, 50), dimmer=51))
    assert wire == [20, 51, 10, 51, 8, 2, 10, 41, 0, 10]


def test_fixtures_at_other_addresses_are_surfaces_of_their_own():
    rig = rig_of(virtual(strip(4, repeat=2)))
    levels = desk("wipe", phase=0.5)[9] + desk("wipe", phase=0.25)[9]
    assert rendered(rig, {9: levels})[::3] == [255, 255, 0, 0, 255, 0, 0, 0]


def front(node):
    """Return how far a wipe has come over 1,000 LEDs."""
    return np.count_nonzero(node.frame())


@pytest.mark.parametrize(
    ("speed", "cycles_a_second"), [(0, 0), (1, 1 / 60), (128, (4 / 60) ** 0.5), (255, 4)]
)
def test_the_speed_runs_from_a_cycle_a_minute_to_four_a_second(tmp_path, speed, cycles_a_second):
    node = Playing(tmp_path, virtual(strip(1000)))
    node.desk = desk("wipe", speed=speed)
    fronts = [front(node) for _ in range(9)]
    assert fronts == pytest.approx([1000 * cycles_a_second * frame / 40 for frame in range(9)], abs=0.6)


def test_while_the_speed_fades_no_frame_moves_further_than_the_top_speed_allows(tmp_path):
    node = Playing(tmp_path, virtual(strip(1000)))
    fronts = []
    for speed in [*range(256), *range(255, -1, -1)]:
        node.desk = desk("wipe", speed=speed)
        fronts.append(front(node))
    assert max((second - first) % 1000 for first, second in pairwise(fronts)) in (100, 101)


def test_another_effect_begins_at_0_and_a_reload_or_another_colour_does_not(tmp_path):
    node = Playing(tmp_path, virtual(strip(1000)))
    node.desk = desk("wave", speed=255)
    node.after(0.33)
    node.desk = desk("wipe", speed=255)
    assert [front(node), front(node)] == [0, 100]
    node.reload(virtual({"pixels": 3, "universe": 1}, strip(1000)))
    node.desk = desk(17, speed=255, color=(0, 9, 0))
    assert front(node) == 200


@pytest.mark.parametrize(("functions", "leds_a_frame"), [(["effect"], 5), (["effect", "phase"], 0)])
def test_without_its_channels_an_effect_is_white_and_moves_unless_it_has_a_phase(
    tmp_path, functions, leds_a_frame
):
    node = Playing(tmp_path, virtual(strip(1000, controls={"universe": 9, "channels": functions})))
    node.desk = {9: [16, 0, 0]}
    assert sum(node.after(0.275)) == 3 * 255 * 10 * leds_a_frame


@pytest.mark.parametrize("on_loss", [{"fade": 1}, {"fade": 1, "color": "blue"}], ids=str)
def test_a_lost_desks_effect_fades_without_running_through_other_effects(tmp_path, on_loss):
    node = Playing(tmp_path, virtual(strip(10)) | {"on_loss": on_loss})
    node.desk = desk("wipe", phase=0.5, direction=LEFT)
    node.after(0.3)
    node.terminate(9)
    shown = [node.frame() for _ in range(40)]
    assert not any(any(wire[:15]) for wire in shown)
    assert shown[-1][15] < 10
    assert node.after(0.2) == [0, 0, 255 * ("color" in on_loss)] * 10


def test_an_effect_scene_crosses_the_whole_rig_and_plays_on_when_it_is_edited(tmp_path):
    def patch(**keys):
        scene = {"name": "lobby", "effect": "wipe", "color": "red", "speed": 1, "direction": 180, **keys}
        fixtures = [
            {"pixels": 20, "universe": 1, "position": {"x": 20}},
            {"pixels": 20, "position": {"x": 0}},
        ]
        return virtual(*fixtures) | {"scenes": [scene], "idle": scene["name"]}

    node = Playing(tmp_path, patch())
    assert node.after(0.275)[::3] == [0] * 10 + [255] * 10 + [0] * 20
    node.reload(patch(name="foyer"))
    node.reload(patch(name="foyer", color="#800000", speed=2))
    assert node.frame()[::3] == [0] * 8 + [128] * 12 + [0] * 20


def test_an_effect_that_the_page_adjusts_keeps_moving(tmp_path):
    node = Playing(tmp_path, virtual({"pixels": 40, "universe": 1}))
    lit = []
    for level in range(1, 6):
        node.control("play", effect="wipe", color=f"#0000{level:02x}", speed=1)
        lit.append(np.count_nonzero(node.frame()))
    assert lit == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("name", ["warm white", "Warm-White", "WARMWHITE", "warm_white", "#FFB060"])
def test_a_colour_may_be_written_by_name(tmp_path, name):
    patch = virtual({"pixels": 1, "channels": "None"}) | {
        "scenes": [{"name": "a", "color": name}],
        "idle": "a",
    }
    assert Playing(tmp_path, patch).frame() == [0xFF, 0xB0, 0x60]


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ("effect: rainbo", 'effect: "rainbo" is unknown; the closest is "rainbow"'),
        ("color: warm wite", 'is not a known colour; the closest is "warm white"'),
        ('color: "#f80"', 'write "#ff8800"'),
        ("effect: wave, speed: -1", "the nearest is 0"),
        ("effect: wave, size: 30", "the nearest is 1; for a percentage add the sign"),
        ("effect: wave, direction: 400", "the nearest is 360"),
        ("effect: wave, direction: backwards", 'the closest is "backward"'),
        ("color: red, speed: 1", "speed: does nothing without `effect`"),
        ("color: red, loop: false", "is only for a scene with a `file`"),
        ("color: red, file: a.fseq", "color: does not go with `file`"),
        ("fade: 1", "needs `file`, `color` or `effect`"),
        ("color: red, select: 0", "the nearest is 1"),
        (
            "color: red, select: 1",
            '1 already selects "first", by its place in the list; the nearest free value is 2',
        ),
    ],
)
def test_a_wrong_scene_is_one_fault_with_its_line_and_the_nearest_right_value(keys, fault):
    (found,) = faults_of(
        "scenes:\n  - {name: first, color: red}\n"
        f"  - {{name: second, {keys}}}\n"
        "outputs: [{driver: virtual, fixtures: [{pixels: 1, universe: 1}]}]"
    )
    assert found.startswith("patch.yaml:3: scenes[1]")
    assert fault in found


def test_a_fixture_without_channels_takes_no_address_and_moves_no_other():
    rig = rig_of(virtual({"pixels": 2, "universe": 1}, strip(500), {"pixels": 2}))
    assert (rig.mapping.universes, rig.fixtures[2].start, rig.notes) == ((1, 9), (1, 7), ())
    (found,) = faults_of(virtual(strip(5, universe=1)))
    assert "universe: does not go with `channels: none`" in found
