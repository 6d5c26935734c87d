"""Decides where the frames of one source end, when the source sends no sync packets.

A frame is one packet for each of several keys (universes, or offsets in DDP). A burst is a run of packets
less than 2 ms apart, and any longer gap is a pause. A rest is a pause of 250 ms or more. A stall is a pause
that the network or the desk's computer makes in the middle of a frame. Pauses are the weakest sign of all,
because Wi-Fi stalls and then delivers several frames at once.

A frame is shown when it is passed on to the jitter buffer. It has ended when it takes no more packets. Both
happen together, except in the state OVERDUE.

What is learnt of the source and its network (`history.py` keeps it)
--------------------------------------------------------------------
changed-only  It has skipped a key within the last 64 frames. A key was skipped, and not lost, if its next
              sequence number has moved on by only one, or if it is absent from 3 frames in a row or 5 of 16.
expected      Every key is expected, unless the source is changed-only. Then only those keys are expected
              that it has sent for 64 frames without a skip.
period        The shortest of the last 8 intervals between the beginnings of frames, the open one included.
paced         It spreads its packets over 40% of the period or more, instead of sending a burst.
proven order  24 pairs of packets in a row have kept to one order, which is ascending until seen otherwise.
              A shuffled frame takes the proof away. A paced source gives no other sign of its boundaries, so
              its order counts as proven until it steps back.
quiet time    6 ms, or 2 ms more than a frame with every key usually takes, whichever is longer. That is
              measured only until the source turns out to be changed-only.
bunching      Within the last 10 s, one burst has brought the ends of two frames. A cable does not do that.
steady        The network is not bunching, and rule 7 has found no stall within the last 10 s.

States
------
ACQUIRING   The source is new, and we may have joined it in the middle of a frame. Packets are kept until a
            boundary is found (rule 10), and then they go through the other states.
IDLE        No frame is open. The next packet opens one: COLLECTING.
COLLECTING  A frame is open. Rules 1 to 6 end it: IDLE. But if rule 6 finds that it lacks an expected key, it
            is only shown: OVERDUE. A packet after a pause may bring up rule 7: PAUSED.
OVERDUE     The frame has been shown, but stays open until 1 s after its last packet. Packets are judged as
            in COLLECTING. If one joins the frame (COLLECTING), all of that frame is shown again later.
PAUSED      The packets after a pause are kept back until rule 7 says which frame they are of: COLLECTING.

A frame ends with a packet, and without any wait, if
1.  it now has every key that the source is known to send; or
2.  the key is the last in a proven order, and no expected key is missing.

A frame ends before a packet, which opens the next frame, if
3.  it has that key already. (If a source does not number its packets, one that is the same as the packet just
    before it in the burst was doubled by the network, and is ignored.)
4.  the key's sequence number has moved on by more than the frames, seen or lost, since the key last came. Its
    packet for the open frame was lost, so this one is of a later frame.
5.  the packet steps back in a proven order. If the source numbers its packets and is not changed-only, rule 4
    knows better, and this rule is not used.
    Rules 4 and 5 never cut a burst, unless the source is paced or the network is bunching. On a cable a burst
    is one frame, even if a desk swaps two packets.

A frame is shown after a silence, counted from its last packet,
6.  of the quiet time, if no expected key is missing and the network is not bunching. Otherwise the rest may
    still be on its way, and the frame waits 150 ms. It waits only 65 ms if it follows a rest and the network
    is not bunching, because a source that rests is probably changed-only.
    A flash must keep its length. So if a frame was shown later than the quiet time, by whatever rule, the
    next one waits no longer than that one did, unless a rest lies between them. On a bunching network this
    holds only for the frame after a rest and the one after that. If rule 7 parts two frames that share no
    key, the first was no flash, and the second waits only the quiet time.

A pause longer than the quiet time, in an open frame, is a stall or else the source has become changed-only.
7.  If rules 3 to 5 do not end the frame, and the network is not steady, it is a stall and the frame goes on.
    On a steady network the burst after the pause decides. Two signs settle it at once:
    a. A key comes twice, or steps back in an order that 4 pairs have kept. That is a stall, which has held
       up the next frame too.
    b. A key of the open frame comes before all the missing ones have. That is a new frame.
    Otherwise it depends on whether the burst is on the beat, which is where a new frame would begin:
    c. Off the beat, it is a stall. That is settled when the frame has every key, or else when the burst ends.
    d. On the beat, and with a key of the open frame behind the missing ones, it is a new frame.
    e. On the beat, and with only missing keys, it is a stall the first time. If that happens again within
       10 s it is a new frame, because stalls do not keep ending on the beat.
    A burst is on the beat if it begins a whole number of periods after the open frame did, within 2 ms. A
    changed-only source leaves out frames, so its true period may be a half, a third or a quarter of the one
    seen. Each of those counts too, if it is 16 ms or longer. More than 4 periods after the open frame began,
    or once it is overdue, the time says nothing any more, and every burst counts as on the beat.

Corrections
8.  A packet is added to the frame that has just ended if the source has never sent its key before, and it
    comes within the quiet time (or within 1 s of the source's very first frame). So is one that the next
    frame has overtaken by less than half a period. Its sequence number and a proven order must both show
    that, which they cannot if the source is changed-only or the network is bunching.
9.  Rule 1 would keep a wrong boundary for ever. So if a source's order stays the same for 12 frames, and 8 of
    them had their one long pause before another key, that key becomes the first. If pauses have never named
    the first key, a source that counts up begins with its lowest, and one that counts down with its highest.
10. The first boundary (`acquisition.py`) is looked for once the source has sent every universe of the patch,
    or has repeated a key. The first packet began a frame if all keys began with the same sequence number, or
    if they came in ascending order and no pause stands out. Two bursts in a row that each have every key once
    are frames. If 4 rounds of the keys have shown nothing, the lowest or highest key is the first, as in
    rule 9. After 150 ms of silence all is shown. What came before the boundary joins the next frame.

Two counters own up to what cannot be known. A frame is partial if a packet of it is known to have been lost
or late. It is guessed if silence or rule 7 ended it without every key, or if it may be two frames joined.
"""

import enum
import math
from collections.abc import Callable, Set

from pixelnode.sources.framing.acquisition import Acquisition
from pixelnode.sources.framing.frame import BURST_GAP_S, LONGEST_WAIT_S, REST_S, Frame, Packet
from pixelnode.sources.framing.history import Order, Presence, Timing

_WAIT_AFTER_REST_S = 0.065
_OVERDUE_S = 1.0
_NO_KEY = -1


class State(enum.Enum):
    ACQUIRING = enum.auto()
    IDLE = enum.auto()
    COLLECTING = enum.auto()
    OVERDUE = enum.auto()
    PAUSED = enum.auto()


ACQUIRING, IDLE, COLLECTING, OVERDUE, PAUSED = State


class OpenFrame:
    __slots__ = ("began_s", "lost_before", "parts", "pauses_s", "shown_parts", "wait_limit_s")

    def __init__(self, began_s: float = math.inf, wait_limit_s: float = math.inf) -> None:
        self.began_s = began_s
        self.wait_limit_s = wait_limit_s
        self.parts: dict[int, bytes] = {}
        self.pauses_s: dict[int, float] = {}  # The pause before each key that followed one.
        self.lost_before = 0
        self.shown_parts = 0  # It had so many parts when it was shown as overdue.

    @property
    def follows_a_rest(self) -> bool:
        first_key = next(iter(self.parts), _NO_KEY)
        return REST_S <= self.pauses_s.get(first_key, 0.0) < math.inf


class FrameAssembler:
    def __init__(self, put: Callable[[Frame], None]) -> None:
        self.guessed_frames = 0
        self._put = put
        self._state = ACQUIRING
        self._acquisition = Acquisition()
        self._presence = Presence()
        self._order = Order()
        self._timing = Timing()
        self._frame = OpenFrame()
        self._burst: dict[int, Packet] = {}  # The packets that are kept back while PAUSED.
        self._tail: dict[int, bytes] = {}  # The end of a frame whose beginning was missed (rule 10).
        self._steps: dict[int, int] = {}  # The step of each key's last packet.
        self._last_s = -math.inf
        self._mended_frames = 0
        # These describe the frame that ended last.
        self._last_part = (_NO_KEY, b"")
        self._last_part_s = -math.inf
        self._lacked_keys: set[int] = set()
        self._next_wait_limit_s = math.inf
        # These are copies of what has been learnt, in the form that each packet needs.
        self._size = 0
        self._ranks: dict[int, int] = {}  # It is empty unless the order is proven.
        self._last_key = _NO_KEY  # The last in the proven order.
        self._order_cuts_bursts = False

    @property
    def keys(self) -> Set[int]:
        return self._presence.keys

    @property
    def partial_frames(self) -> int:
        return self._presence.partial_frames + self._mended_frames

    @property
    def waiting_since_s(self) -> float:
        """Return when the oldest packet came that has not been passed on."""
        if self._state is ACQUIRING:
            return min((each.at_s for each in self._acquisition.packets[:1]), default=math.inf)
        if len(self._frame.parts) > self._frame.shown_parts:
            return self._frame.began_s
        return next((each.at_s for each in self._burst.values()), math.inf)

    def expect(self, key: int, sequence: int, covers_the_patch: bool) -> None:
        """Announce a new key, before its first packet."""
        if self._state is ACQUIRING:
            self._acquisition.first_sequences[key] = sequence
            self._acquisition.covers_the_patch = covers_the_patch
        if key not in self._presence.keys:
            self._presence.add(key)
            self._order.add(key)
            self._copy_history()

    def forget(self, key: int) -> None:
        self._acquisition.forget(key)
        self._presence.remove(key)
        self._order.remove(key)
        self._copy_history()
        self._lacked_keys.discard(key)
        if key in list(self._frame.parts)[: self._frame.shown_parts]:
            self._frame.shown_parts -= 1
        for by_key in (self._steps, self._tail, self._burst, self._frame.parts, self._frame.pauses_s):
            by_key.pop(key, None)
        if self._state is PAUSED and not (self._burst and self._frame.parts):
            self._end_pause(is_new_frame=True)
        if self._state is not ACQUIRING and not self._frame.parts:
            self._state = IDLE
            self._frame = OpenFrame()

    def add(self, key: int, data: bytes, at_s: float, step: int) -> None:
        """Take a packet. Its sequence number has moved on by `step`, which is 0 if that is unknown."""
        parts = self._frame.parts
        # Most packets just carry on a burst. Rules 3 to 10 can apply only to these:
        if (
            self._state is not COLLECTING
            or at_s - self._last_s >= BURST_GAP_S
            or step > 1
            or key in parts
            or key in self._lacked_keys
            or (self._order_cuts_bursts and self._places_ahead(key) < 0)
        ):
            if not self._find_frame_for(Packet(key, data, at_s, step)):
                return
            parts = self._frame.parts
        parts[key] = data
        self._steps[key] = step
        self._last_s = at_s
        if len(parts) == self._size:
            self._end_with_every_key(at_s)  # Rule 1.
        elif key == self._last_key and not self._lacks_expected():
            self._end(at_s)  # Rule 2.

    def poll(self, now_s: float) -> float:
        """End what silence has ended by that time, and return when to call again."""
        while (due_s := self._due_s()) <= now_s:
            if self._state is ACQUIRING:
                self._end_acquisition_in_silence(due_s)
            elif self._state is PAUSED:
                self._end_burst()
            elif self._state is COLLECTING and self._lacks_expected():
                self._show(due_s, is_guessed=True)
                self._state = OVERDUE
            else:
                self._end(due_s, is_guessed=True)
        return due_s

    def flush(self, now_s: float) -> None:
        """Pass on all that has come, because nothing more of it will."""
        self.poll(now_s)
        if self._state is ACQUIRING and self._acquisition.packets:
            self._end_acquisition(self._acquisition.best_start())
        if self._state is PAUSED:
            self._end_burst()
        if self._frame.parts:
            self._end(now_s)

    def _find_frame_for(self, packet: Packet) -> bool:
        """Apply the rules that come before a packet. Return whether it is to go into the open frame."""
        key, _, at_s, step = packet
        self.poll(at_s)
        if self._is_doubled(packet):
            return False
        if self._state is ACQUIRING:
            if (start := self._acquisition.add(packet)) is not None:
                self._end_acquisition(start)
            return False
        if self._state is PAUSED:
            self._judge_pause(packet)
            return False
        if self._is_of_the_last_frame(packet):
            self._add_to_the_last_frame(packet)
            return False
        pause_s = at_s - self._last_s
        if self._state is not IDLE:
            if self._begins_a_frame(packet):
                self._end(at_s)
            elif self._is_pause_in_doubt(packet):
                self._state = PAUSED
                self._judge_pause(packet)
                return False
        if self._state is IDLE:
            self._frame = OpenFrame(at_s, self._next_wait_limit_s if pause_s < REST_S else math.inf)
            self._timing.note_beginning(at_s)
        if pause_s >= BURST_GAP_S:
            self._frame.pauses_s[key] = pause_s
        self._frame.lost_before = max(self._frame.lost_before, step - 1 - self._presence.frames_without(key))
        self._state = COLLECTING
        return True

    def _is_doubled(self, packet: Packet) -> bool:
        if packet.step:
            return False
        kept = self._acquisition.packets[-1:] or list(self._burst.values())[-1:]
        if kept:
            last_part, last_s = (kept[0].key, kept[0].data), kept[0].at_s
        else:
            last_part, last_s = next(reversed(self._frame.parts.items()), self._last_part), self._last_s
        return packet.at_s - last_s < BURST_GAP_S and (packet.key, packet.data) == last_part

    def _begins_a_frame(self, packet: Packet) -> bool:
        key, _, at_s, step = packet
        frame = self._frame
        if key in frame.parts:
            return True  # Rule 3.
        if at_s - self._last_s < BURST_GAP_S and not self._may_cut_a_burst(at_s):
            return False
        if step > 1 + self._presence.frames_without(key) + frame.lost_before:
            return True  # Rule 4.
        return self._places_ahead(key) < 0 and (self._presence.is_changed_only or not step)  # Rule 5.

    def _places_ahead(self, key: int) -> int:
        """Return how far the key is past the open frame's newest key in the proven order, or else 0."""
        ranks = self._ranks
        return ranks[key] - ranks[next(reversed(self._frame.parts))] if ranks else 0

    def _may_cut_a_burst(self, now_s: float) -> bool:
        return self._timing.is_paced or self._timing.is_bunching(now_s)

    def _due_s(self) -> float:
        """Return when silence changes the state."""
        if self._state is COLLECTING:
            return self._last_s + self._wait_s()
        if self._state is OVERDUE:
            return self._last_s + _OVERDUE_S
        if self._state is PAUSED:
            return next(reversed(self._burst.values())).at_s + BURST_GAP_S
        if self._state is ACQUIRING and self._acquisition.packets:
            is_a_frame = self._acquisition.start_after_pause() is not None
            return self._acquisition.packets[-1].at_s + (BURST_GAP_S if is_a_frame else LONGEST_WAIT_S)
        return math.inf

    def _wait_s(self) -> float:
        """Rule 6."""
        frame = self._frame
        is_bunching = self._timing.is_bunching(self._last_s)
        if len(frame.parts) == self._size:  # The key that it lacked has been forgotten.
            return 0.0
        if self._lacks_expected():
            wait_s = _WAIT_AFTER_REST_S if frame.follows_a_rest and not is_bunching else LONGEST_WAIT_S
        else:
            wait_s = LONGEST_WAIT_S if is_bunching else 0.0
        return max(min(wait_s, frame.wait_limit_s), min(self._timing.quiet_s, LONGEST_WAIT_S))

    def _lacks_expected(self) -> bool:
        return not self._presence.expected <= self._frame.parts.keys()

    def _is_pause_in_doubt(self, packet: Packet) -> bool:
        is_long = packet.at_s - self._last_s > self._timing.quiet_s
        is_judged = packet.key in self._frame.pauses_s
        return is_long and not is_judged and self._timing.is_steady(packet.at_s)

    def _judge_pause(self, packet: Packet) -> None:
        """Rule 7."""
        key = packet.key
        burst = self._burst
        if key in burst or self._order.is_likely_step_back(next(reversed(burst), key), key):
            self._timing.note_stall(packet.at_s)
            self._end_pause(is_new_frame=False)
            self.add(*packet)
            return
        brought_the_rest = len(self._frame.parts) + len(burst) >= self._size
        burst[key] = packet
        if key in self._frame.parts and not brought_the_rest:
            self._end_pause(is_new_frame=True)
        elif len(self._frame.parts) + len(burst) >= self._size and not self._is_burst_on_the_beat():
            self._end_burst()

    def _end_burst(self) -> None:
        """The burst after the pause has given no sure sign."""
        began_s = next(iter(self._burst.values())).at_s
        if not self._is_burst_on_the_beat():
            self._timing.note_stall(began_s)
            self._end_pause(is_new_frame=False)
        elif self._frame.parts.keys().isdisjoint(self._burst):
            self._end_pause(is_new_frame=self._timing.note_pause_on_the_beat(began_s))
        else:
            self._end_pause(is_new_frame=True)

    def _is_burst_on_the_beat(self) -> bool:
        first = next(iter(self._burst.values()))
        was_overdue = self._frame.shown_parts > 0
        return was_overdue or self._timing.is_on_the_beat(first.at_s - self._frame.began_s)

    def _end_pause(self, is_new_frame: bool) -> None:
        packets = list(self._burst.values())
        self._burst = {}
        parts = self._frame.parts
        self._state = COLLECTING if parts else IDLE
        if packets and parts:
            first = packets[0]
            if is_new_frame:
                self._end(first.at_s, is_guessed=True)
                if parts.keys().isdisjoint(each.key for each in packets):
                    self._next_wait_limit_s = (
                        0.0  # It undoes nothing of the frame before, so that was no flash.
                    )
            else:
                self._frame.pauses_s[first.key] = first.at_s - self._last_s
                self._last_s = first.at_s
        for packet in packets:
            self.add(*packet)

    def _is_of_the_last_frame(self, packet: Packet) -> bool:
        """Rule 8."""
        elapsed_s = packet.at_s - self._last_part_s
        if packet.key not in self._steps:
            within_s = _OVERDUE_S if self._presence.frame_number == 1 else self._timing.quiet_s
            return self._state is IDLE and elapsed_s < within_s
        return (
            packet.key in self._lacked_keys
            and packet.step == 1
            and self._state is COLLECTING
            and self._places_ahead(packet.key) > 1
            and not self._presence.is_changed_only
            and self._timing.is_within_half_a_period(elapsed_s)
            and not self._timing.is_bunching(packet.at_s)
        )

    def _add_to_the_last_frame(self, packet: Packet) -> None:
        key, data, at_s, step = packet
        if key in self._lacked_keys:
            self._lacked_keys.remove(key)
            self._presence.note_late_packet(key)
        else:
            self._last_part = (key, data)
            self._last_part_s = at_s
        self._steps[key] = step
        self._last_s = at_s
        self._put(Frame({key: data}, at_s, at_s, continues=True))

    def _end_acquisition_in_silence(self, now_s: float) -> None:
        start = self._acquisition.start_after_pause()
        self._end_acquisition(self._acquisition.best_start() if start is None else start)
        if start is None:
            self.flush(now_s)

    def _end_acquisition(self, start: int) -> None:
        """Rule 10. The end of a frame whose beginning was missed is shown only with the frame after it."""
        packets = self._acquisition.packets
        tail_length = self._acquisition.tail_length(start)
        self._acquisition = Acquisition()
        self._state = IDLE
        self._steps = {packet.key: 0 for packet in packets}
        self._tail = {packet.key: packet.data for packet in packets[:tail_length]}
        for packet in packets[tail_length:]:
            self.add(*packet)

    def _end_with_every_key(self, now_s: float) -> None:
        frame = self._frame
        keys = list(frame.parts)
        start = self._order.vote_on_first_key(keys, frame.pauses_s)
        if not start:
            self._end(now_s)
            return
        # Rule 9. The parts from the true start on are the beginning of the next frame.
        self._frame = OpenFrame(now_s)
        self._frame.parts = {key: frame.parts.pop(key) for key in keys[start:]}
        self._put(Frame(frame.parts, frame.began_s, now_s))
        self._copy_history()

    def _show(self, now_s: float, is_guessed: bool) -> None:
        """Pass on the parts of the open frame, unless that has been done."""
        frame = self._frame
        if len(frame.parts) <= frame.shown_parts:
            return
        waited_s = now_s - self._last_s
        is_bunching = self._timing.is_bunching(now_s)
        continues = frame.shown_parts > 0
        has_every_key = len(frame.parts) == self._size
        self.guessed_frames += is_guessed and not has_every_key
        self._mended_frames += continues and has_every_key
        may_be_a_flash = waited_s > self._timing.quiet_s and (frame.follows_a_rest or not is_bunching)
        self._next_wait_limit_s = waited_s if may_be_a_flash else math.inf
        frame.shown_parts = len(frame.parts)
        parts = self._tail | frame.parts
        self._tail = {}
        self._put(Frame(parts, frame.began_s, now_s, waited_s, frame.lost_before, continues))

    def _end(self, now_s: float, is_guessed: bool = False) -> None:
        self._show(now_s, is_guessed)
        self._learn_from(self._frame)
        if not is_guessed and not self._timing.is_steady(now_s):
            self.guessed_frames += self._may_be_two_frames(list(self._frame.parts))
        self._frame = OpenFrame()
        self._state = IDLE

    def _may_be_two_frames(self, keys: list[int]) -> bool:
        """Where pauses mean nothing, only an order keeps apart two frames that have different keys."""
        may_lack_keys = self._presence.is_changed_only or len(keys) < self._size
        return may_lack_keys and (not self._ranks or self._order.steps_back(keys) > 0)

    def _learn_from(self, frame: OpenFrame) -> None:
        presence = self._presence
        timing = self._timing
        keys = list(frame.parts)
        has_every_key = len(keys) == self._size
        if not frame.pauses_s and self._last_part[0] in frame.parts:
            timing.note_repeat_in_burst(self._last_s - self._last_part_s, self._last_s)
        is_full = has_every_key and not presence.is_changed_only
        timing.note_end(self._last_s - frame.began_s if is_full else None, presence.is_changed_only)
        if is_full or not self._may_cut_a_burst(self._last_s):
            self._order.note_sure_frame(keys)
        else:
            self._order.note_unsure_frame(keys)
        presence.note_frame(frame.parts.keys(), self._steps, frame.lost_before)
        self._lacked_keys = set() if has_every_key else presence.expected - frame.parts.keys()
        self._last_part = (keys[-1], frame.parts[keys[-1]])
        self._last_part_s = self._last_s
        self._copy_history()

    def _copy_history(self) -> None:
        self._size = len(self._presence.keys)
        self._ranks = self._order.ranks if self._order.is_proven(self._timing.is_paced) else {}
        self._last_key = next(reversed(self._ranks), _NO_KEY)
        self._order_cuts_bursts = bool(self._ranks) and self._may_cut_a_burst(self._last_s)
