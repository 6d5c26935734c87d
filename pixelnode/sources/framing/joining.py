"""Finds a desk's first whole frame. Nothing is known of it yet, and we may have joined in mid-frame."""

from collections.abc import Sequence

from pixelnode.sources.framing.frame import Cut, Packet, pauses_between, standing_out
from pixelnode.sources.framing.habits import Habits
from pixelnode.sources.framing.order import is_ascending_cycle, is_even
from pixelnode.sources.framing.pauses import LONGEST_WAIT_S, QUIET_S

_MOST_DOUBTFUL_FRAMES = 8
_SLOWEST_PERIOD_S = 0.055  # a longer pause is more likely the network's


class Joining:
    def __init__(self, habits: Habits) -> None:
        self.withheld: dict[int, bytes] = {}  # of frames that may not have been whole
        self._known, self._order = habits.attendance.known, habits.order
        self._covers_the_patch = False  # so no further key can come
        self._first_sequences: set[int] = set()
        self._doubtful_frames = 0
        self._after_pause: int | None = None

    def expect(self, sequence: int, covers_the_patch: bool) -> None:
        self._first_sequences.add(sequence)
        self._covers_the_patch = covers_the_patch

    def patience_s(self, packets: Sequence[Packet]) -> float:
        """The silence after which these packets are a frame."""
        if len(packets) < len(self._known) or not self._covers_the_patch:
            return LONGEST_WAIT_S
        keys, _, times_s, _ = zip(*packets, strict=True)
        share_a_number = len(self._first_sequences) == 1
        if list(keys) == sorted(keys):
            return 0.0 if share_a_number or times_s[-1] - times_s[0] < QUIET_S else LONGEST_WAIT_S
        if is_ascending_cycle(keys) and not (share_a_number and any(self._first_sequences)):
            return LONGEST_WAIT_S
        return min(max(QUIET_S, 3 * max(pauses_between(times_s))), LONGEST_WAIT_S)

    def cut_at_repeat(self, packets: Sequence[Packet], repeat: Packet) -> tuple[Cut, bool]:
        """With whether the frame is whole. If not, its packets have been withheld."""
        keys, _, times_s, _ = zip(*packets, strict=True)
        pauses_s = pauses_between([*times_s, repeat[2]])  # after each packet
        clear, length = standing_out(pauses_s), len(packets)
        may_be_rotated = is_ascending_cycle(keys) and keys[0] != min(keys)
        ends_clearly = clear == length - 1 and not (may_be_rotated and pauses_s[-1] > _SLOWEST_PERIOD_S)
        # Counters that start together mark the packets of one frame.
        share_a_number = not self._doubtful_frames and len(self._first_sequences) == 1 and repeat[3] == 1
        if share_a_number and not is_ascending_cycle(keys):
            self._order.known_first = keys[0]
        # One pause may be the network's. Twice before the same key, it is the desk's.
        before, self._after_pause = self._after_pause, None if clear is None else keys[(clear + 1) % length]
        if ends_clearly or (share_a_number and not (may_be_rotated and is_even(pauses_s))):
            is_boundary = True
        elif clear is not None and before == self._after_pause and pauses_s[clear] < _SLOWEST_PERIOD_S:
            length, is_boundary = clear + 1, False
        elif may_be_rotated and self._doubtful_frames < 2:  # later, it is a shuffling desk's chance
            length, is_boundary = keys.index(min(keys)), False
        else:
            is_boundary = clear is None and list(keys) == sorted(keys)

        heard = {*keys[:length], *(self.withheld if ends_clearly else ())}
        has_all = len(heard) == len(self._known)
        # Keys that we have not heard yet may have come just before we listened.
        is_whole = is_boundary and has_all and bool(self._covers_the_patch or self._doubtful_frames)
        self._doubtful_frames += 1
        is_whole |= self._doubtful_frames > _MOST_DOUBTFUL_FRAMES * (1 if has_all else 2)
        if not is_whole:
            self.withheld |= {key: data for key, data, _, _ in packets[:length]}
        return Cut(length, repeat[2]), is_whole
