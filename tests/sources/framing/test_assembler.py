"""Whatever comes and goes, the assembler passes on each key's newest data, in order, and soon."""

import math
import random

import pytest

from pixelnode.sources.framing.assembler import FrameAssembler

GAPS_S = [0.00005, 0.001, 0.003, 0.01, 0.025, 0.1, 0.3, 1.2]


class Keys:
    """Feeds an assembler as a source does. The data of a packet is its place among all packets."""

    def __init__(self):
        self.frames = []
        self.assembler = FrameAssembler(self.frames.append)
        self.newest = {}
        self.now_s = 0.0
        self._count = 0

    def send(self, key, step, covers_the_patch):
        if key not in self.newest:
            self.assembler.expect(key, key * step, covers_the_patch)
            step = 0
        self._count += 1
        self.newest[key] = self._count.to_bytes(4, "big")
        self.assembler.add(key, self.newest[key], self.now_s, step)

    def forget(self, key):
        if self.newest.pop(key, None):
            self.assembler.forget(key)


@pytest.mark.parametrize("seed", range(40))
def test_any_traffic_ends_with_the_newest_data_shown(seed):
    chance = random.Random(seed)
    source = Keys()
    unrest = chance.choice([0.01, 0.1, 0.5])
    order = chance.sample(range(6), chance.randint(1, 6))
    shown = {}
    for _ in range(150):
        if chance.random() < unrest:
            order = chance.sample(range(6), chance.randint(1, 6))
        for key in order:
            source.now_s += chance.choice(GAPS_S) if chance.random() < unrest else GAPS_S[0]
            step = chance.choice([0, 2, 5]) if chance.random() < unrest else 1
            source.send(key, step, covers_the_patch=len(source.newest) >= seed % 7)
        source.now_s += 0.025
        source.assembler.poll(source.now_s)
        is_resting = chance.random() < unrest
        if is_resting:
            source.now_s += 0.151
            source.assembler.poll(source.now_s)
        for frame in source.frames:
            assert all(data >= shown.get(key, b"") for key, data in frame.parts.items())
            shown |= frame.parts
        source.frames.clear()
        if is_resting:
            assert source.newest.items() <= shown.items()
            assert source.assembler.waiting_since_s == math.inf
        if chance.random() < 0.05:
            source.forget(chance.randrange(6))
