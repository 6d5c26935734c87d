import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelnode.render.patterns import WHOLE_RIG_PATTERNS, Pattern, pattern_light
from pixelnode.render.renderer import Renderer
from pixelnode.rig.sheet import patch_sheet
from tests.support.rigs import levels_of, rendered, rig_of, virtual


def one_pixel(slots, top=None, **keys):
    return rendered(rig_of(virtual({"pixels": 1, "universe": 1, **keys}) | (top or {})), {1: slots})


def test_the_defaults_change_no_level():
    assert rendered(rig_of(virtual({"pixels": 86, "universe": 1})), {1: range(256)})[:256] == list(range(256))


def test_colour_keys():
    assert one_pixel([255, 100, 1], brightness="50%") == [128, 50, 1]
    assert one_pixel([255, 128, 10], gamma=2.2) == [255, 56, 0]
    assert one_pixel([200, 200, 200], white_balance=[1, 0.5, "25%"]) == [200, 100, 50]
    assert one_pixel([200, 150, 100], order="rgbw", extract_white=True) == [100, 50, 0, 100]
    assert one_pixel([200, 150, 100], order="rgbw", channels="rgb") == [200, 150, 100, 0]
    assert one_pixel([255, 255, 128, 128, 0, 200], channels="RGB 16bit") == [255, 128, 1]
    assert one_pixel([200, 100, 0, 51], top={"master": {"universe": 1, "channel": 4}}) == [40, 20, 0]


def test_a_fixtures_key_replaces_its_outputs():
    rig = rig_of(virtual({"pixels": 1, "universe": 1}, {"pixels": 1, "brightness": 0.8}, brightness=0.5))
    assert rendered(rig, {1: [100] * 6}) == [50] * 3 + [80] * 3


def test_each_fixture_of_a_large_rig_gets_its_own_gamma():
    rig = rig_of(virtual({"pixels": 7000, "universe": 1, "gamma": 2.2}, {"pixels": 7000}))
    wire = rendered(rig, dict.fromkeys(rig.mapping.universes, [128] * 512))
    assert wire == [56] * 21_000 + [128] * 21_000


def frames(rig, universes, count):
    renderer, levels = Renderer(rig), levels_of(rig, universes)
    return np.array([renderer.render(levels) or renderer.wire.copy() for _ in range(count)])


def test_dithering_averages_to_the_exact_level_and_leaves_whole_ones_alone():
    rig = rig_of(virtual({"pixels": 40, "universe": 1, "dither": True}, {"pixels": 1}, brightness=0.25))
    shown = frames(rig, {1: [5, 0, 252] * 41}, 256)
    assert set(shown[:, 0]) == {1, 2}
    assert shown[:, :3].mean(axis=0).tolist() == [1.25, 0, 63]
    assert np.ptp(shown[:, :120].sum(axis=1)) <= 3  # the LEDs take turns
    assert np.unique(shown[:, 120:], axis=0).tolist() == [[1, 0, 63]]


def test_check_gives_peak_amps_and_watts():
    patch = virtual(
        {"pixels": 100, "universe": 1, "supply": "A"},
        {"pixels": 10, "order": "grbw", "color_ma": 10, "white_ma": 30, "idle_ma": 0, "volts": 12},
        chip="ws2812",
    )
    sheet = patch_sheet(rig_of(patch | {"supplies": [{"name": "a", "max_amps": 3}]}))
    assert (sheet["supplies"][0]["peak_amps"], sheet["supplies"][0]["peak_watts"]) == (5.65, 28.25)
    assert (sheet["outputs"][0]["peak_amps"], sheet["outputs"][0]["peak_watts"]) == (6.25, 35.45)


def test_the_limiter_keeps_hue_uses_its_budget_and_does_not_pump():
    rig = rig_of(virtual({"pixels": 100, "universe": 1}, max_amps=1.86, dither=True))
    assert np.unique(frames(rig, {1: [240, 120, 60] * 100}, 20).reshape(-1, 3), axis=0).tolist() == [
        [128, 64, 32]
    ]
    assert rendered(rig, {1: [24, 12, 6] * 100})[:3] == [24, 12, 6]


def test_a_limit_at_the_printed_peak_dims_nothing():
    assert set(rendered(rig_of(virtual({"pixels": 100, "universe": 1}, max_amps=6.1)), {1: [255] * 300})) == {
        255
    }


def test_a_supply_dims_only_what_it_feeds():
    fed = {"pixels": 10, "universe": 1, "supply": "rack", "idle_ma": 0}
    outputs = virtual(fed, {"pixels": 10})["outputs"] + virtual(fed)["outputs"]
    wire = rendered(
        rig_of({"supplies": [{"name": "rack", "max_amps": 0.6}], "outputs": outputs}), {1: [255] * 60}
    )
    assert wire == [127] * 30 + [255] * 30 + [127] * 30


FIXTURES = st.fixed_dictionaries(
    {
        "pixels": st.integers(1, 60),
        "universe": st.just(1),
        "order": st.sampled_from(["grb", "grbw"]),
        "supply": st.sampled_from(["a", "b"]),
        "dither": st.booleans(),
        "gamma": st.sampled_from([1, 2.2]),
        "brightness": st.sampled_from([1, 0.51, 0.01]),
        "color_ma": st.sampled_from([5, 20]),
        "white_ma": st.sampled_from([18, 40]),
    }
)
LIMITS = st.floats(0.4, 6)
OUTPUTS = st.fixed_dictionaries(
    {"driver": st.just("virtual"), "max_amps": LIMITS, "fixtures": st.lists(FIXTURES, min_size=1, max_size=3)}
)


@settings(max_examples=150)
@given(st.lists(OUTPUTS, min_size=1, max_size=2), LIMITS, LIMITS, st.integers(0, 255), st.integers(0, 99))
def test_no_frame_exceeds_a_limit(outputs, limit_a, limit_b, darkest, seed):
    limits = {"a": limit_a, "b": limit_b} | {
        index: output["max_amps"] for index, output in enumerate(outputs)
    }
    rig = rig_of(
        {"outputs": outputs, "supplies": [{"name": name, "max_amps": limits[name]} for name in "ab"]}
    )
    renderer = Renderer(rig)
    levels = levels_of(rig, {1: np.random.default_rng(seed).integers(darkest, 256, 512)})
    for look in [None] * 4 + list(WHOLE_RIG_PATTERNS):
        if look:
            renderer.render_light(pattern_light(rig, Pattern(look), 0), 1.0)
        else:
            renderer.render(levels)
        amps, wire = dict.fromkeys(limits, 0), iter(renderer.wire.tolist())
        for index, output in enumerate(outputs):
            for fixture in output["fixtures"]:
                full_ma = [fixture["white_ma" if color == "w" else "color_ma"] for color in fixture["order"]]
                draw_ma = fixture["pixels"] + sum(next(wire) / 255 * ma for ma in full_ma * fixture["pixels"])
                amps[index] += draw_ma / 1000
                amps[fixture["supply"]] += draw_ma / 1000
        assert all(amps[name] <= limits[name] + 1e-9 for name in limits)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (Pattern("order"), {1: [96, 0, 0], 2: [0, 96, 0], 3: [0, 96, 0], 4: [0, 0, 96]}),
        (Pattern("count"), {1: [0, 96, 0], 2: [6, 6, 6], 10: [0, 0, 96], 100: [96] * 3, 200: [96, 0, 0]}),
        (Pattern("universes"), {1: [96] * 3, 170: [0, 96, 0], 171: [96] * 3, 172: [0, 0, 96]}),
        (Pattern("walk", range(5, 9)), {5: [0] * 3, 6: [255] * 3, 7: [0] * 3}),
    ],
)
def test_patterns_leave_skipped_leds_dark(pattern, expected):
    rig = rig_of(virtual({"skip": 1}, {"pixels": 200, "universe": 1}))
    renderer = Renderer(rig)
    renderer.render_light(pattern_light(rig, pattern, step=1), 1.0)
    leds = renderer.wire.reshape(-1, 3).tolist()
    assert {led: leds[led] for led in (0, *expected)} == {0: [0, 0, 0]} | expected
