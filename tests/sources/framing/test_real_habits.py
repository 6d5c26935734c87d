"""What scripts and desks do in ordinary use: flashes, rests, several syncs for one look, and sudden ends."""

import random
from itertools import groupby, pairwise

import pytest

from tests.support.packets import ART_SYNC, TERMINATED, art_dmx, sacn
from tests.support.receiving import MAIN_IP
from tests.support.seeding import seeds
from tests.support.simulation import SimulatedNode
from tests.support.traffic import Sent, cable, through

protocols = pytest.mark.parametrize("protocol", ["sacn", "artnet"])
FLASH = 999
FAST_FPS = 200  # A node at this rate shows how long a look lasts to within 5 ms.


class Script:
    """It sends a universe only when told to, as python-sacn does. A level is a number up to 65,535."""

    def __init__(self, protocol, seed):
        self.protocol = protocol
        self.chance = random.Random(seed)
        self.now_s = self.chance.uniform(0.05, 0.1)
        self.sent = []
        self._counts = {}

    def send(self, levels, wait_s=1 / 30):
        at_s = self.now_s + self.chance.uniform(0, 0.0005)
        for universe, level in levels.items():
            at_s += 0.0001
            self._add(at_s, universe, [level >> 8, level & 255, 0])
        self.now_s += wait_s

    def move(self, universes, frames):
        for frame in range(1, frames + 1):
            self.send(dict.fromkeys(universes, frame))

    def terminate(self):
        for universe in list(self._counts):
            for _ in range(3):
                self._add(self.sent[-1].at_s + 0.00005, universe, [0, 0, 0], options=TERMINATED)

    def _add(self, at_s, universe, slots, **fields):
        count = self._counts[universe] = self._counts.get(universe, 0) + 1
        if self.protocol == "sacn":
            datagram = sacn(universe, slots, count, **fields)
        else:
            datagram = art_dmx(universe, slots, (count - 1) % 255 + 1)
        self.sent.append(Sent(at_s, 0, universe, datagram, self.protocol, MAIN_IP))

    def played(self, universes, until_s=None, **patch):
        arrived = through([cable], self.sent, self.chance.random())
        return SimulatedNode(arrived, universes, **patch).run(until_s)


def looks(node):
    """Return each look that the node showed, with the time at which it began."""
    return [next(frames) for _, frames in groupby(node.shown, key=lambda shown: shown[1])]


def flashes_s(node):
    return [end_s - start_s for (start_s, state), (end_s, _) in pairwise(looks(node)) if FLASH in state]


def flash_after_a_rest(protocol, seed, rest_s, flashed, **patch):
    script = Script(protocol, seed)
    script.move((1, 2, 3, 4), 60)
    script.now_s += rest_s
    flash_s = script.now_s
    script.send(dict.fromkeys(flashed, FLASH))
    script.send(dict.fromkeys(flashed, 60))
    return flash_s, script.played(4, **patch)


@seeds
@protocols
def test_a_flash_after_a_rest_keeps_its_length(protocol, seed):
    chance = random.Random(seed)
    flashed = sorted(chance.sample((1, 2, 3, 4), 1 + seed % 3))
    rest_s = chance.choice([0.3, 0.8, 2.0])
    flash_s, node = flash_after_a_rest(protocol, seed, rest_s, flashed, fps=FAST_FPS)
    assert flashes_s(node) == [pytest.approx(1 / 30, abs=0.007)]
    assert next(at_s for at_s, state in node.shown if FLASH in state) < flash_s + 0.045


@seeds
@protocols
@pytest.mark.parametrize("clock", ["fixed", "desk", "locked"])
def test_a_flash_is_shown_although_the_desk_had_timed_out(protocol, clock, seed):
    flashed = [1 + seed % 4]
    rest_s = [2.45, 2.5, 2.9, 6, 11][seed % 5]
    _, node = flash_after_a_rest(protocol, seed, rest_s, flashed, clock=clock)
    assert len(flashes_s(node)) == 1
    assert node.shown[-1][1] == (60,) * 4


@seeds
@pytest.mark.parametrize("clock", ["fixed", "desk", "locked"])
@pytest.mark.parametrize("moving", [(1,), (3,), (1, 2, 3, 4)], ids=str)
def test_black_is_shown_when_the_desk_terminates_at_once(moving, clock, seed):
    script = Script("sacn", seed)
    script.send(dict.fromkeys((1, 2, 3, 4), 7))
    script.move(moving, script.chance.choice([1, 2, 5, 30, 70]))
    script.send({moving[0]: 0})
    script.terminate()
    assert script.played(4, clock=clock).shown[-1][1][moving[0] - 1] == 0


@seeds
@protocols
def test_whatever_a_script_sends_its_last_look_stays_and_no_level_goes_back(protocol, seed):
    chance = random.Random(seed)
    script = Script(protocol, seed)
    last = dict.fromkeys((1, 2, 3, 4), 0)
    for frame in range(1, chance.randrange(2, 120)):
        levels = dict.fromkeys(chance.sample(list(last), chance.choice([1, 2, 4, 4, 4])), frame)
        script.send(levels, chance.choices([1 / 30, 0.004, 0.1, 0.8, 2.9], [30, 2, 2, 1, 1])[0])
        last |= levels
    if protocol == "sacn" and seed % 2:
        script.terminate()
    node = script.played(4, clock=["fixed", "desk", "locked"][seed % 3])
    assert node.shown[-1][1] == tuple(last.values())
    for levels in zip(*(state for _, state in node.shown), strict=True):
        assert list(levels) == sorted(levels)


def synced_threads(times_s):
    """Each universe has a stupidArtnet sender of its own, which sends ArtSync after each of its packets."""
    sent = []
    for universe, own_times_s in enumerate(times_s, 1):
        for frame, at_s in enumerate(own_times_s, 1):
            levels = art_dmx(universe, [frame >> 8, frame & 255, 0])
            sent.append(Sent(at_s, frame, universe, levels, "artnet", MAIN_IP))
            sent.append(Sent(at_s + 0.00005, frame, None, ART_SYNC, "artnet", MAIN_IP))
    return sent


@seeds
@pytest.mark.parametrize("clock", ["fixed", "desk", "locked"])
@pytest.mark.parametrize(("universes", "apart_s"), [(2, 0.003), (2, 0.0003), (2, 0.008), (4, 0.003)])
def test_a_look_whose_universes_are_synced_one_by_one_is_not_torn(universes, apart_s, clock, seed):
    chance = random.Random(seed)
    fps = [14, 19, 30][seed % 3]
    first_s = chance.uniform(0.05, 0.1)
    starts_s = [first_s + frame / fps + chance.uniform(0, 0.001) for frame in range(60)]
    sent = synced_threads([[at_s + index * apart_s for at_s in starts_s] for index in range(universes)])
    shown = [state for _, state in looks(SimulatedNode(sent, universes, clock=clock).run())]
    # Nothing says that another universe is to follow the very first sync packet.
    assert [state for state in shown if max(state) > 1] == [(frame,) * universes for frame in range(2, 61)]


@seeds
def test_threads_that_drift_apart_lose_no_level_and_are_not_held_up(seed):
    chance = random.Random(seed)
    times_s = []
    for _ in range(2):
        first_s = chance.uniform(0.05, 0.08)
        period_s = 1 / 19 + chance.uniform(0, 0.001)
        times_s.append([first_s + frame * period_s for frame in range(150)])
    node = SimulatedNode(synced_threads(times_s), 2).run()
    for index, own_times_s in enumerate(times_s):
        shown_s = {state[index]: at_s for at_s, state in reversed(node.shown)}
        delays_s = [shown_s[frame] - at_s for frame, at_s in enumerate(own_times_s, 1)]
        assert max(delays_s) < 2 / 40 + 0.002
