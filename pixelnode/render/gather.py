"""Picks each wire byte's level out of the desk's universes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pixelnode.rig.model import Rig
from pixelnode.rig.shapes import Indices

_PART = 4 * 510  # whole universes of RGB, so that a long line repeats itself
_LONG_LINE = 3 * _PART


@dataclass(slots=True)
class _Series:
    """Neighbouring parts of the wire that are wired alike, each `step` slots after the one before."""

    start: int
    first_slot: int
    indices: Indices
    step: int = 0
    count: int = 1

    def extend(self, first_slot: int, indices: Indices, slot_count: int) -> bool:
        step, odd = divmod(first_slot - self.first_slot, self.count)
        fits = indices is self.indices and not odd and self.step in (0, step)
        if fits := fits and indices.max() < step <= slot_count - first_slot:
            self.step, self.count = step, self.count + 1
        return bool(fits)


class Gather:
    """An index is eight times the size of its byte, and after a sleep it has to come from memory.

    So the wire is cut into parts. Those that are wired alike share their indices, and often one call.
    """

    def __init__(self, rig: Rig) -> None:
        dark_slot, series = rig.mapping.dark_slot, list[_Series]()
        shared: dict[bytes, Indices] = {}
        for start, stop in pairwise(_cuts(rig, len(rig.mapping.slot_of_byte))):
            slots = rig.mapping.slot_of_byte[start:stop]
            first = int(slots.min())
            # The dark slot is the last. Any index past the end is clipped to it.
            indices = np.where(slots == dark_slot, dark_slot, slots - first)
            indices = shared.setdefault(indices.tobytes(), indices)
            if not (series and series[-1].extend(first, indices, dark_slot + 1)):
                series.append(_Series(start, first, indices))
        self._calls = [
            (
                slice(each.first_slot, each.first_slot + each.count * each.step if each.step else None),
                each.indices,
                slice(each.start, each.start + each.count * len(each.indices)),
                each.count,
            )
            for each in series
        ]

    def fill(self, levels: NDArray[np.uint8], wire: NDArray[np.uint8]) -> None:
        for slots, indices, place, parts in self._calls:
            levels[slots].reshape(parts, -1).take(indices, 1, wire[place].reshape(parts, -1), "clip")


def _cuts(rig: Rig, size: int) -> list[int]:
    cuts = [0]
    for output in rig.outputs:
        start, stop = output.wire.start, output.wire.stop
        if start - cuts[-1] >= _PART:
            cuts.append(start)
        if stop - start > _LONG_LINE:
            cuts += range(start + _PART, stop, _PART)
    return [*cuts, size]
