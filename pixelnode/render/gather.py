"""Picks each wire byte's level out of the desk's universes."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pixelnode.rig.model import Rig
from pixelnode.rig.shapes import Indices

_SMALLEST_PART, _LARGEST_PART = 2_000, 32 * 510  # whole universes of RGB, so that a long run repeats itself


class Gather:
    """An index is eight times the size of its byte, and after a sleep it has to come from memory.

    So the wire is cut into parts, and those that are wired alike share their indices.
    """

    def __init__(self, rig: Rig, wire: NDArray[np.uint8]) -> None:
        cuts = [0]
        for output in rig.outputs:
            if output.wire.start - cuts[-1] >= _SMALLEST_PART:
                cuts.append(output.wire.start)
            cuts += range(output.wire.start + _LARGEST_PART, output.wire.stop, _LARGEST_PART)
        self._parts = []
        shared: dict[bytes, Indices] = {}
        for start, stop in pairwise([*cuts, len(wire)]):
            slots = rig.mapping.slot_of_byte[start:stop]
            first = int(slots.min())
            # The dark slot is the last. Any index past the end is clipped to it.
            indices = np.where(slots == rig.mapping.dark_slot, rig.mapping.dark_slot, slots - first)
            self._parts.append((first, shared.setdefault(indices.tobytes(), indices), wire[start:stop]))

    def fill(self, levels: NDArray[np.uint8]) -> None:
        for first, indices, part in self._parts:
            levels[first:].take(indices, None, part, "clip")
