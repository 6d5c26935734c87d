import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelnode.formats.shared.imported import ChoiceNeededError
from tests.formats.lighting import by_ddp, by_universes, in_universes, noise

ORDERS = ("GRB", "RGB", "BRG", "RBG", "BGR", "GBR")
FLAGS = {key: st.booleans() for key in "brvs"}


def bus(start=0, length=2, **more):
    return {
        "start": start,
        "len": length,
        "pin": [16],
        "order": 1,
        "rev": False,
        "skip": 0,
        "type": 22,
    } | more


def config(*buses, live=None, dmx=None, com=(), **led):
    return json.dumps(
        {
            "id": {"mdns": "secret-host", "name": "secret name"},
            "nw": {"ins": [{"ssid": "secret network", "psk": "secret password"}]},
            "hw": {"led": {"maxpwr": 0, "ins": buses} | led, "com": com},
            "light": {"scale-bri": 100, "gc": {"col": 2, "val": 2}},
            "if": {
                "live": {"port": 5568, "no-gc": True, "dmx": {"uni": 1, "addr": 1, "mode": 4} | (dmx or {})}
                | (live or {})
            },
        }
    )


def wire_of(panel):
    """The cells along a panel's wire."""
    across, down = (
        range(panel["w"])[:: -1 if panel["r"] else 1],
        range(panel["h"])[:: -1 if panel["b"] else 1],
    )
    runs = (
        [[(x, y) for y in down] for x in across] if panel["v"] else [[(x, y) for x in across] for y in down]
    )
    return [
        (panel["x"] + x, y)
        for n, run in enumerate(runs)
        for x, y in run[:: -1 if panel["s"] and n % 2 else 1]
    ]


@settings(max_examples=40)
@given(
    st.fixed_dictionaries(FLAGS),
    st.fixed_dictionaries(FLAGS),
    st.sampled_from([192, 100, 50]),
    st.booleans(),
    st.integers(0, 5),
)
def test_any_panels_on_any_lines_light_as_in_wled(imported, left, right, cut, reverse, order):
    panels = [{"w": 12, "h": 8, "x": x, "y": 0} | flags for x, flags in ((0, left), (12, right))]
    buses = [bus(0, cut, order=order, rev=reverse, skip=1), bus(cut, 192 - cut)]
    rig, channels = imported(config(*buses, matrix={"mpc": 2, "panels": panels})), noise(1020)
    colors = [channels[(y * 24 + x) * 3 :][:3] for panel in panels for x, y in wire_of(panel)]
    first = [
        rgb["RGB".index(each)] for rgb in colors[:cut][:: -1 if reverse else 1] for each in ORDERS[order]
    ]
    expected = {"line-1": [0, 0, 0, *first]} | (
        {"line-2": [each for rgb in colors[cut:] for each in rgb]} if cut < 192 else {}
    )
    assert by_universes(rig, in_universes(channels, {1: 510, 2: 510})) == expected
    assert by_ddp(rig, channels) == expected
    assert not [note for note in rig.notes if "shares" in note.message]
    assert "secret" not in imported.text


@pytest.mark.parametrize(
    ("text", "universes", "wire"),
    [
        (
            config(bus(), dmx={"uni": 3, "addr": 508}),
            {3: [0] * 507 + [1, 2, 3, 9, 9], 4: [4, 5, 6]},
            [1, 2, 3, 4, 5, 6],
        ),
        (config(bus(), dmx={"mode": 5}), {1: [51, 5, 10, 15, 20, 25, 30]}, [1, 2, 3, 4, 5, 6]),
        (config(bus(), dmx={"mode": 1}), {1: [1, 2, 3]}, [1, 2, 3, 1, 2, 3]),
        (config(bus(), dmx={"mode": 6}), {1: range(1, 9)}, [1, 2, 3, 5, 6, 7]),
        (config(bus(length=1, type=30, order=0), dmx={"mode": 6}), {1: [1, 2, 3, 4]}, [2, 1, 3, 4]),
        (config(bus(length=1, type=30, order=0x20), dmx={"mode": 6}), {1: [1, 2, 3, 4]}, [4, 1, 3, 2]),
        (config(bus(type=30)), {1: range(1, 7)}, [1, 2, 3, 0, 4, 5, 6, 0]),
        (config(bus(length=1, type=30, rgbwm=2)), {1: [5, 2, 3]}, [3, 0, 1, 2]),
        (config(bus(), com=[{"start": 1, "len": 5, "order": 4}]), {1: range(1, 7)}, [1, 2, 3, 6, 5, 4]),
        (config(bus(), live={"offset": 1}), {1: range(1, 7)}, [0, 0, 0, 1, 2, 3]),
        (config(bus(length=1), live={"no-gc": False}), {1: [255, 128, 51]}, [255, 64, 10]),
    ],
    ids=range(11),
)
def test_each_live_setting_lights_as_in_wled(text, universes, wire, imported):
    assert by_universes(imported(text), universes) == {"line-1": wire}


SQUARE = {"panels": [{"w": 2, "h": 2, "x": 0, "y": 0, "s": True}]}


@pytest.mark.parametrize(
    ("more", "live", "pixels"),
    [
        ({"ledmap.json": '{"map": [2, 0, -1, 1]}', "ledmap1.json": '{"map": [0]}'}, {}, [1, 3, 0, None]),
        ({"2d-gaps.json": "[1, -1, 1, 0]"}, {}, [0, None, 2, None]),
        ({"ledmap.json": '{"map": [2, 0, 3, 1]}'}, {"rlm": False}, [0, 1, 2, 3]),
    ],
)
def test_a_map_or_gaps_beside_the_settings_are_used(more, live, pixels, imported, addresses):
    rig = imported.folder({"wled_cfg_Stage.json": config(bus(length=4), matrix=SQUARE, live=live)} | more)
    assert addresses(rig) == [None if each is None else (1, 1 + 3 * each) for each in pixels]


def test_milliamps_become_amps_and_esp_pins_are_not_copied(imported):
    rig = imported(config(bus(maxpwr=850), bus(2, maxpwr=1500, type=24), bus(4, type=51)))
    assert [each.settings.max_amps for each in rig.outputs] == [0.85, 1.5, None]
    assert [(each.line.gpio, each.chip.name, each.settings.khz) for each in rig.outputs] == [
        (4, "ws2812b", 800),
        (18, "ws2811", 400),
        (10, "apa102", 800),
    ]
    assert [each.max_amps for each in imported(config(bus(), bus(2), maxpwr=5000)).patch.supplies] == [5]


def test_art_net_and_what_is_left_out(imported):
    text = config(
        bus(type=80, pin=[192, 0, 2, 7]), bus(2, 900), live={"port": 6454}, dmx={"uni": 0}, maxpwr=850
    )
    rig = imported(text)
    assert (rig.fixtures[0].start, list(rig.patch.inputs.enabled())) == ((0, 7), ["artnet", "ddp"])
    assert "Left out line-1, with 2 LEDs of WLED's type 80" in imported.notes
    assert (rig.outputs[0].settings.max_amps, "0.9 A even when dark" in imported.notes) == (0.85, True)


def test_a_limiter_that_is_off_sets_no_limit(imported):
    assert imported(config(bus(), maxpwr=850, ledma=0)).outputs[0].settings.max_amps is None
    assert "limiter is turned off" in imported.notes


@pytest.mark.parametrize(
    ("kind", "code", "order"), [(51, 0, "bgr"), (51, 1, "brg"), (50, 0, "rbg"), (29, 0, "rgbw")]
)
def test_grb_is_wleds_name_for_each_chips_own_order(kind, code, order, imported):
    assert imported(config(bus(type=kind, order=code))).fixtures[0].look.order == order


def test_several_devices_in_one_folder_are_a_choice(imported):
    files = {"left.json": config(bus()), "right.json": config(bus(length=7))}
    with pytest.raises(ChoiceNeededError) as caught:
        imported.folder(files)
    assert caught.value.choices == ["left", "right"]
    assert imported.folder(files, "right").fixtures[0].leds == 7


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (config(bus(type=41)), "has no line of pixels that a Pi can drive"),
        (config(bus(order=9)), "no colour order of WLED"),
        (config(bus(length="long")), 'hw.led.ins[0].len is "long"'),
        (config(bus(length=200_000), bus(length=200_000)), "a node takes 250,000"),
        (config(bus(), matrix={"panels": [{"w": 1000, "h": 1000}]}), "a node takes 400,000"),
    ],
    ids=range(5),
)
def test_settings_that_cannot_be_read_are_refused_with_their_cause(text, cause, imported):
    assert cause in imported.refusal(text)
