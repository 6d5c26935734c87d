import pytest

from pixelnode.formats.layouts import read_layout
from tests.formats.lighting import by_universes
from tests.formats.xlights.shows import element, model
from tests.support.rigs import rig_of, virtual


def exported(*models):
    return f'<models type="exported">{"".join(models)}</models>'


def test_a_model_brings_its_address_and_its_controllers_settings(imported):
    port = {"Port": 1, "nullNodes": 2, "colorOrder": "BRG", "reverse": 1, "brightness": 30}
    rig = imported(exported(model("bar", "#7:10", "Custom", port, CustomModel="1,2")))
    assert by_universes(rig, {7: [0] * 9 + [10, 20, 30, 100, 200, 250]}) == {
        "port-1": [0] * 6 + [75, 30, 60, 9, 3, 6]
    }


@pytest.mark.parametrize("start", ["1501", "!Yard:10", ">arch:1"])
def test_a_start_channel_that_needs_its_show_is_listed_as_left_out(start, imported):
    assert imported(exported(model("bar", start, parm1=1, parm2=3))).fixtures[0].start == (1, 1)
    assert f'Left out the start channel "{start}"' in imported.notes


@pytest.mark.parametrize("side", [3, 80, 300])
def test_a_model_takes_only_the_channels_that_xlights_sends(side, imported, addresses):
    corners = f"1,0,0;2,0,{side - 1};3,{side - 1},{side - 1};4,{side - 1},0"
    rig = imported(element("custommodel", parm1=side, parm2=side, CustomModelCompressed=corners))
    assert addresses(rig) == [(1, 1), (1, 4), (1, 7), (1, 10)]


@pytest.mark.parametrize("stem", ["NodeStart", "String"])
def test_each_string_is_an_output(stem, imported):
    starts = {f"{stem}1": 1, f"{stem}2": 3}
    rig = imported(element("custommodel", CustomStrings=2, CustomModel="1,2,3", **starts))
    assert by_universes(rig, {1: range(1, 10)}) == {"line-1": [2, 1, 3, 5, 4, 6], "line-2": [8, 7, 9]}
    assert read_layout(imported.path).cells.tolist() == [[0, 1, 2]]


@pytest.mark.parametrize(
    ("string_type", "channels"),
    [
        *((f"{order} Nodes", order.lower()) for order in ("GRB", "BGR", "WRGB", "GRBW")),
        ("Single Color White", "dimmer"),
        ("Node Single Color", "dimmer"),
    ],
)
def test_the_string_type_says_what_the_desk_sends(string_type, channels, imported):
    (fixture,) = imported(element("custommodel", StringType=string_type, CustomModel="1,1;2,2")).fixtures
    assert (fixture.form.name, fixture.leds) == (channels, 2)


def test_five_colours_are_refused(imported):
    assert "four colours at most" in imported.refusal(
        element("custommodel", StringType="RGBWW Nodes", CustomModel=1)
    )


def test_an_old_matrix_file_is_a_matrix(imported):
    text = element(
        "matrixmodel", DisplayAs="Horiz Matrix", parm1=1, parm2=12, parm3=3, StartSide="T", Dir="L"
    )
    matrix = imported(text).patch.outputs[0].fixtures[0].matrix
    assert (matrix.width, matrix.height, matrix.wiring, matrix.start) == (4, 3, "serpentine", "top-left")
    assert read_layout(imported.path).cells.tolist() == [[0, 1, 2, 3], [7, 6, 5, 4], [8, 9, 10, 11]]


def test_a_stored_patch_takes_only_the_shape_and_is_told_so(imported, addresses):
    port = {"Port": 1, "nullNodes": 2, "reverse": 1}
    imported(exported(model("bar", "#7:10", "Custom", port, CustomModel="2,,1", StringType="GRB Nodes")))
    rig = rig_of(virtual({"universe": 1, "layout": str(imported.path)}))
    assert addresses(rig) == [(1, 7), (1, 1)]
    assert 'not the model\'s nullNodes, reverse, "GRB Nodes"' in rig.notes[0].message
