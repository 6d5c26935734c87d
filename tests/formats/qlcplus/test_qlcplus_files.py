from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelnode.errors import InputError
from pixelnode.formats.qlcplus.writing import workspace_files
from pixelnode.loader import rig_from_text
from tests.support.rigs import rig_of, virtual

STRIP = {"name": "bar", "pixels": 4, "universe": 1}


def exported(*patches, protocol=None):
    rigs = [
        rig_from_text(yaml.safe_dump(each), Path(f"{name}.yaml"))
        for name, each in zip("ab", patches, strict=False)
    ]
    return ElementTree.fromstring(workspace_files(rigs, "a", protocol, "192.0.2.1").files["a"]).find(
        "{*}Engine"
    )


def fixtures(engine):
    keys = ("Name", "Universe", "Address", "Channels")
    return [" ".join(each.findtext(f"{{*}}{key}") for key in keys) for each in engine.findall("{*}Fixture")]


def heads(engine):
    """Those of the first group, as {(x, y): (fixture, head)}."""
    return {
        (int(head.get("X")), int(head.get("Y"))): (int(head.get("Fixture")), int(head.text))
        for head in engine.find("{*}FixtureGroup").findall("{*}Head")
    }


def outputs(engine):
    return {
        int(universe.get("ID")): (output.get("Plugin"), output[0].attrib)
        for universe in engine.find("{*}InputOutputMap")
        for output in universe
    }


def wizard_workspace(rows, width=16, mode="RGB", channels=3, output="", more=""):
    """A snake, as QLC+'s panel wizard lays one out. `rows` gives each row's universe and address."""
    panels = "".join(
        f"<Fixture><Model>RGBPanel</Model><Mode>{mode}</Mode><ID>{row}</ID><Name>wall - Row {row + 1}</Name>"
        f"<Universe>{universe}</Universe><Address>{address}</Address><Channels>{width * channels}</Channels>"
        "</Fixture>"
        for row, (universe, address) in enumerate(rows)
    )
    cells = "".join(
        f'<Head X="{width - 1 - head if row % 2 else head}" Y="{row}" Fixture="{row}">{head}</Head>'
        for row in range(len(rows))
        for head in range(width)
    )
    return (
        f"<Workspace><Engine><InputOutputMap>{output}</InputOutputMap>{panels}"
        f'<FixtureGroup ID="0"><Name>wall</Name>{cells}</FixtureGroup>{more}</Engine></Workspace>'
    )


@pytest.mark.parametrize(
    ("rows", "fixture_count", "key"),
    [
        ([(row // 10, row % 10 * 48) for row in range(16)], 1, "pixels_per_universe: 160"),
        ([divmod(row * 48, 512) for row in range(16)], 1, "split_pixels: true"),
        ([(0, 400), (0, 448), *((1, row * 48) for row in range(10)), (2, 0)], 3, "channel: 401"),
    ],
)
def test_a_wizard_panel_keeps_its_addresses_and_wiring(rows, fixture_count, key, imported, addresses):
    rig = imported(wizard_workspace(rows))
    starts = [universe * 512 + address + 3 * head for universe, address in rows for head in range(16)]
    assert addresses(rig) == [(start // 512 + 1, start % 512 + 1) for start in starts]
    assert (rig.points[15].tolist(), rig.points[16].tolist()) == ([15, 0], [15, 1])
    assert len(rig.fixtures) == fixture_count
    assert key in imported.text
    assert "wiring: serpentine" in imported.text


@pytest.mark.parametrize(
    ("output", "universe", "offset"),
    [
        ("", 3, 1),
        ('<Output Plugin="ArtNet"/>', 2, 0),
        ('<Output Plugin="ArtNet"><PluginParameters outputUni="291"/></Output>', 291, 0),
        ('<Output Plugin="E1.31"/>', 3, 0),
        ('<Output Plugin="OSC"/><Output Plugin="E1.31"><PluginParameters universe="40"/></Output>', 40, 0),
    ],
)
def test_an_imported_universe_is_the_number_on_the_network(output, universe, offset, imported):
    rig = imported(wizard_workspace([(2, 0)], output=f'<Universe ID="2">{output}</Universe>'))
    assert (rig.mapping.universes, rig.patch.inputs.artnet.offset) == ((universe,), offset)


@pytest.mark.parametrize(
    ("mode", "channels", "form"), [("BGR", 3, "bgr"), ("RGBW", 4, "rgbw"), ("RGB 16bit", 6, "rgb16")]
)
def test_a_panels_mode_is_its_channel_form(mode, channels, form, imported):
    (fixture,) = imported(wizard_workspace([(0, 0)], mode=mode, channels=channels)).fixtures
    assert (fixture.form.name, fixture.leds) == (form, 16)


def test_a_second_group_of_the_same_panel_adds_no_leds(imported):
    corner = '<FixtureGroup ID="1"><Name>corner</Name><Head X="0" Y="0" Fixture="0">0</Head></FixtureGroup>'
    assert [each.name for each in imported(wizard_workspace([(0, 0), (0, 48)], more=corner)).fixtures] == [
        "wall"
    ]


def test_a_row_that_crosses_a_universe_is_two_fixtures_in_one_group():
    engine = exported(
        virtual({"name": "p", "universe": 1, "channel": 499, "matrix": {"width": 3, "height": 2}})
    )
    assert fixtures(engine) == ["p - Row 1 0 498 9", "p - Row 2 0 507 3", "p - Row 3 1 0 6"]
    assert [heads(engine)[x, 1] for x in range(3)] == [(1, 0), (2, 0), (2, 1)]


def test_holes_keep_their_channels_and_have_no_head():
    engine = exported(virtual({"universe": 1, "map": [[-1, 0], [2, 1]]}))
    assert heads(engine) == {(1, 0): (0, 1), (0, 1): (1, 0), (1, 1): (1, 1)}


def test_a_rings_heads_stand_in_a_ring():
    engine = exported(virtual({"universe": 1, "ring": 12}))
    places = {head: place for place, (_, head) in heads(engine).items()}
    assert [places[head] for head in (0, 3, 6, 9)] == [(2, 0), (4, 2), (2, 4), (0, 2)]


def test_shared_channels_are_patched_once():
    engine = exported(virtual(STRIP, {"mirror": "bar"}), virtual(STRIP | {"channel": 7}))
    assert fixtures(engine) == ["a bar 0 0 12", "b bar 0 12 6"]


def test_the_master_is_a_dimmer_with_a_scene_that_raises_it():
    engine = exported(virtual(STRIP) | {"master": {"universe": 2, "channel": 5}})
    assert fixtures(engine)[-1] == "master 1 4 1"
    value = engine.find("{*}Function[@Type='Scene']/{*}FixtureVal")
    assert (value.get("ID"), value.text) == ("1", "0,255")


@pytest.mark.parametrize(
    ("universe", "inputs", "expected"),
    [
        (
            3,
            {"sacn": {}, "artnet": {}},
            {2: ("E1.31", {"universe": "3", "mcastFullIP": "239.255.0.3", "mcastIP": "3"})},
        ),
        (600, {"sacn": {}}, {0: ("E1.31", {"universe": "600", "mcastFullIP": "239.255.2.88"})}),
        (600, {"sacn": {}, "artnet": {}}, {0: ("ArtNet", {"outputUni": "600"})}),
        (0, {"sacn": {}, "artnet": {}}, {0: ("ArtNet", {"outputUni": "0"})}),
        (3, {"artnet": {"offset": 1}}, {2: ("ArtNet", {"outputUni": "2"})}),
    ],
)
def test_outputs_send_the_numbers_that_the_node_hears(universe, inputs, expected):
    assert outputs(exported(virtual(STRIP | {"universe": universe}) | {"inputs": inputs})) == expected


def test_sacn_above_universe_255_comes_with_a_warning():
    notes = workspace_files([rig_of(virtual(STRIP | {"universe": 256}))], "a", "sacn", "192.0.2.1").notes
    assert "cannot multicast sACN universes above 255" in notes[0]


def test_nodes_with_no_protocol_in_common_each_get_their_own():
    engine = exported(*(virtual(STRIP) | {"inputs": {name: {}}} for name in ("sacn", "artnet")))
    assert [plugin for plugin, _ in outputs(engine).values()] == ["E1.31", "ArtNet"]


def test_names_stay_text():
    assert fixtures(exported(virtual(STRIP | {"name": '</Name>&"é'}))) == ['</Name>&"é 0 0 12']


@pytest.mark.parametrize(
    ("patch", "cause"),
    [
        (virtual(STRIP | {"channels": "rgb16"}), "use `channels: rgb`"),
        (virtual(STRIP | {"order": "grbw", "channels": "wrgb"}), "use `channels: rgbw`"),
        (
            virtual(STRIP | {"pixels": 171, "split_pixels": True}),
            "universe 1 channel 511 and ends in the next",
        ),
        (
            virtual(STRIP, {"pixels": 1, "universe": 1, "channel": 2}),
            'overlaps "bar" at universe 1 channel 2',
        ),
        (virtual(STRIP) | {"inputs": {"ddp": {}}}, "no such input"),
        (virtual({"skip": 3}), "only skipped LEDs"),
        (virtual(STRIP) | {"inputs": {"sacn": {"port": 6000}}}, "sACN on port 5568"),
    ],
)
def test_what_qlcplus_cannot_send_is_declined(patch, cause):
    with pytest.raises(InputError, match=cause):
        exported(patch)


@st.composite
def maps(draw):
    width, height = draw(st.integers(1, 5)), draw(st.integers(1, 4))
    cells = draw(st.permutations(range(width * height)))
    holes = draw(st.sets(st.sampled_from(cells), max_size=len(cells) - 1))
    return [
        [-1 if led in holes else led for led in cells[at : at + width]] for at in range(0, len(cells), width)
    ]


SHAPES = st.one_of(
    st.fixed_dictionaries({"pixels": st.integers(1, 300)}),
    st.fixed_dictionaries({"map": maps()}),
    st.fixed_dictionaries(
        {"ring": st.fixed_dictionaries({"pixels": st.integers(1, 30), "start": st.integers(0, 359)})}
    ),
    st.fixed_dictionaries(
        {
            "matrix": st.fixed_dictionaries(
                {
                    "width": st.integers(1, 18),
                    "height": st.integers(1, 18),
                    "direction": st.sampled_from(["rows", "columns"]),
                }
            )
        }
    ),
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "reverse": st.booleans(),
        "group": st.integers(1, 4),
        "desk_order": st.just("wiring"),
        "pixels_per_universe": st.integers(5, 128),
        "channels": st.sampled_from(["grb", "rgbw", "dimmer"]),
    },
)


@settings(max_examples=100)
@given(
    st.lists(st.tuples(st.integers(0, 2), SHAPES, OPTIONS), min_size=1, max_size=3),
    st.integers(0, 300),
    st.integers(1, 500),
)
def test_importing_an_export_gives_every_led_the_same_channels(imported, addresses, items, universe, channel):
    line = []
    for skip, shape, options in items:
        line += [{"skip": skip}] if skip else []
        line.append({"channels": "rgb"} | shape | options)
    next(each for each in line if "skip" not in each).update(universe=universe, channel=channel)
    rig = rig_of(virtual(*line, order="rgbw"))
    again = imported(workspace_files([rig], "a").files["a"])

    def lit(each):
        forms = [fixture.form.name for fixture in each.fixtures for _ in range(fixture.leds)]
        return {led: (address, forms[led]) for led, address in enumerate(addresses(each)) if address}

    assert lit(again) == lit(rig)
