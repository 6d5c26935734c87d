"""The test of an import: xLights' channels, unchanged, light the same LEDs in the same colours."""

from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelnode.formats.shared.imported import ChoiceNeededError
from tests.formats.lighting import by_ddp, by_universes, in_universes, noise, string_shows
from tests.formats.xlights.shows import controller, element, line, model, show

YARD = controller("Yard", {1: 510, 2: 510})
ORDERS = ["".join(each) for each in permutations("RGB")] + ["RGBW", "GRBW", "WRGB"]
STRINGS = st.fixed_dictionaries(
    {
        "port": st.integers(1, 4),
        "gap": st.sampled_from([0, 0, 0, 1, 3, 700]),
        "nodes": st.sampled_from([1, 2, 7, 12, 190]),
        "order": st.sampled_from(ORDERS),
        "nulls": st.sampled_from([0, 0, 2]),
        "end_nulls": st.sampled_from([0, 0, 1]),
        "group": st.sampled_from([1, 1, 2, 3]),
        "zigzag": st.sampled_from([0, 0, 3, 4]),
        "reverse": st.booleans(),
    }
)


def starts(rig):
    return {each.name: each.start for each in rig.fixtures if not each.is_skip}


@pytest.mark.slow
@settings(max_examples=80)
@given(
    st.lists(STRINGS, min_size=1, max_size=5),
    st.sampled_from([(510,), (512,), (15, 426, 510, 500, 512), "kept", "from 1"]),
)
def test_any_strings_on_any_ports_light_as_on_the_controller(imported, strings, sizes):
    channels, channel, models, expected = noise(8000), 0, [], {}
    for number, string in enumerate(strings):
        each = dict(string)
        port, channel, nodes = each.pop("port"), channel + each.pop("gap"), each.pop("nodes")
        connection = {"Port": port, "colorOrder": each["order"], "groupCount": each["group"]}
        connection |= {"nullNodes": each["nulls"], "endNullNodes": each["end_nulls"]}
        connection |= {"zigZag": each["zigzag"], "reverse": int(each["reverse"])}
        kind = "RGBW Nodes" if "W" in each["order"] else "RGB Nodes"
        models.append(line(f"m{number}", f"!Yard:{channel + 1}", nodes, connection, StringType=kind, X2=90))
        expected.setdefault(f"port-{port}", []).extend(
            string_shows(channels, channel, nodes * each["group"], **each)
        )
        channel += nodes * len(each["order"])
    before = controller("Porch", 1000, "DDP", "192.0.2.9")
    if isinstance(sizes, str):
        rig = imported.folder(
            show(before + controller("Yard", 8000, "DDP", keep=int(sizes == "kept")), *models[::-1])
        )
        assert by_ddp(rig, channels, 1000 if sizes == "kept" else 0) == expected
    else:
        universes = {7 + number: sizes[number % len(sizes)] for number in range(20)}
        rig = imported.folder(show(before + controller("Yard", universes), *models[::-1]))
        assert by_universes(rig, in_universes(channels, universes)) == expected


def test_every_kind_of_start_channel(imported):
    controllers = controller("Porch", {1: 100}, ip="192.0.2.9") + controller("Yard", {1: 510, 5: 510, 6: 510})
    rig = imported.folder(
        show(
            controllers,
            line("after", ">absolute:1", 2, 1),
            line("absolute", 104, 2, 1),
            line("later", "<after:4", 2, 1),
            line("named", "!Yard:31", 2, 2),
            line("universe", "#5:7", 2, 3),
            line("addressed", "#192.0.2.10:1:100", 2, 4),
            line("within", "@universe:4", 1, 5),
            line("old", "3:301", 2, 6),
            line("apart", 1, 2, 7, parm1=2, Advanced=1, String1="#6:1", String2="#6:101"),
        )
    )
    assert starts(rig) == {
        "absolute": (1, 4),
        "after": (1, 10),
        "later": (1, 19),
        "named": (1, 31),
        "universe": (5, 7),
        "addressed": (1, 100),
        "within": (5, 10),
        "old": (1, 201),
        "apart-1": (6, 1),
        "apart-2": (6, 101),
    }
    assert '"3:301" of "old" is read as today\'s xLights reads it' in imported.notes


@pytest.mark.parametrize(
    ("attributes", "lines", "channels"),
    [
        ({"kind": "Single Line", "NumStrings": 2, "NodesPerString": 5, "parm2": 99}, [5, 5], 30),
        ({"kind": "Horiz Matrix", "parm1": 2, "parm2": 11, "parm3": 3}, [9, 9], 60),
        ({"kind": "Tree 180", "parm1": 3, "parm2": 8, "parm3": 2}, [8, 8, 8], 72),
        ({"kind": "Arches", "parm1": 3, "parm2": 5, "parm3": 4}, [15], 45),
        ({"kind": "Arches", "NumArches": 1, "NodesPerArch": 9, "LayerSizes": "4,5"}, [9], 27),
        ({"kind": "Candy Canes", "NumCanes": 2, "NodesPerCane": 6}, [12], 36),
        ({"kind": "Window Frame", "parm1": 4, "parm2": 3, "parm3": 2}, [12], 36),
        ({"kind": "Circle", "parm1": 1, "parm2": 12, "parm3": 50, "LayerSizes": "4,8"}, [12], 36),
        ({"kind": "Star", "parm1": 2, "parm2": 10, "parm3": 5}, [10, 10], 60),
        ({"kind": "Wreath", "parm1": 1, "parm2": 7}, [7], 21),
        ({"kind": "Icicles", "parm1": 1, "parm2": 17, "DropPattern": "3,4"}, [17], 51),
        ({"kind": "Spinner", "parm1": 2, "parm2": 5, "parm3": 3}, [15, 15], 90),
        ({"kind": "Sphere", "parm1": 1, "parm2": 12, "parm3": 4}, [12], 36),
        ({"kind": "Cube", "parm1": 2, "parm2": 3, "parm3": 4, "Strings": 2}, [12, 12], 72),
        ({"kind": "MultiPoint", "NumPoints": 2, "PointData": "0,0,0,5,5,0"}, [2], 6),
        ({"kind": "Poly Line", "parm2": 10, "PolyStrings": 2, "PolyNode1": 1, "PolyNode2": 4}, [3, 7], 30),
        (
            {"kind": "Poly Line", "parm2": 99, "NumPoints": 3, "Seg1": 2, "Seg2": 1, "DropPattern": "1,3"},
            [5],
            15,
        ),
        (
            {
                "kind": "Custom",
                "CustomModel": "1,,5;2,2,",
                "CustomStrings": 2,
                "NodeStart1": 3,
                "NodeStart2": 1,
            },
            [3, 2],
            15,
        ),
        ({"kind": "Custom", "Depth": 2, "CustomModel": "1,2|4,3", "StringType": "RGBW Nodes"}, [4], 16),
        ({"kind": "Single Line", "parm1": 2, "parm2": 50, "StringType": "3 Channel RGB"}, [1, 1], 6),
    ],
    ids=lambda value: value["kind"] if isinstance(value, dict) else "",
)
def test_each_kind_of_model_has_its_count_its_ports_and_its_channels(attributes, lines, channels, imported):
    rig = imported.folder(show(YARD, model("it", 1, port=1, **attributes), line("next", ">it:1", 1, 9)))
    assert [each.leds.stop - each.leds.start for each in rig.outputs] == [*lines, 1]
    assert [each.name for each in rig.outputs] == [f"port-{number + 1}" for number in range(len(lines))] + [
        "port-9"
    ]
    assert starts(rig)["next"] == (1, channels + 1)


@pytest.mark.parametrize(
    ("attributes", "channels"),
    [
        ({"parm1": 4, "parm2": 50, "StringType": "Single Color White"}, 4),
        ({"kind": "Custom", "CustomModel": "1,1;2,2", "StringType": "Single Color Red"}, 2),
        ({"parm1": 1, "parm2": 2, "StringType": "RGBWW Nodes"}, 10),
        ({"kind": "DmxMovingHead", "parm1": 11, "port": {"Protocol": "dmx", "Port": 1}}, 11),
        ({"kind": "Channel Block", "parm1": 8}, 8),
        ({"parm1": 1, "parm2": 2, "port": {"Protocol": "DMX", "Port": 1}}, 6),
    ],
)
def test_what_is_not_pixels_is_listed_as_left_out_and_keeps_its_channels(attributes, channels, imported):
    rig = imported.folder(show(YARD, model("lamps", 1, **attributes), line("next", ">lamps:1", 1, 1)))
    assert starts(rig) == {"next": (1, channels + 1)}
    assert 'not RGB or RGBW pixels on a pixel port: "lamps"' in imported.notes


def test_a_model_that_is_left_out_of_a_pixel_port_keeps_its_place_on_the_wire(imported):
    lamps = line("lamps", 1, 6, 1, StringType="Node Single Color")
    rig = imported.folder(show(YARD, lamps, line("next", 7, 1, 1)))
    assert by_universes(rig, {1: range(1, 10)}) == {"port-1": [0] * 6 + [7, 8, 9]}


@pytest.mark.parametrize(
    ("sent", "order", "wire"),
    [("GRB", None, [1, 2, 3]), ("GRB", "GRB", [2, 1, 3]), ("BRG", "GBR", [2, 3, 1])],
)
def test_the_controller_reorders_whatever_xlights_sends(sent, order, wire, imported):
    port = {"Port": 1} | ({"colorOrder": order} if order else {})
    rig = imported.folder(show(YARD, line("bar", 1, 1, port, StringType=f"{sent} Nodes")))
    assert by_universes(rig, {1: [1, 2, 3]}) == {"port-1": wire}
    assert rig.fixtures[0].form.name == sent.lower()


def test_brightness_and_gamma_come_from_the_model_or_else_from_the_controller(imported):
    yard = controller("Yard", {1: 510}, FullxLightsControl="TRUE", DefaultBrightnessUnderFullControl=20)
    rig = imported.folder(
        show(yard, line("a", 1, 1, 1), line("b", 1, 1, {"Port": 2, "Brightness": 40, "gamma": "2.0"}))
    )
    assert by_universes(rig, {1: [255, 100, 51]}) == {"port-1": [51, 20, 10], "port-2": [102, 16, 4]}


def test_art_net_keeps_its_numbers_and_a_pixel_between_strangers_is_noted(imported):
    rig = imported.folder(show(controller("Yard", {0: 4, 9: 510}, "ArtNet"), line("bar", 1, 3, 1)))
    assert list(rig.patch.inputs.enabled()) == ["artnet"]
    assert by_universes(rig, {0: [1, 2, 3, 4], 9: [5, 6, 7, 8, 9]}) == {"port-1": [1, 2, 3, 0, 0, 0, 7, 8, 9]}
    assert '1 LEDs of "bar" stay dark' in imported.notes


def test_shadows_inactive_models_and_smart_receivers_are_reported(imported):
    rig = imported.folder(
        show(
            YARD,
            line("real", 1, 2, {"Port": 1, "SmartRemote": 1}, Active=0),
            line("shadow", "@real:1", 2, ShadowModelFor="real"),
            line("far", 7, 2, {"Port": 1, "SmartRemote": 2}),
            line("spare", 1, 2, Controller="No Controller"),
        )
    )
    assert [each.name for each in rig.outputs] == ["port-1-A", "port-1-B"]
    assert list(starts(rig)) == ["real", "far"]
    for words in ('shadows of other models: "shadow"', 'on the wire: "real"', "smart receivers", '"spare"'):
        assert words in imported.notes


OLD = "".join(
    element("network", NetworkType=kind, ComPort=address, BaudRate=number, MaxChannels=size, **more)
    for kind, address, number, size, more in [
        ("LOR", "COM3", 57600, 16, {"Enabled": "No"}),
        ("E131", "192.0.2.1", 10, 6, {"Description": "Garage"}),
        ("E131", "192.0.2.2", 20, 510, {"NumUniverses": 2}),
        ("E131", "192.0.2.1", 30, 510, {"Description": "Garage"}),
    ]
)
OLD_MODELS = [
    line("a", 17, 2, ControllerConnection="WS2811:2"),
    line("b", 23 + 510, 2),
    line("c", 23 + 1020, 2),
]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("garage", {"a": (10, 1), "c": (30, 1)}),
        ("192.0.2.1", {"a": (10, 1), "c": (30, 1)}),
        ("192.0.2.2", {"b": (21, 1)}),
    ],
)
def test_an_old_show_names_a_controller_by_its_address_or_description(name, expected, imported):
    assert starts(imported.folder(show(OLD, *OLD_MODELS), name)) == expected
    assert "gives no port" in imported.notes
    assert "GUESS" in imported.text


@pytest.mark.parametrize("name", [None, "Shed"])
def test_several_controllers_are_listed(name, imported):
    with pytest.raises(ChoiceNeededError, match="--controller with one of") as caught:
        imported.folder(show(OLD, *OLD_MODELS), name)
    assert caught.value.choices == ["Garage", "192.0.2.2"]


def test_more_ports_than_a_pi_has_are_said_to_drive_no_pin(imported):
    rig = imported.folder(show(YARD, line("wall", 1, 2, 1, parm1=26)))
    assert [each.line.gpio for each in rig.outputs] == [*range(4, 28), None, None]
    assert "for port-25, port-26" in imported.notes


def test_a_show_without_controllers_or_ports_takes_ddp_on_short_lines(imported):
    rig = imported.folder(show("", model("Sign", 1, "Horiz Matrix", parm1=64, parm2=64, parm3=1)))
    assert [output.leds.stop - output.leds.start for output in rig.outputs] == [7 * 64] * 9 + [64]
    assert list(rig.patch.inputs.enabled()) == ["ddp"]
    assert "The show has no controller" in imported.notes
    assert "are a GUESS" in imported.notes


def test_a_chain_as_long_as_a_show_is_followed(imported):
    chain = [line(f"m{n}", f">m{n - 1}:1" if n else 1, 1, StringType="Single Color Red") for n in range(3000)]
    rig = imported.folder(show(controller("Yard", 9000, "DDP"), line("last", ">m2999:1", 1, 1), *chain[::-1]))
    assert rig.patch.inputs.ddp.start_channel == 3001


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (show(YARD, line("a", ">b:1", 1), line("b", ">a:1", 1), line("c", 1, 1)), "loop"),
        (show(YARD, line("a", "@a:1", 1)), "loop"),
        (
            show(YARD, line("a", ">gone:1", 1, 1, Controller="Yard")),
            "names a model that the show does not have",
        ),
        (show(YARD, line("a", "#9:1", 1)), "names a universe"),
        (show(YARD, line("a", 1, "many", Controller="Yard")), '"a": parm2 is "many"'),
        (show(YARD, model("a", 1, "Hologram", Controller="Yard")), 'the kind "Hologram"'),
        (show(YARD, line("a", 1, 1, {"Port": 1, "colorOrder": "RGG"})), 'colour order is "RGG"'),
        (show(controller("Yard", {1: 600}), line("a", 1, 1)), "more than 512"),
        (show(YARD, line("a", 1, 200_000, parm1=2000)), "LEDs, and a node takes 250,000"),
        (show(YARD, line("a", 1, 200_000, {"Port": 1, "groupCount": 200_000})), "a node takes 250,000"),
        (show(YARD, line("a", 1, 1, parm1=250_000)), "limit of 100,000 strings"),
        (show(YARD, "<model/>" * 20_001), "limit of 20,000 models"),
        (show(YARD, "<a>" * 40 + "</a>" * 40), "limit of 32 levels"),
        (show(YARD, "<a/>" * 1_000_001), "limit of 1,000,000 XML elements"),
        (show(element("network", NetworkType="E131", NumUniverses=99_999)), "limit of 65,536 universes"),
        (
            show(YARD) | {"xlights_networks.xml": "<Networks>"},
            "xlights_networks.xml: line 1: the XML is damaged",
        ),
        ({"xlights_rgbeffects.xml": "<xrgb/>"}, "without its xlights_networks.xml"),
        (show(YARD), "has no pixel models"),
        (show(YARD, line("Fog", 1, 1, StringType="Single Color White")), 'These are not pixels: "Fog"'),
        ({}, "is a folder, but not one of"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_show_that_cannot_be_read_is_refused_with_its_cause(files, cause, imported):
    assert cause in imported.refusal(files)


def test_a_show_saved_another_way_gives_the_same_patch(imported):
    files = show(YARD, line("Bühne", 1, 3, 1))
    clean = imported.folder(files).patch
    resaved = {
        f"Copy of {name.upper()}": text.replace("\n", "\r\n").encode("utf-16") for name, text in files.items()
    }
    assert imported.folder(resaved).patch == clean


def test_a_link_out_of_the_folder_is_not_followed(imported, tmp_path):
    files = show(YARD, line("a", 1, 3, 1))
    (outside := tmp_path / "other.xml").write_text(files["xlights_networks.xml"])
    assert "a link to a file outside the folder" in imported.refusal(
        files | {"xlights_networks.xml": outside}
    )


def test_models_on_no_controller_share_a_note(imported):
    spare = [line(name, 600, 2, Controller="No Controller") for name in "ab"]
    beyond = [line(name, 900, 2) for name in "cd"]
    imported.folder(show(controller("Yard", {1: 510}), line("roof", 1, 2, 1), *spare, *beyond))
    assert 'Left out, as they are on no controller: "a", "b".' in imported.notes
    assert 'Left out, as their channels reach no controller: "c", "d".' in imported.notes
