"""What the assembler has learnt of a source from its past frames. `assembler.py` says what it is used for."""

import math
from collections import Counter, deque
from collections.abc import Set
from operator import gt

from pixelnode.sources.framing.frame import BURST_GAP_S, standing_out

_SKIP_MEMORY_FRAMES = 64
# A key that is absent so often is taken as skipped, because a network that works does not lose so much.
_ABSENCES_IN_A_ROW = 3
_FREQUENT_ABSENCES = 5
_FREQUENT_WITHIN_FRAMES = 16

_PAIRS_TO_PROVE_ORDER = 24
_PAIRS_FOR_A_LIKELY_ORDER = 4
# Shuffled packets step back as often as forward, so a step back must cost a little more than the other earns.
_COST_OF_A_STEP_BACK = 1.25
_FRAMES_IN_A_VOTE = 12
_VOTES_TO_WIN = 8
# A longer pause may be one of Wi-Fi's power saving, which cuts frames anywhere.
_LONGEST_TELLING_PAUSE_S = 0.055

_SHORTEST_QUIET_S = 0.006
_BUNCHED_WITHIN_S = 0.010
_NETWORK_MEMORY_S = 10.0  # A network that has stalled or bunched frames is distrusted for so long.
_PACED_SHARE = 0.4  # A source is paced if its packets are spread over this much of its period.
_SPANS_KEPT = 7
_INTERVALS_KEPT = 8
_SHORTEST_USUAL_PERIOD_S = 0.016
_PERIODS_FORESEEN = 4  # A source's clock wanders, so a frame may begin at any time after so many periods.


class Presence:
    """Which keys a frame of this source is expected to have."""

    def __init__(self) -> None:
        self.keys: set[int] = set()
        self.expected: set[int] = set()
        self.is_changed_only = False
        self.partial_frames = 0
        self.frame_number = 0  # The number of the last frame. Frames that were lost have numbers too.
        self._absent_since: dict[int, int] = {}
        self._absences: dict[int, deque[int]] = {}
        self._skipped_in: dict[int, int] = {}
        self._last_skip = -math.inf
        self._last_partial_frame = 0

    def add(self, key: int) -> None:
        self.keys.add(key)
        self._absences[key] = deque(maxlen=_FREQUENT_ABSENCES)
        self._skipped_in[key] = self.frame_number
        if not self.is_changed_only:
            self.expected.add(key)

    def remove(self, key: int) -> None:
        self.keys.discard(key)
        self.expected.discard(key)
        for by_key in (self._absent_since, self._absences, self._skipped_in):
            by_key.pop(key, None)

    def frames_without(self, key: int) -> int:
        """Return how many frames in a row have lacked the key."""
        return self.frame_number + 1 - self._absent_since.get(key, self.frame_number + 1)

    def note_late_packet(self, key: int) -> None:
        del self._absent_since[key]
        self.partial_frames += 1

    def note_frame(self, present: Set[int], steps: dict[int, int], lost_before: int) -> None:
        if self._absent_since:
            self._note_returns(self._absent_since.keys() & present, steps)
        self.frame_number += 1 + lost_before
        if len(present) < len(self.keys):
            for key in self.keys - present:
                self._note_absence(key, lost_before)
        forgotten = self.frame_number - _SKIP_MEMORY_FRAMES
        was_changed_only = self.is_changed_only
        self.is_changed_only = self._last_skip > forgotten
        if self.is_changed_only:
            self.expected = {key for key, frame in self._skipped_in.items() if frame <= forgotten}
        elif was_changed_only:
            self.expected = set(self.keys)

    def _note_returns(self, keys: set[int], steps: dict[int, int]) -> None:
        """Only when a key comes back does its sequence number say whether it was skipped or lost."""
        for key in sorted(keys, key=self._absent_since.__getitem__):
            absent_since = self._absent_since.pop(key)
            if steps[key] == 1:
                self._note_skip(key)
            elif steps[key] or key in self.expected:
                self.partial_frames += self.frame_number - max(absent_since - 1, self._last_partial_frame)
                self._last_partial_frame = self.frame_number

    def _note_absence(self, key: int, lost_before: int) -> None:
        self._absent_since.setdefault(key, self.frame_number - lost_before)
        frames = self._absences[key]
        frames.append(self.frame_number)
        if _has(frames, _ABSENCES_IN_A_ROW, _ABSENCES_IN_A_ROW) or _has(
            frames, _FREQUENT_ABSENCES, _FREQUENT_WITHIN_FRAMES
        ):
            self._note_skip(key)

    def _note_skip(self, key: int) -> None:
        self._skipped_in[key] = self.frame_number
        self._last_skip = self.frame_number


def _has(frames: deque[int], count: int, within: int) -> bool:
    return len(frames) >= count and frames[-1] - frames[-count] < within


class Order:
    """The order in which this source sends its keys. It is presumed to be ascending until seen otherwise."""

    def __init__(self) -> None:
        self.ranks: dict[int, int] = {}  # The place of each key in the order.
        self._keys: list[int] = []
        self._evidence = 0.0  # So many pairs of packets have kept to the order.
        self._has_stepped_back = False
        self._last_key: int | None = None
        self._last_whole: list[int] = []
        self._votes: list[int | None] = []
        self._is_first_confirmed = False

    def is_proven(self, is_paced: bool) -> bool:
        """A paced source gives no other sign of its boundaries, so it is believed until it steps back."""
        return self._evidence >= _PAIRS_TO_PROVE_ORDER or (is_paced and not self._has_stepped_back)

    def is_likely_step_back(self, key: int, next_key: int) -> bool:
        is_likely = self._evidence >= _PAIRS_FOR_A_LIKELY_ORDER and not self._has_stepped_back
        return is_likely and self.ranks[next_key] < self.ranks[key]

    def add(self, key: int) -> None:
        keys = [*self._keys, key]
        if self._keys == sorted(self._keys):
            keys.sort()
        else:
            self._evidence = 0
        self._adopt(keys)

    def remove(self, key: int) -> None:
        self._adopt([each for each in self._keys if each != key])

    def note_sure_frame(self, keys: list[int]) -> None:
        """Learn from a frame whose two ends were found without the help of the order."""
        if keys == self._keys or not self.steps_back(keys):
            self._add_evidence(len(keys) - 1)
        else:
            self._evidence = 0
            self._has_stepped_back = True
            if keys == self._last_whole:
                self._adopt(keys)
        if len(keys) == len(self._keys):
            self._last_whole = keys
        self._last_key = keys[-1]

    def note_unsure_frame(self, keys: list[int]) -> None:
        """Learn only from each packet and the one before it, so that a wrong cut cannot cause the next."""
        run = [self._last_key, *keys] if self._last_key in self.ranks and self._last_key != keys[0] else keys
        steps_back = self.steps_back(run)
        if len(self._keys) > 2:  # Two keys take turns whatever their order.
            self._add_evidence(len(run) - 1 - steps_back - _COST_OF_A_STEP_BACK * steps_back)
        self._last_key = keys[-1]

    def vote_on_first_key(self, keys: list[int], pauses_s: dict[int, float]) -> int:
        """Take a frame with every key, and the pauses before its keys. Return the index of its true start."""
        if keys != self._last_whole:
            self._votes.clear()
            return 0
        self._votes.append(_key_after_the_pause(keys[0], pauses_s))
        if len(self._votes) < _FRAMES_IN_A_VOTE:
            return 0
        [(winner, votes)] = Counter(self._votes).most_common(1)
        self._votes.clear()
        if winner is not None and votes >= _VOTES_TO_WIN:
            self._is_first_confirmed = True
            start = keys.index(winner)
        else:
            start = 0 if self._is_first_confirmed else presumed_start(keys)
        if start:
            self._adopt(keys[start:] + keys[:start])
        return start

    def _adopt(self, keys: list[int]) -> None:
        if len(keys) != len(self._keys):
            self._last_whole = []
        self._votes.clear()
        self._keys = keys
        self.ranks = {key: rank for rank, key in enumerate(keys)}

    def steps_back(self, keys: list[int]) -> int:
        ranks = list(map(self.ranks.__getitem__, keys))
        return sum(map(gt, ranks, ranks[1:]))

    def _add_evidence(self, pairs: float) -> None:
        self._evidence = min(max(self._evidence + pairs, 0), 2 * _PAIRS_TO_PROVE_ORDER)


def _key_after_the_pause(first_key: int, pauses_s: dict[int, float]) -> int | None:
    index = standing_out(list(pauses_s.values()))
    if index is None:
        return None
    key = list(pauses_s)[index]
    return key if key == first_key or pauses_s[key] < _LONGEST_TELLING_PAUSE_S else None


def presumed_start(keys: list[int]) -> int:
    """Return the index at which the keys would begin if they count up or down and go round, or else 0."""
    for in_order in (sorted(keys), sorted(keys, reverse=True)):
        start = keys.index(in_order[0])
        if keys[start:] + keys[:start] == in_order:
            return start
    return 0


class Timing:
    """How this source's packets are spaced when they arrive."""

    def __init__(self) -> None:
        self.quiet_s = _SHORTEST_QUIET_S  # The source has not been seen to pause so long inside a frame.
        self.is_paced = False
        self._period_s = math.inf
        self._bunched_s = -math.inf
        self._stalled_s = -math.inf
        self._beat_pause_s = -math.inf
        self._began_s = -math.inf
        self._intervals_s: deque[float] = deque(maxlen=_INTERVALS_KEPT)
        self._spans_s: deque[float] = deque(maxlen=_SPANS_KEPT)

    def is_bunching(self, now_s: float) -> bool:
        return now_s - self._bunched_s < _NETWORK_MEMORY_S

    def is_steady(self, now_s: float) -> bool:
        return now_s - max(self._bunched_s, self._stalled_s) >= _NETWORK_MEMORY_S

    def note_stall(self, now_s: float) -> None:
        self._stalled_s = now_s

    def note_pause_on_the_beat(self, now_s: float) -> bool:
        """Return whether it is not the first. A stall may end on the beat once, but hardly twice."""
        is_again = now_s - self._beat_pause_s < _NETWORK_MEMORY_S
        self._beat_pause_s = now_s
        return is_again

    def is_on_the_beat(self, elapsed_s: float) -> bool:
        """Return whether a frame would begin so long after another one began."""
        # The shortest interval so far may itself be several periods, in which nothing changed.
        fractions_s = (self._period_s / count for count in range(2, _PERIODS_FORESEEN + 1))
        periods_s = [self._period_s, *(each for each in fractions_s if each >= _SHORTEST_USUAL_PERIOD_S)]
        is_near = any(abs(math.remainder(elapsed_s, each)) < BURST_GAP_S for each in periods_s)
        return is_near or elapsed_s > _PERIODS_FORESEEN * self._period_s

    def is_within_half_a_period(self, elapsed_s: float) -> bool:
        return elapsed_s < self._period_s / 2

    def note_repeat_in_burst(self, elapsed_s: float, now_s: float) -> None:
        """Note that a key has come twice in one burst, that much time apart."""
        if elapsed_s < _BUNCHED_WITHIN_S:
            self._bunched_s = now_s

    def note_beginning(self, began_s: float) -> None:
        # A source sends nothing in a period in which nothing changes. So the shortest interval is the period.
        if began_s - self._began_s >= BURST_GAP_S:
            self._intervals_s.append(began_s - self._began_s)
            self._period_s = min(self._intervals_s)
        self._began_s = began_s

    def note_end(self, full_span_s: float | None, is_changed_only: bool) -> None:
        """Take the time from the first packet of a frame to its last, if it had every key."""
        if full_span_s is not None:
            self._spans_s.append(full_span_s)
        # Frames that were joined before the source was known to be changed-only have left long spans.
        spans_s = sorted(self._spans_s) or [0.0]
        span_s = spans_s[0 if is_changed_only else (len(spans_s) - 1) // 2]
        self.quiet_s = max(span_s + BURST_GAP_S, _SHORTEST_QUIET_S)
        self.is_paced = span_s > _PACED_SHARE * self._period_s
