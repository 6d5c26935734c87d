"""One patched universe: its streams, its merged levels, and what it shows when they are lost."""

import math
from dataclasses import dataclass

import numpy as np

from pixelnode.patch.limits import SLOTS
from pixelnode.sources.frames import QUIET_S
from pixelnode.sources.merge import SlotMask, Slots, merge
from pixelnode.sources.streams import Stream

# A desk's universes were last heard a little apart, yet must all go in one frame.
_SAME_FRAME_S = 0.04


@dataclass(frozen=True, eq=False)
class Fade:
    """What lost slots do unless they hold."""

    seconds: float
    target: Slots
    slots: SlotMask  # those that take part


class Universe:
    def __init__(self, number: int) -> None:
        self.number = number
        self.levels: Slots = np.zeros(SLOTS, np.uint8)
        self.ltp = False
        self.on_loss: Fade | None = None
        self.streams: list[Stream] = []
        self.winners: list[Stream] = []
        self.was_heard = False
        self.drops = 0
        self._supplied: SlotMask = np.zeros(SLOTS, np.bool_)
        self._fading: SlotMask = np.zeros(SLOTS, np.bool_)
        self._fade_from: Slots = self.levels
        self._fade_start_s = 0.0

    def move_to(self, levels: Slots) -> None:
        levels[:] = self.levels
        self.levels = levels
        self.stop_direct()

    def stop_direct(self) -> None:
        for stream in self.streams:
            stream.direct = None

    def remerge(self, now_s: float) -> bool:
        """Return whether slots were lost, and so began to fade."""
        ready = [stream for stream in self.streams if stream.levels and stream.waits_until_s is None]
        merged, supplied, self.winners = merge(ready, self.ltp)
        np.copyto(self.levels, merged, where=supplied)
        for stream in self.streams:
            stream.winning = stream in self.winners
        if len(self.streams) == len(ready) == 1 and ready[0].slot_priorities is None:
            ready[0].direct = self.levels.data[: len(ready[0].levels)]

        before, self._supplied = self._supplied, supplied
        if self.on_loss is None or before.tobytes() == supplied.tobytes():
            return False
        lost = before & ~supplied & self.on_loss.slots
        self._fading = (self._fading | lost) & ~supplied
        if lost.any():
            self._fade_from, self._fade_start_s = self.levels.copy(), now_s
        return bool(lost.any())

    def fade(self, now_s: float) -> bool:
        """Return whether the fade goes on."""
        fade, elapsed_s = self.on_loss, max(now_s - self._fade_start_s, 0)
        if fade is not None:
            share = elapsed_s / fade.seconds if elapsed_s < fade.seconds else 1.0
            levels = self._fade_from * (1 - share) + fade.target * share + 0.5
            np.copyto(self.levels, levels, casting="unsafe", where=self._fading)
            if share < 1 and self._fading.any():
                return True
        self._fading = np.zeros(SLOTS, np.bool_)
        return False

    def lost_streams(self, now_s: float, due_senders: set[object]) -> list[Stream]:
        """The streams to drop now. `due_senders` have a stream, in any universe, whose time is up."""
        over = [
            stream
            for stream in self.streams
            if now_s >= end_of(stream) - (_SAME_FRAME_S if stream.sender in due_senders else 0)
        ]
        if any(stream.ended_s is not None for stream in over):
            over += [stream for stream in self.streams if stream.ended_s is not None and stream not in over]
        # After a cable pull the backup desk may time out last, and its look would show for a moment.
        # So a silent stream stays until each of the others is gone too, or has shown that it lives.
        least_recent_s = min((each.heard_s for each in self.streams if each not in over), default=math.inf)
        return [
            stream
            for stream in over
            if stream.ended_s is not None or least_recent_s > stream.heard_s + stream.timeout_s / 2
        ]


def end_of(stream: Stream) -> float:
    """A stream that ends itself stays for one burst, so that all which end together go together."""
    return stream.heard_s + stream.timeout_s if stream.ended_s is None else stream.ended_s + QUIET_S
