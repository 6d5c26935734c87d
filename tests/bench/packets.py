"""Processor time a packet, beside other receivers, and life among other nodes' universes."""

import os
import re
import statistics
import subprocess
import time
from functools import partial
from itertools import pairwise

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
from tests.support.http import get
from tests.support.lab import NODE_IP, Lab
from tests.support.ola import running_ola
from tests.support.pi.virtual_pi import VirtualPi

SECONDS = 5
ROUNDS = 5


def feed(lab, pid, universes, route="sacn", fps=44):
    """Return the packets sent and the receiver's processor time. Each of the two has a core to itself."""
    cores = sorted(os.sched_getaffinity(0))
    for thread in os.listdir(f"/proc/{pid}/task"):
        os.sched_setaffinity(int(thread), cores[-1:])
    with program("desk", route, universes, SECONDS, fps, namespace=lab.desk) as desk:
        os.sched_setaffinity(desk.pid, cores[:1])
        desk.stdout.readline()
        before_s = cpu_seconds(pid)
        sent = int(desk.stdout.readline()) * universes
    time.sleep(0.05)
    return sent, cpu_seconds(pid) - before_s


def packets_of(state):
    return sum(source["packets"] for universe in state["universes"] for source in universe["sources"])


def ours(lab, universes, source=None):
    output = {"driver": "virtual", "gamma": 2.2, "fixtures": [{"pixels": 170 * universes, "universe": 1}]}
    with node_in(lab, {"fps": 44, "outputs": [output]}, source=source) as node:
        return *feed(lab, node.process.pid, universes), packets_of(status(lab))


def olad(lab, universes, fps=44):
    with running_ola(lab.node, "e131", NODE_IP, f"input_ports = {universes}") as ola:
        for universe in range(1, universes + 1):
            ola.call(f"ola_patch -d 1 -i -p {universe - 1} -u {universe}")
        sent, seconds = feed(lab, ola.process.pid, universes, fps=fps)
        with lab.node.entered():
            counters = re.search("universe-dmx-frames.*", get(9090, "/debug")[1].decode())[0]
        return sent, seconds, sum(map(int, re.findall(r" \d+:(\d+)", counters)))


def library(name, route):
    def measure(lab, universes):
        with program("library_receiver", name, universes, namespace=lab.node) as receiver:
            receiver.stdout.readline()
            sent, seconds = feed(lab, receiver.pid, universes, route)
            receiver.terminate()
            return sent, seconds, int(receiver.stdout.read())

    return measure


def compare(universes, receivers, fps=44):
    """Each receiver's median microseconds a delivered packet, and its loss. They take turns."""
    runs = {name: [] for name in receivers}
    for _ in range(ROUNDS):
        for name, measure in receivers.items():
            with Lab() as lab:
                if name not in (
                    "pixelnode",
                    "release one",
                ):  # the others cannot join more than 20 groups by themselves
                    subprocess.run(
                        [*lab.node.prefix, "sysctl", "-qw", "net.ipv4.igmp_max_memberships=512"], check=True
                    )
                runs[name].append(measure(lab, universes))
    cost = {
        name: statistics.median(1e6 * seconds / got for _, seconds, got in each)
        for name, each in runs.items()
    }
    lost = {name: sum(sent - got for sent, _, got in each) for name, each in runs.items()}
    figures = ", ".join(f"{name} {cost[name]:.1f} us ({lost[name]} lost)" for name in receivers)
    report(f"CPU a packet, {universes} universes at {fps} Hz", figures)
    return {name: cost["pixelnode"] / each for name, each in cost.items()}, lost["pixelnode"]


def cpu():
    with releases() as (_, before):
        _cpu({"pixelnode": ours, "release one": partial(ours, source=before), "olad": olad})


def _cpu(receivers):
    ratios, lost = compare(256, receivers)
    report(
        "  against olad",
        f"{ratios['olad']:.2f} x",
        "at most 0.7, none lost",
        ratios["olad"] <= 0.7 and not lost,
    )
    peers = {"python-sacn": library("python-sacn", "sacn"), "stupidArtnet": library("stupidArtnet", "artnet")}
    ratios, _ = compare(32, receivers | peers)
    for name, target in (("olad", 1.25), ("python-sacn", 0.2)):
        report(f"  against {name}", f"{ratios[name]:.2f} x", f"at most {target}", ratios[name] <= target)


def full():
    missed = []

    def by_dpi(lab, universes):
        with pi_with_display() as (pi, display), node_in(lab, full_rig(), pi=pi) as node:
            display.take_scans()
            sent, seconds = feed(lab, node.process.pid, universes, fps=40)
            scans, state = display.take_scans(), status(lab)
        pictures = sum(before.picture is not scan.picture for before, scan in pairwise(scans))
        missed.append((sent // universes - pictures, sum(not scan.is_flip for scan in scans)))
        return sent, seconds, packets_of(state)

    ratios, lost = compare(120, {"pixelnode": by_dpi, "olad": partial(olad, fps=40)}, 40)
    unseen, unflipped = map(sum, zip(*missed, strict=True))
    report(
        "  24 x 800 pixels by DPI, with gamma and limits, against olad only receiving",
        f"{ratios['olad']:.2f} x; of {ROUNDS * SECONDS * 40} frames {unseen} never shown, {unflipped} late",
        "at most 1.0, no frame missed",
        ratios["olad"] <= 1 and not (lost or unseen),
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
