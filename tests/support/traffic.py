"""Desks and networks as the world shapes them, and a score for what a receiver made of them.

A desk writes the frame's number into each universe that changes. The score knows only the desk's states and
what was shown: a frame is right only if the desk was once in that state.
"""

import random
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tests.support.packets import ART_SYNC, MAIN_CID, art_dmx, ddp, sacn, sacn_sync

SYNC_ADDRESS = 7


class Sent(NamedTuple):
    at_s: float
    frame: int
    universe: int | None  # None for a sync packet
    datagram: bytes
    protocol: str
    ip: str


@dataclass
class Desk:
    universes: int = 4
    fps: float = 40
    order: str = "ascending"  # descending, rotated, odd (a fixed one), shuffled, or swapping (now and then)
    spacing_s: float | None = 0.00005  # None spreads the packets over the period
    changing: float = 1.0  # the chance that a universe changes, and so is sent
    jitter_s: float = 0.0005
    drift: float = 0.0
    sloppy_s: float = 0.0  # it sleeps for a period and up to this much, so its lateness adds up
    protocol: str = "sacn"
    sequence: str = "own"  # offset (own, from anywhere), frame, shared or stuck
    sync: bool = False
    first_universe: int = 1
    priority: int = 100
    ip: str = "192.0.2.1"
    cid: bytes = MAIN_CID
    frames: int = 0
    _counters: Counter = field(default_factory=Counter)

    def send(self, seconds, chance, start_s=0.05):
        """Call it again, with other settings, to carry on."""
        numbers = list(range(self.first_universe, self.first_universe + self.universes))
        period_s, sent = (1 + self.drift) / self.fps, []
        for count in range(round(seconds * self.fps)):
            self.frames += 1
            start_s += chance.uniform(0, self.sloppy_s)
            at_s = start_s + count * period_s + chance.uniform(0, self.jitter_s)
            sends_all = self.frames == 1
            for universe in self._ordered(numbers, chance):
                is_sent = sends_all or chance.random() < self.changing
                if is_sent:
                    sent.append(self._sent(at_s, universe))
                at_s += period_s / self.universes if self.spacing_s is None else self.spacing_s * is_sent
            if self.sync:
                sent.append(self._sent(sent[-1].at_s + 0.00005 if self.changing == 1 else at_s, None))
        return _in_turn(sent, [each.at_s for each in sent])

    def _ordered(self, numbers, chance):
        if self.order == "shuffled" or (self.order == "swapping" and chance.random() < 0.02):
            return chance.sample(numbers, len(numbers))
        half = len(numbers) // 2
        return {
            "descending": numbers[::-1],
            "rotated": numbers[half:] + numbers[:half],
            "odd": numbers[1::2] + numbers[::2],
        }.get(self.order, numbers)

    def _sent(self, at_s, universe):
        counter = "all" if self.sequence == "shared" else universe
        self._counters[counter] += 1
        count = self.frames if self.sequence == "frame" else self._counters[counter]
        count += (universe or 0) * 37 if self.sequence == "offset" else 0
        is_stuck, slots = self.sequence == "stuck", [self.frames >> 8, self.frames & 255, 0]
        if self.protocol == "sacn":
            number = 0 if is_stuck else count
            datagram = (
                sacn_sync(SYNC_ADDRESS, number, self.cid)
                if universe is None
                else sacn(universe, slots, number, self.priority, self.cid, sync=SYNC_ADDRESS * self.sync)
            )
        elif self.protocol == "artnet":
            number = 0 if is_stuck else (count - 1) % 255 + 1
            datagram = ART_SYNC if universe is None else art_dmx(universe, slots, number)
        else:
            number = 0 if is_stuck else (count - 1) % 15 + 1
            offset, data = (0, []) if universe is None else (3 * (universe - 1), slots)
            datagram = ddp(offset, data, push=universe is None, sequence=number)
        return Sent(at_s, self.frames, universe, datagram, self.protocol, self.ip)


@dataclass
class UnsteadyDesk(Desk):
    """Its rate is a function of the time, as on a computer that is short of processor time."""

    fps_at: Callable[[float], float] = lambda at_s: 40

    def send(self, seconds, chance, start_s=0.05):
        sent, at_s = [], start_s
        while at_s < start_s + seconds:
            self.fps = self.fps_at(at_s)
            sent += super().send(1 / self.fps, chance, at_s)
            at_s += 1 / self.fps
        return sent


def _in_turn(packets, times_s):
    """Nothing overtakes: a packet that is held up holds up those behind it."""
    arrived, last_s = [], 0.0
    for packet, at_s in zip(packets, times_s, strict=True):
        last_s = max(at_s, last_s + 0.000005)
        arrived.append(packet._replace(at_s=last_s))
    return arrived


def cable(packets, chance):
    return _in_turn(packets, [each.at_s + chance.uniform(0.00005, 0.00015) for each in packets])


def jittery(packets, chance):
    """Each frame is up to 8 ms late."""
    late_s = {frame: chance.uniform(0, 0.008) for frame in sorted({each.frame for each in packets})}
    return _in_turn(packets, [each.at_s + late_s[each.frame] for each in packets])


def stalls(packets, chance):
    """Wi-Fi: 4% of packets stall for 5 to 60 ms."""
    stalled = [each.at_s + (chance.random() < 0.04) * chance.uniform(0.005, 0.06) for each in packets]
    return _in_turn(packets, stalled)


def clumps(packets, chance):
    """Wi-Fi power saving: all that has gathered comes each 102 ms, and the cut may fall inside a frame."""
    beacon_s, times_s = chance.uniform(0, 0.102), []
    size = max(Counter(each.frame for each in packets).values())
    while len(times_s) < len(packets):
        gathered = len(times_s)
        while gathered < len(packets) and packets[gathered].at_s <= beacon_s:
            gathered += 1
        left_behind = chance.randrange(size) if packets[gathered - 1].at_s + 0.102 > beacon_s else 0
        while left_behind and gathered > len(times_s) and packets[gathered - 1].at_s > beacon_s - 0.035:
            gathered, left_behind = gathered - 1, left_behind - 1
        times_s += [beacon_s] * (gathered - len(times_s))
        beacon_s += 0.102
    return _in_turn(packets, times_s)


def threes(packets, chance):
    """Frames come three at a time."""
    last_s = {each.frame // 3: each.at_s for each in packets}
    return _in_turn(packets, [last_s[each.frame // 3] for each in packets])


def lossy(packets, chance):
    return [each for each in packets if each.frame < 3 or chance.random() > 0.03]


def doubling(packets, chance):
    doubled = [each for packet in packets for each in [packet] * (1 + (chance.random() < 0.1))]
    return _in_turn(doubled, [each.at_s for each in doubled])


def through(networks, packets, seed):
    chance = random.Random(seed)
    for network in networks:
        packets = network(packets, chance)
    return packets


def states_of(packets, universes):
    """{state: its frame's number}, where a state is the frame number in each universe."""
    state = dict.fromkeys(universes, 0)
    states = {tuple(state.values()): 0}
    for packet, following in pairwise([*packets, None]):
        if packet.universe is not None:
            state[packet.universe] = packet.frame
        if following is None or following.frame != packet.frame:
            states.setdefault(tuple(state.values()), packet.frame)
    return states


def read_state(data):
    """From the bytes of one RGB pixel a universe."""
    return tuple(data[at] << 8 | data[at + 1] for at in range(0, len(data) - 2, 3))


class Score:
    """`shown` is a list of (time, state). Only frames that were sent after `from_s` count."""

    def __init__(self, sent, shown, universes, from_s=0.0, until_s=np.inf):
        states = states_of(sent, universes)
        sent_s = {each.frame: each.at_s for each in sent}  # of a frame's last packet
        wanted = [frame for frame in states.values() if frame and from_s <= sent_s[frame] < until_s]
        judged = [(at_s, state) for at_s, state in shown if wanted[0] <= max(state) <= wanted[-1]]
        self.mixed = [state for _, state in judged if state not in states]
        self.shown = len(judged)
        right = [(at_s, states[state]) for at_s, state in judged if state in states]
        self.numbers = [frame for _, frame in right]
        self.steps_back = sum(second < first for first, second in pairwise(self.numbers))
        times, first_s = Counter(self.numbers), {frame: at_s for at_s, frame in reversed(right)}
        self.lost = sum(not times[frame] for frame in wanted) / len(wanted)
        self.once = sum(times[frame] == 1 for frame in wanted[:-1]) / (len(wanted) - 1)
        self.delays_s = np.array([at_s - sent_s[frame] for frame, at_s in sorted(first_s.items())])
        self.intervals_s = np.diff([at_s for at_s, state in judged if max(state) < wanted[-1]])

    def even(self, period_s):
        """The share of intervals within 1.5 ms of the period."""
        return np.mean(abs(self.intervals_s - period_s) <= 0.0015)
