"""Everything at once, on the real frame loop: it must never raise or stall, and must recover."""

import random

import pytest

from tests.support.packets import TERMINATED, sacn
from tests.support.simulation import SimulatedNode, one_pixel_each
from tests.support.traffic import Desk, Score, Sent, cable, clumps, doubling, lossy, stalls, threes, through

CLOCKS = [{}, {"clock": "desk"}, {"clock": "locked"}, {"clock": "locked", "delay_ms": 200, "fps": 30}]


def any_desk(chance):
    return Desk(
        universes=chance.randint(1, 6),
        fps=chance.choice([2, 16, 40, 60, 400]),
        order=chance.choice(["ascending", "descending", "odd", "shuffled", "swapping"]),
        spacing_s=chance.choice([0.00005, 0.002, None]),
        changing=chance.choice([1, 1, 0.5]),
        protocol=chance.choice(["sacn", "sacn", "artnet", "ddp"]),
        sequence=chance.choice(["own", "offset", "frame", "shared", "stuck"]),
        sync=chance.random() < 0.3,
        priority=chance.choice([50, 100, 150]),
        ip=f"192.0.2.{chance.randint(1, 2)}",
        frames=chance.choice([0, 250]),
    )


def bad_night(chance):
    packets = []
    for _ in range(8):
        sent = any_desk(chance).send(chance.choice([0.5, 2]), chance, start_s=chance.uniform(0, 3))
        networks = chance.sample([cable, stalls, clumps, threes, lossy, doubling], 2)
        for packet in through(networks, sent, chance.random()) if sent else ():
            packets.append(
                packet._replace(at_s=packet.at_s + (chance.random() < 0.03) * chance.uniform(0, 0.3))
            )
    for _ in range(20):
        oddity = chance.choice([{"options": TERMINATED}, {"start_code": 0xDD}, {"sync": 3}, {}])
        datagram = sacn(chance.randint(1, 6), [9] * chance.randint(0, 4), chance.randrange(256), **oddity)
        packets.append(Sent(chance.uniform(0, 5), 0, None, datagram, "sacn", "192.0.2.1"))
    return packets


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_after_a_bad_night_a_good_desk_is_shown_exactly(seed):
    chance = random.Random(seed)
    good = Desk(5, priority=150, frames=5000).send(3, chance, start_s=8)
    inputs = {
        "inputs": {name: {"timeout": 0.4} for name in ("sacn", "artnet", "ddp")},
        "on_loss": {"fade": 1},
    }
    node = SimulatedNode(bad_night(chance) + good, 5, **inputs, **chance.choice(CLOCKS))
    for until_s in sorted(chance.uniform(0, 5) for _ in range(4)):
        assert node.run(until_s).status["healthy"]
        node.reload(**inputs, **chance.choice(CLOCKS), **one_pixel_each(chance.randint(2, 6)), merge="ltp")
    node.run(7.9).reload(**inputs, **chance.choice(CLOCKS[:3]))
    assert node.status["sources"] == []
    score = Score(good, [(at_s, state) for at_s, state in node.run(11.2).shown if at_s > 8], range(1, 6))
    assert (score.mixed, score.lost) == ([], 0)
