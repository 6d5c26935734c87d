import json
import subprocess
import sys

import numpy as np
import pytest

from pixelnode.errors import InputError
from pixelnode.formats.layouts import read_layout
from tests.support.rigs import faults_of, rig_of, virtual

HOOK = [[2, 3, 4, 5], [1, -1, -1, 6], [0, -1, -1, -1]]
HOOKS = ["hook.xmodel", "hook-ledmap.json", "hook-grid.csv", "hook.mmfl", "hook.qxw"]
CROOK = [[0, 2], [0, 1], [0, 0], [1, 0], [1.6, 0.8]]
CROOKS = ["crook-points.csv", "crook-pixelblaze.json", "crook-opc.json"]


def model(**attributes):
    return "<custommodel " + " ".join(f'{key}="{value}"' for key, value in attributes.items()) + "/>"


def library(channels, width, height=1, **attributes):
    more = " ".join(f'{key}="{value}"' for key, value in ({"type": "RGB"} | attributes).items())
    mapping = f'<PixelMapping width="{width}" height="{height}" {more}>{channels}</PixelMapping>'
    return f'<LEDFixtureLibrary><LEDFixture product="bar">{mapping}</LEDFixture></LEDFixtureLibrary>'


@pytest.mark.parametrize("name", HOOKS)
def test_every_grid_format_gives_the_same_shape_imported_or_named(name, samples, imported):
    named = rig_of(virtual({"universe": 1, "layout": str(samples / name)}))
    assert named.fixtures[0].shape.cells.tolist() == HOOK
    imported((samples / name).read_bytes())
    assert "- [ 2,  3,  4,  5]\n          - [ 1, -1, -1,  6]\n          - [ 0, -1, -1, -1]" in imported.text


@pytest.mark.parametrize("name", CROOKS)
def test_every_point_format_gives_the_same_shape_imported_or_named(name, samples, imported):
    for shape in (read_layout(samples / name), imported((samples / name).read_bytes()).fixtures[0].shape):
        assert shape.cells.tolist() == [[0, 1, 2, 3, 4]]
        assert np.allclose(shape.points, CROOK)


@pytest.mark.parametrize("name", HOOKS + CROOKS)
@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\n"), ("cp1252", "\r\n"), ("utf-8", "\r")],
)
def test_a_file_saved_another_way_gives_the_same_patch(name, encoding, line_end, samples, imported):
    text = (samples / name).read_text(encoding="utf-8")
    imported(text)
    clean = imported.text
    imported(text.replace("\n", line_end).encode(encoding))
    assert imported.text == clean


@pytest.mark.parametrize(("encoding", "name"), [("windows-1251", "Звезда"), ("Shift_JIS", "星")])
def test_xml_is_read_in_the_encoding_that_it_declares(encoding, name, imported):
    text = f'<?xml version="1.0" encoding="{encoding}"?>' + model(name=name, CustomModel="1,2")
    assert imported(text.encode(encoding)).fixtures[0].name == name


@pytest.mark.parametrize(
    ("content", "cells"),
    [
        (
            model(parm1=3, parm2=2, CustomModelCompressed="1,0,2;2,1,0;", CustomModel="9"),
            [[-1, -1, 0], [1, -1, -1]],
        ),
        (model(CustomModel=" 1, 2, 3;4"), [[0, 1, 2], [3, -1, -1]]),
        (model(CustomWidth=3, CustomHeight=1, parm1=9, CustomModel="2,1"), [[1, 0, -1]]),
        (model(Depth=2, CustomModel="1;2|4;3"), [[0, 3], [1, 2]]),
        ('<models><model DisplayAs="Custom" CustomModel="1,,2"/></models>', [[0, -1, 1]]),
        ('{"map": [2, 0, 1]}', [[2, 0, 1]]),
        ('{"width": 2, "map": [1, 0, -7, 2]}', [[1, 0], [-1, 2]]),
        ('{"width": 2, "height": 2, "map": [1, 0]}', [[1, 0], [2, 3]]),
        ("// a panel\n[[0,0], [0,5], [5,5], [5,0], /* done */ ];", [[0, 3], [1, 2]]),
        (
            '[{"point": [0,0,0]}, {"point": [1,0,0]}, {"point": [0,1,0]}, {"point": [1,1,0]}]',
            [[2, 3], [0, 1]],
        ),
        ('[{"point": [0,0,0]}, null, {"point": [1,3,0], "index": 3}]', [[0, -1, -1, 3]]),
        ('[{"line": [[4,0,0], [6,0,0]]}, {"line": [[0,0,0], [2,0,0]]}]', [[1, 0]]),
        ("1;2;3\n6;5;4\n", [[0, 1, 2], [5, 4, 3]]),
        ("0\t1\n3\t2\n", [[0, 1], [3, 2]]),
        ("sep=;\n1.0;2.0\n4.0;3.0\n", [[0, 1], [3, 2]]),
        ("Arch; stage left,,,\n,,,\n,1,,2\n,,,\n,4,x,3\n,,,\n", [[0, -1, 1], [-1, -1, -1], [3, -1, 2]]),
        ("0,1,0,0\n4,2,3,0\n", [[-1, 0, -1, -1], [3, 1, 2, -1]]),
        ("  0  1  2  3\n  7  6  5  4\n", [[0, 1, 2, 3], [7, 6, 5, 4]]),
        ("Y (mm);X (mm);#\n0;2,5;2\n0;0;1\n2,5;0;4\n2,5;2,5;3\n", [[0, 1], [3, 2]]),
        ("0,0\n10,0\n10,10\n0,10\n", [[0, 1], [3, 2]]),
    ],
)
def test_the_forms_of_each_format(content, cells, imported):
    assert imported.cells(content) == cells
    assert read_layout(imported.path).cells.tolist() == cells


def test_a_number_in_two_cells_keeps_the_first_and_the_patch_says_so(imported):
    assert imported.cells(model(CustomModel="1,2;2,4")) == [[0, 1], [-1, 3]]
    assert "Numbers in more than one cell: 2." in imported.notes
    assert "# Numbers in no cell: 3." in imported.text


def test_points_in_three_dimensions_lose_their_flattest_axis(imported):
    rig = imported("[[0, 0, 0], [0.1, 0, 1], [0, 1, 1], [0, 1, 2]]")
    assert rig.fixtures[0].shape.points.tolist() == [[0, 2], [0, 1], [1, 1], [1, 0]]
    assert "x is left out" in imported.notes


def test_madmapper_channels_are_the_leds_in_wiring_order(imported, addresses):
    rig = imported(library("1 4 10 7", 2, 2, type="GRB"))
    assert addresses(rig) == [(0, 1), (0, 4), (0, 7), (0, 10)]
    assert rig.fixtures[0].form.name == "grb"
    assert "wiring: serpentine" in imported.text


def test_a_bar_that_madmapper_reverses_is_not_reversed_again(imported, addresses):
    rig = imported(library("7 4 1", 3))
    assert addresses(rig) == [(0, 1), (0, 4), (0, 7)]
    assert rig.points[:, 0].tolist() == [2, 1, 0]


def test_madmapper_custom_components_give_the_channel_form(imported):
    sources = [("Expresion", "G * .5"), ("R", ""), ("Expresion", "B"), ("W", "")]
    components = "v4" + "".join(f"$${source}$$name$$8 Bits$${formula}$$" for source, formula in sources)
    (fixture,) = imported(library("1 5", 2, type="Custom", components=components)).fixtures
    assert (fixture.form.name, fixture.look.order, fixture.leds) == ("grbw", "grbw", 2)


@pytest.mark.parametrize(("avoid", "address"), [(1, (1, 1)), (0, (0, 511))])
def test_madmapper_says_whether_pixels_are_split(avoid, address, imported, addresses):
    channels = " ".join(map(str, range(1, 600, 3)))
    assert addresses(imported(library(channels, 200, avoidCrossUniversePixels=avoid)))[170] == address


def test_a_library_of_several_fixtures_is_imported_but_is_no_layout(imported):
    two = (library("1 4", 2) + library("1", 1)).replace("</LEDFixtureLibrary><LEDFixtureLibrary>", "")
    assert [(each.name, each.leds) for each in imported(two).fixtures] == [("bar", 2), ("bar-2", 1)]
    (fault,) = faults_of(virtual({"universe": 1, "layout": str(imported.path)}))
    assert "holds 2 fixtures, and `layout` takes one" in fault


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\x0b\xad\xba\xbe\0\0", "a MadMapper project"),
        (b"PK\x03\x04\0", "save that sheet as CSV"),
        (bytes(range(256)), "is not text"),
        ("Bring gaffer tape.\n", "no grid and no coordinates"),
        ("<!DOCTYPE html><p>", "a web page"),
        ("outputs:\n  - gpio: 18\n", "a pixelnode patch already"),
        ("function (pixelCount) { return [] }", "JavaScript function"),
        ("[1, 1, -1, 0]", "WLED gap file"),
        ('{"on": true}', "neither a list of points nor a ledmap"),
        ("Fixture Definition Name;Start Universe\nbar;0\n", "MadMapper placement list"),
        ('<FixtureDefinition xmlns="urn:x"/>', "QLC+ fixture definition"),
        ("<Workspace><Engine><Fixture/></Engine></Workspace>", "no RGB panel"),
        ("<polylinemodel/>", "holds no LED"),
        ("<dmxservo/>", 'the kind "dmxservo"'),
        ("<xrgb/>", "import the show's folder"),
        ("<recipe/>", 'the root "recipe"'),
        ("<custommodel>\n<a>", "line 2: the XML is damaged"),
        ('<?xml version="1.0" encoding="hex"?><a/>', "the encoding that it declares"),
        ('<!DOCTYPE a [<!ENTITY b "1,2">]><custommodel CustomModel="&b;"/>', "XML entities"),
        (model(CustomModel=",;,"), "holds no LED"),
        (model(CustomModel="1,two"), 'row 1, column 2 is "two"'),
        (model(CustomModelCompressed="1,0,0;2,0,0"), "holds two nodes"),
        (model(CustomModelCompressed="1,300000,300000"), "grid cells, and a node takes 400,000"),
        ('{"width": 400000, "height": 400000, "map": [0]}', "grid cells, and a node takes 400,000"),
        ('{"map": [999999999]}', "to 249999"),
        ('{"width": 2, "height": 1, "map": [0, 1, 2]}', "too many for 2 x 1"),
        ('{"map": [0],\n"map": [1]}', '"map" twice'),
        ("[[0, 0]\n[1, 1]]", "line 2: the JSON is damaged"),
        ("[[0, NaN]]", 'entry 1: "nan" is not a number'),
        pytest.param("[" * 100_000, "deeper nesting", id="nesting"),
        (library("1 5", 2), "a pixel starts at channel 5"),
        (library("1 4", 3), "each of its 3 x 1 cells"),
        (library("1", 1, type="CMY"), '"CMY"'),
        ("#REF!,1,2,3\n7,6,5,4\n", '"#REF!"'),
        ("5,6,7,8\n", "lowest LED number is 5"),
        ("0,1,2\n5,4,3\n6,7,7\n", "could be coordinates, or a grid"),
        ("1,0,0\n2,0.5,0\n3,1,0\n", "could be x or the LED's number"),
        ('x,y\n900,0\n"1,200",0\n', "could mark decimals or thousands"),
        ("led,x,y\n0,0,0\n0,1,1\n", "line 3: LED 0 is on line 2 too"),
    ],
)
def test_a_file_that_cannot_be_read_is_declined_with_its_cause(content, cause, imported):
    assert cause in imported.refusal(content)


@pytest.mark.parametrize("name", HOOKS + CROOKS)
def test_a_file_with_any_piece_missing_is_read_or_declined(name, samples, tmp_path):
    content, path = (samples / name).read_bytes(), tmp_path / name
    declined = 0
    for at in range(len(content)):
        for damaged in (content[:at], content[:at] + content[at + 1 :]):
            path.write_bytes(damaged)
            try:
                assert read_layout(path).leds > 0
            except InputError:
                declined += 1
    assert declined


def test_a_patch_without_layouts_loads_no_reader():
    script = "import json, sys, pixelnode.loader; print(json.dumps(list(sys.modules)))"
    loaded = json.loads(subprocess.check_output([sys.executable, "-c", script]))
    assert [name for name in loaded if name.startswith("pixelnode.formats.")] == ["pixelnode.formats.layouts"]
