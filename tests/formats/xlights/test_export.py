from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelnode.errors import InputError
from pixelnode.examples import example_patches
from pixelnode.formats.catalogue import EXPORTERS
from pixelnode.loader import load_rig
from tests.formats.lighting import by_ddp, by_universes, noise
from tests.support.commands import pixelnode
from tests.support.rigs import WIRINGS, rig_of, virtual

SHAPES = st.one_of(
    st.fixed_dictionaries({"pixels": st.sampled_from([1, 5, 200])}),
    st.fixed_dictionaries(
        {
            "matrix": st.fixed_dictionaries(
                {"width": st.sampled_from([3, 20]), "height": st.sampled_from([2, 9]), **WIRINGS}
            )
        }
    ),
    st.sampled_from(
        [
            {"map": [[-1, 3, -1], [0, 1, 5], [-1, -1, -1]], "pixels": 8},
            {"ring": {"pixels": [8, 4], "start": 90, "direction": "anticlockwise"}},
            {"points": [None, [0, 0], None, [3, 1], [2, 2]]},
        ]
    ),
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "reverse": st.just(True),
        "group": st.just(2),
        "desk_order": st.just("wiring"),
        "channels": st.sampled_from(["bgr", "dimmer"]),
        "order": st.sampled_from(["grb", "brg", "grbw", "rwgb"]),
        "brightness": st.just("40%"),
    },
)
PACKING = st.sampled_from(
    [{}, {"split_pixels": True}, {"pixels_per_universe": 100}, {"channels_per_universe": 510}]
)


def export(*rigs):
    return EXPORTERS["xlights"].make(rigs, "show")


def assert_same_light(rig, back):
    universes = {number: noise(512 + number)[:512] for number in rig.mapping.universes}
    assert list(by_universes(back, universes).values()) == list(by_universes(rig, universes).values())


@settings(max_examples=80)
@given(st.lists(st.tuples(SHAPES, OPTIONS), min_size=1, max_size=3), PACKING, st.booleans())
def test_any_patch_comes_back_with_the_same_mapping(imported, addresses, fixtures, packing, descends):
    items = [shape | options for shape, options in fixtures]
    items[0] = items[0] | {"universe": 20, "channel": 5}
    if descends:
        items.append({"pixels": 4, "universe": 2})
    rig = rig_of(virtual(*items, **packing))
    back = imported.folder(export(rig).files)
    assert addresses(back) == addresses(rig)
    assert_same_light(rig, back)


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, path in example_patches().items()
        if "16" not in "".join(each.form.name for each in load_rig(path).fixtures)
        # An example without pixel channels has no addresses that could come back.
        and any(each.has_channels for each in load_rig(path).fixtures)
    ],
)
def test_each_example_comes_back(name, imported):
    rig = load_rig(example_patches()[name])
    back = imported.folder(export(rig).files)
    offset = 0 if back.patch.inputs.sacn else rig.patch.inputs.offset_of("artnet") * 512
    ours = rig.mapping.address_of_led
    assert np.where(ours < 0, ours, ours - offset).tolist() == back.mapping.address_of_led.tolist()
    assert [each.leds for each in back.outputs] == [each.leds for each in rig.outputs]


def test_xlights_gets_the_desks_pixels_in_their_places_on_a_controller_of_its_universes():
    wall = {
        "name": 'A & "B"',
        "universe": 3,
        "matrix": {"width": 20, "height": 10},
        "position": {"angle": 90},
    }
    files = export(rig_of(virtual(wall) | {"name": "left"})).files
    controller = ElementTree.fromstring(files["xlights_networks.xml"]).find("Controller")
    assert (controller.get("Name"), controller.get("Protocol")) == ("left", "E131")
    assert [(each.get("BaudRate"), each.get("MaxChannels")) for each in controller] == [
        ("3", "510"),
        ("4", "510"),
    ]
    (model,) = ElementTree.fromstring(files["xlights_rgbeffects.xml"]).findall("models/model")
    rows = [[int(cell) for cell in row.split(",")] for row in model.get("CustomModel").split(";")]
    assert rows == np.arange(1, 201).reshape(10, 20).tolist()
    assert (model.get("name"), model.get("StartChannel"), model.get("RotateZ")) == (
        "A - -B-",
        "!left:1",
        "-90",
    )
    assert model.find("ControllerConnection").get("zigZag") == "20"


def test_mirrors_skips_places_and_the_master_come_back(imported, addresses):
    first = {"name": "a", "pixels": 4, "universe": 1, "position": {"x": 5, "y": 2, "angle": 30}}
    second = {"mirror": "a", "reverse": True, "position": {"x": -3, "y": 9}}
    rig = rig_of(
        virtual({"skip": 2}, first, {"skip": 1}, second, {"skip": 3})
        | {"master": {"universe": 9, "channel": 7}}
    )
    back = imported.folder(export(rig).files)
    assert (addresses(back), back.patch.master) == (addresses(rig), rig.patch.master)
    assert back.points - back.points[2] == pytest.approx(rig.points - rig.points[2], abs=0.02, nan_ok=True)


def test_ddp_nodes_lie_at_their_start_channels(imported):
    rigs = [
        rig_of(
            virtual({"pixels": 200, "universe": 1})
            | {"name": name, "inputs": {"ddp": {"start_channel": start}}}
        )
        for name, start in (("far", 3001), ("near", 1), ("middle", 901))
    ]
    for rig in rigs:
        back = imported.folder(export(*rigs).files, rig.name)
        assert by_ddp(back, noise(4000))["port-1"] == by_ddp(rig, noise(4000))["output-1"]


def test_what_xlights_cannot_send_is_refused():
    with pytest.raises(InputError, match="`channels: rgb16`, which xLights cannot send"):
        export(rig_of(virtual({"pixels": 2, "universe": 1, "channels": "rgb16"})))


def test_the_commands_make_a_folder_and_replace_no_show_unasked(tmp_path):
    patch, folder = example_patches()["matrix"], tmp_path / "show"
    assert pixelnode("export", "xlights", patch, "-o", folder).returncode == 0
    again = pixelnode("export", "xlights", patch, "-o", folder)
    assert (again.returncode, "exists already" in again.stderr) == (2, True)
    assert pixelnode("import", folder, "-o", folder / "back.yaml").returncode == 0
    assert pixelnode("check", folder / "back.yaml").returncode == 0
