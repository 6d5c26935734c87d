"""Processor time a packet, beside other receivers, and life among other nodes' universes.

While you tune, these environment variables make `cpu` shorter. Each of them may be left out.

    BENCH_SHAPES=backup,sync BENCH_RIVALS=0.2 BENCH_ROUNDS=3 BENCH_SECONDS=2 make bench ARGS=cpu

The shapes are named in shapes.py. The rivals are 0.2, olad, python-sacn and stupidArtnet.
"""

import json
import os
import re
import statistics
import subprocess
import sys
import time
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from tests.bench.harness import (
    cpu_seconds,
    full_rig,
    node_in,
    pi_with_display,
    program,
    releases,
    report,
    result_of,
    status,
    two_lines,
)
from tests.bench.shapes import SECOND_DESK_IP, SHAPES, Shape
from tests.support.http import get
from tests.support.lab import NODE_IP, Lab
from tests.support.ola import running_ola
from tests.support.pi.virtual_pi import VirtualPi

SECONDS = float(os.environ.get("BENCH_SECONDS", "5"))
ROUNDS = int(os.environ.get("BENCH_ROUNDS", "5"))

_RIVALS = ("0.2", "olad", "python-sacn", "stupidArtnet")
_MUST_BEAT_OLAD_FROM_UNIVERSES = 120
_LIBRARIES_SHAPE = "tidy32"
_PYTHON_SACN_TARGET = 0.2
# A receiver needs this long to read the last frame. It is two periods of the slowest desk.
_DRAIN_S = 0.05


class Feed(NamedTuple):
    """What the desks sent in one turn. Only data packets count, and the timed ones follow the warm-up."""

    sent: int
    timed: int
    cpu_s: float


class Turn(NamedTuple):
    feed: Feed
    received: int

    @property
    def lost(self):
        return self.feed.sent - self.received

    @property
    def cost_us(self):
        """A packet that the receiver lost cost it nothing, so only the received share counts."""
        received_share = self.received / self.feed.sent
        return 1e6 * self.feed.cpu_s / (self.feed.timed * received_share)


def feed(lab, pid, shape):
    """Send the shape to a receiver. The desks and the receiver each have a core to themselves."""
    cores = sorted(os.sched_getaffinity(0))
    for thread in os.listdir(f"/proc/{pid}/task"):
        os.sched_setaffinity(int(thread), cores[-1:])
    lab.desk.ip(f"addr add {SECOND_DESK_IP}/24 dev d0")
    with program("shaped_desks", json.dumps(shape), SECONDS, namespace=lab.desk) as desks:
        os.sched_setaffinity(desks.pid, cores[:1])
        sent_in_warm_up = int(desks.stdout.readline())
        before_s = cpu_seconds(pid)
        sent = int(desks.stdout.readline())
    time.sleep(_DRAIN_S)
    return Feed(sent, sent - sent_in_warm_up, cpu_seconds(pid) - before_s)


def packets_of(state):
    """Count the packets that the node accepted, which leaves out all that it read and then dropped."""
    return sum(source["packets"] for universe in state["universes"] for source in universe["sources"])


def _check_that_the_node_saw(shape, state):
    """A node that missed the second desk or the sync would be timed on easier traffic than the row names."""
    assert len(state["universes"]) == shape.universes
    for universe in state["universes"]:
        sources = universe["sources"]
        assert len(sources) == shape.desks, universe
        assert sum(source["winning"] for source in sources) == shape.winning_desks, universe
        assert all((source["sync"] == "synced") == shape.has_sync for source in sources), universe


def ours(lab, shape, source=None):
    fixture = {"pixels": 170 * shape.universes, "universe": 1}
    output = {"driver": "virtual", "gamma": 2.2, "fixtures": [fixture]}
    with node_in(lab, {"fps": shape.fps, "outputs": [output]}, source=source) as node:
        fed = feed(lab, node.process.pid, shape)
        state = status(lab)
    _check_that_the_node_saw(shape, state)
    return Turn(fed, packets_of(state))


def _allow_many_groups(lab):
    """The other receivers cannot join more than 20 multicast groups by themselves."""
    subprocess.run([*lab.node.prefix, "sysctl", "-qw", "net.ipv4.igmp_max_memberships=512"], check=True)


def _datagrams_read(namespace):
    """Linux counts a UDP datagram when a program reads it, and not when it arrives."""
    with namespace.entered():
        lines = Path("/proc/thread-self/net/snmp").read_text().splitlines()
    names, values = (line.split() for line in lines if line.startswith("Udp:"))
    return int(values[names.index("InDatagrams")])


def olad(lab, shape):
    """olad has only four Art-Net input ports, so it gets the universes of every shape by sACN."""
    _allow_many_groups(lab)
    with running_ola(lab.node, "e131", NODE_IP, f"input_ports = {shape.universes}") as ola:
        for universe in range(1, shape.universes + 1):
            ola.call(f"ola_patch -d 1 -i -p {universe - 1} -u {universe}")
        fed = feed(lab, ola.process.pid, shape._replace(protocol="sacn"))
        with lab.node.entered():
            counters = re.search("universe-dmx-frames.*", get(9090, "/debug")[1].decode())[0]
    accepted = sum(map(int, re.findall(r" \d+:(\d+)", counters)))
    assert accepted, "olad accepted no packet"
    # olad keeps no count of an outranked desk's packets, so the kernel has to say how many it read.
    has_outranked_desk = shape.winning_desks < shape.desks
    return Turn(fed, _datagrams_read(lab.node) if has_outranked_desk else accepted)


def library(name, protocol, lab, shape):
    _allow_many_groups(lab)
    with program("library_receiver", name, shape.universes, namespace=lab.node) as receiver:
        receiver.stdout.readline()
        fed = feed(lab, receiver.pid, shape._replace(protocol=protocol))
        receiver.terminate()
        return Turn(fed, int(receiver.stdout.read()))


class Comparison:
    """The receivers take turns at one shape, because the machine's speed drifts from minute to minute."""

    def __init__(self, shape, receivers):
        self._turns = {name: [] for name in receivers}
        for _ in range(ROUNDS):
            for name, measure in receivers.items():
                with Lab() as lab:
                    turn = measure(lab, shape)
                assert 0 < turn.received <= turn.feed.sent, f"{name} miscounted or heard nothing: {turn}"
                self._turns[name].append(turn)
        report(
            f"CPU a packet, {shape.universes} universes at {shape.fps} Hz from {shape.title}",
            ", ".join(f"{name} {self.cost_us(name):.1f} us ({self.lost(name)} lost)" for name in receivers),
        )

    def cost_us(self, name):
        return statistics.median(turn.cost_us for turn in self._turns[name])

    def lost(self, name):
        return sum(turn.lost for turn in self._turns[name])

    def ratio(self, rival):
        return self.cost_us("pixelnode") / self.cost_us(rival)

    def report_against(self, rival, target, note=""):
        """A target counts as met only if the node lost no packet."""
        rounds = zip(self._turns["pixelnode"], self._turns[rival], strict=True)
        ratios = [our_turn.cost_us / their_turn.cost_us for our_turn, their_turn in rounds]
        result = f"{self.ratio(rival):.2f} x (single rounds: {min(ratios):.2f} to {max(ratios):.2f})"
        is_met = None if target is None else self.ratio(rival) <= target and not self.lost("pixelnode")
        report(f"  against {rival}{note}", result, f"at most {target}, none lost", is_met)


def _chosen(variable, names):
    """Return the names that an environment variable lists, or all of them if it is not set."""
    chosen = os.environ.get(variable, "").replace(",", " ").split()
    if unknown := [name for name in chosen if name not in names]:
        sys.exit(f"{variable} has {', '.join(unknown)}: choose from {', '.join(names)}")
    return chosen or list(names)


def _targets(shape_name):
    """Return the rivals of a shape, each with its target, or with None if the figure is only reported."""
    shape = SHAPES[shape_name]
    targets = {
        "0.2": shape.target,
        "olad": 1.0 if shape.universes >= _MUST_BEAT_OLAD_FROM_UNIVERSES else None,
    }
    if shape_name == _LIBRARIES_SHAPE:
        targets |= {"python-sacn": _PYTHON_SACN_TARGET, "stupidArtnet": None}
    return targets


def cpu():
    shape_names = _chosen("BENCH_SHAPES", SHAPES)
    chosen_rivals = _chosen("BENCH_RIVALS", _RIVALS)
    with releases() as (_, release):
        measures = {
            "pixelnode": ours,
            "0.2": partial(ours, source=release),
            "olad": olad,
            "python-sacn": partial(library, "python-sacn", "sacn"),
            "stupidArtnet": partial(library, "stupidArtnet", "artnet"),
        }
        for shape_name in shape_names:
            shape = SHAPES[shape_name]
            targets = _targets(shape_name)
            rivals = [rival for rival in targets if rival in chosen_rivals]
            comparison = Comparison(shape, {name: measures[name] for name in ("pixelnode", *rivals)})
            for rival in rivals:
                is_stand_in = rival == "olad" and shape.protocol == "artnet"
                note = ", which got them by sACN, as it takes only 4 by Art-Net" if is_stand_in else ""
                comparison.report_against(rival, targets[rival], note)


def full():
    frames = 0
    unseen = 0
    unflipped = 0

    def by_dpi(lab, shape):
        nonlocal frames, unseen, unflipped
        with pi_with_display() as (pi, display), node_in(lab, full_rig(), pi=pi) as node:
            display.take_scans()
            fed = feed(lab, node.process.pid, shape)
            scans = display.take_scans()
            state = status(lab)
        frames_sent = fed.sent // shape.universes
        frames += frames_sent
        unseen += frames_sent - sum(before.picture is not scan.picture for before, scan in pairwise(scans))
        unflipped += sum(not scan.is_flip for scan in scans)
        return Turn(fed, packets_of(state))

    comparison = Comparison(Shape("one tidy desk", 120, fps=40), {"pixelnode": by_dpi, "olad": olad})
    ratio = comparison.ratio("olad")
    report(
        "  24 x 800 pixels by DPI, with gamma and limits, against olad only receiving",
        f"{ratio:.2f} x; of {frames} frames {unseen} never shown, {unflipped} late",
        "at most 1.0, no frame missed",
        ratio <= 1 and not (comparison.lost("pixelnode") or unseen),
    )


def foreign():
    with Lab() as lab, VirtualPi("pi4") as pi, node_in(lab, two_lines(), pi=pi):
        began_ns = time.monotonic_ns()
        sent = 13 * result_of("desk", "artnet-broadcast", 513, 10, namespace=lab.desk)
        ended_ns = time.monotonic_ns()
        time.sleep(0.1)
        lost = sent - packets_of(status(lab))
        starts = [frame.start_ns for frame in pi.frames() if began_ns < frame.start_ns < ended_ns]
    fps = 1e9 * (len(starts) - 1) / (starts[-1] - starts[0])
    report(
        "13 patched universes among 500 foreign ones, broadcast at 44 Hz",
        f"{lost} of {sent} patched packets lost, {fps:.2f} of 30 fps",
        "none lost, rate held",
        lost == 0 and fps > 29.7,
    )
