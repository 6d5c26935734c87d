"""The channel chart in `check`, QLC+ and GDTF. The expected ranges are written out by hand."""

import json
import re
from xml.etree import ElementTree

import pygdtf
import pymvr
import pytest
import yaml

from pixelnode.formats.catalogue import EXPORTERS
from tests.support.commands import pixelnode
from tests.support.rigs import rig_of, virtual

WORDS = ["dimmer", "strobe", "color", "effect", "color2", "speed", "size", "direction", "phase"]
ALL = {"universe": 9, "channel": 11, "channels": WORDS}
EFFECTS = [
    (0, 7, "no effect"),
    (8, 15, "gradient"),
    (16, 23, "wipe"),
    (24, 31, "chase"),
    (32, 39, "wave"),
    (40, 47, "rainbow"),
    (48, 55, "pulse"),
    (56, 63, "sparkle"),
    (64, 71, "flicker"),
    (72, 255, "no effect (kept for new ones)"),
]
# The 192 values from 64 on go once round, so a right angle is 48 values.
DIRECTIONS = [
    (0, 15, "forward along the wire"),
    (16, 31, "backward along the wire"),
    (32, 47, "outward from the middle"),
    (48, 63, "inward to the middle"),
    (64, 64, "left to right (0 degrees)"),
    (65, 111, "between 0 and 90 degrees"),
    (112, 112, "top to bottom (90 degrees)"),
    (113, 159, "between 90 and 180 degrees"),
    (160, 160, "right to left (180 degrees)"),
    (161, 207, "between 180 and 270 degrees"),
    (208, 208, "bottom to top (270 degrees)"),
    (209, 255, "between 270 and 360 degrees"),
]
SCENES = {
    "scenes": [
        {"name": "<b> & 'a'", "effect": "wave", "speed": 0.5, "direction": 90, "select": 50},
        {"name": "warm", "color": "#ffb060"},
    ],
    "idle": "warm",
    "scene_select": {"universe": 9, "channel": 2},
}


def tube(name, controls=ALL):
    return {"name": name, "pixels": 4, "channels": "none", "controls": controls}


PATCH = virtual(tube("left"), tube("right")) | SCENES


def checked(tmp_path, patch, *options):
    (path := tmp_path / "patch.yaml").write_text(yaml.safe_dump(patch))
    result = pixelnode("check", path, *options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_check_gives_the_chart_as_data(tmp_path):
    ((chart,),) = (each["charts"] for each in json.loads(checked(tmp_path, PATCH, "--json"))["patches"])
    assert chart["addresses"] == [{"universe": 9, "channel": 11, "fixtures": ["left", "right"]}]
    ranges = {each["name"]: [tuple(one.values()) for one in each["ranges"]] for each in chart["channels"]}
    assert " ".join(ranges) == (
        "dimmer strobe red green blue effect red2 green2 blue2 speed size direction phase phase_fine"
    )
    assert ranges["effect"] == EFFECTS
    assert ranges["direction"] == DIRECTIONS
    assert ranges["speed"] == [(0, 0, "stopped"), (1, 255, "1 cycle a minute to 4 a second")]
    for own in ranges.values():
        assert [value for first, last, _ in own for value in range(first, last + 1)] == list(range(256))
    assert [each["name"] for each in chart["channels"] if not each["fades"]] == [
        "strobe",
        "effect",
        "direction",
    ]
    assert {each["default"] for each in chart["channels"]} == {0}


def test_check_prints_one_chart_for_a_hundred_fixtures(tmp_path):
    other = tube("other", {"universe": 20, "channel": 7, "channels": ["dimmer", "strobe"]})
    text = re.sub(" +", " ", checked(tmp_path, virtual(tube("tube") | {"repeat": 100}, other)))
    assert text.count("16-23 wipe") == 1
    assert "At 9/25-38: tube-2\n" in text
    assert "\n 6 effect 0 no 0-7 no effect\n" in text
    assert "\n 20/8 strobe 0 no 0 open\n" in text


def test_check_shows_scenes_without_a_file_and_fixtures_without_channels(tmp_path):
    lines = [" ".join(line.split()) for line in checked(tmp_path, PATCH).splitlines()]
    assert "50 <b> & 'a': effect wave, speed 0.5, direction 90" in lines
    assert "2 warm: color #ffb060, idle" in lines
    assert "right 4-7 RGB none" in lines


def qlcplus(*patches, name="show.qxw"):
    """Return the fixtures, each with the definition that QLC+ would find for it, and the notes."""
    made = EXPORTERS["qlcplus"].make([rig_of(each) for each in patches], name)
    fixtures = []
    for element in ElementTree.fromstring(made.files[name]).findall("{*}Engine/{*}Fixture"):
        fixture = {each.tag.partition("}")[2]: each.text for each in element}
        if text := made.files.get(f"{fixture['Manufacturer']}-{fixture['Model']}.qxf".replace(" ", "-")):
            fixture["definition"] = ElementTree.fromstring(text)
        fixtures.append(fixture)
    return fixtures, " ".join(made.notes)


def capabilities(fixture, channel):
    found = fixture["definition"].findall(f"{{*}}Channel[@Name='{channel}']/{{*}}Capability")
    return [(int(each.get("Min")), int(each.get("Max")), each.text) for each in found]


def groups(fixture):
    channels = fixture["definition"].findall("{*}Channel")
    return {each.get("Name"): (each[0].text, each[0].get("Byte")) for each in channels}


def test_qlcplus_gets_one_fixture_for_an_address_with_each_range_named():
    (controls, select), _ = qlcplus(PATCH)
    assert [controls[key] for key in ("Name", "Address", "Channels")] == ["left controls", "10", "14"]
    assert controls["definition"].find("{*}Mode").get("Name") == controls["Mode"]
    assert controls["ExcludeFade"] == "1,5,11"
    assert capabilities(controls, "Effect") == EFFECTS
    assert capabilities(controls, "Direction") == DIRECTIONS
    assert [groups(controls)[name] for name in ("Phase", "Phase fine")] == [("Effect", "0"), ("Effect", "1")]
    assert select["ExcludeFade"] == "0"
    assert capabilities(select, "Scene") == [
        (0, 0, "the desk's pixels"),
        (1, 1, "no scene"),
        (2, 2, "warm"),
        (3, 49, "no scene"),
        (50, 50, "<b> & 'a'"),
        (51, 255, "no scene"),
    ]


@pytest.mark.parametrize(("words", "group"), [(WORDS, "Effect"), (WORDS[1:], "Intensity")])
def test_the_grand_master_reaches_the_background_unless_a_dimmer_does_that(words, group):
    (controls,), _ = qlcplus(virtual(tube("a", ALL | {"channels": words})))
    assert groups(controls)["Red 2"][0] == group


def test_the_dimmers_scene_raises_the_dimmer_wherever_it_stands():
    rig = rig_of(virtual(tube("a", ALL | {"channels": ["effect", "color", "dimmer"]})))
    root = ElementTree.fromstring(EXPORTERS["qlcplus"].make([rig], "a").files["a"])
    assert root.findtext(".//{*}Function[@Name='Dimmers at full']/{*}FixtureVal") == "4,255"


def test_a_changed_chart_is_another_model_so_that_qlcplus_cannot_use_the_old_one():
    renamed = PATCH | {"scenes": [{"name": "warm", "color": "red"}]}
    before, after = ([each["Model"] for each in qlcplus(patch)[0]] for patch in (PATCH, renamed))
    assert before[0] == after[0]
    assert before[1] != after[1]


def test_nodes_that_share_an_address_are_one_fixture_in_qlcplus():
    part = virtual(tube("part", ALL | {"channels": WORDS[:4]}))
    fixtures, notes = qlcplus(part, virtual(tube("a")), virtual(tube("b")))
    assert [each["Channels"] for each in fixtures] == ["14"]
    assert "no fixture of its own" not in notes


@pytest.mark.parametrize("reason", ["printed", "overlapping"])
def test_without_a_definition_generic_faders_still_keep_the_effect_out_of_fades(reason):
    bar = {"name": "bar", "pixels": 1, "universe": 9, "channel": 1 if reason == "printed" else 9}
    patch = virtual(bar, tube("a", ALL | {"channels": ["dimmer", "effect", "color2", "phase"]}))
    fixtures, notes = qlcplus(patch, name="" if reason == "printed" else "a")
    assert [
        (each["Model"], each["Address"], each["Channels"], each.get("ExcludeFade")) for each in fixtures[-3:]
    ] == [
        ("Generic", "11", "1", "0"),
        ("Generic RGB", "12", "3", None),
        ("Generic", "15", "2", None),
    ]
    assert ("with -o" if reason == "printed" else 'is a channel of "bar"') in notes


def test_a_second_workspace_shares_the_definitions_but_replaces_none_that_was_edited(tmp_path):
    (patch := tmp_path / "patch.yaml").write_text(yaml.safe_dump(virtual(tube("a"))))
    for name in "ab":
        assert pixelnode("export", "qlcplus", patch, "-o", tmp_path / f"{name}.qxw").returncode == 0
    (definition,) = tmp_path.glob("*.qxf")
    definition.write_text("edited")
    assert "exists already" in pixelnode("export", "qlcplus", patch, "-o", tmp_path / "c.qxw").stderr
    assert definition.read_text() == "edited"


def gdtf_channels(tmp_path, mode):
    (path := tmp_path / "a.gdtf").write_bytes(EXPORTERS["gdtf"].make([rig_of(PATCH)], "a").files["a"])
    kind = pygdtf.FixtureType(str(path))
    channels = kind.dmx_modes.get_mode_by_name(mode).dmx_channels
    defined = {each.name for each in kind.attributes}
    assert {each.logical_channels[0].attribute.str_link for each in channels} <= defined
    return {tuple(each.offset): each for each in channels}


def sets_of(channel):
    return [one for each in channel.logical_channels[0].channel_functions for one in each.channel_sets]


def ranges_of(channel):
    return [(each.dmx_from.value, each.dmx_to.value, each.name) for each in sets_of(channel)]


def test_pygdtf_reads_the_channels_and_their_ranges_back(tmp_path):
    channels = gdtf_channels(tmp_path, "left controls")
    logical = {offset: each.logical_channels[0] for offset, each in channels.items()}
    assert {offset: (each.attribute.str_link, str(each.snap)) for offset, each in logical.items()} == {
        (1,): ("Dimmer", "No"),
        (2,): ("Shutter1", "Yes"),
        **{(at,): (f"ColorAdd_{c}", "No") for at, c in zip((3, 4, 5, 7, 8, 9), "RGBRGB", strict=True)},
        (6,): ("Effects1", "Yes"),
        (10,): ("Effects1Rate", "No"),
        (11,): ("Effects1Adjust1", "No"),
        (12,): ("Effects1Adjust2", "Yes"),
        (13, 14): ("Effects1Pos", "No"),
    }
    assert channels[3,].geometry != channels[7,].geometry
    assert ranges_of(channels[6,]) == EFFECTS
    assert ranges_of(channels[12,]) == DIRECTIONS
    assert ranges_of(channels[2,]) == [(0, 0, "open"), (1, 255, "1 to 20 flashes a second")]


def test_a_gdtf_desk_shows_the_true_speed_at_every_value(tmp_path):
    stopped, *moving = sets_of(gdtf_channels(tmp_path, "left controls")[10,])
    assert (stopped.name, stopped.physical_to.value) == ("stopped", 0)
    shown = []
    for each in moving:
        steps = each.dmx_to.value - each.dmx_from.value
        low = each.physical_from.value
        shown += [low + (each.physical_to.value - low) * step / steps for step in range(steps + 1)]
    # From a cycle a minute to four a second is 240 times as fast, in 254 equal ratios.
    assert shown == pytest.approx([240 ** (step / 254) / 60 for step in range(255)], rel=0.02)


def test_gdtf_names_each_scene_at_its_value(tmp_path):
    (channel,) = gdtf_channels(tmp_path, "scene select").values()
    assert str(channel.logical_channels[0].snap) == "Yes"
    assert {(2, 2, "warm"), (50, 50, "<b> - 'a'")} < set(ranges_of(channel))


def test_mvr_gives_nodes_with_other_scenes_other_types(tmp_path):
    rigs = [rig_of(PATCH), rig_of(PATCH | {"scenes": [{"name": "warm", "color": "red"}]})]
    (path := tmp_path / "a.mvr").write_bytes(EXPORTERS["mvr"].make(rigs, "a").files["a"])
    with pymvr.GeneralSceneDescription(str(path)) as scene:
        one, other = ([each.gdtf_spec for each in layer.child_list.fixtures] for layer in scene.scene.layers)
    assert one[0] != other[0]
    assert one[1] == other[1]
