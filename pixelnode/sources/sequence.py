"""Judges sequence numbers, which not every sender counts as the standards say.

By the standards each universe counts its own packets, and one that is up to 19 behind is late (E1.31, 6.7.2).
Some senders leave the number where it is. Others have one counter for all their universes, of which we may
hear only a few, so that 240 universes seem to step back by 16. A habit is believed only once it is proven,
so that a sender that does count is always held to the standard.
"""

import math

LATE = -1
UNCOUNTED = 0  # to be used, though its number says nothing of losses

_LATE_WINDOW = 20
_STEPS_TO_PROVE = 8
_STUCK_AFTER_S = 0.25
_LATEST_S = 0.25  # no packet is overtaken by more


class SharedRun:
    """How many of a sender's packets in a row were numbered one after another, whatever their universes."""

    def __init__(self) -> None:
        self.length = 0
        self.is_proven = False
        self._last: tuple[int, object] = (-2, None)

    def note(self, sequence: int, universe: object) -> None:
        last, last_universe = self._last
        self.length = self.length + 1 if _is_next(last, sequence) and universe is not last_universe else 0
        self._last = (sequence, universe)


class Sequence:
    """Of one universe, or of sync packets. Where the number is `last + 1`, the caller may simply store it."""

    def __init__(self, first: int, run: SharedRun) -> None:
        self.last = self._judged = self._heard = first
        self.late_in_a_row = 0
        self._run = run
        self._counts = False
        self._heard_step: int | None = None
        self._is_steady = False  # its last two steps were alike
        self._odd_steps = 0  # in a row
        self._stride: int | None = None  # of a shared counter
        self._accepted_s = self._interval_s = 0.0  # of its odd steps
        self._repeats = 0
        self._repeats_since_s = math.inf
        run.note(first, self)

    @property
    def habit(self) -> str:
        """One of standard, stuck and shared."""
        if self.last == self._judged:
            if self._odd_steps >= _STEPS_TO_PROVE or self._stride == 0:
                return "shared"
            if self._repeats >= _STEPS_TO_PROVE and not self._counts:
                return "stuck"
        return "standard"

    def judge(self, sequence: int, is_same_data: bool, now_s: float) -> int:
        """LATE, UNCOUNTED, or by how many packets it has moved on."""
        if self.last != self._judged:
            self._counted()
            self._accepted_s = now_s
        self._run.note(sequence, self)
        self._run.is_proven |= self._run.length >= _STEPS_TO_PROVE and self._odd_steps > 0
        step, heard_step = sequence - self.last & 0xFF, sequence - self._heard & 0xFF
        self._is_steady = self._heard_step is not None and _is_near(heard_step, self._heard_step, 1)
        self._heard, self._heard_step = sequence, heard_step
        if _is_next(self.last, sequence):
            self.last = sequence
            self._counted()
            return 1 if step == 1 else UNCOUNTED  # 0 was left out, or lost
        if self._run.length >= (step or 256) > 256 - _LATE_WINDOW:  # we have heard it go all the way round
            self._stride = step
        elif not self._is_due(step, now_s):
            if step == 0:
                return self._judge_repeat(is_same_data, now_s)
            if self._is_late(step):
                self.late_in_a_row += 1
                return LATE
        self._odd_steps += 1
        if self._is_steady and (self._odd_steps >= _STEPS_TO_PROVE or not self._counts):
            self._stride, self._counts = heard_step, False
        if self._odd_steps > 1:
            self._interval_s += (now_s - self._accepted_s - self._interval_s) / min(self._odd_steps - 1, 16)
        self._accepted_s = now_s
        # Art-Net leaves out 0, and so do some senders of sACN. Too small a step does less harm.
        packets = step - (sequence < self.last and sequence != 0)
        self._accept(sequence)
        return packets if self._counts and step < 128 and self._odd_steps < _STEPS_TO_PROVE else UNCOUNTED

    def give_way(self, sequence: int) -> None:
        """To a packet that was judged late. If it keeps stepping back alike, that is its stride."""
        if self._is_steady and not self._counts and (self._heard_step or 0) > 256 - _LATE_WINDOW:
            self._stride = self._heard_step
        self._accept(sequence)

    def _accept(self, sequence: int) -> None:
        self.last = self._judged = sequence
        self.late_in_a_row, self._repeats, self._repeats_since_s = 0, 0, math.inf

    def is_carried_on_by(self, sequence: int, most_packets: float) -> bool:
        counts = self._counts or self.last != self._judged
        step = sequence - self.last & 0xFF
        if self._stride and not counts:
            frames = range(1, min(int(most_packets), 4) + 1)
            return any(_is_near(step, each * self._stride, each) for each in frames)
        return 0 < step <= min(most_packets + 1, 255 - _LATE_WINDOW)

    def _counted(self) -> None:
        self._counts, self._odd_steps, self._stride = True, 0, None
        self._heard, self._heard_step = self.last, None
        self._accept(self.last)

    def _judge_repeat(self, is_same_data: bool, now_s: float) -> int:
        self._repeats += 1
        if not is_same_data:
            self._repeats_since_s = min(self._repeats_since_s, now_s)
        if now_s - self._repeats_since_s > _STUCK_AFTER_S:
            self._counts, self._odd_steps, self._stride = False, 0, None
        if self._counts or self._odd_steps:
            return LATE
        return UNCOUNTED if self.last == 0 or self._repeats > 1 else LATE

    def _is_due(self, step: int, now_s: float) -> bool:
        """Whether a shared counter would have got there in the time, counting packets that were lost."""
        if self._run.is_proven and now_s - self._accepted_s > _LATEST_S and step:
            return True  # it has rested, and the counter may be anywhere
        if not self._stride:
            return False
        frames = round((now_s - self._accepted_s) / self._interval_s) if self._interval_s else 1
        return any(_is_near(step, each * self._stride, each) for each in range(1, min(max(frames, 1), 8) + 1))

    def _is_late(self, step: int) -> bool:
        for frames in (1, 2):
            if self._stride and _is_near(step, frames * self._stride, frames):
                return False
            if self._stride and _is_near(step, -frames * self._stride, frames):
                return True
        return step > 256 - _LATE_WINDOW


def _is_next(last: int, sequence: int) -> bool:
    return sequence == last + 1 or (last == 255 and sequence < 2)


def _is_near(step: int, wanted: int, slack: int) -> bool:
    """A counter that leaves out 0 gains one each time round."""
    return (step - wanted + slack) & 0xFF <= 2 * slack
