import csv
import io

import pytest

from pixelnode.formats.spreadsheet.crew_sheet import crew_sheet
from tests.support.rigs import rig_of, virtual


def sheet(*patches):
    return crew_sheet([rig_of(patch) for patch in patches]).text.removeprefix("\ufeff")


def test_the_sheet_lists_every_fixture_of_every_node_in_wiring_order():
    left = """
        name: left
        inputs: {artnet: {offset: 1}}
        master: {universe: 9, channel: 2}
        supplies: [{name: Rack, max_amps: 20}]
        outputs:
          - name: truss
            gpio: 18
            supply: rack
            fixtures: [{skip: 1}, {name: bar, pixels: 200, universe: 1}, {name: twin, mirror: bar}]
    """
    right = virtual({"name": "sign", "universe": 5, "matrix": {"width": 4, "height": 2}}) | {"name": "right"}
    assert sheet(left, right).splitlines()[1:] == [
        "left,truss,18,skip,0,1,GRB,,,,,,,,,,Rack,stays dark",
        "left,truss,18,bar,1,200,GRB,200,200,1,rgb,1,1,2,90,0,Rack,",
        "left,truss,18,twin,201,200,GRB,200,200,1,rgb,1,1,2,90,0,Rack,mirrors bar",
        "left,,,master,,,,,,,dimmer,9,2,9,2,8,,dims the whole node",
        "right,output-1,,sign,0,8,RGB,8,4,2,rgb,5,1,5,24,5,,",
    ]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "bar;=1+1", 'bar;"=1+1'])
@pytest.mark.parametrize("separator", ",;")
def test_no_name_becomes_a_formula(name, separator):
    text = sheet(
        virtual({"name": name, "pixels": 1, "universe": 1}, {"mirror": name}, name=name) | {"name": name}
    )
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]
    assert name.rpartition(";")[2].strip('"') in text


@pytest.mark.parametrize(
    ("name", "is_retyped"),
    [
        *(
            (name, True)
            for name in ("1-4", "007", "1e3", "3/4", "12:30", "1.10", "50%", "Mar 1", "2-Sept", "TRUE")
        ),
        *((name, False) for name in ("bar 1", "16 inch flake", "A1", "Marquee 2", "May")),
    ],
)
def test_a_name_that_a_spreadsheet_would_retype_stays_text(name, is_retyped):
    (row,) = csv.DictReader(io.StringIO(sheet(virtual({"name": name, "pixels": 1, "universe": 1}))))
    assert row["Fixture"] == "'" * is_retyped + name
