import json
from xml.etree import ElementTree

import pytest
import yaml

from pixelnode.formats.drawing.page import wiring_drawing
from pixelnode.formats.shared_channels import shared_channels
from tests.support.commands import pixelnode
from tests.support.rigs import rig_of, virtual


def node(universe, channel=1, **top):
    return virtual({"name": "bar", "pixels": 10, "universe": universe, "channel": channel}) | top


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (node(1, 31), []),
        (node(1, 28), [(("bar", "bar"), (1, 1), 28, 3, ("sacn", "artnet"))]),
        (node(1, inputs={"ddp": {}}), []),
        (node(1, inputs={"artnet": {"offset": 1}}), []),
        (node(2, inputs={"artnet": {"offset": 1}}), [(("bar", "bar"), (1, 2), 1, 30, ("artnet",))]),
        (
            node(5, master={"universe": 1, "channel": 4}),
            [(("bar", "master"), (1, 1), 4, 1, ("sacn", "artnet"))],
        ),
    ],
)
def test_nodes_share_the_channels_that_one_packet_brings_to_both(other, expected):
    found = shared_channels([rig_of(node(1)), rig_of(other)])
    assert [
        (each.fixtures, each.universes, each.channel, each.channels, each.protocols) for each in found
    ] == expected


def test_check_notes_shared_channels_and_still_succeeds(tmp_path):
    for name, channel in (("a.yaml", 1), ("b.yaml", 28)):
        (tmp_path / name).write_text(yaml.safe_dump(node(1, channel)))
    note = (
        '"bar" in a.yaml and "bar" in b.yaml share 3 channels by sACN and Art-Net, from universe 1 channel 28'
    )
    text = pixelnode("check", "a.yaml", "b.yaml", cwd=tmp_path)
    assert (text.returncode, note in text.stdout) == (0, True)
    report = json.loads(
        pixelnode("check", "a.yaml", "b.yaml", "--json", "--svg", "w.svg", cwd=tmp_path).stdout
    )
    assert report["ok"]
    assert [(each["files"], each["message"]) for each in report["shared_channels"]] == [
        (["a.yaml", "b.yaml"], note)
    ]
    assert {"a", "b"} <= set(ElementTree.parse(tmp_path / "w.svg").getroot().itertext())


def drawn(*fixtures):
    return ElementTree.fromstring(wiring_drawing([rig_of(virtual(*fixtures))]))


def numbers(svg):
    return {
        int(each.text): (float(each.get("x")), float(each.get("y")))
        for each in svg.findall(".//{*}g[@class='numbers']/{*}text")
    }


def test_the_drawing_numbers_leds_where_they_lie():
    places = numbers(drawn({"skip": 1}, {"universe": 1, "matrix": {"width": 2, "height": 2}}))
    assert sorted(places) == [0, 1, 2, 3, 4]
    assert sorted([1, 2, 3, 4], key=lambda led: places[led][::-1]) == [1, 2, 4, 3]


def test_the_drawing_gives_each_universe_the_colour_of_its_key():
    svg = drawn({"universe": 1, "pixels": 200})
    dots = [
        (each.get("stroke"), each.get("d").count("M")) for each in svg.findall(".//{*}path[@stroke-linecap]")
    ]
    first, second = (each.get("fill") for each in svg.findall(".//{*}rect[@width='13']"))
    assert dots == [(first, 170), (second, 30)]
    assert first != second
    assert "Universe 2, channels 1-90" in svg.itertext()


def test_names_in_the_drawing_stay_text():
    name = "</text><script>x</script>&"
    svg = drawn({"name": name, "universe": 1, "pixels": 1})
    assert name in svg.itertext()
    assert svg.find(".//{*}script") is None


def test_stray_points_and_long_skips_leave_the_page_a_usable_size():
    svg = drawn({"skip": 5000}, {"universe": 1, "points": [[0, 0], [1, 0], None, [2, 0], [1e8, 0]]})
    assert max(int(svg.get("width")), int(svg.get("height"))) < 20_000
    assert sorted(numbers(svg)) == [5000, 5001, 5003, 5004]
