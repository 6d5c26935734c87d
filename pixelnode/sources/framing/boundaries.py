"""Judges where the open frame ends.

Desks send a frame as a burst or spread it over the period, in one order or shuffled, whole or only what has
changed. Networks lose packets, double them and hold them up. So pauses are the weakest evidence, and a frame
ends on the first of these signs:

1. Every key has come; or the desk's order is steady, and its last key has come after all the usual ones.
2. A packet cannot belong to it: its key has come already, its sequence number is that of a later frame, or
   it steps back in the steady order.
3. The usual keys have come and the desk is quiet, on a network that makes no pauses of its own.
4. Nothing has come for LONGEST_WAIT_S.

In doubt we join rather than cut. Two frames taken for one lose a frame; one cut in two shows a false one.
"""

from pixelnode.sources.framing.frame import JITTER_S, Cut, Packet, pauses_between
from pixelnode.sources.framing.habits import Habits
from pixelnode.sources.framing.pauses import LONGEST_WAIT_S, QUIET_S

# The rest of a frame that was shown without it is still recognised for this long.
OPEN_S = 1.0
HICCUP_S = 0.012  # a busy desk may stop for this long inside a burst
_LONGEST_STALL_S = 0.065  # of Wi-Fi, unless it saves power


class Boundaries:
    def __init__(self, pending: list[Packet], places: dict[int, int], habits: Habits) -> None:
        """The open frame is the first of `pending`, whose keys are in `places`."""
        self._pending, self._places, self._habits = pending, places, habits
        self._attendance, self._order, self._pauses = habits.attendance, habits.order, habits.pauses

    @property
    def has_the_usual(self) -> bool:
        return self._places.keys() >= self._attendance.usual

    @property
    def patience_s(self) -> float:
        """The silence that ends the open frame."""
        pauses = self._pauses
        if pauses.are_telling and self.has_the_usual:
            return pauses.quiet_s
        return (
            max(pauses.quiet_s, HICCUP_S)
            if pauses.are_flawless and self._attendance.skips
            else LONGEST_WAIT_S
        )

    def is_complete(self) -> bool:
        length, order = len(self._places), self._order
        if length == len(self._attendance.known):
            return True
        if self._pending[length - 1][0] != order.keys[-1]:
            return False
        return (order.is_proven or (order.is_steady and self._pauses.is_spread)) and self.has_the_usual

    def is_addition(self, first: Packet) -> bool:
        """A key that is new, right behind a frame that could not know of it."""
        key, order = first[0], self._order
        if (
            key not in self._attendance.newcomers
            or self._habits.pause_before(first) >= self._pauses.unusual_s
        ):
            return False
        return not order.is_steady or order.ranks[key] > order.ranks.get(self._habits.last_frame[-1][0], -1)

    def was_overtaken(self, key: int) -> bool:
        """Whether the key's next packet is the one that the last frame lacked, coming out of turn."""
        if not (self._attendance.is_owed(key) and self._order.is_proven):
            return False
        ranks = self._order.ranks
        return ranks[key] > ranks[self._pending[len(self._places) - 1][0]] + 1

    def cut_before(self, packet: Packet) -> Cut | None:
        """None if the packet joins the open frame."""
        pending, length = self._pending, len(self._places)
        pause_s, is_guessed = packet[2] - pending[length - 1][2], False
        if packet[0] in self._places:
            length = self._boundary_before_repeat(packet)
            is_guessed = length < len(self._places)
        elif not (self._is_of_a_later_frame(packet, pause_s) or self._steps_back(packet, pause_s)):
            if pause_s < QUIET_S or not self._is_between_frames(packet[2], pause_s):
                return None
            is_guessed = True
        return Cut(length, min(pending[length][2], pending[length - 1][2] + self.patience_s), is_guessed)

    def cut_complete(self, now_s: float) -> Cut | float:
        """Or when to ask again."""
        habits, order, pauses, length = self._habits, self._order, self._pauses, len(self._places)
        times_s = [packet[2] for packet in self._pending[:length]]
        inner_s = pauses_between(times_s)
        is_in_order, longest_s = tuple(self._places) == order.keys, max(inner_s, default=0)
        if not (is_in_order and order.is_steady) and longest_s >= pauses.unusual_s:
            place = inner_s.index(longest_s) + 1
            if self._may_be_a_boundary(times_s[place], longest_s):
                return self._cut_by_next_burst(place, now_s)
        if is_in_order:
            pauses_s = [habits.pause_before(self._pending[0]), *inner_s]
            if first := order.reconsider_first(pauses_s, pauses.short_period_s):
                return Cut(first, times_s[first - 1], is_remainder=True)
        return Cut(length, times_s[-1])

    def _may_be_a_boundary(self, at_s: float, pause_s: float) -> bool:
        attendance, pauses = self._attendance, self._pauses
        sends_all = attendance.counts and attendance.is_known and not attendance.skips
        if not (pauses.are_flawless if sends_all else pauses.are_telling):
            return False
        slack = 1 if sends_all else 2
        return pause_s > _LONGEST_STALL_S or pauses.could_begin_a_frame(at_s, self._pending[0][2], slack)

    def _cut_by_next_burst(self, place: int, now_s: float) -> Cut | float:
        """All keys are here, but those from `place` on came just when the next frame was due. Either they
        were held up, and the whole of that frame follows; or they were missing, and are part of it."""
        pending, quiet_s, length = self._pending, self._pauses.unusual_s, len(self._places)
        whole = Cut(length, pending[length - 1][2])
        end, burst = length, {packet[0] for packet in pending[place:length]}
        while end < len(pending) and pending[end][2] - pending[end - 1][2] < quiet_s:
            if pending[end][0] in burst and pending[end][:2] != pending[end - 1][:2]:
                return whole
            burst.add(pending[end][0])
            end += 1
        if end == len(pending) and now_s < pending[-1][2] + quiet_s:
            return pending[-1][2] + quiet_s
        return Cut(place, whole.ended_s, is_guessed=True) if end > length else whole

    def _boundary_before_repeat(self, repeat: Packet) -> int:
        """Shuffled keys that the open frame lacked may have begun the next one."""
        length, earliest = len(self._places), self._places[repeat[0]] + 1
        if self._order.is_steady or not self._pauses.are_telling or earliest == length:
            return length
        *inner_s, last_s = pauses_between([packet[2] for packet in self._pending[earliest - 1 : length + 1]])
        longest_s = max(inner_s)
        is_boundary = longest_s > max(self._pauses.unusual_s / 2, 2.5 * last_s)
        return earliest + inner_s.index(longest_s) if is_boundary else length

    def _is_of_a_later_frame(self, packet: Packet, pause_s: float) -> bool:
        key, _, _, step = packet
        # Inside a clear burst, it is more likely that our own count of the frames is off.
        if step < 2 or (pause_s < JITTER_S and (self._attendance.skips or self._pauses.are_telling)):
            return False
        return self._attendance.frames_ahead(key, step) > self._habits.lost_before(self._pending[0])

    def _steps_back(self, packet: Packet, pause_s: float) -> bool:
        """In a steady order. Two packets that have only changed places upset that order instead."""
        order, length = self._order, len(self._places)
        if not order.is_steady or order.ranks[packet[0]] > order.ranks[self._pending[length - 1][0]]:
            return False
        is_remainder = self._places.keys() <= self._attendance.newcomers or (
            not self._attendance.skips and self._habits.may_complete_a_guess(self._pending[:length])
        )
        if is_remainder or not self._is_swap(packet, pause_s):
            return True
        order.upset()
        return False

    def _is_swap(self, packet: Packet, pause_s: float) -> bool:
        key, _, at_s, step = packet
        attendance, pauses, first = self._attendance, self._pauses, self._pending[0]
        is_due = attendance.counts and not attendance.skips and step <= 1 + self._habits.lost_before(first)
        if pauses.is_spread:  # then its first key comes close behind its last on every frame
            return is_due and (key != self._order.keys[0] or pause_s < pauses.unusual_s / 6)
        if not self._can_trust_pauses():
            return is_due or not (attendance.counts or attendance.skips or self._order.is_proven)
        if pause_s < QUIET_S:
            return True
        return is_due and (attendance.is_known or not pauses.could_begin_a_frame(at_s, first[2], slack=2))

    def _is_between_frames(self, at_s: float, pause_s: float) -> bool:
        """We know here when the pause ended, so we can ask more of it than of a silence that goes on."""
        has_the_usual = self.has_the_usual
        if pause_s >= (LONGEST_WAIT_S if has_the_usual else OPEN_S):
            return True
        if not self._can_trust_pauses() or pause_s < self._pauses.quiet_s:
            return False
        if has_the_usual or self._attendance.skips:
            return pause_s >= HICCUP_S
        if not self._pauses.could_begin_a_frame(at_s, self._pending[0][2]):
            return False
        self._habits.timely_pauses += 1  # a stall may end just then, but hardly twice without frames bunching
        return self._habits.timely_pauses > 1

    def _can_trust_pauses(self) -> bool:
        return self._pauses.are_telling and self._habits.pause_before(self._pending[0]) >= JITTER_S
