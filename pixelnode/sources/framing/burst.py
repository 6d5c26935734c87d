"""Packets that come in a known order, kept as columns. Most frames then need no object for each packet."""

from collections.abc import Iterator
from itertools import repeat

import numpy as np

from pixelnode.patch.limits import SLOTS
from pixelnode.sources.framing.frame import Packet


class Burst:
    """One round of the keys, as far as it has come. Each packet's number has moved on by one."""

    __slots__ = ("keys", "levels", "slot_counts", "times_s")

    def __init__(self, keys: tuple[int, ...], slot_counts: tuple[int, ...]) -> None:
        self.keys, self.slot_counts = keys, slot_counts
        self.levels = np.empty((len(keys), SLOTS), np.uint8)  # past a packet's slots, its row means nothing
        self.times_s: list[float] = []

    def __len__(self) -> int:
        return len(self.times_s)

    def __getitem__(self, place: int) -> Packet:
        place %= len(self)
        return self.keys[place], self.slots_at(place), self.times_s[place], 1

    def __iter__(self) -> Iterator[Packet]:
        return self.packets_from(0)

    def slots_at(self, place: int) -> bytes:
        return self.levels[place, : self.slot_counts[place]].tobytes()

    def packets_from(self, place: int) -> Iterator[Packet]:
        rows = self.levels[place : len(self)].view(f"V{SLOTS}").ravel().tolist()
        slots = map(bytes.__getitem__, rows, map(slice, self.slot_counts[place:]))
        return zip(self.keys[place:], slots, self.times_s[place:], repeat(1))
