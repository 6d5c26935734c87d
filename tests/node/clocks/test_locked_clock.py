"""`clock: locked` with steady desks, on simulated networks. The figures count from 3 s after the start.

Each statistical claim is tried on at least 20 seeds. To keep that quick, the seed also picks the other
parameters in turn.
"""

import random
import re
import subprocess
import sys

import numpy as np
import pytest

from tests.support.packets import BACKUP_CID
from tests.support.rigs import faults_of, rig_of, virtual
from tests.support.seeding import in_turn, seeds
from tests.support.simulation import SimulatedNode, simulate
from tests.support.traffic import Desk, Score, cable, clumps, jittery, lossy, stalls, threes, through

DESKS = {
    "one universe": {"universes": 1},
    "shuffled": {"universes": 5, "order": "shuffled", "drift": 1e-4},
    "paced": {"universes": 32, "spacing_s": None, "protocol": "artnet", "drift": -0.002},
    "synced": {"universes": 3, "sync": True},
    "pushed": {"universes": 3, "sync": True, "protocol": "ddp", "sequence": "shared"},
}
FOUR = range(1, 5)

RATES = [25, 30, 40, 44, 50, 59.94, 60]

# 5 desks and 7 rates have no common factor, so 35 seeds meet every pair of them.
every_desk_at_every_rate = pytest.mark.parametrize(
    ("seed", "desk", "fps"),
    [(seed, in_turn(seed, list(DESKS)), in_turn(seed, RATES)) for seed in range(1, 36)],
)


def locked(desk, *networks, seconds=7, from_s=3.05, **patch):
    return simulate(desk, *networks, seconds=seconds, from_s=from_s, clock="locked", **patch)


def assert_even(score, fps):
    assert score.mixed == []
    assert score.once >= 0.99
    assert score.even(1 / fps) >= 0.9


@every_desk_at_every_rate
@pytest.mark.parametrize("network", [cable, jittery])
def test_on_a_cable_every_frame_is_shown_once_evenly_and_within_a_period(network, desk, fps, seed):
    run = locked(Desk(fps=fps, **DESKS[desk]), network, seed=seed)
    assert_even(run.score, fps)
    assert max(run.score.delays_s) < (0.005 if network is cable else 0.013)


@every_desk_at_every_rate
@pytest.mark.parametrize("network", [stalls, clumps, threes])
def test_a_delay_of_150_ms_rides_out_wifi(network, desk, fps, seed):
    run = locked(Desk(fps=fps, **DESKS[desk]), network, seed=seed, delay_ms=150)
    assert_even(run.score, fps)
    # Bunches can hide a few ms of the desk's phase, when the beacon is close to a multiple of its period.
    assert 0.14 < np.median(run.score.delays_s) < 0.2


@seeds
def test_a_desk_that_sleeps_between_frames_and_so_wanders(seed):
    assert_even(locked(Desk(sloppy_s=0.001), cable, seconds=20, seed=seed).score, 1 / 0.0255)


@seeds
@pytest.mark.parametrize("universes", [1, 4])
def test_frames_that_the_desk_leaves_out_keep_their_place_in_time(universes, seed):
    delay = in_turn(seed, [{}, {"delay_ms": 150}])
    score = locked(Desk(universes, 44, changing=0.6), cable, seconds=10, from_s=4, seed=seed, **delay).score
    assert (score.mixed, score.lost) == ([], 0)
    assert score.even(1 / 44) >= 0.9
    assert np.ptp(score.delays_s) < 0.008


@seeds
def test_frames_that_wifi_loses_leave_the_others_in_their_place(seed):
    """Bunches hide the gaps, so only the sequence numbers show that the desk had those ticks."""
    losses = [lossy] * in_turn(seed, [1, 3, 10])  # About 3%, 9% or 26% of the frames are lost.
    run = locked(Desk(1, 40), *losses, clumps, seed=seed, delay_ms=150)
    assert run.score.even(1 / 40) >= 0.9
    assert run.status["frames"]["locked_fps"] == pytest.approx(40, abs=0.4)


@seeds
def test_the_backlog_after_a_stall_is_dropped_not_played_late(seed):
    """The network or the node stops for 200 ms. The rig is no faster than the desk, so it cannot catch up."""
    sent = Desk().send(6, random.Random(seed))
    from_s = 4 + seed / 800
    if in_turn(seed, ["network", "node"]) == "network":
        arrived = [
            each._replace(at_s=max(each.at_s, from_s + 0.2)) if each.at_s > from_s else each for each in sent
        ]
        node = SimulatedNode(arrived, 4, clock="locked", fps=40)
    else:
        node = SimulatedNode(sent, 4, clock="locked", fps=40).run(from_s)
        from_s = node._time.now_s
        node._time.sleep(0.2)
    # The delay is at most a period, and a backlog of a period and a half may stay.
    assert max(Score(sent, node.run().shown, FOUR, from_s + 0.2).delays_s) < 2.5 / 40


@seeds
def test_a_frame_that_is_late_once_is_waited_for_not_repeated(seed):
    sent = Desk().send(6, random.Random(seed))
    arrived = [each._replace(at_s=each.at_s + 0.015 * (each.frame == 160 + seed)) for each in sent]
    node = SimulatedNode(arrived, 4, clock="locked").run()
    assert Score(sent, node.shown, FOUR, from_s=3).once == 1


@pytest.mark.parametrize(("network", "delay"), [(cable, {}), (clumps, {"delay_ms": 150})])
@seeds
def test_a_change_of_rate_is_followed(network, delay, seed):
    before, after = in_turn(seed, [(40, 50), (50, 40), (60, 30), (25, 60), (50, 48), (10, 44)])
    desk = Desk(fps=before)
    chance = random.Random(seed)
    sent = desk.send(4, chance)
    desk.fps = after
    sent += desk.send(6, chance, start_s=4.05)
    node = SimulatedNode(through([network], sent, seed + 1), 4, clock="locked", **delay).run()
    assert_even(Score(sent, node.shown, FOUR, from_s=7.05, until_s=9.7), after)


@seeds
def test_without_a_desk_it_runs_as_fixed_and_after_a_rest_no_frame_is_lost(seed):
    desk = Desk(fps=50)
    chance = random.Random(seed)
    sent = desk.send(3, chance, start_s=1) + desk.send(2, chance, start_s=6.2 + seed / 800)
    node = SimulatedNode(sent, 4, clock="locked")
    for from_s, until_s, fps in ((0, 1, 40), (3, 4, 50), (5.5, 6.1, 40), (6.3, 8, 50)):
        node.run(until_s)
        starts_s = [at_s for at_s, _ in node.shown if at_s > from_s]
        assert 1 / np.median(np.diff(starts_s)) == pytest.approx(fps, abs=0.3)
        assert node.status["frames"]["locked"] == (fps == 50)
    assert Score(sent, node.run().shown, FOUR, from_s=6).once == 1


@seeds
def test_a_desk_that_takes_over_is_followed(seed):
    chance = random.Random(seed)
    first = Desk(fps=50).send(8, chance)
    second = Desk(fps=30, priority=120, ip="192.0.2.2", cid=BACKUP_CID, frames=1000).send(6, chance, 2)
    node = SimulatedNode(first + second, 4, clock="locked").run()
    assert_even(Score(second, node.shown, FOUR, from_s=5, until_s=7.7), 30)


@seeds
def test_merged_desks_each_have_every_frame_shown(seed):
    offset_s = in_turn(seed, [0, 0.0005, 0.012, 0.024])
    other_fps = in_turn(seed, [30, 40, 50])
    chance = random.Random(seed)
    left = Desk(2).send(7, chance)
    right = Desk(2, other_fps, first_universe=3, protocol="artnet").send(7, chance, 0.05 + offset_s)
    shown = SimulatedNode(left + right, 4, clock="locked").run().shown
    for sent, fps, part in ((left, 40, slice(0, 2)), (right, other_fps, slice(2, 4))):
        score = Score(sent, [(at_s, state[part]) for at_s, state in shown], FOUR[part], 3, 6.7)
        assert (score.mixed, score.lost) == ([], 0)
        if fps >= max(40, other_fps):
            assert_even(score, fps)


@pytest.mark.parametrize("network", [cable, jittery])
@seeds
def test_over_a_written_fps_frames_are_dropped_evenly(network, seed):
    fps, ceiling = in_turn(seed, [(60, 40), (60, 30), (50, 40), (44, 40)])
    run = simulate(Desk(fps=fps), network, seconds=8, from_s=3, seed=seed, clock="locked", fps=ceiling)
    assert run.score.even(1 / ceiling) == 1
    numbers = np.array(run.score.numbers)
    assert np.ptp(numbers - np.arange(len(numbers)) * fps / ceiling) <= 1
    assert "so frames are dropped, evenly. Remove or raise `fps`" in run.findings["desk_too_fast"]


@seeds
def test_a_desk_at_just_the_written_fps_loses_nothing(seed):
    assert_even(locked(Desk(drift=-0.001), cable, seconds=9, from_s=3, seed=seed, fps=40).score, 40)


@seeds
def test_the_wire_is_the_ceiling_and_its_gap_holds(seed):
    """800 pixels take 24 ms, and the reset 0.3."""
    outputs = [{"gpio": 18, "order": "rgb", "fixtures": [{"pixels": 1, "universe": 1}, {"skip": 799}]}]
    sent = Desk(1, 60).send(5, random.Random(seed))
    node = SimulatedNode(sent, 1, clock="locked", outputs=outputs).run(4.9)
    intervals_s = np.diff([at_s for at_s, _ in node.shown])
    assert min(intervals_s) > 0.0235
    assert 40 < 1 / np.median(intervals_s) < 42
    assert "shorten it, or lower the desk's rate" in node.findings["desk_too_fast"]


@seeds
def test_the_status_gives_lock_delay_and_counts(seed):
    run = locked(Desk(fps=44), stalls, seed=seed, delay_ms=150)
    frames = run.status["frames"]
    assert (frames["locked"], frames["delay_ms"]) == (True, 150)
    assert frames["locked_fps"] == pytest.approx(44, abs=0.1)
    assert set(run.findings) == {"simulating"}


@seeds
def test_a_reload_changes_the_clock_without_a_false_frame(seed):
    sent = Desk(fps=50).send(12, random.Random(seed))
    node = SimulatedNode(sent, 4)
    for until_s, patch in ((1, {"clock": "locked", "delay_ms": 300}), (5, {"clock": "locked"}), (9, {})):
        node.run(until_s).reload(**patch)
    shown = node.run().shown
    assert (Score(sent, shown, FOUR).mixed, Score(sent, shown, FOUR).steps_back) == ([], 0)
    assert np.median(Score(sent, shown, FOUR, 3, 4.5).delays_s) == pytest.approx(0.3, abs=0.002)
    assert_even(Score(sent, shown, FOUR, 7, 8.9), 50)


@pytest.mark.parametrize(
    ("fps", "network", "patch", "kind", "words"),
    [
        (
            50,
            cable,
            {},
            "desk_rate",
            "sends 50 frames a second and this node shows 40, so 20% are dropped. Set",
        ),
        (44, cable, {}, "desk_rate", "9% are dropped. Set `clock: locked`"),
        (60, clumps, {"fps": 30}, "desk_rate", "Set `clock: locked`. Remove or raise `fps`"),
        (30, cable, {}, "desk_rate", "so frames are repeated. Set `clock: locked`"),
        (40, clumps, {}, "uneven_frames", "`clock: locked` with `delay_ms: 150`"),
        (40, clumps, {"clock": "desk"}, "uneven_frames", "`clock: locked` with `delay_ms: 150`"),
        (40, clumps, {"clock": "locked"}, "uneven_frames", "Use a cable, or set `delay_ms: "),
        (50, cable, {"clock": "desk"}, "desk_too_fast", "Raise `fps`"),
    ],
)
@seeds
def test_a_finding_names_the_cure(fps, network, patch, kind, words, seed):
    findings = simulate(Desk(fps=fps), network, seconds=5, seed=seed, **patch).findings
    assert set(findings) == {kind, "simulating"}
    assert words in findings[kind]


@seeds
def test_the_delay_that_the_finding_advises_is_enough(seed):
    """The bunches make frames up to 137 ms late. With a margin, that rounds up to 150 or to 200."""
    finding = locked(Desk(), clumps, seconds=5, seed=seed).findings["uneven_frames"]
    delay_ms = int(re.search(r"set `delay_ms: (\d+)`", finding)[1])
    assert delay_ms in (150, 200)
    cured = locked(Desk(), clumps, seed=seed, delay_ms=delay_ms)
    assert_even(cured.score, 40)
    assert set(cured.findings) == {"simulating"}


@pytest.mark.parametrize("changing", [1, 0.5])
@seeds
def test_no_finding_for_a_desk_at_the_nodes_rate(changing, seed):
    assert set(simulate(Desk(2, changing=changing), cable, seconds=5, seed=seed).findings) == {"simulating"}


@seeds
def test_repeats_are_counted_while_the_desk_sends_and_not_after(seed):
    frames = simulate(Desk(fps=30), cable, seconds=6, seed=seed).node.run(9).status["frames"]
    assert (frames["dropped"], frames["repeated"]) == (0, pytest.approx(60, abs=1))


def test_a_delay_needs_the_locked_clock():
    patch = virtual({"pixels": 1, "universe": 1})
    assert "delay_ms: does nothing with `clock: fixed`" in faults_of(patch | {"delay_ms": 150})[0]
    assert "outside 0..1000" in faults_of(patch | {"clock": "locked", "delay_ms": 1500})[0]
    assert rig_of(patch | {"clock": "locked", "delay_ms": 0}).fps == 40


def test_the_other_clocks_do_not_even_import_it():
    code = "import sys, pixelnode.cli.run; sys.exit('pixelnode.node.clocks.locked' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
