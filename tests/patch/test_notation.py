"""Patches as people type them: from a desk's screen, a supply's label, a forum or a word processor."""

import pytest

from pixelnode.loader import load_rig
from pixelnode.rig.sheet import patch_sheet
from tests.support.commands import pixelnode
from tests.support.rigs import faults_of, rig_of


def patch(output=None, **fixture):
    lines = [f"{key}: {value}" for key, value in ({"gpio": 18} | (output or {})).items() if value]
    keys = [f"{key}: {value}" for key, value in ({"pixels": 60, "universe": 1} | fixture).items() if value]
    return "outputs:\n  - " + "\n    ".join([*lines, "fixtures:\n      - "]) + "\n        ".join(keys) + "\n"


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (patch(pixels="1.000"), "1.000 may mean 1 or 1000"),
        (patch(pixels="12.000"), "may mean 12 or 12000"),
        (patch(pixels="1.200"), "write 1200"),
        (patch(pixels="1,000"), "has a comma; write 1000"),
        (patch(pixels="1 200"), "write 1200"),
        (patch(pixels="1'200"), "write 1200"),
        (patch(pixels="60 LEDs"), "write only the number: 60"),
        (patch(pixels="32 x 8"), "matrix: {width: 32, height: 8}"),
        (patch(pixels=None, matrix="16\u00d716"), "matrix: {width: 16, height: 16}"),
        (patch(universe="0.0.1"), "write 1"),
        (patch(universe="1:2:3"), "write 291"),
        (patch(universe="2.017"), "`universe: 2` and `channel: 17`"),
        (patch(universe="3/100"), "`universe: 3` and `channel: 100`"),
        (patch(universe="1:2"), "sub-net and universe write 18"),
        (patch(universe="5-8"), "write only the first, 5"),
        (patch(universe="U7"), "write only the number: 7"),
        (patch(universe="\u201c1\u201d"), "curly quotes"),
        (patch(channel="10-189"), "write only the first, 10"),
        (patch(order="\u2018grb\u2019"), "curly quotes"),
        (patch(pixels=None, map="[[0, \u20131]]"), "a long dash"),
        (patch({"gpio": "GPIO18"}), "write only the number: 18"),
        (patch({"gpio": "BCM 13"}), "write only the number: 13"),
        (patch({"gpio": "pin 12"}), "header pin 12 is GPIO 18"),
        (patch({"gpio": 33}), "header pin 33 is GPIO 13"),
        (patch({"gpio": None, "pin": 12}), "header pin 12 is GPIO 18, and GPIO 12 is header pin 32"),
        (patch({"gpio": None, "data_pin": 40}), "header pin 40 is GPIO 21"),
        (patch({"max_amps": "5A"}), "write only the number: 5"),
        (patch({"max_amps": "2,5 A"}), "write only the number: 2.5"),
        (patch({"max_amps": "850mA"}), "write 0.85"),
        (patch({"max_amps": 20000}), "amps, not milliamps"),
        (patch({"reset_us": "1 ms"}), "write 1000"),
        (patch({"chip": "TM1814"}), "is not listed, and has four colours"),
        (patch({"chip": "WS2805"}), "more than the four colours"),
        (patch({"chip": "SK6812RGBW"}), 'the closest is "sk6812-rgbw"'),
        (patch({"chip": "WS2818"}), "which is another chip"),
        (patch({"chip": "\u201cws2812b\u201d"}), "curly quotes"),
        (patch(pixels=None, layout=r"C:\Users\sam\star.xmodel"), "put the file beside the patch"),
        (patch(pixels=None, layout="~/star.xmodel"), "put the file beside the patch"),
        ("outputs: [{gpio: 18, fixtures: [{pixels: 1,200, universe: 1}]}]", "write 1200, not 1,200"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_value_in_another_notation_is_refused_with_what_to_write(text, advice):
    [fault] = faults_of(text)
    assert advice in fault


def test_a_length_is_not_taken_for_a_count():
    assert faults_of(patch(pixels="5m"))[0].endswith("is not a whole number")


def test_a_point_that_cannot_mark_thousands_is_a_decimal_point():
    (fixture,) = rig_of(patch({"max_amps": "1.500"}, pixels="60.0", channel="4.000")).fixtures
    assert (fixture.leds, fixture.start) == (60, (1, 4))


@pytest.mark.parametrize("fence", ["```yaml", "```", "~~~ yml"])
def test_a_fence_from_a_forum_is_ignored_and_lines_keep_their_numbers(fence):
    assert rig_of(f"{fence}\n{patch()}{fence[:3]}\n").patch == rig_of(patch()).patch
    assert faults_of(f"{fence}\n{patch(pixels='many')}{fence[:3]}")[0].startswith("patch.yaml:5:")


@pytest.mark.parametrize(
    ("mark", "name"), [("\u2013", "long dash"), ("\u2014", "long dash"), ("•", "bullet")]
)
def test_a_word_processors_list_is_named_at_its_first_line(mark, name):
    [fault] = faults_of(patch().replace("-", mark))
    assert fault.startswith(f"patch.yaml:2: this line starts with a {name}")


def test_rich_text_is_named():
    [fault] = faults_of("{\\rtf1\\ansi\n" + patch().replace("\n", "\\\n") + "}")
    assert "is rich text; save it as plain text" in fault


@pytest.mark.parametrize("more", ["        pixels: 30\n", "    gpio: 13\n"])
def test_a_repeated_key_in_a_list_is_probably_a_missing_dash(more):
    [fault] = faults_of(patch() + more)
    assert "a `- ` is probably missing" in fault


def test_a_name_that_a_hash_cuts_short_is_explained():
    [note] = rig_of("# Bühne → 🎄\n" + patch(name="Bar #2")).notes
    assert note.message == 'A # starts a comment, so this is only "Bar"; write "Bar #2" in quotes'
    [fault] = faults_of(patch(name="Bar #1") + "      - name: Bar # 2\n        pixels: 5\n")
    assert 'is taken on line 4; rename one. A # starts a comment, so this is only "Bar"' in fault
    assert not rig_of(patch(name="Bar # by the door")).notes


@pytest.mark.parametrize(("gpio", "pin"), [(12, 32), (18, 12), (21, 40), (10, 19)])
def test_check_gives_a_gpios_place_on_the_header(gpio, pin, tmp_path):
    (tmp_path / "p.yaml").write_text(patch({"gpio": gpio}))
    assert f"GPIO {gpio} (header pin {pin})" in pixelnode("check", tmp_path / "p.yaml").stdout


def test_a_path_typed_on_windows_finds_its_file(tmp_path):
    (tmp_path / "Props").mkdir()
    (tmp_path / "Props/Star.csv").write_text("0,1,2,3\n")
    (tmp_path / "p.yaml").write_text(patch(pixels=None, layout=r".\props\STAR.CSV"))
    sheet = patch_sheet(load_rig(tmp_path / "p.yaml"))
    assert (sheet["leds"], sheet["layouts"]) == (4, ["Props/Star.csv"])
