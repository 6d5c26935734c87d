"""A simulated desk numbers its frames. Whatever the node shows must be one of them, whole."""

import random

import pytest

from tests.support.packets import art_dmx, sacn
from tests.support.receiving import Receiving

UNIVERSES = [1, 2, 3, 4]
PERIOD_S = 1 / 40


def simulate(choose, desk_fps=44, protocol=sacn, spacing_s=0.001, universes=UNIVERSES, seed=1):
    """Return the desk's state after each frame, and what the node showed with its age in desk frames."""
    chance = random.Random(seed)
    state, states, events = dict.fromkeys(universes, 0), [(0,) * len(universes)], []
    for frame in range(1, 240):
        start_s = frame / desk_fps + chance.uniform(0, 0.001)
        for place, universe in enumerate(choose(frame, chance)):
            state[universe] = frame
            events.append((start_s + place * spacing_s, protocol(universe, [frame], frame)))
        states.append(tuple(state.values()))
    events += [(tick * PERIOD_S + 0.0003, None) for tick in range(int(240 / desk_fps / PERIOD_S))]
    node, shown = Receiving(universes), []
    for at, packet in sorted(events, key=lambda event: event[0]):
        if packet:
            node.receive(packet, at)
        else:
            shown.append((at, tuple(node.firsts(at))))
    return node, states, shown


def shuffled(_frame, chance):
    return chance.sample(UNIVERSES, 4)


def in_order(_frame, _chance):
    return UNIVERSES


def only_changed(_frame, chance):
    return chance.sample(UNIVERSES, chance.randint(0, 4))


def mostly_still(frame, chance):
    return shuffled(frame, chance) if frame % 40 == 1 else [1, 2]


def lossy(frame, chance):
    return [universe for universe in shuffled(frame, chance) if chance.random() > 0.1]


def joined_in_mid_frame(frame, _chance):
    return UNIVERSES[2:] if frame == 1 else UNIVERSES


def one_goes_missing(frame, chance):
    return [universe for universe in shuffled(frame, chance) if universe != 3 or frame < 50]


DESKS = [shuffled, in_order, only_changed, mostly_still, lossy, joined_in_mid_frame, one_goes_missing]


@pytest.mark.parametrize("desk", DESKS)
@pytest.mark.parametrize("desk_fps", [25, 40, 44, 50, 60])
@pytest.mark.parametrize("protocol", [sacn, art_dmx])
def test_no_frame_is_mixed_and_none_waits_more_than_a_period(desk, desk_fps, protocol):
    _, states, shown = simulate(desk, desk_fps, protocol)
    assert [frame for _, frame in shown if frame not in states] == []
    for at, frame in shown:
        sent_a_period_ago = int((at - PERIOD_S - 0.004) * desk_fps)
        assert max(frame) >= max(states[max(sent_a_period_ago, 0)])


def test_a_long_burst_with_a_short_pause_finds_its_boundary():
    universes = list(range(1, 17))
    _, states, shown = simulate(lambda frame, _: universes[9 if frame == 1 else 0 :], universes=universes)
    assert [frame for _, frame in shown[3:] if frame not in states] == []


def test_a_complete_frame_does_not_wait_at_all():
    node = Receiving(UNIVERSES)
    for frame in (1, 2):
        for universe in UNIVERSES:
            node.receive(sacn(universe, [frame], frame), at=frame * 0.02 + universe * 0.001)
    assert node.firsts(at=0.044) == [2, 2, 2, 2]


def test_a_stall_inside_a_burst_does_not_split_it():
    node = Receiving([1, 2])
    for frame in (1, 2, 3):
        node.receive(sacn(1, [frame], frame), at=frame / 10)
        if frame == 3:
            assert node.firsts(at=0.314) == [2, 2]
        node.receive(sacn(2, [frame], frame), at=frame / 10 + (0.015 if frame == 3 else 0.001))
    assert node.firsts(at=0.33) == [3, 3]


@pytest.mark.parametrize("next_frame_comes", [False, True])
def test_a_stall_longer_than_the_pause_after_it_does_not_split_a_frame(next_frame_comes):
    node = Receiving(UNIVERSES)
    for frame, times_ms in enumerate([(0, 1, 2, 3), (22, 23, 24, 25), (44, 45, 60, 61)], 1):
        for universe, at_ms in zip(UNIVERSES, times_ms, strict=True):
            node.receive(sacn(universe, [frame], frame), at_ms / 1000)
    if next_frame_comes:
        node.receive(sacn(1, [4], 4), at=0.066)
    assert node.firsts(at=0.0665) == [3, 3, 3, 3]


def test_a_doubled_packet_does_not_split_a_frame():
    node = Receiving([1, 2])
    for at, universe in [(0, 1), (0.0001, 1)]:
        node.receive(art_dmx(universe, [1]), at)
    assert node.firsts(at=0.0005) == [0, 0]


def test_incomplete_frames_are_counted():
    def counted(desk):
        [sender] = simulate(desk)[0].hub.mixer.senders
        return sender.incomplete_frames

    assert counted(shuffled) == 0
    assert counted(lambda frame, _: UNIVERSES[: 3 if frame % 50 == 0 else 4]) == 4
