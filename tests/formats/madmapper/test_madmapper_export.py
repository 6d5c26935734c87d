import re
from xml.etree import ElementTree

import pytest

from pixelnode.errors import InputError
from pixelnode.formats.madmapper.writing import madmapper_files
from tests.support.rigs import rig_of, virtual


def exported(*fixtures, **top):
    files = madmapper_files([rig_of(virtual(*fixtures) | top)], "stage.mmfl").files
    assert list(files) == ["stage.mmfl", "stage-placements.svg"]
    library, drawing = map(ElementTree.fromstring, files.values())
    return [fixture[0] for fixture in library], list(drawing)


def starts(shapes):
    return [tuple(map(int, re.search(r"__UN__(\d+)__CH__(\d+)", each.get("id")).groups())) for each in shapes]


def test_a_map_is_a_grid_of_start_channels_on_a_quad():
    (mapping,), (quad,) = exported({"name": "sign", "universe": 4, "channel": 10, "map": [[0, -1], [2, 1]]})
    assert (mapping.text, mapping.get("width"), mapping.get("type")) == ("1 0 7 10 ", "2", "RGB")
    assert quad.get("id") == "sign__UN__4__CH__10__MW__2__MH__2__FT__fixture_quad__FD__pixelnode - sign"
    assert quad.get("points") == "5.00,5.00 25.00,5.00 25.00,25.00 5.00,25.00"


@pytest.mark.parametrize(
    ("keys", "ends"),
    [
        ({"pixels": 10, "position": {"angle": 90}}, [10, 5, 10, 105]),
        ({"pixels": 10, "reverse": True}, [5, 10, 105, 10]),
        ({"pixels": 9, "group": 3}, [5, 10, 95, 10]),
        ({"pixels": 1}, [5, 10, 15, 10]),
        ({"pixels": 128}, [5, 15, 645, 15]),  # folded in two on the stage
    ],
)
def test_a_strip_is_a_line_from_its_first_desk_pixel_to_its_last(keys, ends):
    _, (line,) = exported({"universe": 1, **keys})
    assert [float(line.get(key)) for key in ("x1", "y1", "x2", "y2")] == ends


def test_universes_are_art_net_numbers_and_mirrors_are_left_out():
    _, shapes = exported(
        {"name": "a", "pixels": 2, "universe": 1}, {"mirror": "a"}, inputs={"artnet": {"offset": 1}}
    )
    assert starts(shapes) == [(0, 1)]


def test_a_fixture_that_leaves_universes_unfilled_is_a_piece_in_each():
    mappings, shapes = exported(
        {"universe": 1, "pixels_per_universe": 3, "matrix": {"width": 2, "height": 3}}
    )
    assert starts(shapes) == [(1, 1), (2, 1)]
    assert [each.text for each in mappings] == ["1 4 7 0 ", "0 1 4 7 "]


@pytest.mark.parametrize(("split", "avoid"), [(False, "1"), (True, "0")])
def test_split_pixels_are_passed_on(split, avoid):
    (mapping,), _ = exported({"universe": 1, "pixels": 200, "split_pixels": split})
    assert mapping.get("avoidCrossUniversePixels") == avoid


def test_a_name_cannot_change_an_address():
    _, shapes = exported({"name": 'a/"b"__UN__9__CH__9', "pixels": 1, "universe": 1})
    assert starts(shapes) == [(1, 1)]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"channels": "dimmer"}, "only 8-bit colours"),
        ({"channels": "rgb16"}, "only 8-bit"),
        ({"universe": 40000}, "32767"),
    ],
)
def test_what_the_files_cannot_say_is_declined(keys, cause):
    with pytest.raises(InputError, match=cause):
        exported({"universe": 1, "pixels": 1} | keys)
