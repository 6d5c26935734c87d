import random

import numpy as np
import pytest

from pixelnode.node.clocks.pacing import KEEP_ALIVE_S, DeskClock, FixedClock
from pixelnode.node.clocks.render_ahead import RenderAhead
from tests.support.seeding import seeds


def run(clock, lateness_s):
    starts = []
    for late_s in lateness_s:
        starts.append(clock.next_start_s(True) + late_s)
        clock.started(starts[-1])
    return np.array(starts)


@seeds
def test_lateness_never_adds_up_to_drift(seed):
    chance = random.Random(seed)
    starts = run(FixedClock(40, first_s=0), [chance.uniform(0, 0.005) for _ in range(144_000)] + [0])
    assert starts[-1] == pytest.approx(3600, abs=1e-4)


@pytest.mark.parametrize("stall_s", [0.02, 0.024, 0.049, 1.0])
def test_no_burst_follows_a_stall_and_the_grid_is_kept(stall_s):
    starts = run(FixedClock(40, first_s=0), [0, stall_s, 0, 0, 0, 0, 0])
    assert np.diff(starts).min() > 0.0187
    assert starts[-1] * 40 == pytest.approx(round(starts[-1] * 40))


@seeds
def test_the_desk_clock_does_not_hold_up_a_jittery_desk_at_its_ceiling(seed):
    clock = DeskClock(40, first_s=0)
    chance = random.Random(seed)
    for frame in range(1, 1000):
        sync_s = frame / 40 + chance.uniform(-0.003, 0.003)
        assert clock.next_start_s(True) <= sync_s
        clock.started(sync_s)


def test_the_desk_clock_catches_up_with_a_desk_at_its_ceiling():
    clock = DeskClock(40, first_s=0)
    clock.started(0)
    for frame in range(200):
        clock.started(start_s := max(frame / 40, clock.next_start_s(True)))
    assert start_s == 199 / 40


def test_the_desk_clock_has_a_ceiling_and_a_keep_alive():
    clock = DeskClock(40, first_s=0)
    now_s = 0.0
    for _ in range(400):
        clock.started(now_s := max(now_s, clock.next_start_s(True)))
    assert now_s == pytest.approx(398.5 / 40, rel=0.004)  # 399 intervals, less the credit
    assert clock.next_start_s(False) == now_s + KEEP_ALIVE_S


def test_a_flood_cannot_take_the_whole_period_and_the_render_ahead_time_recovers():
    ahead = RenderAhead()
    for _ in range(10):
        ahead.learn(ahead.seconds, packets_left=True, period_s=0.025)
    assert ahead.seconds == pytest.approx(0.02)
    for _ in range(800):
        ahead.learn(0.0004, packets_left=False, period_s=0.025)
    assert ahead.seconds == pytest.approx(0.0011)
