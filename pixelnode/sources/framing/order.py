"""The order in which a desk sends its keys, and which of them begins a frame.

Packets come in an endless cycle, so order alone cannot tell where a frame begins. We presume the lowest key,
and let the pauses outvote that.
"""

from collections import Counter, deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, median_low

from pixelnode.sources.framing.frame import standing_out

# Of neighbouring packets. A shuffling desk keeps so many in order by a chance of one in 16 million.
_PAIRS_TO_TRUST = 24
_VOTES_KEPT, _VOTES_TO_WIN = 16, 6
# The pause between two frames is shorter than a period. A longer one is the network's.
_LONGEST_PERIODS = 1.2


class Order:
    def __init__(self) -> None:
        self.keys: tuple[int, ...] = ()
        self.known_first: int | None = None
        self._has_only_ascended = True
        self._ranks: dict[int, int] | None = None
        self._agreeing_pairs = 0
        self._votes: deque[int] = deque(maxlen=_VOTES_KEPT)

    @property
    def is_steady(self) -> bool:
        """Most desks count up, so one that has only ever done so has the benefit of the doubt."""
        return self.is_proven or self._has_only_ascended

    @property
    def is_proven(self) -> bool:
        return self._agreeing_pairs >= _PAIRS_TO_TRUST

    @property
    def ranks(self) -> dict[int, int]:
        if self._ranks is None:
            self._ranks = dict(zip(self.keys, range(len(self.keys)), strict=True))
        return self._ranks

    def add(self, key: int) -> None:
        """In its place by number, if the desk goes by numbers. A wrong guess is mended by its first frame."""
        self._set((*self.keys, key))
        if len(self.keys) > 1 and key < self.keys[-2] and list(self.keys[:-1]) == sorted(self.keys[:-1]):
            self._set(tuple(sorted(self.keys)))

    def forget(self, key: int) -> None:
        self._set(tuple(each for each in self.keys if each != key))

    def upset(self) -> None:
        self._has_only_ascended, self._agreeing_pairs = False, 0
        self._votes.clear()

    def note(self, keys: tuple[int, ...]) -> None:
        if keys == self.keys:
            self._agreeing_pairs += len(keys) - 1
        elif len(keys) == len(self.keys):
            self.upset()
            self._set(keys)
        else:
            # Part of a frame can bear out the usual order, but cannot teach another.
            ascending, is_ascending = tuple(sorted(self.keys)), list(keys) == sorted(keys)
            places = list(map(self.ranks.__getitem__, keys))
            if places != sorted(places):
                self.upset()
                if is_ascending:
                    self._set(ascending)
            elif self.keys == ascending:
                self._agreeing_pairs += len(keys) - 1

    def confirm_first(self) -> None:
        self._votes.append(self.keys[0])

    def reconsider_first(self, pauses_s: Sequence[float], period_s: float) -> int:
        """Take the pause before each of `keys`. Return the place of the key that truly is the first."""
        keys, clear = self.keys, standing_out(pauses_s)
        if clear is None:
            if not is_even(pauses_s):
                return 0
            self._votes.append(self._presumed_first())
        elif clear == 0 or pauses_s[clear] < _LONGEST_PERIODS * period_s:
            self._votes.append(keys[clear])
        elif is_ascending_cycle(keys):
            self._votes.append(min(keys))
        if not self._votes or self._votes[-1] == keys[0]:
            return 0
        votes, challenger = Counter(self._votes), self._votes[-1]
        if votes[challenger] < max(_VOTES_TO_WIN, 2 * votes[keys[0]] + 1):
            return 0
        place = keys.index(challenger)
        self._ranks, self.keys = None, keys[place:] + keys[:place]
        return place

    def _presumed_first(self) -> int:
        if self.known_first in self.ranks:
            return self.known_first
        counts_down = len(self.keys) > 2 and is_ascending_cycle(self.keys[::-1])
        return max(self.keys) if counts_down else min(self.keys)

    def _set(self, keys: tuple[int, ...]) -> None:
        self.keys, self._ranks = keys, None
        self._votes.clear()


def is_ascending_cycle(keys: Sequence[int]) -> bool:
    return sum(first > second for first, second in pairwise([*keys, keys[0]])) <= 1


def is_even(pauses_s: Sequence[float]) -> bool:
    """As a paced sender leaves them."""
    return median_low(pauses_s) > 0.7 * fmean(pauses_s) and max(pauses_s) > 0.0001
