"""A snapshot holds what the user sees: played with nothing else in force, it gives the same wire bytes."""

import base64
import json
import math
import random
import struct
import zlib

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from pixelnode.errors import InputError
from pixelnode.patch.effects import EFFECTS
from pixelnode.render.patterns import WHOLE_RIG_PATTERNS
from pixelnode.scenes import channel_map
from pixelnode.scenes.fseq import SceneError
from pixelnode.scenes.fseq_writer import raw_header
from tests.editor.edited import EditedNode
from tests.monitor.monitored import BEARER
from tests.scenes.snapshots import look_of, snapshot_in
from tests.support.commands import wait_for
from tests.support.desks import sacn_desk, shows
from tests.support.editing import patch_text
from tests.support.fseq import read_raw_fseq, variable_headers
from tests.support.playing import Playing

SCENE = {"name": "a", "file": "scenes/a.fseq"}
CONTROLS = ["dimmer", "color", "effect", "color2", "speed", "size", "direction"]


def random_shape(chance):
    return chance.choice(
        [
            {"pixels": chance.randint(1, 9)},
            {"matrix": {"width": chance.randint(1, 4), "height": chance.randint(1, 3)}},
            {"ring": chance.randint(3, 8)},
            {"map": [[0, -1, 1], [4, 3, -1]]},
        ]
    )


def random_fixture(chance, number, has_white, earlier_names):
    fixture = {"name": f"f{number}"} if chance.random() < 0.7 else {}
    if chance.random() < 0.4:
        fixture["controls"] = {"universe": 9, "channel": chance.choice([1, 21]), "channels": CONTROLS}
    for key, values in {
        "gamma": [0.1, 0.5, 2.2, 5],
        "brightness": [0.1, 0.5, 0.77],
        "white_balance": [[1, 0.7, 0.5]],
        "reverse": [True],
        "dither": [True],
    }.items():
        if chance.random() < 0.3:
            fixture[key] = chance.choice(values)
    if earlier_names and chance.random() < 0.25:
        return fixture | {"mirror": chance.choice(earlier_names)}
    form = chance.choice(["rgb", "bgr", "rgb16", "dimmer", "dimmer16", "none", *["rgbw"] * has_white])
    if form != "none":
        # With so few addresses, many fixtures share their channels.
        fixture["universe"] = chance.choice([1, 2])
    if has_white and form != "rgbw" and chance.random() < 0.5:
        fixture["extract_white"] = True
    return fixture | random_shape(chance) | {"channels": form, "group": chance.choice([1, 1, 2, 3])}


def random_patch(chance):
    outputs = []
    for index in range(chance.randint(1, 3)):
        chip, order = chance.choice([("ws2812b", "grb"), ("sk6812", "grbw"), ("ws2816", "grb")])
        fixtures = []
        for number in range(10 * index, 10 * index + chance.randint(1, 4)):
            names = [each["name"] for each in fixtures if "name" in each]
            fixtures.append(random_fixture(chance, number, "w" in order, names))
        if chance.random() < 0.3:
            fixtures.insert(chance.randrange(len(fixtures)), {"skip": 2})
        limit = {"max_amps": 0.2} if chance.random() < 0.3 else {}
        outputs.append({"driver": "virtual", "chip": chip, "order": order, "fixtures": fixtures} | limit)
    return {"outputs": outputs} | ({"master": {"universe": 10}} if chance.random() < 0.4 else {})


def show_a_random_look(chance, node):
    for universe in node.engine.rig.mapping.universes:
        # Round levels under round masters land on halves, where the order of the arithmetic shows.
        node.desk[universe] = [chance.choice([chance.randrange(256), 5, 25, 51, 255]) for _ in range(200)]
    if 9 in node.desk:
        node.desk[9][4] = chance.randrange(72)
    node.frames(2)
    if chance.random() < 0.3:
        color = f"#{chance.getrandbits(32):08x}"
        node.control("play", effect=chance.choice(EFFECTS), color=color, fade=chance.choice([0, 1]))
    if chance.random() < 0.5:
        node.control("master", level=chance.choice([0.1, 0.3, 0.7, chance.random()]))
    if chance.random() < 0.15:
        node.control("pattern", name=chance.choice(WHOLE_RIG_PATTERNS))
    node.frames(chance.randint(2, 9))


def lines_of(node):
    """A 16-bit chip's line has both bytes of each colour."""
    return [line.tolist() for line in node.engine.renderer.lines]


@pytest.mark.parametrize("seed", range(150))
def test_a_snapshot_of_any_look_on_any_rig_gives_the_same_wire_bytes(tmp_path, seed):
    chance = random.Random(seed)
    patch = random_patch(chance)
    live = Playing(tmp_path, patch)
    show_a_random_look(chance, live)
    frame, encoded_map = look_of(live)
    (tmp_path / "a.fseq").write_bytes(raw_header(len(frame), 1, 50, base64.b64decode(encoded_map)) + frame)

    later = Playing(tmp_path, patch | {"scenes": [{"name": "a", "file": "a.fseq"}], "idle": "a"})
    later.frames(2)
    # Dithering goes by the number of the frame, so the two nodes are compared at the same one.
    later.engine.renderer._frames = live.engine.renderer._frames - 1
    later.frame()
    assert lines_of(later) == lines_of(live)
    assert "scene_file" not in later.findings()


@pytest.mark.parametrize(("desk_master", "master", "brightness"), [(255, 0.3, 0.42), (51, 0.53, 1)])
def test_a_level_that_lands_on_a_half_rounds_the_same_way_again(tmp_path, desk_master, master, brightness):
    """A level of 250 gives 31.5 in the first case, and 26.5 in the second."""
    text = patch_text({"pixels": 1, "universe": 1, "brightness": brightness}, master={"universe": 9})
    live = Playing(tmp_path, yaml.safe_load(text))
    live.desk = {1: [250] * 3, 9: [desk_master]}
    live.control("master", level=master)
    assert snapshot_in(tmp_path, text, live.desk, master={"level": master}).light("a") == [live.after(0.1)]


def test_the_pages_snapshot_keeps_a_test_pattern_and_a_look_under_the_pages_master(tmp_path, pi):
    patch = {"outputs": [{"gpio": 18, "order": "rgb", "fixtures": [{"pixels": 2, "universe": 1}]}]}
    white = [96] * 6
    dimmed = [53, 75, 29] * 2  # These are 30% of 176, 250 and 96, rounded.
    with EditedNode(tmp_path / "node", patch, pi=pi) as node:

        def post(path, **body):
            assert node.post(f"/api/{path}", body, BEARER).status == 200

        post("pattern", name="white")
        wait_for(lambda: shows(pi, white))
        post("scenes/snapshot", name="white")
        post("release")
        with sacn_desk(node, {1: [176, 250, 96] * 2}):
            post("master", level=0.3)
            wait_for(lambda: shows(pi, dimmed))
            post("scenes/snapshot", name="dimmed")
            post("release")
            wait_for(lambda: shows(pi, [176, 250, 96] * 2))
        for name, light in (("white", white), ("dimmed", dimmed)):
            post("scenes/idle", scene=name)
            wait_for(lambda light=light: shows(pi, light))


def test_a_snapshot_is_refused_during_a_guided_step_and_without_any_led(tmp_path):
    node = Playing(tmp_path, yaml.safe_load(patch_text({"pixels": 2, "universe": 1})))
    node.engine.overrides.fit(node.engine.rig, True, node.now_s)
    with pytest.raises(InputError, match="a guided step has the LEDs"):
        look_of(node)
    with pytest.raises(InputError, match="only dark LEDs"):
        look_of(Playing(tmp_path, yaml.safe_load(patch_text({"skip": 2}))))


# Under the page's master at a half, the odd levels below give halves, which no channel can hold.
LEFT = {"name": "left", "pixels": 2, "universe": 1}
RIGHT = {"name": "right", "pixels": 2, "universe": 2}
DESK = {1: range(1, 24, 2), 2: range(21, 44, 2)}
HALF = {"level": 0.5}
A = [1, 2, 3, 4, 5, 6]
B = [11, 12, 13, 14, 15, 16]
C = [7, 8, 9, 10, 11, 12]
DARK = [0] * 6


def matrix(width, height, wiring="progressive"):
    return {"name": "panel", "universe": 1, "matrix": {"width": width, "height": height, "wiring": wiring}}


def without_channels(fixture):
    return {key: value for key, value in fixture.items() if key != "universe"} | {"channels": "none"}


class TestTheFile:
    def stored(self, folder):
        content = (folder / "scenes/a.fseq").read_bytes()
        return read_raw_fseq(content)[1], json.loads(zlib.decompress(variable_headers(content)[b"pm"]))

    def test_a_plain_look_is_only_the_desks_channels(self, tmp_path):
        snapshot_in(tmp_path, patch_text(LEFT | {"gamma": 2.2, "brightness": 0.5}, RIGHT), DESK)
        frames, document = self.stored(tmp_path)
        assert frames == [bytes([*range(1, 12, 2), *range(21, 32, 2)])]
        assert ["light" in each for each in document["fixtures"]] == [False, False]

    def test_a_light_block_lies_behind_the_channels_and_is_in_the_map(self, tmp_path):
        fixtures = [LEFT | {"pixels": 1}, RIGHT | {"pixels": 1, "order": "grb"}]
        snapshot_in(tmp_path, patch_text(*fixtures), {1: [2, 4, 6], 2: [1, 4, 9]}, master=HALF)
        (frame,), document = self.stored(tmp_path)
        assert (frame[:3], frame[6:]) == (bytes([1, 2, 3]), struct.pack(">3f", 0.5, 2, 4.5))
        assert [each.get("light") for each in document["fixtures"]] == [
            None,
            {"first": 7, "colors": "rgb", "width": 1, "height": 1, "gamma": 1, "extract_white": False},
        ]

    def test_start_channel_never_plays_a_light_block_as_levels(self, tmp_path):
        editor = snapshot_in(tmp_path, patch_text(LEFT, without_channels(RIGHT)), play={"color": "#102030"})
        editor.patch.write_text(patch_text(LEFT, RIGHT, scenes=[SCENE | {"start_channel": 1}]))
        assert editor.light("a") == [[16, 32, 48] * 2, DARK]

    def test_values_outside_the_range_of_light_do_not_reach_the_wire(self, tmp_path):
        editor = snapshot_in(tmp_path, patch_text(without_channels(LEFT)))
        path = tmp_path / "scenes/a.fseq"
        path.write_bytes(
            path.read_bytes()[:-24] + struct.pack(">6f", math.nan, math.inf, -math.inf, -1, 300, 7)
        )
        assert editor.light("a") == [[0, 255, 0, 0, 255, 7]]

    @given(
        st.sampled_from(["first", "colors", "width", "height", "gamma", "original"]),
        st.sampled_from([None, -1, math.nan, math.inf, 2**70, "x", "", [], ["rgb"], {}]),
    )
    def test_a_wrong_value_in_a_light_block_is_called_damage(self, key, value):
        block = channel_map.LightBlock(0, "rgb", 2, 1, 1.0, False)
        good = channel_map.MappedFixture("a", 1, 1, (), "rgb", 1, 2, 1, 1, light=block)
        (entry,) = channel_map.as_data((good,))
        assert channel_map.from_data([entry]) == (good,)
        with pytest.raises(SceneError, match="damaged channel map"):
            channel_map.from_data([entry | {"light": entry["light"] | {key: value}}])


@pytest.mark.parametrize("is_by_hand", [True, False], ids=["by hand", "in the page"])
@pytest.mark.parametrize(
    ("before", "after", "light"),
    [
        ([LEFT, RIGHT], [LEFT | {"pixels": 1}, RIGHT], [A[:3], B]),
        ([LEFT, RIGHT], [LEFT | {"pixels": 3}, RIGHT], [[*A, 0, 0, 0], B]),
        ([LEFT, RIGHT], [RIGHT, LEFT], [B, A]),
        ([LEFT, RIGHT], [RIGHT | {"name": "r"}, LEFT | {"universe": 7}], [B, A]),
        ([LEFT, RIGHT], [{"skip": 1}, LEFT | {"reverse": True}], [[0] * 3, A[3:] + A[:3]]),
        ([LEFT, RIGHT], [without_channels(RIGHT), without_channels(LEFT)], [B, A]),
        ([LEFT], [LEFT | {"order": "bgr"}], [[3, 2, 1, 6, 5, 4]]),
        ([LEFT], [LEFT | {"order": "rgbw"}], [[1, 2, 3, 0, 4, 5, 6, 0]]),
        ([LEFT | {"order": "rgbw"}], [LEFT], [[1, 2, 3, 5, 6, 7]]),
        ([LEFT], [LEFT | {"order": "rgbw", "extract_white": True}], [[0, 1, 2, 1, 0, 1, 2, 4]]),
        ([LEFT | {"order": "rgbw", "extract_white": True}], [LEFT], [A]),
        ([LEFT], [LEFT | {"group": 2, "channels": "dimmer"}], [A]),
        # The light was 10.5 to 15.5, and a gamma of 0.5 gives the square root of 255 times that.
        ([RIGHT], [RIGHT | {"gamma": 0.5}], [[52, 54, 56, 59, 61, 63]]),
        ([matrix(2, 2)], [matrix(1, 3)], [[*A[:3], *C[:3], 0, 0, 0]]),
        ([matrix(2, 2)], [matrix(2, 2, "serpentine")], [A + C[3:] + C[:3]]),
        ([LEFT, RIGHT], [LEFT, RIGHT, {"mirror": "right"}], [A, B, B]),
        ([LEFT, RIGHT], [LEFT, {"name": "right", "mirror": "left"}], [A, A]),
        (
            [LEFT, RIGHT, {"name": "m", "mirror": "left"}],
            [LEFT, RIGHT, {"name": "m", "mirror": "right"}],
            [A, B, B],
        ),
        ([matrix(2, 2)], [matrix(2, 2), {"mirror": "panel", "pixels": 4}], [A + C, A + C]),
    ],
)
def test_a_light_block_follows_its_fixture(tmp_path, before, after, light, is_by_hand):
    editor = snapshot_in(tmp_path, patch_text(*before), DESK, master=HALF)
    if is_by_hand:
        editor.patch.write_text(patch_text(*after, scenes=[SCENE]))
    else:
        editor.apply(patch_text(*after, scenes=[SCENE]))
    assert editor.light("a") == light


def test_a_mirror_keeps_its_own_light_when_the_editor_renames_and_readdresses_its_original(tmp_path):
    mirror = {"name": "m", "mirror": "left", "controls": {"universe": 9, "channels": "color"}}
    editor = snapshot_in(tmp_path, patch_text(LEFT, mirror), {1: A, 9: [7, 8, 9]})
    moved = LEFT | {"name": "port", "universe": 5}
    editor.apply(patch_text(moved, mirror | {"mirror": "port"}, scenes=[SCENE]))
    assert editor.light("a") == [A, [7, 8, 9] * 2]


@pytest.mark.parametrize(
    ("change", "light"),
    [
        ({"reverse": True}, B[3:] + B[:3]),
        ({"order": "bgr"}, [13, 12, 11, 16, 15, 14]),
        ({"gamma": 0.5}, [52, 54, 56, 59, 61, 63]),
    ],
)
def test_a_playing_snapshot_follows_a_reload_that_changes_no_channel(tmp_path, change, light):
    snapshot_in(tmp_path, patch_text(RIGHT), DESK, master=HALF)
    node = Playing(tmp_path, yaml.safe_load(patch_text(RIGHT, scenes=[SCENE], idle="a")))
    assert node.frame() == B
    node.reload(yaml.safe_load(patch_text(RIGHT | change, scenes=[SCENE], idle="a")))
    assert node.frame() == light
