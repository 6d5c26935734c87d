"""What goes into frame assembly, and what comes out."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import sub
from typing import NamedTuple

# Packets that are closer together than this are one burst. A longer gap is a pause.
BURST_GAP_S = 0.002
# A source that sends nothing for this long is at rest.
REST_S = 0.25
# No frame waits longer for a packet. It is enough for Wi-Fi's power saving, which holds packets for 102 ms.
LONGEST_WAIT_S = 0.150

_STANDS_OUT_BY = 2.5


class Packet(NamedTuple):
    key: int  # It says which part of the frame this is: a universe, or in DDP an offset.
    data: bytes
    at_s: float
    step: int  # The key's sequence number has moved on by this many packets. It is 0 if that is unknown.


@dataclass(slots=True)
class Frame:
    parts: dict[int, bytes]  # The data by key.
    began_s: float
    ended_s: float  # When it was known to have ended.
    waited_s: float = 0.0  # The time from its last packet until then.
    lost_before: int = 0  # The sequence numbers say that so many frames before it never came.
    continues: bool = False  # It is the rest of the frame before it.
    is_synced: bool = False  # A sync packet ended it.

    @property
    def arrived_s(self) -> float:
        return self.ended_s - self.waited_s


def pauses_between(times_s: Sequence[float]) -> list[float]:
    return list(map(sub, times_s[1:], times_s))


def standing_out(pauses_s: Sequence[float]) -> int | None:
    """Return the index of the one pause that is clearly longer than all the others, if there is one."""
    *_, second_s, longest_s = sorted([0.0, 0.0, *pauses_s])
    is_clear = longest_s >= BURST_GAP_S and longest_s > _STANDS_OUT_BY * second_s
    return pauses_s.index(longest_s) if is_clear else None
