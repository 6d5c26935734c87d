"""The show folder's random sessions, while a node plays the patch. stage.py has what is checked."""

import os

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import initialize, rule, run_state_machine_as_test

from pixelnode.compositor.compositor import Compositor
from pixelnode.compositor.crossfade import Crossfade
from pixelnode.render.limiter import Limiter
from pixelnode.render.patterns import WHOLE_RIG_PATTERNS
from pixelnode.sources.merging.merger import Merger
from tests.folder.session import CHOICE, EDITS, EFFECT, FADE, Session
from tests.folder.show_model import Look
from tests.folder.stage import Stage, placed_in

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]

SESSIONS = int(os.environ.get("SESSIONS", 30))
# These stop within a fade, after it, and after a silent desk has been given up.
FRAMES = st.sampled_from([3, 3, 1, 18, 18, 125])
DESK = st.sampled_from([1, 1, 2])
CUES = st.lists(
    st.tuples(
        st.one_of(
            st.tuples(st.just("a_desk_comes"), DESK, st.integers(1, 15), st.sampled_from([255, 0])),
            st.tuples(st.just("a_desk_goes"), DESK, st.booleans()),
            st.tuples(st.just("every_desk_goes"), st.booleans()),
            st.tuples(st.just("a_desk_selects"), DESK, st.integers(0, 3)),
            st.tuples(st.just("play_a_scene"), CHOICE),
            st.tuples(st.just("play_a_look"), EFFECT, FADE),
            st.tuples(st.just("release")),
            st.tuples(st.just("show_a_pattern"), st.sampled_from(WHOLE_RIG_PATTERNS)),
            st.tuples(st.just("dim"), st.sampled_from([0.5, 0, 1])),
            st.tuples(st.just("limit"), st.sampled_from([0.1, 0.06, 5]), st.sampled_from([None, 0.15])),
            st.tuples(st.just("reload")),
        ),
        FRAMES,
    ),
    min_size=2,
    max_size=6,
)


class LitSession(Session):
    """A crash or a full card leaves the old patch or the new one, so the node has nothing to learn there."""

    fill_or_free_the_card = None
    # These reload nothing, and test_random_sessions.py has them.
    import_a_layout = None
    each_scene_lights_the_fixtures_that_it_was_recorded_for = None
    the_waiting_patch_has_every_action_on_a_scene = None

    def __init__(self, card):
        super().__init__(card)
        self.stage = Stage(self.editor.patch)

    def teardown(self):
        self.stage.close()

    def step(self, work, crash):
        reports = []
        work(lambda: reports.append(True))
        self.stage.follow_the_patch()
        self.stage.run(1)
        return "done", bool(reports)

    def settle(self, outcome, wanted):
        super().settle(outcome, wanted)
        self.stage.follow_the_patch()  # The role adopts a waiting patch without a step of the editor.

    @initialize(effect=EFFECT, fade_s=FADE, has_idle_scene=st.sampled_from([True, True, False]))
    def begin_with_a_desk(self, effect, fade_s, has_idle_scene):
        self.a_desk_comes(1, 15, 255)
        if has_idle_scene:
            self.keep_a_look(effect, fade_s, crash=None)
            self.set_idle(len(self.show.scenes) - 1, crash=None)

    @rule(cues=CUES)
    def run_cues(self, cues):
        for (name, *arguments), frames in cues:
            getattr(self, name)(*arguments)
            self.stage.run(frames)

    # A reload matters most in mid-show, so these two make that far more likely than chance would.
    @rule(cues=CUES, edits=EDITS)
    def apply_in_mid_show(self, cues, edits):
        self.run_cues(cues)
        self.apply(edits, needs_setup=False, crash=None)

    @rule(cues=CUES, choice=CHOICE)
    def set_idle_in_mid_show(self, cues, choice):
        self.run_cues(cues)
        self.set_idle(choice, crash=None)

    def a_desk_comes(self, desk, bits, red):
        fixtures = placed_in(self.stage.patch)
        universes = [each.universe for index, each in enumerate(fixtures) if bits >> index % 4 & 1]
        self.stage.start_desk(desk, universes, red)

    def a_desk_goes(self, desk, terminates):
        self.stage.end_desk(desk, terminates)

    def every_desk_goes(self, terminates):
        for desk in (1, 2):
            self.stage.end_desk(desk, terminates)

    def a_desk_selects(self, desk, value):
        self.stage.select(desk, value)

    def play_a_scene(self, choice):
        if self.show.scenes:
            self.stage.control("play", scene=self.show.scenes[choice % len(self.show.scenes)][0])

    def play_a_look(self, effect, fade_s):
        self.stage.control("play", **Look(next(self.numbers), effect, fade_s).keys)

    def release(self):
        self.stage.control("release")

    def show_a_pattern(self, name):
        self.stage.control("pattern", name=name, seconds=1)

    def dim(self, level):
        self.stage.control("master", level=level)

    def limit(self, supply_amps, output_amps):
        self.stage.supply_amps = supply_amps
        self.stage.output_amps = output_amps
        self.stage.follow_the_patch()

    def reload(self):
        self.stage.reload_with_an_unused_scene()


def run_sessions(card, **options):
    run_state_machine_as_test(
        lambda: LitSession(card), settings=settings(max_examples=SESSIONS, stateful_step_count=12, **options)
    )


def test_the_limits_hold_no_old_look_returns_and_a_reload_changes_nothing_else(card):
    run_sessions(card)


def a_pattern_goes_round_the_limits(monkeypatch):
    render = Compositor.render

    def render_without_limits(self, desks, overrides):
        with monkeypatch.context() as patch:
            if overrides.active.pattern:
                patch.setattr(Limiter, "limit", lambda self: None)
            render(self, desks, overrides)

    monkeypatch.setattr(Compositor, "render", render_without_limits)


def held_levels_are_never_forgotten(monkeypatch):
    monkeypatch.setattr(Merger, "forget", lambda self, slots: None)


def a_reload_ends_each_fade(monkeypatch):
    monkeypatch.setattr(Crossfade, "take_over", lambda self, old, carry_over: None)


def a_reload_starts_the_scene_again(monkeypatch):
    monkeypatch.setattr(Compositor, "_play_on", lambda self, old, choice, carry_over: False)


@pytest.mark.parametrize(
    ("put_fault_in", "noticed_in"),
    [
        (a_pattern_goes_round_the_limits, "the_current_limits_hold"),
        (held_levels_are_never_forgotten, "no_replaced_look_returns"),
        (a_reload_ends_each_fade, "a_reload_changes_no_other_led"),
        (a_reload_starts_the_scene_again, "a_reload_has_left_no_trace"),
    ],
)
def test_each_check_can_fail(card, monkeypatch, put_fault_in, noticed_in):
    put_fault_in(monkeypatch)
    with pytest.raises(AssertionError) as caught:
        run_sessions(card, phases=[Phase.generate], report_multiple_bugs=False)
    assert caught.traceback[-1].name == noticed_in
