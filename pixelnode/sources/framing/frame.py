"""What goes into framing, and what comes out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import sub
from typing import NamedTuple

# A key (a universe, or a DDP offset), its data, when it came, and by how many packets of that key its
# sequence number has moved on, which is 0 if the number does not tell.
Packet = tuple[int, bytes, float, int]

# Shorter pauses are jitter inside a burst.
JITTER_S = 0.002
# A desk that sends nothing for longer is at rest, and its look is held, not repeated.
REST_S = 0.25


@dataclass(slots=True)
class Frame:
    content: dict[int, bytes] | Iterable[Packet]
    began_s: float
    ended_s: float  # when it was known to be whole
    waited_s: float = 0.0  # from its last packet until then
    lost_before: int = 0  # frames of which no packet came, if the sequence numbers tell
    continues: bool = False  # it is the rest of the frame before it

    @property
    def parts(self) -> dict[int, bytes]:
        """The data by key, which may be changed."""
        if not isinstance(self.content, dict):
            self.content = {key: data for key, data, _, _ in self.content}
        return self.content


class Cut(NamedTuple):
    """The first `length` of the pending packets are a frame."""

    length: int
    ended_s: float
    is_guessed: bool = False  # from a pause alone
    is_remainder: bool = False  # of the frame before, which ended too soon


def pauses_between(times_s: Sequence[float]) -> list[float]:
    return list(map(sub, times_s[1:], times_s))


def standing_out(pauses_s: Sequence[float]) -> int | None:
    """The place of the one pause that is clearly longer than all the others."""
    if not pauses_s:
        return None
    *others_s, longest_s = sorted(pauses_s)
    is_clear = longest_s >= JITTER_S and (not others_s or longest_s > 2.5 * others_s[-1])
    return pauses_s.index(longest_s) if is_clear else None
