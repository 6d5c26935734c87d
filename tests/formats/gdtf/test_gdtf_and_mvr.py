"""The exports as pygdtf and pymvr read them."""

import io
import re
import zipfile
from xml.etree import ElementTree

import numpy as np
import pygdtf
import pymvr
import pytest

from pixelnode.errors import InputError
from pixelnode.formats.catalogue import EXPORTERS
from tests.support.commands import pixelnode
from tests.support.rigs import rig_of, virtual

LETTERS = {"ColorAdd_R": "r", "ColorAdd_G": "g", "ColorAdd_B": "b", "ColorAdd_W": "w", "Dimmer": "d"}
LETTERS |= {"Shutter1": "strobe", "Control1": "scene"}
WALL = {
    "name": "wall",
    "universe": 2,
    "channel": 301,
    "matrix": {"width": 10, "height": 8},
    "position": {"x": 3},
}
ARROW = {"name": "arrow", "universe": 7, "map": [[-1, 0], [2, 1]], "position": {"x": 20, "y": 6}}


def written(tmp_path, kind, *rigs, **options):
    made = EXPORTERS[kind].make(rigs, f"stage.{kind}", **options)
    (path := tmp_path / f"stage.{kind}").write_bytes(made.files[path.name])
    return path, made.notes


def channels_of(fixture_type, mode_name):
    """Each channel's letter, and the place of its pixel in mm."""
    mode = fixture_type.dmx_modes.get_mode_by_name(mode_name)
    body = fixture_type.geometries.get_geometry_by_name(mode.geometry)
    places = {each.name: [row[3] * 1000 for row in each.position.matrix[:3]] for each in body.geometries}
    return {
        offset: (LETTERS[channel["attribute"].lstrip("+")], places.get(channel["geometry"], [0, 0, 0]))
        for dmx_break in mode.dmx_channels.as_dict()
        for channel in (dmx_break if isinstance(dmx_break, list) else [dmx_break])
        for offset in channel["offset"]
    }


def scene_of(path):
    """The fixtures, and for each universe and channel its letter and its place."""
    with pymvr.GeneralSceneDescription(str(path)) as scene:
        fixtures = [each for layer in scene.scene.layers for each in layer.child_list.fixtures]
    channels = {}
    for fixture in fixtures:
        (own := path.with_name("type.gdtf")).write_bytes(zipfile.ZipFile(path).read(fixture.gdtf_spec))
        (address,) = fixture.addresses.addresses
        for offset, (letter, place) in channels_of(pygdtf.FixtureType(str(own)), fixture.gdtf_mode).items():
            spot = np.add(place, fixture.matrix.matrix[3][:3]).round(1).tolist()
            channels[address.universe, address.address + offset - 1] = (letter, *spot)
    return fixtures, channels


def test_mvr_has_every_pixel_at_its_address_and_in_its_place(tmp_path):
    rig = rig_of(virtual(WALL, ARROW | {"channels": "grb"}))
    fixtures, channels = scene_of(written(tmp_path, "mvr", rig, spacing_mm=50)[0])
    expected = {}
    for pixel in range(80):  # 70 fit behind channel 301
        universe, first = (2, 301 + 3 * pixel) if pixel < 70 else (3, 1 + 3 * (pixel - 70))
        place = ((3 + pixel % 10) * 50, 0, (7 - pixel // 10) * 50)
        expected |= {(universe, first + at): (letter, *place) for at, letter in enumerate("rgb")}
    for first, x, z in ((4, 1050, 50), (7, 1000, 0), (10, 1050, 0)):
        expected |= {(7, first + at): (letter, x, 0, z) for at, letter in enumerate("grb")}
    assert channels == expected
    assert [each.name for each in fixtures] == ["wall 1", "wall 2", "arrow"]


@pytest.mark.parametrize(
    ("form", "letters"), [("rgbw", "rgbwrgbw"), ("dimmer", "dd"), ("rgb16", "rrggbbrrggbb")]
)
def test_each_channel_form_and_the_master(form, letters, tmp_path):
    patch = virtual({"pixels": 2, "universe": 1, "channels": form}, order="rgbw")
    _, channels = scene_of(
        written(tmp_path, "mvr", rig_of(patch | {"master": {"universe": 9, "channel": 4}}))[0]
    )
    assert channels.pop((9, 4))[0] == "d"
    assert "".join(channels[1, at + 1][0] for at in range(len(channels))) == letters


def test_art_net_0_is_the_scenes_first_universe(tmp_path):
    path, notes = written(tmp_path, "mvr", rig_of(virtual({"pixels": 171, "universe": 0})))
    assert [each.addresses.addresses[0].universe for each in scene_of(path)[0]] == [1, 2]
    assert "universe 1 as Art-Net 0" in " ".join(notes)


def test_uuids_outlive_edits_and_differ_between_nodes(tmp_path):
    def uuids(*rigs):
        return {each.name: each.uuid for each in scene_of(written(tmp_path, "mvr", *rigs)[0])[0]}

    before = uuids(rig_of(virtual(ARROW)))
    assert (
        uuids(rig_of(virtual({"pixels": 3, "universe": 1}, ARROW | {"universe": 9})))["arrow"]
        == before["arrow"]
    )
    assert len(set(uuids(*(rig_of(virtual(ARROW) | {"name": name}) for name in "ab")).values())) == 2


def test_names_stay_text_and_equal_fixtures_share_a_type(tmp_path):
    names = ['</Fixture> & "a"', "../../b.[1]", "Bühne 🎄"]
    rig = rig_of(virtual(*({"name": name, "pixels": 3, "universe": n + 1} for n, name in enumerate(names))))
    path, _ = written(tmp_path, "mvr", rig)
    assert [each.name for each in scene_of(path)[0]] == names
    _, only_type = zipfile.ZipFile(path).namelist()
    assert re.fullmatch(r"[\w @]+\.gdtf", only_type, re.ASCII)
    modes = pygdtf.FixtureType(str(written(tmp_path, "gdtf", rig)[0])).dmx_modes
    assert [each.name for each in modes] == ['</Fixture> - "a"', "--/--/b--1-", "Buhne -"]


def test_gdtf_has_a_mode_for_each_universe_and_says_where_to_patch_it(tmp_path):
    path, notes = written(tmp_path, "gdtf", rig_of(virtual(WALL)), spacing_mm=10)
    fixture_type = pygdtf.FixtureType(str(path))
    assert sorted(channels_of(fixture_type, "wall 1")) == list(range(1, 211))
    second = channels_of(fixture_type, "wall 2")
    assert [(second[at][0], round(second[at][1][0])) for at in (1, 2, 30)] == [
        ("r", -45),
        ("g", -45),
        ("b", 45),
    ]
    assert notes == [
        'Patch the mode "wall 1" at sACN universe 2 channel 301.',
        'Patch the mode "wall 2" at sACN universe 3 channel 1.',
    ]


def test_every_link_in_a_fixture_type_leads_somewhere():
    files = EXPORTERS["gdtf"].make([rig_of(virtual(WALL, ARROW))], "a").files
    root = ElementTree.fromstring(zipfile.ZipFile(io.BytesIO(files["a"])).read("description.xml"))
    geometries = [each.get("Name") for each in root.find(".//Geometries").iter() if each.get("Name")]
    assert len(geometries) == len(set(geometries))
    assert {each.get("Geometry") for each in root.iter()} - {None} <= set(geometries)
    assert {each.get("Attribute") for each in root.iter()} - {None} == {
        each.get("Name") for each in root.iter("Attribute")
    }
    for mode in root.iter("DMXMode"):
        channels = {
            f"{each.get('Geometry')}_{each[0].get('Attribute')}": each for each in mode.iter("DMXChannel")
        }
        relations = list(mode.iter("Relation"))
        assert len(relations) == 3
        for relation in relations:
            channel, attribute, function = relation.get("Follower").split(".")
            assert channels[relation.get("Master")].get("Offset") == "None"
            assert channels[channel].find(f"*[@Attribute='{attribute}']/*[@Name='{function}']") is not None


@pytest.mark.parametrize("kind", ["gdtf", "mvr"])
def test_a_split_pixel_is_refused(kind):
    with pytest.raises(InputError, match="split between two universes"):
        EXPORTERS[kind].make([rig_of(virtual({"pixels": 200, "universe": 1, "split_pixels": True}))], "a")


@pytest.mark.parametrize("kind", ["gdtf", "mvr"])
def test_the_command_writes_the_same_bytes_each_time(kind, tmp_path):
    (patch := tmp_path / "p.yaml").write_text("outputs: [{gpio: 18, fixtures: [{ring: 12, universe: 1}]}]")
    for name in "ab":
        assert pixelnode("export", kind, patch, "-o", tmp_path / name, "--spacing-mm", "33,3").returncode == 0
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_controls_and_the_choice_of_scene_are_fixtures_too(tmp_path):
    controls = {"universe": 9, "channel": 11, "channels": ["strobe", "color", "dimmer"]}
    scenes = {"scenes": [{"name": "a", "file": "a.fseq"}], "scene_select": {"universe": 9, "channel": 2}}
    rig = rig_of(virtual(ARROW | {"controls": controls}) | scenes)
    _, channels = scene_of(written(tmp_path, "mvr", rig)[0])
    found = {channel: each[0] for (universe, channel), each in channels.items() if universe == 9}
    assert found == {2: "scene", 11: "strobe", 12: "r", 13: "g", 14: "b", 15: "d"}
    kind = pygdtf.FixtureType(str(written(tmp_path, "gdtf", rig)[0]))
    strobe = kind.dmx_modes.get_mode_by_name("arrow controls").dmx_channels[0]
    assert [
        (each.attribute.str_link, each.dmx_from.value, each.physical_from.value, each.physical_to.value)
        for each in strobe.logical_channels[0].channel_functions
    ] == [("Shutter1", 0, 1, 1), ("Shutter1Strobe", 1, 1, 20)]
