"""Another program's channels, numbered straight through from 0, and the universes that carry them."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from pixelnode.formats.shared.imported import check_limit
from pixelnode.patch.limits import MAX_UNIVERSES, SLOTS
from pixelnode.patch.model import UNIVERSE_SIZE
from pixelnode.rig.addressing import Cursor, assign, channel_at
from pixelnode.rig.fixture import universe_and_channel
from pixelnode.rig.shapes import HOLE, Indices


@dataclass(frozen=True)
class Universe:
    number: int
    first_channel: int
    size: int
    first_slot: int = 0


class ChannelSpace:
    def __init__(self, universes: Iterable[Universe]) -> None:
        self._universes = sorted(universes, key=lambda each: each.first_channel)
        table = [(each.number, each.first_channel, each.size, each.first_slot) for each in self._universes]
        self._numbers, self._firsts, self._sizes, self._slots = np.array(table, np.int64).reshape(-1, 4).T

    @classmethod
    def even(cls, first_channel: int, channels: int, size: int) -> "ChannelSpace":
        """From universe 1, for channels that come without universes."""
        count = -(-channels // size)
        check_limit(count, MAX_UNIVERSES, "universes")
        return cls(Universe(1 + each, first_channel + each * size, size) for each in range(count))

    @classmethod
    def of_whole_pixels(cls, universe: int, slot: int, width: int, pixels: int) -> "ChannelSpace":
        """Channel 0 is at that slot, and no pixel is split."""
        first, size = (SLOTS - slot) // width * width, SLOTS // width * width
        further = -(-max(pixels * width - first, 0) // size)
        check_limit(further, MAX_UNIVERSES, "universes")
        later = (Universe(universe + 1 + each, first + each * size, size) for each in range(further))
        return cls([*([Universe(universe, 0, first, slot)] if first else []), *later])

    @property
    def even_size(self) -> int | None:
        """The size of the universes, if a patch can count straight through them."""
        ends = set((self._slots + self._sizes)[:-1].tolist()) or {SLOTS}
        follows = all(
            (after.number, after.first_channel, after.first_slot)
            == (one.number + 1, one.first_channel + one.size, 0)
            for one, after in pairwise(self._universes)
        )
        size: int = ends.pop()
        fits = self._slots[-1] + self._sizes[-1] <= size and size >= UNIVERSE_SIZE.low
        return size if follows and fits and not ends else None

    def pixels(self, channels: Indices, width: int) -> tuple[Indices, Indices]:
        """Each pixel's address, or HOLE if no patch can reach it; and the slot at which its universe ends."""
        firsts, ends = self._addresses(channels)
        lasts, _ = self._addresses(channels + width - 1)
        is_whole = lasts == channel_at(firsts, width - 1, ends)
        is_whole &= (ends >= UNIVERSE_SIZE.low) | (lasts // SLOTS == firsts // SLOTS)
        return np.where((firsts != HOLE) & is_whole, firsts, HOLE), ends

    def _addresses(self, channels: Indices) -> tuple[Indices, Indices]:
        rows = np.searchsorted(self._firsts, channels, "right") - 1
        offsets = channels - self._firsts[rows]
        addresses = self._numbers[rows] * SLOTS + self._slots[rows] + offsets
        is_carried = (rows >= 0) & (offsets < self._sizes[rows])
        return np.where(is_carried, addresses, HOLE), self._slots[rows] + self._sizes[rows]


def address_keys(addresses: Indices, ends: Indices, width: int) -> tuple[dict[str, Any], int]:
    """The keys that give the most of these pixels their addresses, from the first; and how many that is."""
    window = 256
    while True:  # not all at once: a long string may have to be cut very often
        keys, count = _best_keys(addresses[:window], ends[:window], width)
        if count < window:
            universe, channel = universe_and_channel(int(addresses[0]))
            return {"universe": universe} | ({"channel": channel} if channel > 1 else {}) | keys, count
        window *= 8


def _best_keys(addresses: Indices, ends: Indices, width: int) -> tuple[dict[str, Any], int]:
    first, size = int(addresses[0]), int(ends[0])
    reach = addresses % SLOTS + width
    is_split = reach > ends
    plain = _leading((assign(Cursor(first), len(addresses), width, None, False)[0] == addresses) & ~is_split)
    counted = channel_at(first, np.arange(len(addresses)) * width, size) == addresses
    filling = _leading(counted & np.where(is_split, ends == size, reach <= size))
    if plain >= filling or size < UNIVERSE_SIZE.low:
        return {}, plain
    return ({"split_pixels": True} if size == SLOTS else {"channels_per_universe": size}), filling


def _leading(matches: Any) -> int:
    return len(matches) if matches.all() else int(np.argmin(matches))
