"""What one stream brings to the merge of its universe."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(slots=True, eq=False)
class Layer:
    priority: int
    _levels: bytes = b""
    carried: int = 0  # the slots in its last packet
    slot_priorities: bytes | None = None
    priorities_end_s: float = math.inf
    changed_at: NDArray[np.int64] | None = None  # each slot's last change, kept only under LTP

    # Three reasons for which its levels may not count yet.
    waits_until_s: float | None = None  # for its per-address priorities
    yields_until_s: float | None = None  # for a main desk, which may not have been heard yet
    is_in_doubt: bool = False  # it had fallen silent when a stream above it gave way

    winning: bool = False
    direct: memoryview | None = None  # the node's levels, which are its own while there is nothing to merge

    @property
    def levels(self) -> bytes:
        """Past the end of a short packet, those of the longer ones before it."""
        return self._levels if self.direct is None else self.direct.tobytes()

    @levels.setter
    def levels(self, levels: bytes) -> None:
        self._levels, self.direct = levels, None

    @property
    def is_ready(self) -> bool:
        return bool(self.levels) and self.waits_until_s is None and self.yields_until_s is None
