"""Turns a stream of packets that has no sync into frames, where boundaries.py says that they end."""

import math
from collections.abc import Callable, Sequence

from pixelnode.sources.framing.boundaries import HICCUP_S, OPEN_S, Boundaries
from pixelnode.sources.framing.burst import Burst
from pixelnode.sources.framing.frame import JITTER_S, Cut, Frame, Packet
from pixelnode.sources.framing.habits import Habits
from pixelnode.sources.framing.joining import Joining
from pixelnode.sources.framing.pauses import QUIET_S


class FrameAssembler:
    def __init__(self, deliver: Callable[[Frame], None]) -> None:
        self.pending: list[Packet] = []  # `settle` does the work
        self._burst: Burst | None = None  # in place of `pending`, for as long as it may be a frame by itself
        self.guessed_frames = 0  # whose end could only be guessed, so that they may have been partial
        self._deliver = deliver
        self._habits = Habits()
        self.known_keys = self._habits.attendance.known
        self._joining: Joining | None = Joining(self._habits)
        self._places: dict[int, int] = {}  # in `pending`, of the open frame's keys
        self._boundaries = Boundaries(self.pending, self._places, self._habits)
        self._delivered = 0  # packets of the open frame that could not wait for the rest
        self._cut_short = 0
        self._due_s = math.inf

    @property
    def partial_frames(self) -> int:
        """Those that are known to have lacked something."""
        return self._cut_short + self._habits.attendance.partial_frames

    @property
    def waiting_since_s(self) -> float:
        if self._burst is not None:
            return self._burst.times_s[0]
        return self.pending[0][2] if len(self.pending) > self._delivered else math.inf

    @property
    def first_key(self) -> int:
        """As far as we know, it begins each frame."""
        return self._habits.order.keys[0]

    def add(self, packet: Packet) -> None:
        if self._burst is not None:
            self._unpack()
        self.pending.append(packet)

    def add_run(self, burst: Burst, place: int) -> None:
        """The burst has grown by its packets from that place on."""
        if burst is not self._burst:
            if place or self.pending or self._burst is not None:
                self._unpack()
                self.pending += burst.packets_from(place)
            else:
                self._burst = burst

    def expect(self, key: int, sequence: int, covers_the_patch: bool) -> None:
        self._habits.add(key)
        if self._joining:
            self._joining.expect(sequence, covers_the_patch)

    def forget(self, key: int) -> None:
        self._unpack()
        self._habits.forget(key)
        self._delivered -= sum(packet[0] == key for packet in self.pending[: self._delivered])
        self.pending[:] = [packet for packet in self.pending if packet[0] != key]
        self._places.clear()
        if self._joining:
            self._joining.withheld.pop(key, None)

    def settle(self, now_s: float) -> float:
        """Deliver the frames that have ended, and return when to look again."""
        if (burst := self._burst) is not None:
            if self._take_columns(burst):
                return math.inf
            if self._is_mid_burst(burst, now_s):
                return burst.times_s[0] + QUIET_S
            self._unpack()
        while self.pending:
            if self._take_burst():
                continue
            if self._is_mid_burst(self.pending, now_s):
                return self.pending[0][2] + QUIET_S
            if not self._scan(now_s):
                return self._due_s
        return math.inf

    def flush(self, now_s: float) -> None:
        """A sync packet has come, so what is open is a frame."""
        self._unpack()
        while self.pending:
            if not (self._take_burst() or self._scan(now_s)):
                self._end(Cut(len(self._places), now_s))

    def _unpack(self) -> None:
        if self._burst is not None:
            self.pending += self._burst
            self._burst = None

    def _take_columns(self, burst: Burst) -> bool:
        keys, times_s = burst.keys, burst.times_s
        if len(times_s) != len(self.known_keys) or not self._is_clear_burst(keys, times_s):
            return False
        self._habits.learn_burst(keys, times_s, (1,) * len(keys))
        self._habits.last_frame, self._burst = burst, None
        self._deliver(Frame(burst, times_s[0], times_s[-1]))
        return True

    def _take_burst(self) -> bool:
        pending, count = self.pending, len(self.known_keys)
        if self._places or len(pending) < count:
            return False
        packets = pending[:count]
        keys, data, times_s, steps = zip(*packets, strict=True)
        parts = dict(zip(keys, data, strict=True))
        if len(parts) < count or max(steps) > 1 or not self._is_clear_burst(keys, times_s):
            return False
        self._habits.learn_burst(keys, times_s, steps)
        self._habits.last_frame = packets
        del pending[:count]
        self._deliver(Frame(parts, times_s[0], times_s[-1]))
        return True

    def _is_clear_burst(self, keys: tuple[int, ...], times_s: Sequence[float]) -> bool:
        """The common case, with no loop over packets: every key, close together after a clear pause."""
        habits, span_s = self._habits, times_s[-1] - times_s[0]
        return (
            not (self._delivered or self._joining or habits.last_was_guessed)
            and span_s < QUIET_S
            and times_s[0] - habits.last_packet_s > JITTER_S + 2 * span_s
            and (keys == habits.order.keys or not habits.order.is_steady)
        )

    def _is_mid_burst(self, packets: Sequence[Packet] | Burst, now_s: float) -> bool:
        """Then the rest is about to come, and the whole can be taken in one step."""
        habits = self._habits
        if self._places or self._joining or habits.attendance.skips or not habits.order.is_proven:
            return False
        keys, first = habits.order.keys, packets[0]
        is_begun = len(packets) < len(keys) and packets[-1][0] == keys[len(packets) - 1]
        return is_begun and now_s < first[2] + QUIET_S and habits.pause_before(first) > QUIET_S

    def _scan(self, now_s: float) -> bool:
        """Add packets to the open frame. Return whether it has ended; if not, `_due_s` says when it may."""
        pending, places, boundaries = self.pending, self._places, self._boundaries
        while self._joining or not (places and boundaries.is_complete()):
            place = len(places)
            if place == len(pending):
                return not pending or self._end_by_silence(now_s)
            packet = pending[place]
            before = pending[place - 1] if place else self._habits.last_frame[-1]
            if not packet[3] and packet[2] - before[2] < JITTER_S and self._is_double(packet, before):
                del pending[place]
                continue
            # One counter for all keys could not have stepped by one, as another key came between.
            if packet[3] == 1 and packet[0] != before[0]:
                self._habits.attendance.counts = True
            if place and packet[3] == 1 and boundaries.was_overtaken(packet[0]):
                self._habits.attendance.note_late(packet[0])
                self._deliver(Frame({packet[0]: pending.pop(place)[1]}, packet[2], packet[2], continues=True))
                continue
            if self._end_before(packet):
                return True
            places[packet[0]] = place
        cut = boundaries.cut_complete(now_s)
        if isinstance(cut, float):
            self._due_s = cut
            return False
        self._end(cut)
        return True

    def _is_double(self, packet: Packet, before: Packet) -> bool:
        place = self._places.get(packet[0])
        return packet[:2] == (before if place is None else self.pending[place])[:2]

    def _end_before(self, packet: Packet) -> bool:
        if self._joining:
            return bool(self._places) and self._end_while_joining(self._joining, packet)
        if self._places:
            cut = self._boundaries.cut_before(packet)
        else:
            cut = Cut(1, packet[2], is_remainder=True) if self._boundaries.is_addition(packet) else None
        if cut:
            self._end(cut)
        return cut is not None

    def _end_while_joining(self, joining: Joining, packet: Packet) -> bool:
        length, last_s = len(self._places), self.pending[len(self._places) - 1][2]
        if packet[2] - last_s >= QUIET_S or length == len(self.known_keys):
            ended_s = last_s + joining.patience_s(self.pending[:length])
            if packet[2] >= ended_s:
                self._end(Cut(length, ended_s))
                return True
        if packet[0] not in self._places:
            return False
        cut, is_whole = joining.cut_at_repeat(self.pending[:length], packet)
        if is_whole:
            self._end(cut)
        else:
            self._remove(cut.length)
        return True

    def _end_by_silence(self, now_s: float) -> bool:
        pending, joining, last_s = self.pending, self._joining, self.pending[-1][2]
        self._due_s = last_s + (joining.patience_s(pending) if joining else self._boundaries.patience_s)
        if now_s < self._due_s:
            return False
        if joining or self._boundaries.has_the_usual or now_s >= last_s + OPEN_S:
            self._end(Cut(len(pending), self._due_s, is_guessed=len(pending) < len(self.known_keys)))
            return True
        if len(pending) > self._delivered:  # it stays open, as the rest may yet come
            self._hand_over(len(pending), self._due_s, 0, False)
            self.guessed_frames += 1
            self._delivered = len(pending)
        self._due_s = math.inf
        return False

    def _end(self, cut: Cut) -> None:
        habits, packets = self._habits, self.pending[: cut.length]
        lost_before, continues = habits.lost_before(packets[0]), cut.is_remainder
        if self._joining and self._joining.withheld and cut.length < len(self.known_keys):
            habits.attendance.welcome(
                self.known_keys
            )  # whole only with what was withheld, it teaches nothing
        elif cut.is_remainder:
            habits.attendance.welcome([packet[0] for packet in packets])
        else:
            is_soon = packets[0][2] - habits.last_frame[0][2] < HICCUP_S
            continues = is_soon and habits.may_complete_a_guess(packets)
            self._cut_short += continues or (0 < self._delivered < cut.length and not habits.attendance.skips)
            self.guessed_frames += (cut.is_guessed or habits.give_no_clue) and cut.length > self._delivered
            habits.learn(packets, cut.is_guessed)
        self._hand_over(cut.length, cut.ended_s, lost_before, continues)
        self._joining = None
        self._remove(cut.length)

    def _hand_over(self, length: int, ended_s: float, lost_before: int, continues: bool) -> None:
        if packets := self.pending[self._delivered : length]:
            parts = {key: data for key, data, _, _ in packets}
            if self._joining:
                parts = self._joining.withheld | parts
            waited_s, continues = ended_s - packets[-1][2], continues or self._delivered > 0
            self._deliver(Frame(parts, packets[0][2], ended_s, waited_s, lost_before, continues))

    def _remove(self, length: int) -> None:
        self._habits.last_frame, self._habits.last_packet_s = (
            self.pending[:length],
            self.pending[length - 1][2],
        )
        self._delivered = max(self._delivered - length, 0)
        self._places.clear()
        del self.pending[:length]
