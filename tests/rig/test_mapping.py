import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.render.reference import exact_levels
from tests.support.rigs import WIRINGS, rendered, rig_of, virtual


def pixel_numbers(*fixtures):
    """The desk pixel that each LED shows, counted from 1; 0 is dark."""
    rig = rig_of(virtual(*fixtures, channels="dimmer"))
    return rendered(rig, {1: range(1, 256)})[::3]


def test_a_strip_runs_on_without_splitting_a_pixel_and_the_next_fixture_follows():
    rig = rig_of(
        virtual(
            {"pixels": 171, "universe": 1}, {"pixels": 2}, {"pixels": 129, "order": "grbw", "universe": 9}
        )
    )
    assert [(each.start, each.end) for each in rig.fixtures] == [
        ((1, 1), (2, 3)),
        ((2, 4), (2, 9)),
        ((9, 1), (10, 4)),
    ]


def test_a_reversed_grouped_strip_behind_a_skip_that_straddles_a_universe():
    rig = rig_of(
        virtual(
            {"skip": 1},
            {"pixels": 5, "universe": 1, "channel": 505, "group": 2, "reverse": True},
            order="grb",
        )
    )
    wire = rendered(rig, {1: [0] * 504 + [1, 2, 3, 4, 5, 6, 99, 99], 2: [7, 8, 9]})
    assert wire == [0, 0, 0, 8, 7, 9, 5, 4, 6, 5, 4, 6, 2, 1, 3, 2, 1, 3]


def test_split_pixels_use_all_512_channels():
    rig = rig_of(virtual({"pixels": 1, "universe": 1, "channel": 511, "split_pixels": True}))
    assert rendered(rig, {1: [0] * 510 + [1, 2], 2: [3]}) == [1, 2, 3]


def test_rgb_and_rgbw_on_one_line():
    rig = rig_of(virtual({"pixels": 1, "universe": 1, "order": "grbw"}, {"pixels": 1, "order": "brg"}))
    assert rendered(rig, {1: [1, 2, 3, 4, 5, 6, 7]}) == [2, 1, 3, 4, 7, 5, 6]


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ({"matrix": {"width": 3, "height": 2}}, [1, 2, 3, 6, 5, 4]),
        (
            {"matrix": {"width": 3, "height": 2, "start": "Bottom Right", "direction": "columns"}},
            [6, 3, 2, 5, 4, 1],
        ),
        ({"matrix": {"width": 2, "height": 2, "tiles": {"across": 2}}}, [1, 2, 6, 5, 3, 4, 8, 7]),
        ({"map": [[-1, 0, -1], [3, 2, 1]]}, [2, 6, 5, 4]),
        ({"map": [[2, 0]], "pixels": 4}, [2, 0, 1, 0]),
        ({"map": [[-1, 0, -1], [3, 2, 1]], "desk_order": "wiring"}, [1, 2, 3, 4]),
        ({"ring": 4}, [1, 2, 3, 4]),
        ({"ring": {"pixels": [4, 1], "start": 180, "direction": "anticlockwise"}}, [3, 2, 1, 4, 5]),
        ({"points": [[0, 0], None, [5, 5]]}, [1, 0, 3]),
        ({"pixels": 2, "repeat": {"count": 3, "skip": 1, "alternate": True}}, [1, 2, 0, 4, 3, 0, 5, 6]),
    ],
)
def test_shapes(shape, expected):
    assert pixel_numbers({"universe": 1, **shape}) == expected


def test_a_mirror_shares_channels_and_the_next_fixture_follows_the_original():
    left = {"name": "left", "pixels": 4, "group": 2, "universe": 1}
    assert pixel_numbers(left, {"mirror": "left", "reverse": True}, {"pixels": 1}) == [
        1,
        1,
        2,
        2,
        2,
        2,
        1,
        1,
        3,
    ]


def test_repeats_are_numbered_and_can_step_universes():
    rig = rig_of(
        virtual(
            {
                "name": "bar",
                "pixels": 9,
                "universe": 3,
                "channel": 4,
                "repeat": {"count": 2, "universe_step": 2},
            }
        )
    )
    assert [(each.name, each.start) for each in rig.fixtures] == [("bar-1", (3, 4)), ("bar-2", (5, 4))]


def test_positions_turn_clockwise_and_loose_fixtures_go_below():
    turned = {"pixels": 2, "universe": 1, "position": {"x": 10, "y": 5, "angle": 90, "scale": 2}}
    assert rig_of(virtual(turned, {"pixels": 2})).points.round(6).tolist() == [
        [10, 5],
        [10, 7],
        [10, 9],
        [11, 9],
    ]


def test_no_two_loose_leds_share_a_place():
    fixtures = [
        {"pixels": 300, "universe": 1},
        {"ring": 24, "repeat": 3},
        {"matrix": {"width": 8, "height": 8}},
    ]
    points = rig_of(virtual(*fixtures)).points
    distances = np.linalg.norm(points[:, np.newaxis] - points, axis=2)
    assert distances[np.triu_indices(len(points), 1)].min() > 0.9


TILES = st.fixed_dictionaries({"across": st.integers(1, 3), "down": st.integers(1, 2), **WIRINGS})
SHAPES = st.one_of(
    st.fixed_dictionaries({"pixels": st.integers(1, 400)}),
    st.fixed_dictionaries(
        {
            "matrix": st.fixed_dictionaries(
                {"width": st.integers(1, 7), "height": st.integers(1, 5), "tiles": TILES, **WIRINGS}
            )
        }
    ),
    st.permutations([*range(9), *[-1] * 5]).map(lambda cells: {"map": [cells[:4], cells[4:8], cells[8:12]]}),
)
ORDERS = (st.permutations("rgb") | st.permutations("rgbw")).map("".join)
SHARES = st.sampled_from([1, 0.8, 0.33, 0])


@st.composite
def fixtures(draw, first, colored):
    order = draw(ORDERS)
    if not first and draw(st.integers(0, 5)) == 0:
        return {"skip": draw(st.integers(1, 3)), "order": order}
    colors = draw(st.just("dimmer") | ORDERS.filter(lambda each: len(each) <= len(order)))
    fixture = draw(SHAPES) | {
        "order": order,
        "channels": colors + draw(st.sampled_from(["", "16"] if colored else [""])),
        "group": draw(st.integers(1, 4)),
        "reverse": draw(st.booleans()),
        "desk_order": draw(st.sampled_from(["layout", "wiring"])),
        "repeat": {
            "count": draw(st.integers(1, 3)),
            "skip": draw(st.integers(0, 2)),
            "alternate": draw(st.booleans()),
        },
    }
    fixture |= draw(st.sampled_from([{}, {"split_pixels": True}, {"pixels_per_universe": 50}]))
    if first or draw(st.booleans()):
        fixture |= {"universe": draw(st.integers(0, 9)), "channel": draw(st.sampled_from([1, 2, 300, 505]))}
    if colored:
        fixture |= {
            "gamma": draw(st.sampled_from([1, 2.2, 2.8])),
            "brightness": draw(SHARES),
            "white_balance": draw(st.lists(SHARES, min_size=4, max_size=4)),
            "extract_white": len(order) == 4 and len(colors) == 3 and draw(st.booleans()),
        }
    return fixture


def patches(colored):
    return st.tuples(fixtures(True, colored), st.lists(fixtures(False, colored), max_size=3)).map(
        lambda parts: [parts[0], *parts[1]]
    )


def slot(universe, offset):
    return (universe * 512 + offset) * 2654435761 >> 13 & 255


def both_ways(listed):
    rig = rig_of(virtual(*listed))
    universes = {number: [slot(number, offset) for offset in range(512)] for number in rig.mapping.universes}
    return np.array(rendered(rig, universes)), np.array(exact_levels(listed, slot))


@settings(max_examples=200)
@given(patches(colored=False))
def test_the_compiled_mapping_equals_a_plain_reference(listed):
    wire, exact = both_ways(listed)
    assert wire.tolist() == exact.round().tolist()


@settings(max_examples=150)
@given(patches(colored=True))
def test_colour_is_the_exact_level_rounded_once(listed):
    wire, exact = both_ways(listed)
    assert np.abs(wire - exact).max() <= 0.5001
