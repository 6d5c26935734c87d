import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.lighting import by_ddp, by_universes, in_universes, noise, string_shows

STRINGS = st.fixed_dictionaries(
    {
        "first": st.sampled_from([0, 30, 507, 700]),
        "leds": st.sampled_from([1, 10, 12, 200]),
        "order": st.sampled_from(["RGB", "GRB", "BRG", "GRBW", "WRGB"]),
        "nulls": st.sampled_from([0, 1]),
        "end_nulls": st.sampled_from([0, 2]),
        "group": st.sampled_from([1, 3]),
        "zigzag": st.sampled_from([0, 4]),
        "reverse": st.booleans(),
    }
)


def string(first=0, leds=2, order="RGB", nulls=0, end_nulls=0, group=1, zigzag=0, reverse=False, **more):
    keys = {
        "description": "",
        "startChannel": first,
        "pixelCount": leds,
        "colorOrder": order,
        "zigZag": zigzag,
    }
    keys |= {
        "groupCount": group if group > 1 else 0,
        "reverse": int(reverse),
        "brightness": 100,
        "gamma": "1.0",
    }
    return keys | {"nullNodes": nulls, "endNulls": end_nulls} | more


def strings_file(*ports, **cape):
    outputs = [{"portNumber": number, "virtualStrings": strings} for number, strings in enumerate(ports)]
    cape = {"type": "DPIPixels", "subType": "DPIPixels-24", "enabled": 1, "outputs": outputs} | cape
    return json.dumps({"channelOutputs": [cape]}, indent=4)


def universes_file(*entries):
    usual = {"active": 1, "id": 5, "startChannel": 1, "universeCount": 4, "channelCount": 510, "type": 0}
    return json.dumps({"channelInputs": [{"enabled": 1, "universes": [usual | each for each in entries]}]})


@settings(max_examples=50)
@given(
    st.lists(st.lists(STRINGS, min_size=1, max_size=2), min_size=1, max_size=3), st.sampled_from([510, 512])
)
def test_any_strings_light_as_in_fpp_by_universes_and_by_ddp(imported, ports, size):
    files = {"co-pixelStrings.json": strings_file(*([string(**each) for each in port] for port in ports))}
    rig, channels = (
        imported.folder(files | {"ci-universes.json": universes_file({"channelCount": size})}),
        noise(2048),
    )
    expected = {
        f"port-{number}": [byte for each in port for byte in string_shows(channels, **each)]
        for number, port in enumerate(ports, 1)
    }
    assert by_universes(rig, in_universes(channels, dict.fromkeys(range(5, 9), size))) == expected
    assert by_ddp(rig, channels) == expected


def test_the_strings_alone_take_ddp_and_say_what_is_missing(imported):
    rig = imported(
        strings_file([string(3000, 1, brightness=40, gamma="2.0", description="Arch")], [string(leds=0)])
    )
    assert by_ddp(rig, [0] * 3000 + [255, 100, 51]) == {"port-1": [102, 16, 4]}
    assert (rig.fixtures[0].name, list(rig.patch.inputs.enabled())) == ("Arch", ["ddp"])
    assert "FPP's ci-universes.json" in imported.notes


def test_a_comment_above_the_strings_is_skipped(imported):
    assert imported("// from the yard\n" + strings_file([string(leds=7)])).fixtures[0].shape.leds == 7


def test_universes_start_where_fpp_puts_them(imported):
    inputs = universes_file({"id": 0, "type": 2, "startChannel": 101, "universeCount": 1}, {"active": 0})
    rig = imported.folder(
        {"config/co-pixelStrings.json": strings_file([string(103)]), "config/ci-universes.json": inputs}
    )
    assert (rig.fixtures[0].start, rig.patch.inputs.sacn) == ((0, 4), None)
    assert "universe 5, which is not active" in imported.notes


@pytest.mark.parametrize(
    ("cape", "more", "gpios"),
    [
        ({"type": "RPIWS281X", "subType": "PiHat"}, {}, [18, 19]),
        ({"subType": "DPIPixels-24"}, {}, [14, 23]),
        ({"subType": "Mine"}, {"Mine.json": '{"outputs": [{"pin": "P1-7"}, {"pin": "P1-35"}]}'}, [4, 19]),
        ({"subType": "Unheard"}, {}, [18, 13]),
    ],
)
def test_pins_are_the_capes(cape, more, gpios, imported):
    rig = imported.folder({"co-pixelStrings.json": strings_file([string()], [string(6)], **cape)} | more)
    assert [each.line.gpio for each in rig.outputs] == gpios
    assert ("pixelnode's own choice" in imported.notes) == (cape["subType"] == "Unheard")


def test_what_else_would_change_the_light_is_listed(imported):
    imported.folder(
        {
            "co-pixelStrings.json": strings_file([string(order="W", leds=3, description="lamps"), string(3)]),
            "co-other.json": '{"channelOutputs": [{"type": "DMX-Open", "enabled": 1}]}',
            "outputprocessors.json": '{"outputProcessors": [{"type": "Remap", "active": 1}]}',
        }
    )
    for words in ('Left out "lamps"', '"co-other.json"', "output processors"):
        assert words in imported.notes


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (universes_file({}), "is FPP's list of universes"),
        ({"ci-universes.json": universes_file({}), "notes.txt": ""}, "but not its strings"),
        (strings_file([string()], enabled=0), "is from FPP, but has no RGB or RGBW string that is turned on"),
        (strings_file([string(leds=float("nan"))]), 'virtualStrings[0].pixelCount is "nan"'),
        (strings_file([string(leds="ten")]), 'virtualStrings[0].pixelCount is "ten"'),
        ('{"name": "hat", "numSerial": 0, "outputs": [{"pin": "P1-12"}]}', "the pin list of an FPP cape"),
        (strings_file([string(order="RGG")]), 'colorOrder is "RGG"'),
        (strings_file([string(leds=200_000)] * 2), "a node takes 250,000"),
        (strings_file([string(), string(10**9)]), "universes, and a node takes 2,048"),
        (strings_file([string()] * 5000), "limit of 4,096 items"),
        (
            {
                "co-pixelStrings.json": strings_file([string()]),
                "ci-universes.json": universes_file({}, {"id": 50}),
            },
            "universes 5 and 50 both fill channel 1",
        ),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_settings_that_cannot_be_read_are_refused_with_their_cause(content, cause, imported):
    assert cause in imported.refusal(content)


def test_ports_beyond_the_capes_last_do_not_cost_the_others_their_pins(imported):
    strings = strings_file(*([string(6 * port)] for port in range(4)), subType="Duo")
    cape = json.dumps({"numSerial": 0, "outputs": [{"pin": "P1-16"}, {"pin": "P1-7"}]})
    rig = imported.folder({"co-pixelStrings.json": strings, "Duo.json": cape})
    assert [each.line.gpio for each in rig.outputs] == [23, 4]
    assert 'the cape "Duo" has no pins for: 3-4' in imported.notes
    imported(strings)
    assert 'import a folder with its "Duo.json" too' in imported.notes
