import contextlib
import copy
import os

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelnode.examples import example_patches
from pixelnode.node.prepared import Prepared
from pixelnode.patch.faults import PatchError
from pixelnode.patch.model import Fixture, Output, Patch
from tests.support.rigs import faults_of, levels_of, rig_of, virtual


def test_one_run_reports_every_fault_with_its_line_and_none_twice():
    assert faults_of("""\
        fps: 60
        outputs:
          - gpio: 18
            dma: 5
            fixtures:
              - {pixles: 10, universe: 1}
              - {pixels: 1024, universe: 2, channel: 513}
          - gpio: 12
            chip: ws2812x
            fixtures:
              - pixels: 5
                pixels: 6
          - gpio: 4
            fixtures: [{pixels: 1}]
    """) == [
        "patch.yaml:1: fps: the wire cannot carry 60 fps: a frame on GPIO 18 takes 30.3 ms, so 32.9 fps "
        "at most; "
        "lower fps, or move LEDs to another line",
        "patch.yaml:4: outputs[0].dma: DMA channel 5 corrupts the SD card; use 10",
        'patch.yaml:6: outputs[0].fixtures[0].pixles: unknown key; the closest is "pixels"',
        "patch.yaml:7: outputs[0].fixtures[1].channel: 513 is outside 1..512; channels count from 1 and "
        "continue "
        "in the next universe",
        "patch.yaml:8: outputs[1].gpio: the output on line 3 (GPIO 18) already uses PWM0; choose a pin of "
        "another "
        "line, or list all the fixtures under one output",
        'patch.yaml:9: outputs[1].chip: "ws2812x" is unknown; the closest is "ws2812"',
        "patch.yaml:12: outputs[1].fixtures[0].pixels: is given twice, first on line 11; a `- ` is probably "
        "missing where the next item begins; if not, keep one",
        "patch.yaml:13: outputs[2].gpio: GPIO 4 cannot drive LEDs on a Pi 4; use 18 or 12 (PWM0), 13 or "
        "19 (PWM1), "
        "21 (PCM) or 10 (SPI). Only a Pi 5 (--board pi5) can use any pin, but `driver: dpi` can use this one",
    ]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("outputs:\n\t- gpio: 18\n", "2: YAML does not allow a tab"),
        ("name: a\noutputs: [{gpio: 18\nfps: 3\n", "2: a bracket or quote that opens here"),
        ("name: a\nfps:30\nclock: desk\n", "2: this line has no colon, or no space after it"),
        ("name: a\n  fps: 30\n", "2: not valid YAML"),
        ("name: é\n\nfps: 3\x07\n", "3: holds the invisible character U+0007"),
        ("name: a\n---\nname: b\n", "3: a second patch begins here"),
        ("name: a\n", "1: outputs: no outputs"),
        ("outputs:\n  gpio: 18\n", "1: outputs: takes a list"),
    ],
)
def test_yaml_mistakes(text, fault):
    [found] = faults_of(text)
    assert found.startswith(f"patch.yaml:{fault}")


@pytest.mark.parametrize(
    ("fixture", "fault"),
    [
        ("{pixels: 3}", "needs `universe`"),
        ("{universe: 1}", "needs `pixels`"),
        ("{pixels: 3, channel: 4}", "needs `universe` beside it"),
        ("{pixels:3, universe: 1}", "put a space after the colon"),
        ("{leds: 3, universe: 1}", 'the closest is "pixels"'),
        ("{pixels: 3, universe: 1, gpio: 18}", "it belongs to an output"),
        ("{pixels: 3, universe: 1, gamma: 2,2}", "use a decimal point"),
        ("{pixels: 3, universe: 1, gamma: '2,2'}", "use a decimal point"),
        ("{pixels: 3, universe: 1, brightness: 80}", 'as in "80%"'),
        ("{pixels: 3, universe: 1, channel: 511}", "does not fit from 511"),
        ("{pixels: 3, universe: 1, order: rgg}", "is not a colour order"),
        ("{pixels: 3, universe: 1, channels: rgbw}", "GRB LEDs have none"),
        ("{pixels: 3, universe: 1, extract_white: true}", "needs four-colour LEDs"),
        ("{pixels: 3, universe: 1, pixels_per_universe: 171}", "holds 170 rgb pixels at most"),
        ("{pixels: 3, universe: 1, pixels_per_universe: 9, split_pixels: true}", "keep one of the two"),
        ("{pixels: 3, universe: 1, white_balance: [1, 1]}", "give at least 3"),
        ("{pixels: 3, universe: 1, white_balance: [1, 2, 1]}", "2 is outside 0..1"),
        ("{pixels: 3, universe: 1, supply: rack}", '"rack" is not in `supplies`'),
        ("{pixels: 171, universe: 63999}", "runs past universe 63999"),
        ("{pixels: 3, universe: 1, matrix: {width: 2, height: 2}}", "`matrix` has 4 LEDs, not 3"),
        ("{universe: 1, matrix: {width: 2}}", "needs `height`"),
        ("{universe: 1, matrix: 16x16}", "its keys include width, height"),
        ("{universe: 1, matrix: {width: 2, height: 2, wiring: serpentin}}", 'the closest is "serpentine"'),
        ("{universe: 1, ring: 3, map: [[0]]}", "give it one shape"),
        ("{universe: 1, map: [[0, 1], [2]]}", "row 2 has 1 cells and row 1 has 2"),
        ("{universe: 1, map: [[0, 1], [1, 2]]}", "LED 1 is in row 1 and again in row 2"),
        ("{universe: 1, map: [[-1]]}", "has only holes"),
        ("{universe: 1, points: [null]}", "places no LED"),
        ("{universe: 1, layout: nowhere.json}", "cannot be read"),
        ("{pixels: 0, universe: 1, name: a}, {mirror: a}", "0 is outside 1..250000"),
        ("{skip: 1, pixels: 3}", "does not go with `skip`"),
        ("{pixels: 3, universe: 1, name: a}, {pixels: 3, name: A}", '"A" is taken on line 1'),
        ("{pixels: 3, universe: 1, name: left}, {mirror: lft}", 'the closest is "left"'),
        (
            "{pixels: 3, universe: 1, name: a}, {mirror: a, pixels: 4}",
            "has 3 desk pixels and this fixture has 4",
        ),
        ('{pixels: 3, universe: 1, name: "a\\e[2J"}', '"a\ufffd[2J" holds a control character'),
    ],
)
def test_a_fixtures_mistakes(fixture, fault):
    [found] = faults_of(f"outputs: [{{gpio: 18, fixtures: [{fixture}]}}]")
    assert fault in found


@pytest.mark.parametrize(
    ("top", "fault"),
    [
        ("version: 2", "needs a newer pixelnode"),
        ("inputs: {}", "turns nothing on"),
        ("inputs: {e131: {}}", 'the closest is "sacn"'),
        ("inputs: {sacn: {}}", "no input that is on can carry universe 0"),
        ("inputs: {artnet: {offset: 1}}", "Art-Net runs from 1 to 32768"),
        ("inputs: {artnet: {port: 4048}, ddp: {}}", "artnet already listens on 4048"),
        ("inputs: {artnet: {allow: [192.0.2.7/24]}}", "write 192.0.2.7 or 192.0.2.0/24"),
        ("inputs: {artnet: {allow: []}}", "give at least 1"),
        ("on_loss:\n  fade: 3\n  color: #201000", "in quotes because # starts a comment"),
        ("on_loss: fade", "needs the time of the fade"),
        ("universes: [{universe: 7, on_loss: hold}]", "no fixture is on universe 7"),
        ("supplies: [{name: a, max_amps: 1}, {name: a, max_amps: 2}]", '"a" is taken'),
    ],
)
def test_mistakes_at_the_top(top, fault):
    [found] = faults_of(f"{top}\noutputs: [{{gpio: 18, fixtures: [{{pixels: 1, universe: 0}}]}}]")
    assert fault in found


def test_a_limit_below_the_idle_draw():
    [fault] = faults_of(virtual({"pixels": 1000, "universe": 1}, max_amps=0.5))
    assert "draw 1 A even when dark" in fault


def test_shared_channels_are_a_note():
    rig = rig_of(
        virtual(
            {"name": "a", "pixels": 4, "universe": 1}, {"name": "b", "pixels": 4, "universe": 1, "channel": 7}
        )
    )
    [note] = rig.notes
    assert note.message.startswith('"b" shares 6 channels with "a", from universe 1 channel 7')


EXAMPLES = [yaml.safe_load(path.read_text()) for path in example_patches().values()]
KEYS = st.sampled_from(
    sorted({*Patch.model_fields, *Output.model_fields, *Fixture.model_fields, "count", "width"})
)
VALUES = st.recursive(
    st.sampled_from([None, 0, 1, 3, -1, 18, 0.5, True, False, "", "rgbw", "virtual", "panel", "dimmer16"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=2),
    max_leaves=4,
)


def sections(node):
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return [node] * isinstance(node, dict) + [each for child in children for each in sections(child)]


@pytest.mark.slow
@settings(max_examples=600)
@given(
    st.sampled_from(EXAMPLES), st.lists(st.tuples(st.integers(0, 99), KEYS, VALUES), min_size=1, max_size=3)
)
def test_a_mangled_patch_runs_or_is_explained_but_never_crashes(example, edits):
    patch = copy.deepcopy(example)
    for place, key, value in edits:
        found = sections(patch)
        found[place % len(found)][key] = copy.deepcopy(value)
    with contextlib.suppress(PatchError):
        prepared = Prepared.of(rig_of(patch))
        prepared.compositor.renderer.render(levels_of(prepared.rig, {}))
        assert not prepared.compositor.renderer.wire.any()


@pytest.mark.parametrize("outputs", ["output", "strips"])
def test_a_mistyped_key_hides_nothing_below_it_and_causes_no_other_fault(outputs):
    faults = faults_of(f"""\
        suplies:
          - {{name: left, max_amps: lots}}
          - {{name: right, max_amps: 9}}
        {outputs}:
          - gpio: 4
            supply: right
            fixture:
              - {{pixels: 10, universe: 1, chanel: 4}}
    """)
    assert [tuple(fault.split(": ")[:2]) for fault in faults] == [
        ("patch.yaml:1", "suplies"),
        ("patch.yaml:2", "supplies[0].max_amps"),
        ("patch.yaml:4", outputs),
        ("patch.yaml:5", "outputs[0].gpio"),
        ("patch.yaml:7", "outputs[0].fixture"),
        ("patch.yaml:8", "outputs[0].fixtures[0].chanel"),
    ]


def test_a_mistyped_key_does_not_hide_that_there_are_no_outputs():
    assert [fault.split(": ")[1] for fault in faults_of("fsp: 30")] == ["fsp", "outputs"]


def test_a_layout_that_is_a_pipe_or_a_device_is_refused_at_once(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name in (tmp_path / "pipe", "/dev/zero"):
        [fault] = faults_of(virtual({"layout": str(name), "universe": 1}))
        assert fault.endswith("is a pipe or a device; name a plain file")
