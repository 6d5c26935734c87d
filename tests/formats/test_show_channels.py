"""Each LED of an imported show reads the FSEQ channels that xLights or FPP would play on it."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelnode.formats.patch_text import import_patch
from pixelnode.loader import rig_from_text
from pixelnode.rig.shapes import HOLE
from tests.formats.fpp.test_fpp import STRINGS as FPP_STRINGS
from tests.formats.fpp.test_fpp import string, strings_file, universes_file
from tests.formats.lighting import string_shows
from tests.formats.xlights.shows import controller, line, model, show
from tests.formats.xlights.test_shows import OLD, OLD_MODELS
from tests.formats.xlights.test_shows import STRINGS as XLIGHTS_STRINGS

SHOWS = Path(__file__).with_name("xlights")
# In place of levels, each channel holds its own number. So `string_shows` tells where each byte comes from.
CHANNEL_NUMBERS = range(1, 20_000)
PORCH_CHANNELS = 1000
UNEVEN_UNIVERSES = {7 + number: (15, 426, 510, 500, 512)[number % 5] for number in range(25)}
YARDS = {
    "sACN": controller("Yard", dict.fromkeys(range(7, 27), 510)),
    "sACN with uneven universes": controller("Yard", UNEVEN_UNIVERSES),
    "Art-Net": controller("Yard", dict.fromkeys(range(20), 512), "ArtNet"),
    "DDP that keeps channel numbers": controller("Yard", 9000, "DDP", keep=1),
    "DDP that counts from 1": controller("Yard", 9000, "DDP", keep=0),
    "another protocol": controller("Yard", 9000, "ZCPP"),
}


def played_channels(rig):
    """Return, for each output, the FSEQ channel of every byte on its wire, or 0 where the LED is dark."""
    outputs = {output.name: [] for output in rig.outputs}
    for fixture in rig.fixtures:
        wire = outputs[rig.outputs[fixture.output].name]
        for pixel in fixture.pixel_of_led.tolist():
            for color in fixture.look.order:
                if pixel == HOLE:
                    wire.append(0)
                else:
                    offset = pixel * fixture.form.width + fixture.form.offset_of(color)
                    wire.append(fixture.show_channel + offset)
    return outputs


def show_channels(rig):
    return {fixture.name: fixture.show_channel for fixture in rig.fixtures if not fixture.is_skip}


@pytest.mark.parametrize("yard", [*YARDS, "no controller"])
@settings(max_examples=25)
@given(strings=st.lists(XLIGHTS_STRINGS, min_size=1, max_size=5))
def test_any_xlights_strings_on_a_second_controller_read_their_own_channels(imported, yard, strings):
    first = PORCH_CHANNELS
    models = []
    expected = {}
    for number, settings_of_string in enumerate(strings):
        wiring = dict(settings_of_string)
        port = wiring.pop("port")
        nodes = wiring.pop("nodes")
        first += wiring.pop("gap")
        connection = {
            "Port": port,
            "colorOrder": wiring["order"],
            "groupCount": wiring["group"],
            "nullNodes": wiring["nulls"],
            "endNullNodes": wiring["end_nulls"],
            "zigZag": wiring["zigzag"],
            "reverse": int(wiring["reverse"]),
        }
        start = f"!Yard:{first - PORCH_CHANNELS + 1}" if yard in YARDS else first + 1
        kind = "RGBW Nodes" if "W" in wiring["order"] else "RGB Nodes"
        models.append(line(f"m{number}", start, nodes, connection, StringType=kind, X2=90))
        wire = string_shows(CHANNEL_NUMBERS, first, nodes * wiring["group"], **wiring)
        expected.setdefault(f"port-{port}", []).extend(wire)
        first += nodes * len(wiring["order"])
    porch = controller("Porch", PORCH_CHANNELS, "DDP", "192.0.2.9")
    controllers = porch + YARDS[yard] if yard in YARDS else ""
    assert played_channels(imported.folder(show(controllers, *models))) == expected


@pytest.mark.parametrize("universes", [None, {"channelCount": 510}, {"channelCount": 512, "type": 2}])
@settings(max_examples=25)
@given(ports=st.lists(st.lists(FPP_STRINGS, min_size=1, max_size=2), min_size=1, max_size=3))
def test_any_fpp_strings_read_their_own_channels(imported, universes, ports):
    # FPP's strings count from 0 and its universes from 1, so 3000 and 3001 are the same channel.
    ports = [[each | {"first": each["first"] + 3000} for each in port] for port in ports]
    files = {"co-pixelStrings.json": strings_file(*([string(**each) for each in port] for port in ports))}
    if universes:
        files["ci-universes.json"] = universes_file(universes | {"startChannel": 3001})
    expected = {
        f"port-{number}": [channel for each in port for channel in string_shows(CHANNEL_NUMBERS, **each)]
        for number, port in enumerate(ports, 1)
    }
    assert played_channels(imported.folder(files)) == expected


def test_fpps_strings_alone_get_the_start_channel_that_its_page_shows(imported):
    assert show_channels(imported(strings_file([string(3000, description="Arch")]))) == {"Arch": 3001}


def test_a_panel_that_the_controller_zigzags_is_one_fixture_with_the_models_channels(imported):
    port = {"Port": 1, "zigZag": 4}
    panel = model("panel", 31, "Horiz Matrix", port, parm1=1, parm2=12, parm3=3, NoZig="true", StartSide="T")
    rig = imported.folder(show(controller("Yard", {1: 510}), panel))
    assert rig.fixtures[0].desk_size == (4, 3)
    assert played_channels(rig) == {"port-1": string_shows(CHANNEL_NUMBERS, 30, 12, zigzag=4)}


def test_each_string_of_a_matrix_starts_behind_the_unused_nodes_of_the_one_before(imported):
    wall = model("wall", 4, "Horiz Matrix", 1, parm1=2, parm2=11, parm3=3)
    rig = imported.folder(show(controller("Yard", {1: 510}), wall))
    assert played_channels(rig) == {"port-1": list(range(4, 31)), "port-2": list(range(37, 64))}


def test_a_string_that_is_cut_between_universes_keeps_counting_through_the_show(imported):
    rig = imported.folder(show(controller("Yard", {9: 4, 2: 510}), line("bar", 1, 3, 1)))
    assert show_channels(rig) == {"bar-1": 1, "bar-2": 7}


def test_disabled_networks_and_those_of_other_controllers_count(imported):
    assert show_channels(imported.folder(show(OLD, *OLD_MODELS), "Garage")) == {"a": 17, "c": 1043}


@pytest.mark.parametrize(
    ("folder", "name", "expected"),
    [
        ("scene-second-controller", "Left", {"port-1": [255, 0, 0] * 2}),
        ("scene-second-controller", "Right", {"port-1": [0, 0, 255] * 2}),
        ("scene-sacn-gap", None, {"port-1": [255, 0, 0] * 2, "port-2": [0, 0, 255] * 2}),
    ],
)
def test_a_shows_own_sequence_has_the_right_colours_at_those_channels(folder, name, expected):
    patch = import_patch(SHOWS / folder, rig_from_text, name).text
    sequence = (SHOWS / folder / "show.fseq").read_bytes()
    frames = sequence[int.from_bytes(sequence[4:6], "little") :]
    played = played_channels(rig_from_text(patch, Path("imported.yaml")))
    assert {port: [frames[channel - 1] for channel in wire] for port, wire in played.items()} == expected


def test_a_fixture_beyond_the_channels_of_any_scene_is_imported_with_a_note(imported):
    controllers = controller("Porch", 2**24 - 1, "DDP", "192.0.2.9") + controller("Yard", {1: 510})
    rig = imported.folder(show(controllers, line("last", "!Yard:1", 1, 1), line("beyond", "!Yard:4", 1, 1)))
    assert show_channels(rig) == {"last": 2**24, "beyond": None}
    assert 'they start after that: "beyond"' in imported.notes


@pytest.mark.parametrize(
    "name", ["hook.xmodel", "hook.qxw", "hook.mmfl", "hook-ledmap.json", "hook-grid.csv"]
)
def test_a_single_layout_gets_no_show_channel(name, samples, imported):
    assert set(show_channels(imported((samples / name).read_bytes())).values()) == {None}


def test_wled_gets_no_show_channel(imported):
    rig = imported('{"hw": {"led": {"ins": [{"start": 0, "len": 5, "pin": [2], "type": 22}]}}}')
    assert list(show_channels(rig).values()) == [None]


def test_a_title_takes_the_place_of_the_folders_name():
    folder = SHOWS / "scene-sacn-gap"
    assert import_patch(folder, rig_from_text).text.startswith("# Imported from scene-sacn-gap (")
    titled = import_patch(folder, rig_from_text, title="my\nupload").text
    assert titled.startswith("# Imported from my\ufffdupload (")
    assert "scene-sacn-gap" not in titled
