"""Desks and networks as the world shapes them, through real sockets to the virtual Pi's pins."""

import contextlib
import os
import random
import time

import numpy as np

from tests.bench.harness import node_in, program, report
from tests.support.desks import udp
from tests.support.lab import NODE_IP, Lab
from tests.support.pi.virtual_pi import VirtualPi
from tests.support.traffic import Desk, Score, cable, clumps, read_state, stalls, threes, through

UNIVERSES, SECONDS, LOCKED_AFTER_S = 8, 23, 3
FIRST_PORT = 5568
# The desk, the network, and whether that bunches frames.
SHAPES = {
    "Bursts on a cable": ({}, cable, False),
    "Paced over the period": ({"spacing_s": None}, cable, False),
    "Wi-Fi stalls": ({}, stalls, True),
    "Wi-Fi stalls, shuffled": ({"order": "shuffled"}, stalls, True),
    "Wi-Fi power saving": ({}, clumps, True),
    "Three frames at a time": ({}, threes, True),
    "Only changed universes": ({"changing": 0.5}, cable, False),
    "44 Hz": ({"fps": 44}, cable, False),
    "50 Hz": ({"fps": 50}, cable, False),
    "60 Hz": ({"fps": 60}, cable, False),
}


def patch_on(port, **keys):
    fixture = {"pixels": 1, "universe": 1, "repeat": {"count": UNIVERSES, "universe_step": 1}}
    output = {"gpio": 18, "order": "rgb", "fixtures": [fixture]}
    return {"web": False, "inputs": {"sacn": {"port": port}}, "outputs": [output], **keys}


def replay(lab, packets, ports):
    """Each packet goes to every receiver when the shaped network would deliver it. Returns time zero."""
    os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(45))
    with udp(lab.desk) as desk:
        zero_s = time.monotonic()
        for packet in packets:
            if (left_s := zero_s + packet.at_s - time.monotonic()) > 0.0002:
                time.sleep(left_s)
            for port in ports:
                desk.sendto(packet.datagram, (NODE_IP, port))
    os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    time.sleep(0.3)
    return zero_s


def scores(desk, network, is_bunched):
    locked = {"clock": "locked"} | ({"delay_ms": 150} if is_bunched else {})
    patches = {"fixed": {}, "desk": {"clock": "desk"}, "locked": locked}
    sent = desk.send(SECONDS, random.Random(1))
    with contextlib.ExitStack() as stack:
        lab = stack.enter_context(Lab())
        pis = {name: stack.enter_context(VirtualPi("pi4")) for name in ("plain", *patches)}
        options = {"namespace": lab.node, "environment": pis["plain"].environment}
        stack.enter_context(program("plain_receiver", FIRST_PORT, UNIVERSES, **options)).stdout.readline()
        for port, (name, keys) in enumerate(patches.items(), FIRST_PORT + 1):
            stack.enter_context(node_in(lab, patch_on(port, **keys), pi=pis[name]))
        zero_s = replay(lab, through([network], sent, 2), range(FIRST_PORT, FIRST_PORT + len(pis)))
        for name, pi in pis.items():
            shown = [(each.start_ns / 1e9 - zero_s, read_state(each.data)) for each in pi.frames()]
            yield name, Score(sent, shown, range(1, UNIVERSES + 1), LOCKED_AFTER_S, SECONDS - 0.3)


def frames():
    for title, (habits, network, is_bunched) in SHAPES.items():
        desk = Desk(UNIVERSES, **habits)
        for name, score in scores(desk, network, is_bunched):
            delay_ms = 1000 * np.median(score.delays_s) if len(score.delays_s) else np.nan
            result = (
                f"{len(score.mixed) / score.shown:.1%} mixed, {score.lost:.1%} lost, {delay_ms:.0f} ms late"
            )
            is_met, target = not score.mixed, "none mixed"
            if name == "locked":
                once, even = 1 - score.lost if desk.changing < 1 else score.once, score.even(1 / desk.fps)
                result += f", {once:.1%} shown once, {even:.1%} of intervals even"
                is_met, target = is_met and once >= 0.99 and even >= 0.9, f"{target}, 99% once, 90% even"
            elif desk.fps <= 40 and not is_bunched:
                is_met, target = is_met and score.lost <= 0.01, f"{target}, at most 1% lost"
            report(f"{title}: {name}", result, target, None if name == "plain" else is_met)
