"""Copies a whole burst into the node's levels, while its sender has those universes to itself."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from pixelnode.sources.framing.burst import Burst
from pixelnode.sources.streams import Stream

Rows = slice | NDArray[np.intp]


class DirectCopy:
    """Serves the bursts of one routine, until one of their layers stops being direct."""

    def __init__(self, burst: Burst, rows: list[int]) -> None:
        self.keys = burst.keys
        places = defaultdict[int, list[int]](list)
        for place, slot_count in enumerate(burst.slot_counts):
            places[slot_count].append(place)
        self._copies = [
            ((_index([rows[place] for place in alike]), slice(count)), (_index(alike), slice(count)))
            for count, alike in places.items()
        ]

    @classmethod
    def of(cls, burst: Burst, streams: Mapping[int, Stream], rows: Mapping[int, int]) -> "DirectCopy | None":
        """`rows` has each universe's place in the node's levels."""
        for key, slot_count in zip(burst.keys, burst.slot_counts, strict=True):
            direct = streams[key].layer.direct
            if direct is None or len(direct) != slot_count:
                return None
        return cls(burst, [rows[streams[key].universe] for key in burst.keys])

    def copy(self, burst: Burst, grid: NDArray[np.uint8]) -> None:
        for target, source in self._copies:
            grid[target] = burst.levels[source]


def _index(rows: list[int]) -> Rows:
    first, last = rows[0], rows[-1]
    return slice(first, last + 1) if rows == list(range(first, last + 1)) else np.array(rows, np.intp)
