"""Simulated desks and networks against the real frame loop. Whatever is shown must be a state of the desk."""

import itertools
import random

import numpy as np
import pytest

from tests.support.packets import art_dmx, sacn
from tests.support.receiving import Receiving
from tests.support.seeding import seeds
from tests.support.simulation import SimulatedNode, simulate
from tests.support.traffic import (
    Desk,
    Score,
    cable,
    clumps,
    doubling,
    jittery,
    lossy,
    stalls,
    threes,
    through,
)

PERIOD_S = 1 / 40
PACED = {"spacing_s": None}
DESKS = {
    "burst": {},
    "paced": PACED,
    "paced without numbers": {**PACED, "protocol": "artnet", "sequence": "stuck"},
    "counters from anywhere": {**PACED, "protocol": "artnet", "sequence": "offset"},
    "one counter": {"sequence": "shared"},
    "shuffled": {"order": "shuffled"},
    "swapping": {"order": "swapping", "protocol": "artnet"},
    "ddp": {**PACED, "protocol": "ddp", "sequence": "shared"},
    "synced": {"order": "shuffled", "sync": True},
}


def seeds_with_sizes(*sizes):
    """Run a statistical claim on 20 seeds. The seeds take turns at the sizes and the clocks."""
    turns = itertools.cycle(itertools.product(["fixed", "desk"], sizes))
    cases = [(seed, *next(turns)) for seed in range(1, 21)]
    return lambda test: pytest.mark.slow(pytest.mark.parametrize(("seed", "clock", "universes"), cases)(test))


@seeds_with_sizes(1, 2, 3, 5, 64)
@pytest.mark.parametrize("desk", DESKS)
@pytest.mark.parametrize("network", [stalls, clumps, threes])
def test_no_frame_is_mixed_on_wifi(network, desk, universes, clock, seed):
    run = simulate(Desk(universes, **DESKS[desk]), network, seconds=3, seed=seed, clock=clock)
    assert (run.score.mixed, run.score.steps_back) == ([], 0)
    assert len(set(run.score.numbers)) > 28  # at least one for each clump
    assert run.source["incomplete_frames"] == run.source["guessed_frames"] == 0


@seeds_with_sizes(1, 2, 3, 5, 64)
@pytest.mark.parametrize("desk", DESKS)
@pytest.mark.parametrize(
    ("network", "fps", "drift"), [(cable, 40, 1e-4), (doubling, 25, 0), (jittery, 40, 0)]
)
def test_a_desk_no_faster_than_the_node_loses_nothing(network, fps, drift, desk, universes, clock, seed):
    desk = Desk(universes, fps, drift=drift, **DESKS[desk])
    run = simulate(desk, network, seconds=3, seed=seed, clock=clock)
    assert (run.score.mixed, run.score.steps_back, run.source["incomplete_frames"]) == ([], 0, 0)
    assert run.score.lost <= 0.01


@seeds_with_sizes(1, 2, 5, 16, 64)
@pytest.mark.parametrize("changing", [0.3, 0.6, 0.9])
@pytest.mark.parametrize("habits", [{}, {"order": "shuffled"}, {"protocol": "artnet", "sequence": "frame"}])
def test_only_changed_universes_at_the_nodes_own_rate(habits, changing, universes, clock, seed):
    run = simulate(Desk(universes, changing=changing, **habits), cable, seconds=10, seed=seed, clock=clock)
    assert run.score.mixed == []
    assert run.score.lost <= (0.01 if universes > 2 else 0.015)  # Two universes give few signs at first.
    assert run.node.status["frames"]["dropped"] <= 1
    if not habits:
        assert run.source["incomplete_frames"] == 0


@pytest.mark.slow
@seeds
@pytest.mark.parametrize("changing", [0.5, 1])
def test_the_usual_wait_is_half_a_period_and_the_longest_two(changing, seed):
    """Desk and node drift through every phase. A plain receiver waits half a period too."""
    delays_s = simulate(Desk(changing=changing, drift=0.002), cable, seconds=25, seed=seed).score.delays_s
    assert np.mean(delays_s) < PERIOD_S / 2 + (0.007 if changing == 1 else 0.008)
    assert max(delays_s[10:]) < 2 * PERIOD_S + 0.006


@seeds_with_sizes(8)
@pytest.mark.parametrize("fps", [44, 50, 60])
@pytest.mark.parametrize("desk", ["burst", "paced", "shuffled"])
def test_a_faster_desk_has_its_newest_frame_shown_and_the_rest_counted(desk, fps, universes, clock, seed):
    run = simulate(Desk(universes, fps, **DESKS[desk]), cable, seconds=5, seed=seed, clock=clock)
    assert run.score.mixed == []
    assert run.score.lost == pytest.approx(1 - 40 / fps, abs=0.015)
    assert run.node.status["frames"]["dropped"] == round(run.score.lost * 5 * fps)
    assert max(run.score.delays_s[20:-1]) < 1 / fps + 0.002


@seeds_with_sizes(4)
def test_lag_never_builds_behind_bunched_frames(universes, clock, seed):
    run = simulate(Desk(universes), threes, seconds=5, seed=seed, clock=clock)
    arrived_s = {packet.frame: packet.at_s for packet in run.arrived}
    first_s = {state[0]: at_s for at_s, state in reversed(run.node.shown) if state[0]}
    assert max(first_s[frame] - arrived_s[frame] for frame in first_s) < 2 * PERIOD_S + 0.001


@seeds_with_sizes(2, 5, 32)
@pytest.mark.parametrize("desk", ["burst", "paced", "paced without numbers", "shuffled"])
def test_a_lost_packet_leaves_its_universe_one_frame_behind_and_is_counted(desk, universes, clock, seed):
    run = simulate(Desk(universes, **DESKS[desk]), lossy, cable, seconds=5, seed=seed, clock=clock)
    as_delivered = Score(run.arrived, run.node.shown, range(1, universes + 1))
    assert (as_delivered.mixed, as_delivered.steps_back) == ([], 0)
    assert as_delivered.lost <= 0.01
    sizes = np.bincount([packet.frame for packet in run.arrived])
    partial = np.count_nonzero((sizes > 0) & (sizes < universes))
    assert partial - 9 <= run.source["incomplete_frames"] <= partial  # the first frames cannot be judged
    assert run.source["incomplete_frames"] > 0.6 * partial


@seeds_with_sizes(8)
@pytest.mark.parametrize("network", [stalls, clumps])
@pytest.mark.parametrize("order", ["ascending", "shuffled"])
def test_the_counters_own_up_to_what_cannot_be_known(order, network, universes, clock, seed):
    """Only changed universes, through Wi-Fi."""
    run = simulate(Desk(universes, order=order, changing=0.5), network, seconds=10, seed=seed, clock=clock)
    assert len(set(run.score.mixed)) <= run.source["incomplete_frames"] + run.source["guessed_frames"]
    if order == "ascending":  # once it has seen that pauses mean nothing here, the order is enough
        assert [state for state in run.score.mixed if max(state) > 80] == []


@seeds_with_sizes(5)
@pytest.mark.parametrize("network", [cable, stalls, clumps])
@pytest.mark.parametrize("desk", ["burst", "paced", "paced without numbers", "counters from anywhere"])
def test_a_node_that_starts_in_mid_frame_takes_the_lowest_universe_as_the_first(
    desk, network, universes, clock, seed
):
    sent = Desk(universes, **DESKS[desk]).send(2, random.Random(seed))
    missed = [1, 3, 4][seed % 3]
    node = SimulatedNode(through([network], sent[missed:], seed + 1), universes, clock=clock).run()
    assert Score(sent, node.shown, range(1, 6)).mixed == []


@seeds
@pytest.mark.parametrize(
    ("order", "habits"),
    [("rotated", {}), ("odd", {}), ("descending", {}), ("shuffled", {}), ("descending", PACED)],
)
def test_pauses_or_a_downward_count_overrule_the_lowest(order, habits, seed):
    sent = Desk(6, order=order, sequence="offset", **habits).send(3, random.Random(seed))
    missed = [0, 1, 3][seed % 3]
    node = SimulatedNode(through([cable], sent[missed:], seed + 1), 6).run()
    score = Score(sent, node.shown, range(1, 7), from_s=0.5 if habits else 0)
    assert score.mixed == []
    assert score.lost < 0.05


@seeds_with_sizes(5)
@pytest.mark.parametrize("desk", ["burst", "paced", "shuffled"])
@pytest.mark.parametrize(("before", "after"), [(3, 5), (5, 3)])
def test_a_desk_that_adds_or_drops_universes(before, after, desk, universes, clock, seed):
    desk = Desk(before, **DESKS[desk])
    chance = random.Random(seed)
    sent = desk.send(2, chance)
    desk.universes = after
    sent += desk.send(4, chance, start_s=2.05)
    score = Score(sent, SimulatedNode(sent, universes, clock=clock).run().shown, range(1, 6))
    assert len(set(score.mixed)) <= 2 * (after > before)  # nothing can tell that a new one is to come
    assert {max(state) for state in score.mixed} <= {81}
    assert score.lost <= 0.02


def test_a_packet_that_the_next_frame_overtakes_spoils_at_most_its_own():
    sent = Desk(6, **PACED).send(5, random.Random(1))
    arrived = [each._replace(at_s=each.at_s + 0.006 * (each.frame % 50 == 0)) for each in sent]
    arrived = [late if late.universe == 6 else each for each, late in zip(sent, arrived, strict=True)]
    score = Score(sent, SimulatedNode(arrived, 6).run().shown, range(1, 7))
    assert all(max(state) % 50 == 0 for state in score.mixed)


def steady(universes=(1, 2, 3, 4), protocol=sacn, frames=30):
    node = Receiving(universes)
    for frame in range(1, frames + 1):
        for universe in universes:
            node.receive(protocol(universe, [frame], frame), at=frame / 40 + universe / 1000)
        node.advance(at=frame / 40 + 0.01)
    return node


def test_a_complete_frame_does_not_wait_at_all():
    node = steady(frames=1)
    for universe in (1, 2, 3, 4):
        node.receive(sacn(universe, [2], 2), at=0.05 + universe / 1000)
    assert node.firsts(at=0.054) == [2, 2, 2, 2]


def test_a_missing_universe_is_waited_for_150_ms_and_its_frame_mended_if_it_comes():
    node = steady()
    for universe in (1, 2, 3):
        node.receive(sacn(universe, [31], 31), at=0.775 + universe / 1000)
    assert (node.firsts(at=0.927), node.firsts(at=0.929)) == ([30] * 4, [31, 31, 31, 30])
    node.receive(sacn(4, [31], 31), at=1.0)
    for universe in (1, 2):
        node.receive(sacn(universe, [32], 32), at=1.0)
    assert node.firsts(at=1.01) == [31] * 4
    assert node.source.assembler.partial_frames == 1


def test_a_short_stall_of_the_desk_does_not_split_its_frame():
    node = steady()
    for universe, at in ((1, 0.775), (2, 0.776), (3, 0.791), (4, 0.792)):
        assert node.firsts(at - 0.0001) == [30] * 4
        node.receive(sacn(universe, [31], 31), at)
    assert node.firsts(at=0.792) == [31] * 4


def test_a_doubled_packet_does_not_split_a_frame():
    node = steady((1, 2), lambda universe, slots, _: art_dmx(universe, slots))
    for at in (0.8, 0.8001):
        node.receive(art_dmx(1, [31]), at)
    assert node.firsts(at=0.8005) == [30, 30]
