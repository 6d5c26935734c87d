"""A fixture's own dimmer, strobe and colour."""

import random
from itertools import groupby

import pytest

from pixelnode.rig.sheet import patch_sheet
from tests.support.playing import Playing
from tests.support.rigs import faults_of, rendered, rig_of, virtual

NOISE = random.Random(1).randbytes(512)


def controls(*channels, channel=1):
    return {"controls": {"universe": 9, "channel": channel, "channels": list(channels)}}


@pytest.mark.parametrize("level", [0, 1, 77, 128, 254, 255])
@pytest.mark.parametrize("keys", [{}, {"gamma": 2.2, "brightness": 0.8}, {"channels": "rgb16"}])
def test_the_dimmer_scales_as_the_grand_master_does_but_only_its_own_fixture(keys, level):
    bar, other, desk = (
        {"pixels": 50, "universe": 1, **keys},
        {"pixels": 2, "universe": 2},
        {1: NOISE, 2: NOISE, 9: [level]},
    )
    by_master = rendered(rig_of(virtual(bar) | {"master": {"universe": 9}}), desk)
    assert rendered(rig_of(virtual(bar | controls("dimmer"), other)), desk) == by_master + list(NOISE[:6])
    if not keys:
        assert by_master == [round(each * level / 255) for each in NOISE[:150]]


def test_a_colour_replaces_the_pixels_unless_it_is_black_and_takes_their_way_to_the_leds():
    fixture = {"map": [[0, 2]], "universe": 1, "order": "grbw", "extract_white": True, "gamma": 2}
    rig = rig_of(virtual(fixture | controls("Colour", "dimmer", channel=11)))
    pixels = [255, 0, 0, 0, 0, 255]
    assert rendered(rig, {1: pixels, 9: [0] * 13 + [255]}) == [0, 255, 0, 0] + [0] * 4 + [0, 0, 255, 0]
    lit = [0, 96, 0, 32]  # 255 and 128 are 255 and 64 after gamma, white takes 64, and the dimmer halves
    assert rendered(rig, {1: pixels, 9: [0] * 10 + [255, 128, 128, 128]}) == lit + [0] * 4 + lit


@pytest.mark.parametrize(("value", "on", "off"), [(1, 20, 20), (55, 4, 4), (121, 2, 2), (255, 1, 1)])
def test_a_strobe_flashes_evenly_at_its_rate_and_in_phase(tmp_path, value, on, off):
    fixtures = [{"pixels": 1, "universe": 1, **controls("strobe"), "repeat": 3}]
    node = Playing(tmp_path, virtual(*fixtures))
    node.desk = {1: [50] * 9, 9: [value, 0, 0]}
    node.after(0.325)
    node.desk[9] = [value, value, 0]
    frames = [node.frame()[::3] for _ in range(130)][5:]
    assert all(first == second and open_one == 50 for first, second, open_one in frames)
    runs = [(level, len(list(run))) for level, run in groupby(each[0] for each in frames)]
    assert set(runs[1:-1]) == {(50, on), (0, off)}
    node.desk.pop(9)
    node.after(3)
    assert node.frames(45) == [50] * 45, "a strobe does not outlive its desk"


def test_copies_get_the_next_channels_and_a_mirror_those_of_its_original():
    five = controls("dimmer", "strobe", "color", channel=501)
    rig = rig_of(virtual({"name": "a", "pixels": 1, "universe": 1, "repeat": 3, **five}, {"mirror": "a-2"}))
    rows = [each["controls"] for each in patch_sheet(rig)["outputs"][0]["fixtures"]]
    assert [(row["universe"], row["channel"]) for row in rows] == [(9, 501), (9, 506), (10, 1), (9, 506)]
    assert rows[0]["channels"] == ["dimmer", "strobe", "red", "green", "blue"]
    assert (rig.mapping.universes, len(rig.mapping.desk_slots), len(rig.notes)) == ((1, 9, 10), 9, 1)


def test_a_channel_with_two_meanings_is_noted_and_a_shut_dimmer_is_a_finding(tmp_path):
    bar = {"name": "bar", "pixels": 1, "universe": 1}
    rig = rig_of(virtual(bar | controls("dimmer", "strobe"), {"pixels": 1, **controls("dimmer", channel=2)}))
    assert "shares its dimmer channel, 9/2, with the strobe on line" in str(rig.notes[0])
    assert 'with "bar"' in str(rig_of(virtual(bar | {"controls": {"universe": 1, "channel": 3}})).notes[0])
    node = Playing(tmp_path, virtual(bar | controls("strobe", "dimmer")))
    node.desk = {1: [255] * 3}
    assert node.after(0.2) == [0, 0, 0]
    assert node.findings()["dimmer"] == "Dark, as the dimmer is at 0: bar (9/2)."


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        (controls("dimmer", "color", channel=510), "4 channels do not fit from 510; start at 509"),
        (controls("dimmer", "dimmer"), "twice"),
        (controls("dimer"), 'the closest is "dimmer"'),
        ({"controls": {"channel": 1}}, "needs `universe`"),
    ],
)
def test_mistakes_are_explained(keys, fault):
    (found,) = faults_of(virtual({"pixels": 1, "universe": 1, **keys}))
    assert fault in found
