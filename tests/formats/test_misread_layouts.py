"""Layouts that are easily misread: the right result, or a refusal with the cause."""

import json
import math

import numpy as np
import pytest

from tests.support.rigs import rig_of, virtual

SNAKE = [[0, 1, 2, 3], [7, 6, 5, 4]]


@pytest.mark.parametrize(
    "text",
    [
        ",1,2,3,4\n1,0,1,2,3\n2,7,6,5,4\n",
        "y\\x;0;1;2;3\n0;1;2;3;4\n1;8;7;6;5\n",
        ",A,B,C,D\n1,1,2,3,4\n2,8,7,6,5\n",
        "1,2,3,4\n1,2,3,4\n8,7,6,5\n",
        "2,0,1,2,3\n1,7,6,5,4\n,1,2,3,4\n",
        ",Col 1,Col 2,Col 3,Col 4\nRow 1,0,1,2,3\nRow 2,7,6,5,4\n",
        "left,middle,middle,right\n0,1,2,3\n7,6,5,4\n",
    ],
)
def test_rulers_and_labels_are_not_leds(text, imported):
    assert imported.cells(text) == SNAKE
    assert "left out" in imported.notes


@pytest.mark.parametrize("mark", ["_", "n/a", "#N/A", "NaN", "\u2013", "*", "-2", "255", "9999"])
def test_other_marks_for_a_hole(mark, imported):
    assert imported.cells(f"{mark},{mark},{mark},{mark}\n0,{mark},1,2\n") == [[-1] * 4, [0, -1, 1, 2]]


def test_a_ledmap_may_mark_holes_as_wled_stores_them(imported):
    assert imported.cells('{"width": 2, "map": [1, 65535, 0, 2]}') == [[1, -1], [0, 2]]


@pytest.mark.parametrize("header", ["index,u,v", "LED,col,row", "id,px,py", ",x,y", "#,Center X,Center Y"])
def test_other_headings_for_coordinates(header, imported, addresses):
    rig = imported(f"{header}\n0,0.1,0.2\n2,0.5,0.9\n3,0.9,0.2\n5,0.5,0.5\n")
    assert [each is not None for each in addresses(rig)] == [True, False, True, True, False, True]
    assert rig.points[[2, 3]] / rig.points[3, 0] == pytest.approx(np.array([[0.5, 0.875], [1, 0]]), abs=0.01)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Lampe,quer,hoch\n0,0.1,0.2\n2,0.5,0.9\n3,0.9,0.2\n", 'unknown headings "Lampe", "quer", "hoch"'),
        ("index,u\n0,0.1\n2,0.5\n3,0.9\n", 'unknown headings "index", "u"'),
        ("bulb,a,b,c\n0,5,5,1\n1,6,5,1\n2,7,5,2\n", "its first column counts the rows"),
        ("bulb,x,y\n3,0.1,0.2\n0,0.5,0.9\n1,0.9,0.2\n", 'the column "bulb" could be the LED\'s number'),
        ("0,0.1,0.2\n2,0.5,0.9\n3,0.9,0.2\n", "could be x or the LED's number"),
    ],
)
def test_columns_in_doubt_are_named(text, cause, imported):
    assert cause in imported.refusal(text)


@pytest.mark.parametrize("unseen", ["", "0,,\n1,nan,nan\n", "0,-1,-1\n3,-1,-1\n"])
def test_the_first_leds_may_be_unseen(unseen, imported, addresses):
    rig = imported(f"index,x,y\n{unseen}4,0.1,0.2\n5,0.5,0.9\n7,0.9,0.2\n")
    assert addresses(rig) == [None] * 4 + [(1, 13), (1, 16), None, (1, 22)]


TREE = [[0, 0, 4], [-1, 0, 2], [1, 0.2, 2], [-2, 0.1, 0], [2.5, 0, 0]]


@pytest.mark.parametrize("text", ["\n".join(",".join(map(str, each)) for each in TREE), json.dumps(TREE)])
def test_z_points_up(text, imported):
    assert np.argsort(imported(text).points[:, 1]).tolist()[0] == 0


@pytest.mark.parametrize("height", [0.05, 0.5, 3])
def test_a_cylinder_stands_upright_and_its_hidden_leds_are_noted(height, imported):
    ring = [[round(turn(math.tau * n / 8), 3) for turn in (math.cos, math.sin)] for n in range(8)]
    rig = imported(json.dumps([{"point": [*place, level * height]} for level in range(3) for place in ring]))
    assert rig.points[0, 1] > rig.points[8, 1] > rig.points[16, 1]
    assert "24 are drawn on 15 places" in imported.notes


def test_madmapper_counts_universes_from_0(imported):
    mapping = '<PixelMapping type="RGB" width="2" height="1">1 4</PixelMapping>'
    assert imported(f"<LEDFixtureLibrary><LEDFixture>{mapping}</LEDFixture></LEDFixtureLibrary>").fixtures[
        0
    ].start == (0, 1)


def workspace(*groups):
    rows = "".join(
        f"<Fixture><Model>RGBPanel</Model><Mode>RGB</Mode><ID>{row}</ID><Name>Wall - Row {row + 1}</Name>"
        f"<Universe>0</Universe><Address>{12 * row}</Address><Channels>12</Channels></Fixture>"
        for row in range(2)
    )
    for name, cells in groups:
        heads = (
            f'<Head X="{x}" Y="{y}" Fixture="{led // 4}">{led % 4}</Head>'
            for y, row in enumerate(cells)
            for x, led in enumerate(row)
        )
        rows += f"<FixtureGroup><Name>{name}</Name>{''.join(heads)}</FixtureGroup>"
    return f"<Workspace><Engine>{rows}</Engine></Workspace>"


@pytest.mark.parametrize("name", ["Wall", "Renamed"])
@pytest.mark.parametrize("other", [[[0], [7]], [[0, 1, 2, 3]], [[1, 2], [6, 5]]])
def test_a_panel_takes_the_shape_of_its_whole_group(name, other, imported):
    (fixture,) = imported(workspace(("Part", other), (name, SNAKE))).fixtures
    assert (fixture.name, fixture.shape.points[[0, 4, 7]].tolist()) == (name, [[0, 0], [3, 1], [0, 1]])
    assert 'Left out the group "Part", whose pixels are in another group' in imported.notes


@pytest.mark.parametrize(
    ("text", "channels"),
    [
        (",1,2,3,4\n1,0,1,2,3\n2,7,6,5,4\n", [19, 4, 7, 10, 13, 40, 37, 34]),
        ("index,u,v\n0,0.1,0.2\n2,0.5,0.9\n3,0.9,0.2\n5,0.5,0.5\n", [1, 4, 7, 10]),
        ("x,y,z\n0,0,0\n1,0,0\n0,0,1\n1,0,1\n", [1, 4, 7, 10]),
        ("col,row\n1,3\n2,0\n", [10, 1, 7, 4]),
        (workspace(("Edge", [[0], [7]]), ("Wall", SNAKE)), [1, *[None] * 6, 4]),
    ],
)
def test_a_stored_patch_keeps_its_addresses_and_gets_a_note(text, channels, tmp_path, addresses):
    (path := tmp_path / "layout").write_text(text)
    rig = rig_of(virtual({"universe": 1, "layout": str(path)}))
    assert [each and each[1] for each in addresses(rig)] == channels
    assert "The addresses stay as they were" in rig.notes[0].message


def test_a_layout_that_no_patch_could_name_before_is_read_the_right_way(tmp_path):
    (path := tmp_path / "layout").write_text("_,0,1,_\n_,3,2,_\n")
    rig = rig_of(virtual({"universe": 1, "layout": str(path)}))
    assert (rig.fixtures[0].shape.cells.tolist(), rig.notes) == ([[-1, 0, 1, -1], [-1, 3, 2, -1]], ())
