"""`clock: locked` with a desk whose own rate varies. Evenness may give way, but frames must not be lost."""

import math
import random
import re

import numpy as np
import pytest

from tests.support.seeding import in_turn, seeds
from tests.support.simulation import SimulatedNode, simulate
from tests.support.traffic import Desk, Score, UnsteadyDesk, cable, clumps, stalls, through

FOUR = range(1, 5)
WIFI = {"delay_ms": 150}


def swing(slowest, fastest, cycle_s, seed):
    phase = random.Random(seed).random()
    middle = (slowest + fastest) / 2
    return lambda at_s: middle + (fastest - middle) * math.sin(math.tau * (at_s / cycle_s + phase))


def steps(slowest, fastest, cycle_s, seed):
    phase = random.Random(seed).random()
    return lambda at_s: slowest if (at_s / cycle_s + phase) % 1 < 0.5 else fastest


def scatter(slowest, fastest, _cycle_s, seed):
    chance = random.Random(seed)
    return lambda _at_s: chance.uniform(slowest, fastest)


def locked(fps_at, network, seed, seconds=10, **patch):
    """The first second is the node's time to find the desk."""
    desk = UnsteadyDesk(fps_at=fps_at)
    return simulate(desk, network, seconds=seconds, from_s=1, seed=seed, clock="locked", **patch)


def assert_complete(score):
    assert (score.mixed, score.steps_back) == ([], 0)
    assert score.lost <= 0.01


@seeds
@pytest.mark.parametrize("network", ["cable", "wifi"])
def test_a_swing_between_25_and_60_hz_loses_no_frames_and_is_named(network, seed):
    patch = in_turn(seed, [{}, {"fps": 60}]) | (WIFI if network == "wifi" else {})
    path = in_turn(seed // 2, [clumps, stalls]) if network == "wifi" else cable
    run = locked(swing(25, 60, 3, seed), path, seed, **patch)
    assert_complete(run.score)
    if network == "wifi":  # Wi-Fi's own lateness of up to 102 ms comes on top of the delay.
        assert 0.14 < np.median(run.score.delays_s) < 0.252
    else:
        assert np.median(run.score.delays_s) < 0.005
    assert set(run.findings) == {"unsteady_desk", "simulating"}
    finding = run.findings["unsteady_desk"]
    rates = re.match(r"The desk's own rate swings between about (\d+) and (\d+) frames a second", finding)
    assert [int(each) for each in rates.groups()] == pytest.approx(
        [25, 60], rel=0.25 if patch.get("delay_ms") else 0.1
    )
    assert "Its computer may be overloaded" in finding
    assert "Wi-Fi" not in finding
    assert not run.status["frames"]["locked"]


SHAPES = [
    (swing, 25, 60, 0.4),
    (swing, 25, 60, 1),
    (swing, 25, 60, 6),
    (swing, 25, 60, 15),
    (swing, 35, 45, 3),
    (swing, 10, 60, 4),
    (swing, 50, 120, 3),
    (steps, 25, 60, 3),
    (steps, 30, 60, 10),
    (scatter, 25, 60, 0),
]


@seeds
@pytest.mark.parametrize(("network", "patch"), [(cable, {}), (clumps, WIFI), (stalls, WIFI)])
def test_other_swings_and_steps_lose_no_frames(network, patch, seed):
    shape, *bounds = in_turn(seed, SHAPES)
    run = locked(shape(*bounds, seed), network, seed, **patch)
    assert_complete(run.score)
    if network is cable:
        assert "uneven_frames" not in run.findings


@seeds
def test_a_single_step_loses_nothing_and_is_no_finding(seed):
    before, after = in_turn(seed, [(25, 60), (40, 50), (60, 25), (30, 60)])
    sent = UnsteadyDesk(fps_at=lambda at_s: before if at_s < 3 + seed / 20 else after).send(
        8, random.Random(seed)
    )
    node = SimulatedNode(through([cable], sent, seed), 4, clock="locked")
    for tenths in range(20, 80):
        assert set(node.run(tenths / 10).findings) == {"simulating"}
    assert Score(sent, node.run().shown, FOUR, from_s=1).lost == 0


@seeds
def test_a_swing_above_the_ceiling_drops_frames_without_lagging_and_says_so(seed):
    run = locked(swing(45, 90, 3, seed), cable, seed, seconds=7, fps=40)
    starts_s = [at_s for at_s, _ in run.node.shown if 2 < at_s < 7]
    assert len(starts_s) == pytest.approx(5 * 40, rel=0.02)
    assert max(run.score.delays_s) < 0.1 + 1 / 40
    assert "this node shows at most 40, so frames are dropped" in run.findings["unsteady_desk"]
    assert "Remove or raise `fps`" in run.findings["unsteady_desk"]


@seeds
def test_a_steady_desk_beside_a_swinging_one_loses_nothing_either(seed):
    chance = random.Random(seed)
    left = UnsteadyDesk(2, fps_at=swing(25, 60, 3, seed)).send(8, chance)
    right = Desk(2, in_turn(seed, [30, 40, 50]), first_universe=3, protocol="artnet").send(8, chance)
    shown = SimulatedNode(left + right, 4, clock="locked").run().shown
    for sent, part in ((left, slice(0, 2)), (right, slice(2, 4))):
        assert_complete(Score(sent, [(at_s, state[part]) for at_s, state in shown], FOUR[part], 3, 7.7))


@seeds
def test_the_lock_returns_within_12_s_of_the_swing_ending(seed):
    swinging = swing(25, 60, 3, seed)
    desk = UnsteadyDesk(1, fps_at=lambda at_s: swinging(at_s) if at_s < 5 else 30)
    run = simulate(desk, cable, seconds=19, from_s=17, seed=seed, clock="locked")
    assert run.status["frames"]["locked_fps"] == pytest.approx(30, abs=0.1)
    assert set(run.findings) == {"simulating"}
    assert (run.score.once, run.score.even(1 / 30)) == (1, 1)
