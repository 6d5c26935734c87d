"""Judges sequence numbers, which not every source counts as the standards say.

By the standards each universe counts its own packets, and a packet that is up to 19 behind is late (E1.31,
6.7.2). A tracker believes in another numbering only once that is proven, so a source that does count is
always held to the standard.

    Numbering   The source                                It is believed after
    standard    counts each universe's packets            one step of one
    stuck       leaves the number as it is                8 repeats, or 0.25 s of them with changing levels
    shared      has one counter for all its universes     8 steps in a row that are not one

A shared counter moves on by the same stride for each frame. We may hear only a few of its universes, so with
240 of them it seems to step back by 16. Late packets are then told by that stride.
"""

import math

LATE = -1
UNCOUNTED = 0  # The packet is to be used, although its number says nothing of losses.

_LATE_WINDOW = 20
_FIRST_LATE_STEP = 256 - _LATE_WINDOW + 1  # Steps are taken modulo 256, so those from here on go backwards.
_STEPS_TO_PROVE = 8
_STUCK_AFTER_S = 0.25
_LATEST_S = 0.25  # No packet is overtaken by more than this.
_INTERVALS_AVERAGED = 16
_MOST_LOST_FRAMES = 8
_MOST_FRAMES_MISSED_IN_A_MOVE = 4


class SharedCounter:
    """Watches whether a source numbers its packets one after another, whatever their universes."""

    def __init__(self) -> None:
        self.run = 0  # So many packets in a row have been numbered that way.
        self.is_proven = False
        self._last_sequence = -2
        self._last_tracker: object = None

    def note(self, sequence: int, tracker: object) -> None:
        runs_on = _is_next(self._last_sequence, sequence) and tracker is not self._last_tracker
        self.run = self.run + 1 if runs_on else 0
        self._last_sequence = sequence
        self._last_tracker = tracker


class SequenceTracker:
    """Follows the numbers of one stream, or of one source's sync packets.

    A number that is `usual_step` ahead of `last` needs no judging, so the fast path simply stores it in
    `last`. The tracker notices that later, by comparing `last` with the number that it judged last.
    """

    def __init__(self, first: int, shared_counter: SharedCounter) -> None:
        self.last = first  # The number of the newest packet that was accepted.
        self.usual_step = 1  # It is UNCOUNTED while the number is stuck.
        self.late_in_a_row = 0
        self._shared_counter = shared_counter
        self._judged = first
        self._counts = False  # It has made a step of one since it last proved to be otherwise.
        self._heard = first  # The number of the newest packet, even if that was late.
        self._heard_step: int | None = None
        self._has_equal_steps = False  # The last two steps were alike.
        self._odd_steps = 0  # So many steps in a row were not one.
        self._stride: int | None = None
        self._accepted_s = 0.0
        self._interval_s = 0.0  # The mean time between two odd steps.
        self._repeats = 0
        self._changing_repeats_since_s = math.inf
        shared_counter.note(first, self)

    @property
    def numbering(self) -> str:
        """Return standard, stuck or shared."""
        if self.last == self._judged:
            if self._odd_steps >= _STEPS_TO_PROVE or self._stride == 0:
                return "shared"
            if self._repeats >= _STEPS_TO_PROVE and not self._counts:
                return "stuck"
        return "standard"

    def judge(self, sequence: int, is_same_data: bool, now_s: float) -> int:
        """Return LATE, UNCOUNTED, or by how many packets the stream has moved on."""
        step = (sequence - self.last) & 0xFF
        if step == self.usual_step:
            self.last = sequence
            return step
        self._note_unusual(sequence, now_s)
        if _is_next(self.last, sequence):
            self.last = sequence
            self._start_counting()
            return 1 if step == 1 else UNCOUNTED  # The number 0 was left out, or its packet was lost.
        has_gone_round = self._shared_counter.run >= (step or 256) >= _FIRST_LATE_STEP
        if has_gone_round:
            self._stride = step
        elif not self._is_due(step, now_s):
            if step == 0:
                return self._judge_repeat(is_same_data, now_s)
            if self._is_late(step):
                self.late_in_a_row += 1
                return LATE
        return self._accept_odd_step(sequence, step, now_s)

    def overrule(self, sequence: int) -> None:
        """Accept a packet that was judged late. If the number keeps stepping back alike, that is a stride."""
        if self._has_equal_steps and not self._counts and (self._heard_step or 0) >= _FIRST_LATE_STEP:
            self._stride = self._heard_step
        self._accept(sequence)

    def could_go_on_to(self, sequence: int, most_packets: float) -> bool:
        """Return whether the same counter could have reached that number within so many packets."""
        counts = self._counts or self.last != self._judged
        step = (sequence - self.last) & 0xFF
        if self._stride and not counts:
            return self._is_some_strides(step, min(int(most_packets), _MOST_FRAMES_MISSED_IN_A_MOVE))
        return 0 < step <= min(most_packets + 1, 255 - _LATE_WINDOW)

    def _note_unusual(self, sequence: int, now_s: float) -> None:
        if self.last != self._judged:  # There have been steps of one meanwhile.
            self._start_counting()
            self._accepted_s = now_s
        self._shared_counter.note(sequence, self)
        self._shared_counter.is_proven |= self._shared_counter.run >= _STEPS_TO_PROVE and self._odd_steps > 0
        heard_step = (sequence - self._heard) & 0xFF
        self._has_equal_steps = self._heard_step is not None and _is_near(heard_step, self._heard_step, 1)
        self._heard = sequence
        self._heard_step = heard_step

    def _accept(self, sequence: int) -> None:
        self.last = sequence
        self.usual_step = 1
        self.late_in_a_row = 0
        self._judged = sequence
        self._repeats = 0
        self._changing_repeats_since_s = math.inf

    def _start_counting(self) -> None:
        self._counts = True
        self._odd_steps = 0
        self._stride = None
        self._heard = self.last
        self._heard_step = None
        self._accept(self.last)

    def _accept_odd_step(self, sequence: int, step: int, now_s: float) -> int:
        self._odd_steps += 1
        if self._has_equal_steps and (self._odd_steps >= _STEPS_TO_PROVE or not self._counts):
            self._stride = self._heard_step
            self._counts = False
        if self._odd_steps > 1:
            error_s = now_s - self._accepted_s - self._interval_s
            self._interval_s += error_s / min(self._odd_steps - 1, _INTERVALS_AVERAGED)
        self._accepted_s = now_s
        # Art-Net leaves out 0, and so do some senders of sACN. Too small a step does less harm.
        packets = step - (sequence < self.last and sequence != 0)
        self._accept(sequence)
        shows_losses = self._counts and step < 128 and self._odd_steps < _STEPS_TO_PROVE
        return packets if shows_losses else UNCOUNTED

    def _judge_repeat(self, is_same_data: bool, now_s: float) -> int:
        self._repeats += 1
        if not is_same_data:
            self._changing_repeats_since_s = min(self._changing_repeats_since_s, now_s)
        if now_s - self._changing_repeats_since_s > _STUCK_AFTER_S:
            self._counts = False
            self._odd_steps = 0
            self._stride = None
        if self._counts or self._odd_steps:
            return LATE
        if self._repeats >= _STEPS_TO_PROVE:
            self.usual_step = UNCOUNTED
        return UNCOUNTED if self.last == 0 or self._repeats > 1 else LATE

    def _is_due(self, step: int, now_s: float) -> bool:
        """Return whether a shared counter would have made that step in the time, if packets were lost."""
        elapsed_s = now_s - self._accepted_s
        if self._shared_counter.is_proven and elapsed_s > _LATEST_S and step:
            return True  # This universe has rested while others went on, so the counter may be anywhere.
        frames = round(elapsed_s / self._interval_s) if self._interval_s else 1
        return self._is_some_strides(step, min(max(frames, 1), _MOST_LOST_FRAMES))

    def _is_some_strides(self, step: int, most_frames: int) -> bool:
        stride = self._stride or 0
        return bool(stride) and any(_is_near(step, each * stride, each) for each in range(1, most_frames + 1))

    def _is_late(self, step: int) -> bool:
        for frames in (1, 2):
            if self._stride and _is_near(step, frames * self._stride, frames):
                return False
            if self._stride and _is_near(step, -frames * self._stride, frames):
                return True
        return step >= _FIRST_LATE_STEP


def _is_next(last: int, sequence: int) -> bool:
    return sequence == last + 1 or (last == 255 and sequence < 2)


def _is_near(step: int, wanted: int, slack: int) -> bool:
    """Some slack is needed because a counter that leaves out 0 gains one each time that it goes round."""
    return (step - wanted + slack) & 0xFF <= 2 * slack
