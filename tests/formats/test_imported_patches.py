import json
from xml.sax.saxutils import quoteattr

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.rigs import WIRINGS, rig_of, virtual

TILES = st.fixed_dictionaries({"across": st.integers(1, 3), "down": st.integers(1, 3), **WIRINGS})
MATRICES = st.fixed_dictionaries(
    {"width": st.integers(2, 5), "height": st.integers(2, 5), **WIRINGS}, optional={"tiles": TILES}
)


def ledmap(cells):
    return json.dumps({"width": len(cells[0]), "map": np.ravel(cells).tolist()})


def first_fixture(text):
    return yaml.safe_load(text)["outputs"][0]["fixtures"][0]


@settings(max_examples=60)
@given(MATRICES)
def test_any_matrix_is_recognised_as_one(imported, matrix):
    cells = rig_of(virtual({"universe": 1, "matrix": matrix})).fixtures[0].shape.cells.tolist()
    assert imported.cells(ledmap(cells)) == cells
    assert "matrix" in first_fixture(imported.text)


@pytest.mark.parametrize(("row", "keys"), [([0, 1, 2], {}), ([2, 1, 0], {"reverse": True})])
def test_a_row_is_written_as_a_strip(row, keys, imported):
    imported(ledmap([row]))
    assert first_fixture(imported.text) == {"name": "layout", "universe": 1, "pixels": 3} | keys


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        *(
            (name, name)
            for name in ("null", "no", "010", "a: b # c", "*star", '"it\'s" \\', "[x], {y}", "🎄")
        ),
        ("one\noutputs: []", "one outputs: []"),
        ("left\u202eright", "left\ufffdright"),
        ("x" * 200, "x" * 52),
        ("  ", "layout"),
    ],
)
def test_a_name_from_a_file_stays_a_name(name, kept, imported):
    assert imported(f'<custommodel name={quoteattr(name)} CustomModel="1"/>').fixtures[0].name == kept
    assert first_fixture(imported.text)["name"] == kept


def test_an_imported_patch_locks_to_the_desk(imported):
    assert imported("0,1,2,3").patch.clock == "locked"


def test_a_file_name_cannot_end_the_opening_comment(imported):
    assert imported("0,1,2,3", name="a\nfps: 1\n.csv").fps == 40


def test_the_longest_line_stays_whole_and_its_rate_is_noted(imported):
    rig = imported(ledmap([range(3600)]))
    assert len(rig.outputs) == 1
    assert f"runs at {rig.fps} fps" in imported.notes


@pytest.mark.parametrize(
    "shape",
    [
        {"pixels": 3601},
        {"matrix": {"width": 64, "height": 63}},
        {"matrix": {"width": 64, "height": 64, "start": "bottom-left"}},
    ],
)
def test_a_rig_too_long_for_one_line_is_cut_in_two_with_the_same_channels(shape, imported, addresses):
    uncut = rig_of(virtual({"universe": 1, **shape}))
    rig = imported(ledmap(uncut.fixtures[0].shape.cells))
    assert [output.settings.gpio for output in rig.outputs] == [18, 13]
    first, second = (addresses(rig)[output.leds] for output in rig.outputs)
    assert addresses(uncut) in (first + second, second + first)
    assert "The wire must be cut in two" in imported.notes


def test_a_long_list_of_points_is_cut_in_two_and_keeps_its_shape(imported, addresses):
    points = [[led, led % 2] for led in range(3700)]
    rig = imported(json.dumps(points))
    assert addresses(rig) == addresses(rig_of(virtual({"universe": 1, "pixels": 3700})))
    assert np.allclose(rig.points * np.sqrt(2), points, rtol=0.001)


def test_a_rig_with_no_clear_place_to_cut_says_that_it_drives_no_pin(imported):
    rig = imported(ledmap(np.arange(4096).reshape(64, 64).T))
    assert [output.settings.driver for output in rig.outputs] == ["virtual"]
    assert "DRIVES NO PIN" in imported.notes


def test_a_large_and_nearly_empty_grid_costs_only_its_leds(imported, addresses):
    rig = imported('<custommodel parm1="300" parm2="400" CustomModelCompressed="1,399,0;2,0,150;3,399,299"/>')
    assert addresses(rig) == [(1, 1), (1, 4), (1, 7)]
    assert "mostly empty" in imported.notes
