"""The current limits hold during a guided step, as measured on the virtual Pi's pins."""

import pytest

from tests.editor.edited import EditedNode
from tests.monitor.monitored import BEARER
from tests.support.commands import require, wait_for
from tests.support.desks import strip
from tests.support.pi.virtual_pi import VirtualPi

PATTERN_LEVEL = 96  # of the solid test patterns


@pytest.fixture(scope="module")
def pi():
    require("gcc")
    with VirtualPi("pi4") as pi:
        yield pi


@pytest.fixture(scope="module")
def node(tmp_path_factory, pi):
    """Its saved patch has a limit of 0.1 A, which is lower than that of any draft here."""
    patch = {"outputs": [strip(max_amps=0.1)]}
    with EditedNode(tmp_path_factory.mktemp("node"), patch, pi=pi) as node:
        yield node


def start_step(node, step, *outputs, **supplies):
    supplies = [{"name": name, "max_amps": amps} for name, amps in supplies.items()]
    answer = node.ask("guide", text=node.text_with(*outputs, supplies=supplies), step=step, output=0)
    assert answer.status == 200, answer.text
    return answer.json


def levels_of(node, pi, control, **arguments):
    """Start a pattern, and return the bytes of the first lit frame after the step's dark one."""
    wait_for(lambda: (frames := pi.frames()) and not any(frames[-1].data))
    assert node.post(f"/api/{control}", arguments, BEARER).status == 200
    levels = wait_for(lambda: any(data := pi.frames()[-1].data) and data)
    assert node.ask("end-guide").status == 200
    return levels


def line(*fixtures, **keys):
    first, *rest = fixtures
    return {"gpio": 18, "order": "rgb", "color_ma": 20, **keys, "fixtures": [first | {"universe": 1}, *rest]}


# Each case has the draft's outputs and supplies, the milliamps of a colour at full, and the amps that are
# left for light once the dark LEDs have drawn theirs. An LED draws 1 mA when dark unless `idle_ma` is given.
CASES = {
    "the output's supply": ([line({"pixels": 300}, supply="psu")], {"psu": 2}, 20, 1.7),
    "the fixture's supply": ([line({"pixels": 300, "supply": "PSU"})], {"psu": 2}, 20, 1.7),
    "the output's own limit": ([line({"pixels": 300}, max_amps=3, idle_ma=4)], {}, 20, 1.8),
    "brighter LEDs": ([line({"pixels": 300, "color_ma": 60}, supply="psu")], {"psu": 9}, 60, 8.7),
    "a bright white": (
        [line({"pixels": 100, "white_ma": 80}, order="wrgb", supply="psu")],
        {"psu": 6},
        80,
        5.9,
    ),
    "a later fixture's supply and LEDs": (
        [line({"pixels": 10, "supply": "big"}, {"pixels": 200, "supply": "small", "color_ma": 40})],
        {"big": 60, "small": 4},
        40,
        3.8,
    ),
    "dark LEDs of another output": (
        [line({"pixels": 100}, supply="psu"), strip(13, 500, universe=9, supply="psu", idle_ma=2)],
        {"psu": 3},
        20,
        1.9,
    ),
}


@pytest.mark.parametrize(("outputs", "supplies", "full_ma", "spare_amps"), CASES.values(), ids=CASES)
def test_white_on_the_lengthened_line_stays_within_the_limit(
    node, pi, outputs, supplies, full_ma, spare_amps
):
    assert start_step(node, "length", *outputs, **supplies)["is_lengthened"]
    levels = levels_of(node, pi, "pattern", name="white")
    amps_per_level = full_ma / 1000 / 255
    # The limiter rounds every level down, so one more step on every byte would exceed the limit.
    assert sum(levels) * amps_per_level <= spare_amps < (sum(levels) + len(levels)) * amps_per_level


def test_the_colour_order_step_is_limited_too(node, pi):
    start_step(node, "order", line({"pixels": 20}, supply="psu"), psu=0.05)
    # Eight LEDs at full would draw 160 mA. 30 mA are left, which allows a level of 47.8.
    assert levels_of(node, pi, "pattern", name="red") == bytes([47, 0, 0] * 8 + [0, 0, 0] * 12)


def test_the_walking_led_is_at_full_although_the_lengthened_line_would_use_up_the_limit(node, pi):
    step = start_step(node, "length", line({"pixels": 30}, supply="psu"), psu=0.5)
    levels = levels_of(node, pi, "walk", output=step["output"], led=700)
    assert levels == (bytes(2100) + b"\xff" * 3).ljust(3 * step["leds"], b"\0")


def test_a_supply_of_another_output_dims_nothing(node, pi):
    start_step(node, "order", line({"pixels": 8}), strip(13, universe=9, supply="psu"), psu=0.01)
    assert levels_of(node, pi, "pattern", name="white") == bytes([PATTERN_LEVEL] * 24)
