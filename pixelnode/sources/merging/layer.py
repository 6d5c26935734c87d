"""What one stream brings to the merge of its universe."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

UNRESOLVED = -1


@dataclass(slots=True, eq=False)
class Layer:
    """It follows its stream frame by frame, at the time when each frame is played out."""

    universe: int
    priority: int
    levels: bytes = b""  # Past the end of a short packet, these are the levels of earlier, longer packets.
    carried: int = 0  # The number of slots in its last packet.
    slot_priorities: bytes | None = None
    priorities_end_s: float = math.inf
    changed_at: NDArray[np.int64] | None = None  # When each slot last changed. Only LTP needs this.

    # There are three reasons why its levels may not count yet.
    waits_until_s: float | None = None  # Its per-address priorities have not come.
    yields_until_s: float | None = None  # A main desk may be there that has not been heard yet.
    is_suspended: bool = False  # It was silent when a source above it gave way, so it may be dead too.

    # The universe sets the rest when it resolves the priorities. A packet with `resolved_slots` slots cannot
    # change who supplies what, so its levels are used without resolving them again.
    resolved_slots: int = UNRESOLVED
    is_winning: bool = False
    is_alone: bool = False  # It alone supplies the universe, so its levels are simply copied.
    first_slot: int = 0  # Where its universe begins in the merged levels.
    notes_changes: bool = False

    @property
    def is_ready(self) -> bool:
        return bool(self.levels) and self.waits_until_s is None and self.yields_until_s is None
