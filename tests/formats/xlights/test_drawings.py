"""Each node's place, worked out by hand from how xLights draws the model. y is downward."""

import numpy as np
import pytest

from tests.formats.xlights.shows import controller, line, model, show

YARD = controller("Yard", {1: 510})
R = np.sqrt(0.5)


def assert_alike(points, expected):
    """But for size and origin."""
    ours, theirs = (np.array(each, float) - np.min(each, axis=0) for each in (points, expected))
    assert ours / ours.max() == pytest.approx(theirs / theirs.max(), abs=0.01)


def of_grid(rows):
    return [
        place for _, place in sorted((led, (x, y)) for y, row in enumerate(rows) for x, led in enumerate(row))
    ]


MATRIX = {"kind": "Horiz Matrix", "parm1": 1, "parm2": 6, "parm3": 2}
BEND = {"kind": "Poly Line", "NumPoints": 3, "PointData": "0,0,0,0,20,0,20,20,0"}
FRAME = {"kind": "Window Frame", "parm1": 1, "parm2": 2, "parm3": 0}
SHAPES = [
    (MATRIX, of_grid([[5, 4, 3], [0, 1, 2]])),
    (MATRIX | {"StartSide": "T", "Dir": "R"}, of_grid([[2, 1, 0], [3, 4, 5]])),
    (MATRIX | {"NoZig": "true"}, of_grid([[3, 4, 5], [0, 1, 2]])),
    (MATRIX | {"parm1": 2, "parm2": 3, "parm3": 1}, of_grid([[3, 4, 5], [0, 1, 2]])),
    (
        MATRIX | {"parm1": 2, "parm2": 6, "parm3": 3},
        of_grid([[10, 11], [9, 8], [6, 7], [4, 5], [3, 2], [0, 1]]),
    ),
    (MATRIX | {"parm2": 5, "parm3": 1, "AlternateNodes": "true"}, of_grid([[0, 4, 1, 3, 2]])),
    (MATRIX | {"kind": "Vert Matrix"}, of_grid([[2, 3], [1, 4], [0, 5]])),
    (MATRIX | {"kind": "Matrix", "Vertical": "true", "StartSide": "T"}, of_grid([[0, 5], [1, 4], [2, 3]])),
    ({"parm1": 2, "parm2": 2, "Dir": "R"}, of_grid([[1, 0, 3, 2]])),
    ({"kind": "Custom", "CustomModel": "3,1;2,4"}, of_grid([[2, 0], [1, 3]])),
    ({"kind": "Circle", "parm1": 1, "parm2": 4, "StartSide": "T"}, [(0, -1), (1, 0), (0, 1), (-1, 0)]),
    ({"kind": "Circle", "parm1": 1, "parm2": 4, "Dir": "R"}, [(0, 1), (1, 0), (0, -1), (-1, 0)]),
    (
        {"kind": "Circle", "parm1": 1, "parm2": 6, "parm3": 50, "StartSide": "T", "circleSizes": "4,2"},
        [(0, -2), (2, 0), (0, 2), (-2, 0), (0, -1), (0, 1)],
    ),
    (
        {"kind": "Circle", "parm1": 1, "parm2": 5, "StartSide": "T", "LayerSizes": "1,4", "InsideOut": 1},
        [(0, 0), (0, -1), (1, 0), (0, 1), (-1, 0)],
    ),
    ({"kind": "Arches", "parm1": 1, "parm2": 5}, [(-1, 0), (-R, -R), (0, -1), (R, -R), (1, 0)]),
    ({"kind": "Arches", "parm1": 1, "parm2": 3, "Dir": "R", "Height": 0.5}, [(1, 0), (0, -0.5), (-1, 0)]),
    (FRAME, [(0, 1), (0, 0), (1.5, 0), (3, 0), (3, 1)]),
    (FRAME | {"Dir": "R", "Rotation": "Counter Clockwise"}, [(3, 1), (3, 0), (1.5, 0), (0, 0), (0, 1)]),
    (BEND | {"parm2": 4}, [(0, -5), (0, -15), (5, -20), (15, -20)]),
    (BEND | {"Seg1": 1, "Seg2": 2, "Dir": "R"}, [(15, -20), (5, -20), (0, -10)]),
    (
        {"kind": "Tree 180", "parm1": 1, "parm2": 6, "parm3": 3, "TreeRotation": 0, "TreeBottomTopRatio": 2},
        [(-6 / 3.6, 6), (-3 / 3.6, 0), (0, 0), (0, 6), (6 / 3.6, 6), (3 / 3.6, 0)],
    ),
]


@pytest.mark.parametrize(("attributes", "expected"), SHAPES, ids=lambda value: str(value)[:40])
def test_a_model_has_its_shape_in_a_show_and_in_a_file_of_its_own(attributes, expected, imported):
    text = model("it", 1, port=1, **attributes)
    assert_alike(imported.folder(show(YARD, text)).points, expected)
    assert_alike(imported(f'<models type="exported">{text}</models>').points, expected)


def test_models_lie_where_the_layout_has_them(imported):
    slope = line("slope", 1, 3, 1, WorldPosX=100, WorldPosY=50, X2=40, Y2=20)
    turned = {"WorldPosX": 200, "WorldPosY": 100, "ScaleX": 10, "ScaleY": 30, "RotateZ": 90}
    hook = model("hook", 10, "Custom", 2, CustomModel="1,2;3,", **turned)
    rig = imported.folder(show(YARD, slope, hook))
    assert_alike(rig.points, [(100, -50), (120, -60), (140, -70), (185, -95), (185, -105), (215, -95)])
    assert "pixels: 3" in imported.text


def test_an_old_show_gives_places_as_shares_of_the_preview(imported):
    eave = line("eave", 1, 2, X1=0.25, Y1=0.5, X2=0.5, Y2=0.5)
    box = {"offsetXpct": 0.75, "offsetYpct": 0.25, "PreviewScaleX": 0.125, "PreviewScaleY": 0.1}
    rig = imported.folder(show(YARD, eave, model("pair", 7, "Custom", CustomModel="1,2", **box)))
    assert_alike(rig.points, [(320, -360), (640, -360), (920, -180), (1000, -180)])


def test_a_string_that_the_controller_reverses_or_folds_is_drawn_as_it_hangs(imported):
    rows = MATRIX | {"NoZig": "true"}
    rig = imported.folder(show(YARD, model("wall", 1, port={"Port": 1, "zigZag": 3, "reverse": 1}, **rows)))
    assert_alike(rig.points, of_grid([[0, 1, 2], [5, 4, 3]]))


def test_a_poly_line_on_the_ground_is_drawn_from_above(imported):
    text = model("it", 1, port=1, **BEND | {"parm2": 4, "PointData": "0,1,0,0,0,20,20,0,20"})
    expected = [(0, 5), (0, 15), (5, 20), (15, 20)]
    assert_alike(imported.folder(show(YARD, text)).points, expected)
    assert_alike(imported(f'<models type="exported">{text}</models>').points, expected)


def test_a_ceiling_is_drawn_from_above(imported):
    high = {"WorldPosY": 300, "Y2": 0.1}
    panel = {"WorldPosX": 45, "WorldPosY": 300, "WorldPosZ": 5, "ScaleX": 10, "ScaleY": 10, "RotateX": -90}
    ceiling = show(
        YARD,
        line("out", 1, 3, 1, WorldPosX=0, WorldPosZ=0, Z2=20, **high),
        line("back", 10, 3, 1, WorldPosX=10, WorldPosZ=20, Z2=-20, **high),
        model("panel", 19, port=1, **MATRIX | {"parm2": 4} | panel),
    )
    lines = [(0, 0), (0, 10), (0, 20), (10, 20), (10, 10), (10, 0)]
    assert_alike(imported.folder(ceiling).points, [*lines, (40, 10), (50, 10), (50, 0), (40, 0)])
    assert "drawn from above" in imported.notes


def test_upright_models_far_behind_each_other_are_drawn_from_the_front(imported):
    posts = [
        line(f"post {x}", 1 + 6 * x, 2, 1, WorldPosX=10 * x, WorldPosY=0, WorldPosZ=-500 * x, Y2=10)
        for x in (0, 1)
    ]
    assert_alike(imported.folder(show(YARD, *posts)).points, [(0, 10), (0, 0), (10, 10), (10, 0)])
    assert "from above" not in imported.notes
