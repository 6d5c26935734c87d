"""Senders that do not count as the standards say, and packets that are truly doubled or late."""

import random

import pytest

from tests.support.packets import TERMINATED, art_dmx, ddp, sacn
from tests.support.receiving import Receiving
from tests.support.simulation import SimulatedNode, simulate
from tests.support.traffic import Desk, Score, cable


@pytest.mark.parametrize("sync", [False, True])
@pytest.mark.parametrize(("protocol", "habit"), [("sacn", "stuck"), ("artnet", "unused"), ("ddp", "unused")])
def test_a_number_that_stays_at_zero(protocol, habit, sync):
    run = simulate(Desk(3, protocol=protocol, sequence="stuck", sync=sync), cable, seconds=3)
    assert (run.score.lost, run.score.mixed, run.source["sequence"]) == (0, [], habit)


@pytest.mark.parametrize("build", [sacn, art_dmx])
def test_a_number_that_sticks_elsewhere_or_after_counting(build):
    node = Receiving()
    for frame in range(1, 60):
        node.receive(build(1, [frame], min(frame, 7)), at=frame / 40)
        assert node.firsts(at=frame / 40) == [frame] or 7 < frame < 20
    assert node.source.numbering == "stuck"


def test_a_stuck_sender_stays_alive_on_a_still_look_and_can_set_priorities_and_end():
    node = Receiving(on_loss="blackout")
    for second in range(6):
        node.receive(sacn(1, [9, 9], 0), at=second)
    node.receive(sacn(1, [100, 0], 0, start_code=0xDD), at=5.1)
    assert node.shown(at=5.2, slots=2) == [9, 0]
    node.receive(sacn(1, [], 0, options=TERMINATED), at=5.3)
    assert node.shown(at=5.4, slots=2) == [0, 0]


@pytest.mark.parametrize("sync", [False, True])
@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
@pytest.mark.parametrize(
    ("universes", "heard", "most_lost"),
    [(4, 4, 0), (240, 240, 1), (255, 255, 2), (256, 256, 1), (240, 1, 1), (240, 4, 1), (250, 2, 4)],
)
def test_one_counter_for_all_universes_of_which_we_may_hear_only_some(
    universes, heard, most_lost, protocol, sync
):
    desk = Desk(universes, protocol=protocol, sequence="shared", sync=sync, spacing_s=0.00001)
    sent = [each for each in desk.send(1.5, random.Random(1)) if (each.universe or 0) <= heard]
    node = SimulatedNode(sent, heard).run()
    score = Score(sent, node.shown, range(1, heard + 1))
    assert round(60 * score.lost) <= most_lost
    if (universes + sync) % (256 if protocol == "sacn" else 255) > 1:  # else it comes full circle
        assert node.status["sources"][0]["sequence"] == "shared"


@pytest.mark.parametrize("build", [sacn, art_dmx])
@pytest.mark.parametrize("stride", [1, 4, 64, 240])
@pytest.mark.parametrize("age", [0, 1, 2])
def test_a_doubled_or_late_packet_never_steps_the_look_back(age, stride, build):
    if (stride, age) == (64, 2):
        stride = 60  # two steps of 64 back are also two forward
    node, numbers = Receiving(), [(1 + frame * stride) % 256 for frame in range(40)]
    for frame in range(40):
        node.receive(build(1, [frame], numbers[frame]), at=frame / 40)
        if frame > 5:
            node.receive(build(1, [frame - age], numbers[frame - age]), at=frame / 40 + 0.005)
            assert node.firsts(at=frame / 40 + 0.02) == [frame]
    assert node.dropped()["out_of_sequence"] >= 34


def test_a_sender_that_counts_is_held_to_the_standard():
    node = Receiving()
    for sequence in range(90, 101):
        node.receive(sacn(1, [sequence], sequence), at=sequence / 40)
    for count, sequence in enumerate([100, *range(99, 80, -1), *range(85, 100)]):
        node.receive(sacn(1, [1], sequence), at=2.53 + count / 40)
        assert node.firsts(at=2.54 + count / 40) == [100]
    assert node.source.numbering == "standard"


def test_an_overtaken_ddp_block_does_not_step_the_look_back():
    node = Receiving()
    for frame in range(1, 40):
        node.receive(ddp(0, [frame], push=True, sequence=(frame - 1) % 15 + 1), at=frame / 40)
        if frame > 6:
            node.receive(ddp(0, [frame - 1], push=True, sequence=(frame - 2) % 15 + 1), at=frame / 40 + 0.005)
        assert node.firsts(at=frame / 40 + 0.01) == [frame]


@pytest.mark.parametrize("stride", range(1, 15))
def test_a_ddp_counter_that_also_serves_other_nodes(stride):
    node = Receiving()
    for frame in range(1, 40):
        node.receive(ddp(0, [frame], push=True, sequence=frame * stride % 15 + 1), at=frame / 40)
        assert node.firsts(at=frame / 40) == [frame]
