"""All that a desk's frames so far have taught us about its next one."""

import math
from collections.abc import Sequence

from pixelnode.sources.framing.attendance import Attendance
from pixelnode.sources.framing.burst import Burst
from pixelnode.sources.framing.frame import JITTER_S, Packet, pauses_between, standing_out
from pixelnode.sources.framing.order import Order
from pixelnode.sources.framing.pauses import QUIET_S, Pauses


class Habits:
    def __init__(self) -> None:
        self.attendance = Attendance()
        self.order = Order()
        self.pauses = Pauses()
        self.last_frame: Sequence[Packet] | Burst = [(-1, b"", -math.inf, 0)]
        self.last_packet_s = -math.inf  # of that frame
        self.last_was_guessed = False
        self.timely_pauses = 0  # inside frames, which ended just when the next frame was due

    @property
    def give_no_clue(self) -> bool:
        """Neither order, nor pauses, nor a full set of keys marks its frames."""
        return self.attendance.skips and not (self.order.is_steady or self.pauses.are_telling)

    def add(self, key: int) -> None:
        self.attendance.add(key)
        self.order.add(key)

    def forget(self, key: int) -> None:
        self.attendance.forget(key)
        self.order.forget(key)

    def pause_before(self, first: Packet) -> float:
        return first[2] - self.last_packet_s

    def lost_before(self, first: Packet) -> int:
        return self.attendance.frames_ahead(first[0], first[3])

    def may_complete_a_guess(self, packets: Sequence[Packet]) -> bool:
        keys = {packet[0] for packet in packets} if self.last_was_guessed else None
        return keys is not None and not any(packet[0] in keys for packet in self.last_frame)

    def learn_burst(self, keys: tuple[int, ...], times_s: Sequence[float], steps: Sequence[int]) -> None:
        """Every key, close together, after a clear pause."""
        attendance = self.attendance
        attendance.counts = attendance.counts or (len(keys) > 1 and steps[-1] == 1)
        attendance.note(keys, steps, 0)
        self.order.note(keys)
        self.order.confirm_first()
        self.pauses.note(times_s[0], is_odd=False)
        self.pauses.note_span(times_s[-1] - times_s[0], len(keys))
        self.timely_pauses, self.last_packet_s = 0, times_s[-1]

    def learn(self, packets: Sequence[Packet], is_guessed: bool) -> None:
        keys, _, times_s, steps = zip(*packets, strict=True)
        attendance, pauses, inner_s = self.attendance, self.pauses, pauses_between(times_s)
        has_all = len(keys) == len(attendance.known) and not is_guessed
        is_broken = max(inner_s, default=0) > 2 * pauses.unusual_s
        # Two frames that we took for one, to be safe, would teach a false order and a false length.
        may_be_two = is_broken and (attendance.skips or self.timely_pauses > 0)
        is_bunched = self._repeats_at_once(packets)
        was_held_up = has_all and is_broken and len(keys) > 2 and standing_out(inner_s) is not None
        pauses.note(times_s[0], is_odd=is_bunched or (was_held_up and not may_be_two))
        if not may_be_two:
            self.order.note(keys)
            if has_all and not (attendance.skips and sum(inner_s) >= pauses.short_period_s):
                pauses.note_span(sum(inner_s), len(keys))
        if is_bunched or (has_all and not is_broken):
            self.timely_pauses = 0
        attendance.note(keys, steps, self.lost_before(packets[0]))
        self.last_was_guessed = is_guessed

    def _repeats_at_once(self, packets: Sequence[Packet]) -> bool:
        """No desk sends a key twice within moments, so the network has bunched two frames."""
        if self.pause_before(packets[0]) >= JITTER_S:
            return False
        before_s = {key: at_s for key, _, at_s, _ in self.last_frame}
        return any(at_s - before_s.get(key, -math.inf) < QUIET_S for key, _, at_s, _ in packets)
