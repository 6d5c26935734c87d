"""The node's real frame loop, on a clock and a network that exist only in the test."""

import contextlib
import math
import random
from collections import deque
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple
from unittest import mock

from pixelnode.node import engine
from pixelnode.node.prepared import Prepared
from pixelnode.node.readings import Readings
from pixelnode.node.report.facts import Facts
from pixelnode.node.report.status import status
from pixelnode.outputs import bank
from pixelnode.sources.batch import Batch
from tests.support.receiving import ALL_INPUTS
from tests.support.rigs import rig_of, virtual
from tests.support.traffic import Score, read_state, through


class _Time:
    """Every sleep overshoots a little, as on a real machine."""

    def __init__(self):
        self.now_s, self._chance = 0.0, random.Random(1)

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += max(seconds, 0) + self._chance.uniform(0.00002, 0.00015)


def batch_of(packets):
    """Return packets of one protocol in the form that a socket's reader hands them over."""
    addresses = [(each.ip, 40000) for each in packets]
    datagrams = [each.datagram for each in packets]
    return Batch.of(packets[0].protocol, datagrams, addresses, [each.at_s for each in packets])


class _Network:
    holds_a_period = True
    watcher = mock.Mock(join_problem=None, filtered=[], interfaces={})
    open = maintain = mock.Mock()

    def __init__(self, inputs, time, packets):
        self.listeners, self.problems = {}, {}
        self._inputs, self._time, self._packets = inputs, time, packets

    def wait(self, seconds):
        next_s = self._packets[0].at_s - self._time.now_s if self._packets else seconds
        self._time.sleep(min(seconds, next_s))

    def read(self, _stop_s):
        now_s = self._time.now_s
        arrived = []
        while self._packets and self._packets[0].at_s <= now_s:
            arrived.append(self._packets.popleft())
        for protocol, packets in groupby(arrived, attrgetter("protocol")):
            self._inputs.receivers[protocol].receive(batch_of(list(packets)))
        self._time.now_s += 0.00005
        return now_s, False


def one_pixel_each(universes):
    return virtual({"pixels": 1, "universe": 1, "repeat": {"count": universes, "universe_step": 1}})


class SimulatedNode:
    """One pixel on each of `universes`. The other keywords are the patch's own keys."""

    def __init__(self, packets, universes, **patch):
        self.shown = []  # each output frame's time and state
        self._time, self._packets = _Time(), deque(sorted(packets, key=lambda packet: packet.at_s))
        self._last_s = self._packets[-1].at_s
        self._patch = {"inputs": ALL_INPUTS, **one_pixel_each(universes)}
        with self._faking(), mock.patch.object(engine, "Network", self._network):
            self.engine = engine.Engine(Prepared.of(rig_of(self._patch | patch)), simulate=True)
            self.engine.open()
        self._readings, self._measure_s = Readings(self.engine), 0.0

    def _network(self, inputs):
        return _Network(inputs, self._time, self._packets)

    @contextlib.contextmanager
    def _faking(self):
        with mock.patch.object(engine, "time", self._time), mock.patch.object(bank, "time", self._time):
            yield

    def run(self, until_s=None):
        """By default, until a little after the last packet."""
        until_s = self._last_s + 0.4 if until_s is None else until_s
        with self._faking():
            while (start_s := self.engine.wait_for_frame(lambda: self._chores(until_s))) is not None:
                self.engine.send_frame(start_s)
                self.shown.append((self._time.now_s, read_state(bytes(self.engine.renderer.wire))))
        return self

    def reload(self, **patch):
        with self._faking():
            self.engine.swap(Prepared.of(rig_of(self._patch | patch)))

    def _chores(self, until_s):
        if self._time.now_s >= self._measure_s:
            self._measure_s += 1
            self._readings.measure(self._time.now_s)
        return self._time.now_s < until_s

    @property
    def status(self):
        return status(Facts(self.engine.prepared.outline, self._readings.counters(self._time.now_s)))

    @property
    def findings(self):
        return {each["kind"]: f"{each['text']} {each['fix']}" for each in self.status["findings"]}


class Run(NamedTuple):
    node: SimulatedNode
    arrived: list
    score: Score
    status: dict  # taken while the desk was still sending, as are the findings
    findings: dict

    @property
    def source(self):
        return self.node.status["sources"][0]


def simulate(desk, *networks, seconds, from_s=0.0, seed=1, **patch):
    sent = desk.send(seconds, random.Random(seed))
    arrived = through(networks, sent, seed + 1)
    node = SimulatedNode(arrived, desk.universes, **patch).run(seconds - 0.1)
    status, findings = node.status, node.findings
    until_s = seconds - 0.3 if from_s else math.inf
    score = Score(sent, node.run().shown, range(1, desk.universes + 1), from_s, until_s)
    return Run(node, arrived, score, status, findings)
