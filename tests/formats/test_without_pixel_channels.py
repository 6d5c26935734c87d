"""No export claims pixel channels for a fixture with `channels: none`."""

import csv
import io
import zipfile
from xml.etree import ElementTree

import pytest

from pixelnode.errors import InputError
from pixelnode.formats.catalogue import EXPORTERS
from pixelnode.formats.drawing.page import wiring_drawing
from pixelnode.formats.shared_channels import shared_channels
from tests.support.rigs import rig_of, virtual

CONTROLS = {"universe": 9, "channel": 11, "channels": ["effect", "color2", "phase"]}
TUBE = {"name": "tube", "pixels": 3, "channels": "none", "controls": CONTROLS}
LONE = {"name": "lone", "ring": 4, "channels": "none"}
MIXED = virtual(
    TUBE,
    {"name": "bar", "pixels": 2, "universe": 1},
    LONE,
    {"name": "twin", "mirror": "tube"},
    {"name": "end", "pixels": 1},
) | {
    "scenes": [{"name": "a", "color": "red", "select": 7}, {"name": "b", "effect": "wave"}],
    "scene_select": {"universe": 9, "channel": 1},
}
DESKS = [kind for kind in EXPORTERS if kind != "csv"]


def exported(kind, *patches):
    return EXPORTERS[kind].make([rig_of(each) for each in patches], "a")


def names_in(kind, files):
    """Return the names of all that the export patches in the desk."""
    if kind in ("gdtf", "mvr"):
        archive = zipfile.ZipFile(io.BytesIO(files["a"]))
        root = ElementTree.fromstring(archive.read(archive.namelist()[0]))
        return [
            each.get("Name") or each.get("name") for each in root.iter() if each.tag in ("DMXMode", "Fixture")
        ]
    root = ElementTree.fromstring(next(iter(files.values())))
    if kind == "qlcplus":
        return [each.text for each in root.findall(".//{*}Fixture/{*}Name")]
    return [
        each.get("name") or each.get("product") for each in root.iter() if each.tag in ("model", "LEDFixture")
    ]


@pytest.mark.parametrize("kind", DESKS)
def test_a_desk_gets_pixels_only_for_the_others_and_a_note(kind):
    made = exported(kind, MIXED)
    names = names_in(kind, made.files)
    assert [each for each in names if not each.startswith(("tube ", "scene select"))] == ["bar", "end"]
    assert 'no pixels for "tube", "lone", "twin"' in " ".join(made.notes)


@pytest.mark.parametrize("kind", ["qlcplus", "xlights"])
def test_an_import_of_our_export_keeps_the_other_leds_in_their_places(kind, imported, addresses):
    files = exported(kind, MIXED).files
    again = imported.folder(files) if kind == "xlights" else imported(files["a"])
    assert addresses(again) == [None] * 3 + [(1, 1), (1, 4)] + [None] * 7 + [(1, 7)]


@pytest.mark.parametrize("kind", ["qlcplus", "gdtf", "mvr"])
def test_a_patch_with_only_controls_is_one_fixture(kind):
    assert names_in(kind, exported(kind, virtual(TUBE, LONE)).files) == ["tube controls"]


def test_xlights_reaches_every_control_channel():
    root = ElementTree.fromstring(exported("xlights", virtual(TUBE)).files["xlights_rgbeffects.xml"])
    assert [(each.get("StartChannel"), each.get("StringType")) for each in root.iter("model")] == [
        ("!patch:11", "Single Color White"),
        ("!patch:12", "3 Channel RGB"),
        ("!patch:15", "Single Color White"),
        ("!patch:16", "Single Color White"),
    ]


def test_madmapper_needs_pixels_on_at_least_one_node():
    with pytest.raises(InputError, match="no fixture has pixel channels"):
        exported("madmapper", virtual(TUBE))
    assert names_in("madmapper", exported("madmapper", virtual(TUBE), MIXED).files) == [
        "patch 2 bar",
        "patch 2 end",
    ]


@pytest.mark.parametrize("kind", DESKS)
def test_a_patch_without_any_channel_is_declined(kind):
    with pytest.raises(InputError, match="takes no channels from a desk"):
        exported(kind, virtual(LONE))


def test_the_crew_sheet_gives_them_no_address_and_the_scenes_their_values():
    rows = {row["Fixture"]: row for row in csv.DictReader(io.StringIO(exported("csv", MIXED).files["a"]))}
    keys = ("LEDs", "Desk pixels", "Channels", "Universe", "Note")
    assert [[rows[name][key] for key in keys] for name in ("tube", "lone")] == [
        ["3", "", "none", "", "only its controls and scenes light it"],
        ["4", "", "none", "", "only scenes light it"],
    ]
    assert rows["scene select"]["Note"] == "chooses: 0 the desk's pixels, 2 b, 7 a"


def test_the_drawing_shows_their_controls_and_no_pixel_channels():
    root = ElementTree.fromstring(wiring_drawing([rig_of(virtual(TUBE)), rig_of(virtual(LONE))]))
    texts = [each.text for each in root.findall(".//{*}text")]
    assert {"LEDs 0-2, no pixel channels", "LEDs 0-3, no pixel channels"} < set(texts)
    assert [each for each in texts if each.startswith("Universe")] == [
        "Universe 9, channel 11: effect",
        "Universe 9, channel 12: color2",
        "Universe 9, channel 15: phase",
    ]


def test_two_nodes_share_only_their_controls():
    (shared,) = shared_channels([rig_of(each) for each in (virtual(TUBE), virtual(LONE), MIXED)])
    assert (shared.fixtures, shared.channel, shared.channels) == (("tube controls",) * 2, 11, 6)
