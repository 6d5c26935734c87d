"""What the LEDs show when they pass between a desk, a scene and a new patch."""

import dataclasses
import gc
import weakref
from itertools import groupby, pairwise

import pytest

from pixelnode.errors import InputError
from pixelnode.render.renderer import Renderer
from pixelnode.rig.fixture import Look
from tests.support.fseq import fseq
from tests.support.playing import Playing
from tests.support.rigs import levels_of, rig_of, virtual

WHITE = [255] * 6
kinds = pytest.mark.parametrize("kind", ["colour", "file"])


def strips(first_pixels=2, **keys):
    return virtual(
        {"name": "a", "pixels": first_pixels, "universe": 1, **keys},
        {"name": "b", "pixels": 2, "universe": 2},
    )


def with_idle(folder, kind, level, base=None, fade=0, **keys):
    """The idle scene is grey at that level, on every LED that there may be."""
    if not (folder / "idle.fseq").exists():  # A file that is written again starts again.
        (folder / "idle.fseq").write_bytes(fseq([[level] * 30]))
    content = {"file": "idle.fseq"} if kind == "file" else {"color": "#" + f"{level:02x}" * 3}
    return (base or strips()) | {
        "scenes": [{"name": "idle", "fade": fade, **content}],
        "idle": "idle",
        **keys,
    }


def frames(node, seconds):
    return [node.frame() for _ in range(round(seconds * 40))]


def desk_leaves(node, levels):
    node.desk = dict(levels)
    node.after(0.3)
    for universe in levels:
        node.terminate(universe)


@kinds
@pytest.mark.parametrize("fade", [0, 1])
def test_a_departed_desks_look_never_returns_after_the_idle_scene(tmp_path, kind, fade):
    node = Playing(tmp_path, with_idle(tmp_path, kind, 20, fade=fade))
    desk_leaves(node, {1: WHITE, 2: WHITE})
    assert node.after(1.5) == [20] * 12
    node.reload(with_idle(tmp_path, kind, 20, strips(3), fade))
    assert max(node.engine.renderer.wire) == 20
    assert frames(node, 1) == [[20] * 15] * 40
    node.reload(strips(3))
    assert node.frame() == [0] * 15


@kinds
def test_nor_does_its_colour_its_effect_or_the_scene_that_it_selected(tmp_path, kind):
    base = strips(controls={"universe": 9, "channels": ["dimmer", "color", "effect"]})
    patch = with_idle(tmp_path, kind, 20, base, scene_select={"universe": 9, "channel": 20})
    patch["scenes"].append({"name": "red", "color": "red"})
    node = Playing(tmp_path, patch)
    desk_leaves(node, {9: [255, 255, 255, 255, 40] + [0] * 14 + [2]})
    assert node.after(0.5) == [20] * 12
    del patch["idle"]
    node.reload(patch)
    assert node.frame() == [0] * 12
    node.desk = {1: [7] * 6}
    assert node.after(0.3)[0] == 7, "the dimmer is still where the desk left it"


def test_a_selection_that_has_ended_with_its_desk_does_not_return_over_another_desk(tmp_path):
    patch = with_idle(tmp_path, "colour", 20, scene_select={"universe": 9})
    node = Playing(tmp_path, patch)
    node.desk = {1: WHITE, 2: WHITE, 9: [1]}
    assert node.after(0.3) == [20] * 12
    node.terminate(9)
    assert node.after(0.3) == WHITE * 2
    del patch["idle"]
    node.reload(patch)
    assert node.frame() == WHITE * 2


def test_swapping_two_names_during_a_fade_moves_no_light(tmp_path):
    node = Playing(tmp_path, strips())
    node.desk = {1: [200] * 6, 2: [40] * 6}
    node.after(0.3)
    node.control("play", color="black", fade=1)
    node.frame()
    node.reload(virtual({"name": "b", "pixels": 2, "universe": 1}, {"name": "a", "pixels": 2, "universe": 2}))
    assert node.frame() == [195] * 6 + [39] * 6


def test_a_desk_that_returns_with_a_short_packet_does_not_bring_back_its_old_look(tmp_path):
    node = Playing(tmp_path, with_idle(tmp_path, "colour", 20, on_loss={"fade": 5}))
    desk_leaves(node, {1: WHITE})
    node.after(0.5)
    node.desk = {1: [9] * 3}
    assert node.after(0.3)[:6] == [9, 9, 9, 0, 0, 0]


def test_play_and_then_release_returns_to_a_held_look(tmp_path):
    node = Playing(tmp_path, strips())
    desk_leaves(node, {1: WHITE})
    node.control("play", color="blue")
    assert node.after(1) == [0, 0, 255] * 4
    node.control("release")
    assert node.frame() == WHITE + [0] * 6


@kinds
@pytest.mark.parametrize(
    "on_loss", ["blackout", {"fade": 0.2}, {"fade": 0, "color": "blue"}, "hold"], ids=str
)
@pytest.mark.parametrize("terminates", [True, False])
def test_a_desk_hands_over_to_a_like_idle_scene_without_a_dip(tmp_path, kind, on_loss, terminates):
    node = Playing(tmp_path, with_idle(tmp_path, kind, 200, fade=1, on_loss=on_loss))
    node.desk = {1: [200] * 6, 2: [200] * 6}
    node.after(0.3)
    for universe in (1, 2):
        node.terminate(universe) if terminates else node.desk.pop(universe)
    assert frames(node, 4) == [[200] * 12] * 160
    assert node.status()["override"]["owner"] == "idle"


@pytest.mark.parametrize(("on_loss", "held"), [("hold", 201), ("blackout", 0)])
@pytest.mark.parametrize("end", ["terminates it", "falls silent"])
def test_a_universe_stays_with_a_living_desk_that_does_not_repeat_it(tmp_path, on_loss, held, end):
    node = Playing(tmp_path, patch := with_idle(tmp_path, "colour", 20, on_loss=on_loss))
    node.desk = {1: [200] * 6, 2: [201] * 6}
    node.after(0.3)
    del node.desk[2]
    assert 20 not in node.frames(200, byte=6)
    node.reload(patch | {"name": "other"})
    assert node.frame() == [200] * 6 + [held] * 6
    if end == "terminates it":
        node.desk[2] = []
        node.terminate(2)
        assert node.after(0.2) == [200] * 6 + [20] * 6
    else:
        node.desk = {}
        assert node.after(2.7) == [20] * 12


@kinds
def test_a_reload_carries_over_the_progress_of_a_fade_fixture_by_fixture(tmp_path, kind):
    node = Playing(tmp_path, with_idle(tmp_path, kind, 0, fade=1))
    node.desk = {1: [200] * 6, 2: [40] * 6}
    node.after(0.3)
    node.control("play", scene="idle")
    assert frames(node, 0.275)[-1] == [150] * 6 + [30] * 6
    swapped = virtual(
        {"name": "b", "pixels": 2, "universe": 7}, {"skip": 1}, {"name": "c", "pixels": 3, "universe": 1}
    )
    node.reload(with_idle(tmp_path, kind, 0, swapped, fade=1))
    assert node.frame() == [29] * 6 + [0] * 3 + [145] * 6 + [0] * 3
    node.reload(with_idle(tmp_path, kind, 0, swapped, fade=0.5))
    assert node.frames(3) == [28, 26, 24]


def test_each_universe_fades_into_the_idle_scene_from_when_it_is_lost(tmp_path):
    node = Playing(tmp_path, with_idle(tmp_path, "colour", 0, fade=1))
    node.desk = {1: [200] * 6, 2: [200] * 6}
    node.after(0.3)
    node.terminate(1)
    shown = frames(node, 0.5)
    node.terminate(2)
    shown += frames(node, 1.2)
    for byte in (0, 6):
        assert [level for level, _ in groupby(each[byte] for each in shown)] == list(range(200, -1, -5))


def test_a_patch_that_gains_an_idle_scene_fades_from_the_held_look(tmp_path):
    node = Playing(tmp_path, strips())
    desk_leaves(node, {1: [200] * 6})
    node.after(0.2)
    node.reload(with_idle(tmp_path, "colour", 0, fade=0.1))
    assert node.frames(5) == [200, 150, 100, 50, 0]


def test_the_idle_scene_and_the_desk_share_leds_whose_white_is_worked_out(tmp_path):
    base = strips(order="rgbw", extract_white=True)
    node = Playing(tmp_path, with_idle(tmp_path, "file", 20, base))
    node.desk = {2: [200] * 6}
    assert node.after(0.3) == [0, 0, 0, 20] * 2 + [200] * 6


def test_a_fixture_without_channels_counts_as_sent_while_its_controls_are(tmp_path):
    base = virtual(
        {"pixels": 1, "channels": "none", "controls": {"universe": 9, "channels": ["color"]}},
        {"pixels": 1, "channels": "none"},
    )
    node = Playing(tmp_path, with_idle(tmp_path, "colour", 20, base))
    assert (node.frame(), node.status()["override"]["owner"]) == ([20] * 6, "idle")
    node.desk = {9: [0, 0, 0]}
    assert (node.after(0.3), node.status()["override"]["owner"]) == ([0] * 3 + [20] * 3, "desk")
    node.desk = {9: [1, 2, 3]}
    assert node.frame() == [1, 2, 3] + [20] * 3


def test_a_fixture_with_only_a_dimmer_keeps_the_idle_scene_for_the_desk_to_dim(tmp_path):
    base = virtual({"pixels": 1, "channels": "none", "controls": {"universe": 9}})
    node = Playing(tmp_path, with_idle(tmp_path, "colour", 100, base))
    node.desk = {9: [51]}
    assert node.after(0.3) == [20] * 3


def test_scene_select_goes_by_the_written_values(tmp_path):
    scenes = [{"name": "r", "color": "red", "select": 50}, {"name": "g", "color": "green"}]
    node = Playing(tmp_path, strips() | {"scenes": scenes, "scene_select": {"universe": 9}})
    shown = {}
    for value in (1, 2, 50):
        node.desk = {9: [value]}
        shown[value] = node.after(0.3)[:3]
    assert shown == {1: [0, 0, 0], 2: [0, 255, 0], 50: [255, 0, 0]}


def test_an_unsaved_look_and_a_whole_rig_pattern_outlast_a_reload_and_obey_the_limit(tmp_path):
    limited = virtual({"pixels": 4, "universe": 1}, max_amps=0.12, color_ma=20, idle_ma=0)
    node = Playing(tmp_path, strips())
    node.control("play", color="white")
    node.reload(limited)
    assert node.frame() == [127] * 12
    node.control("master", level=0.2)
    assert node.frame() == [51] * 12
    node.control("pattern", name="red")
    node.reload(strips())
    assert node.frame() == [96, 0, 0] * 4


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"effect": "wav"}, 'the closest is "wave"'),
        ({"color": "ornage"}, 'the closest is "orange"'),
        ({"color": "red", "speed": 1}, "`speed` does nothing without `effect`"),
        ({"effect": "wave", "speed": "nan"}, "is not a number"),
        ({"effect": "wave", "size": [1]}, "not a list"),
        ({"scene": "x", "color": "red"}, "does not go with `scene`"),
        ({"speed": 1}, "give `scene`, `color` or `effect`"),
        ({"color": "red", "fade": -1}, "`fade`: -1 is outside"),
    ],
)
def test_a_wrong_look_is_refused_and_changes_nothing(tmp_path, arguments, error):
    node = Playing(tmp_path, strips())
    node.control("play", color="blue")
    with pytest.raises(InputError, match=error):
        node.control("play", **arguments)
    assert node.frame() == [0, 0, 255] * 4


def flash_frames(levels):
    return [frame for frame, (before, level) in enumerate(pairwise([0, *levels])) if level and not before]


def strobes(tmp_path):
    fixture = {"pixels": 1, "universe": 1, "repeat": 2, "controls": {"universe": 9, "channels": ["strobe"]}}
    node = Playing(tmp_path, patch := virtual(fixture))
    node.desk = {1: [50] * 6, 9: [0, 0]}
    node.after(0.3)
    return node, patch


@pytest.mark.parametrize("delay", range(0, 40, 3))
@pytest.mark.parametrize("values", [range(1, 15), range(14, 0, -1), [1] * 9 + [14], [14] * 9 + [1]], ids=str)
def test_moving_a_strobe_between_1_and_2_hz_keeps_its_flashes_half_a_second_apart(tmp_path, values, delay):
    node, _ = strobes(tmp_path)
    levels = []
    for value in [values[0]] * delay + [each for each in values for _ in range(5)] + [values[-1]] * 100:
        node.desk[9] = [value, 0]
        levels.append(node.frame()[0])
    gaps = [second - first for first, second in pairwise(flash_frames(levels))]
    assert 20 <= min(gaps) <= max(gaps) <= 40


@pytest.mark.parametrize("delay", range(0, 40, 3))
def test_a_strobe_that_comes_to_anothers_rate_falls_in_with_it_and_does_not_disturb_it(tmp_path, delay):
    node, patch = strobes(tmp_path)
    node.desk[9] = [1, 14]
    shown = [node.frame() for _ in range(45 + delay)]
    node.desk[9] = [14, 14]
    node.reload(patch | {"name": "other"})
    shown += [node.frame() for _ in range(100)]
    mover, steady = (flash_frames([each[byte] for each in shown]) for byte in (0, 3))
    assert steady == list(range(0, len(shown), 20))
    assert min(second - first for first, second in pairwise(mover)) >= 20
    assert mover[-3:] == steady[-3:]


def test_a_colour_key_that_the_table_does_not_know_takes_the_full_steps(monkeypatch):
    """A contributor adds `cutoff` to the fixtures' settings and to the renderer's last steps, and no more."""

    @dataclasses.dataclass(frozen=True)
    class LookWithCutoff(Look):
        cutoff: float = 20

    def with_cutoff(renderer, light, master, render_light=Renderer.render_light):
        render_light(renderer, light * (light >= renderer._rig.fixtures[0].look.cutoff), master)

    monkeypatch.setattr("pixelnode.rig.looks.Look", LookWithCutoff)
    monkeypatch.setattr(Renderer, "render_light", with_cutoff)
    renderer = Renderer(rig := rig_of(virtual({"pixels": 1, "universe": 1})))
    renderer.render(levels_of(rig, {1: [10, 20, 30]}))
    assert renderer.wire.tolist() == [0, 20, 30]


@kinds
def test_a_replaced_patch_is_freed_without_a_collection(tmp_path, kind):
    """The node freezes its objects at the start, and collects so seldom that a cycle would pile up."""
    node = Playing(tmp_path, with_idle(tmp_path, kind, 20))
    node.frame()
    gc.disable()
    try:
        old = weakref.ref(node.engine.compositor)
        node.reload(with_idle(tmp_path, kind, 20, strips(3)))
        assert old() is None
    finally:
        gc.enable()
