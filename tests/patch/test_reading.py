import codecs

import pytest

from pixelnode.errors import InputError
from pixelnode.loader import load_rig
from tests.support.rigs import faults_of, rig_of

PATCH = """\
# Bühne links
name: Bühne
outputs:
  - gpio: 18
    order: grb
    fixtures:
      - {pixels: 3, universe: 1}
"""


def strip(fixture="", output="", top=""):
    return f"{top}\noutputs: [{{gpio: 18, {output} fixtures: [{{pixels: 3, universe: 1, {fixture}}}]}}]"


@pytest.mark.parametrize(
    "content",
    [
        PATCH.encode("utf-8-sig"),
        PATCH.encode("utf-16"),
        codecs.BOM_UTF16_BE + PATCH.encode("utf-16-be"),
        PATCH.encode("utf-16-le"),
        PATCH.encode("utf-16-be"),
        PATCH.encode("utf-32"),
        PATCH.encode("cp1252"),
        "# café\n".encode("cp1252") + PATCH.encode(),
        PATCH.replace("ü", "u\u0308").encode(),
        PATCH.replace("\n", "\r\n").encode(),
        PATCH.replace("\n", "\r").encode(),
        PATCH.replace(" ", "\xa0").encode(),
        PATCH.replace("grb", "GRB").replace("gpio", "GPIO").replace("outputs", "Outputs").encode(),
        f"---\n{PATCH}\n---\n".encode(),
    ],
)
def test_a_patch_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "saved.yaml").write_bytes(content)
    assert load_rig(tmp_path / "saved.yaml").patch == rig_of(PATCH).patch


def test_yaml_springs_no_surprises():
    rig = rig_of(
        strip("name: no, channel: 010, reverse: Yes", "name: 1e3, chip: WS2812B_Mini,", "name: 12:30")
    )
    assert (rig.name, rig.outputs[0].name, rig.fixtures[0].name) == ("12:30", "1e3", "no")
    assert (rig.fixtures[0].start, rig.outputs[0].chip.name) == ((1, 10), "ws2812b-mini")


@pytest.mark.parametrize("value", ["0x10", "1_0", "1:30", "true", "1.5", ".inf", "nan", "٣"])
def test_what_is_not_plainly_a_whole_number_is_refused(value):
    [fault] = faults_of(strip(f"channel: {value}"))
    assert "is not a whole number" in fault


def test_a_name_may_hold_joined_emoji():
    assert rig_of(strip(top="name: 👩\u200d🎤 stage")).name == "👩\u200d🎤 stage"


def test_anchors_and_merge_keys():
    rig = rig_of("""
        outputs:
          - gpio: 18
            fixtures:
              - &bar {pixels: 10, universe: 1, reverse: true}
              - {<<: *bar, universe: 2}
    """)
    assert [(each.leds, each.start) for each in rig.fixtures] == [(10, (1, 1)), (10, (2, 1))]


def test_short_forms():
    patch = rig_of(strip(top="inputs: {sacn: , artnet: off, ddp: yes}\nweb: false\non_loss: Blackout")).patch
    assert (list(patch.inputs.enabled()), patch.web, patch.on_loss.fade) == (["sacn", "ddp"], None, 0)


LAUGHS = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{name}: &{name} [{', '.join([f'*{before}'] * 9)}]\n"
    for before, name in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[" * 100 + "]" * 100, "nested deeper than the limit of 16"),
        (LAUGHS, "limit of 500,000 values"),
        ("a: &a 1\nb: [" + "*a, " * 1001 + "]", "limit of 1,000 aliases"),
        ("".join(f"key{number}: 1\n" for number in range(5000)), "more than 100 faults"),
        ("a: &a [*a]", "*a is used before &a is complete"),
        ("a: !!python/object/apply:os.getcwd []", "tags mean nothing"),
        (strip().replace("pixels: 3", "pixels: 250001"), "outside 1..250000"),
        (strip("repeat: 2").replace("pixels: 3", "pixels: 200000"), "limit of 250,000 LEDs"),
        (strip().replace("pixels: 3", "matrix: {width: 99999, height: 99999}"), "limit of a node is 250,000"),
        (strip("repeat: {count: 4096, skip: 1}").replace("gpio: 18", "driver: virtual"), "4,096 fixtures"),
        (
            strip("repeat: {count: 2049, universe_step: 1}").replace("gpio: 18", "driver: virtual"),
            "2,049 universes",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_limits(text, message):
    assert any(message in fault for fault in faults_of(text))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot be read: No such file"),
        (b"#" * (4 * 2**20 + 1), "larger than the limit of 4 MB"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "is not a text file"),
        (b"", "this file is empty"),
        (b"just words", "this file is not a patch"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_files_that_are_no_patch(tmp_path, content, message):
    if content is not None:
        (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_rig(tmp_path / "file")
