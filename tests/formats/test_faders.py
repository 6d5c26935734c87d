"""Controls and the choice of scene, in every export."""

import csv
import io
from xml.etree import ElementTree

import pytest

from pixelnode.formats.catalogue import EXPORTERS
from pixelnode.formats.drawing.page import wiring_drawing
from pixelnode.formats.shared_channels import shared_channels
from tests.support.rigs import rig_of, virtual

ALL = {"universe": 9, "channel": 11, "channels": ["strobe", "color", "dimmer"]}
PATCH = virtual(
    {"name": "bar", "pixels": 4, "universe": 1, "controls": {"universe": 9, "channel": 15}},
    {"name": "arch", "pixels": 2, "controls": ALL},
    {"name": "twin", "pixels": 2, "controls": ALL},
    {"name": "step", "pixels": 1, "repeat": 2, "controls": {"universe": 9, "channel": 511}},
) | {"scenes": [{"name": "lobby", "file": "lobby.fseq"}], "scene_select": {"universe": 9, "channel": 2}}


def exported(kind):
    return EXPORTERS[kind].make([rig_of(PATCH)], "stage")


def test_the_crew_sheet_has_one_row_for_each_set_of_faders():
    rows = [row for row in csv.DictReader(io.StringIO(exported("csv").files["stage"])) if not row["LEDs"]]
    keys = ("Fixture", "Channels", "Universe", "Channel", "Last channel", "Note")
    assert [tuple(row[key] for key in keys) for row in rows] == [
        ("scene select", "scene", "9", "2", "2", "chooses: 0 the desk's pixels, 1 lobby"),
        ("arch controls", "strobe, red, green, blue, dimmer", "9", "11", "15", "rides arch, twin, bar"),
        ("step-1 controls", "dimmer", "9", "511", "511", "rides step-1"),
        ("step-2 controls", "dimmer", "9", "512", "512", "rides step-2"),
    ]


def test_qlcplus_gets_a_fixture_for_each_function_and_fades_only_levels():
    made = exported("qlcplus")
    engine = ElementTree.fromstring(made.files["stage"]).find("{*}Engine")
    keys = ("Name", "Model", "Address", "Channels", "ExcludeFade", "ForcedLTP")
    own = {each.findtext("{*}ID"): each for each in engine.findall("{*}Fixture[{*}Universe='8']")}
    assert [tuple(each.findtext(f"{{*}}{key}") for key in keys) for each in own.values()] == [
        ("scene select", "Generic", "1", "1", "0", "0"),
        ("arch strobe", "Generic", "10", "1", "0", "0"),
        ("arch color", "Generic RGB", "11", "3", None, None),
        ("arch dimmer", "Generic", "14", "1", None, None),
        ("step-1 dimmer", "Generic", "510", "1", None, None),
        ("step-2 dimmer", "Generic", "511", "1", None, None),
    ]
    raised = engine.findall("{*}Function[@Name='Dimmers at full']/{*}FixtureVal")
    assert [own[each.get("ID")].findtext("{*}Address") for each in raised] == ["14", "510", "511"]
    assert 'Run the scene "Dimmers at full"' in " ".join(made.notes)


def test_xlights_gets_a_model_for_each_function():
    models = ElementTree.fromstring(exported("xlights").files["xlights_rgbeffects.xml"]).iter("model")
    plain = [each for each in models if each.get("DisplayAs") == "Single Line"]
    assert [(each.get("name"), each.get("StringType"), each.get("StartChannel")) for each in plain[:4]] == [
        ("scene select", "Single Color White", f"!patch:{510 + 2}"),
        ("arch strobe", "Single Color White", f"!patch:{510 + 11}"),
        ("arch color", "3 Channel RGB", f"!patch:{510 + 12}"),
        ("arch dimmer", "Single Color White", f"!patch:{510 + 15}"),
    ]


@pytest.mark.parametrize("kind", ["qlcplus", "xlights"])
def test_an_import_takes_no_fader_for_a_pixel(kind, imported, addresses):
    files = exported(kind).files
    again = imported.folder(files) if kind == "xlights" else imported(files["stage"])
    assert addresses(again) == [(1, 1 + 3 * pixel) for pixel in range(10)]
    assert again.patch.master is None
    assert "left out" in imported.notes.lower()


def test_madmapper_is_told_what_else_must_be_sent():
    notes = " ".join(exported("madmapper").notes)
    assert "strobe, red, green, blue, dimmer from universe 9 channel 11. Its dimmer must be up" in notes


def test_the_drawing_names_them_on_the_fixture():
    assert "Universe 9, channel 12: color" in wiring_drawing([rig_of(PATCH)])


def test_another_nodes_pixels_on_them_are_noted():
    other = rig_of(virtual({"name": "far", "pixels": 1, "universe": 9, "channel": 14}))
    (shared,) = shared_channels([rig_of(PATCH), other])
    assert (shared.fixtures, shared.channel, shared.channels) == (("arch controls", "far"), 14, 2)
