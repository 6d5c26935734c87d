"""One patched universe: its streams, its merged levels, and what it shows when they are lost."""

import math
from dataclasses import dataclass

import numpy as np

from pixelnode.patch.limits import SLOTS
from pixelnode.protocols.sacn import DEFAULT_PRIORITY
from pixelnode.sources.merge import FIRST, SlotMask, Slots, merge
from pixelnode.sources.senders import Sender
from pixelnode.sources.streams import Stream

# When we begin to listen, a backup may be heard before its main desk. ETC's receivers wait as long.
SAMPLING_S = 1.5


@dataclass(frozen=True, eq=False)
class Fade:
    """What lost slots do unless they hold."""

    seconds: float
    target: Slots
    slots: SlotMask  # those that take part


class Universe:
    def __init__(self, number: int, now_s: float) -> None:
        self.number = number
        self.levels: Slots = np.zeros(SLOTS, np.uint8)
        self.ltp = False
        self.on_loss: Fade | None = None
        self.streams: dict[Stream, Sender] = {}
        self.winners: list[Stream] = []
        self.was_heard = False
        self.drops = 0
        self.listening_since_s = now_s
        self._supplied: SlotMask = np.zeros(SLOTS, np.bool_)
        self._fading: SlotMask = np.zeros(SLOTS, np.bool_)
        self._fade_from: Slots = self.levels
        self._fade_start_s = 0.0

    def move_to(self, levels: Slots) -> None:
        levels[:] = self.levels
        self.levels = levels
        self.stop_direct()

    def stop_direct(self) -> None:
        """Before anything else may write the levels, a layer that has them as its own takes a copy."""
        for stream, sender in self.streams.items():
            if (direct := stream.layer.direct) is not None:
                stream.layer.levels, sender.direct_copy = direct.tobytes(), None

    def add(self, stream: Stream, sender: Sender, now_s: float) -> None:
        if stream.priority < DEFAULT_PRIORITY and now_s < self.listening_since_s + SAMPLING_S:
            stream.layer.yields_until_s = self.listening_since_s + SAMPLING_S
        self.stop_direct()
        self.streams[stream] = sender
        self.was_heard = True

    def remove(self, stream: Stream, now_s: float) -> None:
        del self.streams[stream]
        # After a cable pull the backup may time out last. It lives only if it was heard well after that.
        has_timed_out = stream.ended_s is None and now_s >= stream.end_s
        self.make_way(stream, now_s, stream.heard_s + stream.timeout_s / 2 if has_timed_out else -math.inf)

    def make_way(self, leaver: Stream, now_s: float, heard_after_s: float = -math.inf) -> None:
        """A stream gives up slots. They hold their levels, rather than show the old look of a dead desk."""
        if not (leaver.layer.winning or leaver.layer.is_in_doubt):
            return
        for stream, sender in self.streams.items():
            is_ending = stream.ended_s is not None and not stream.layer.winning
            is_silent = stream.heard_s <= heard_after_s or sender.has_fallen_silent(stream, now_s)
            stream.layer.is_in_doubt |= stream is not leaver and (is_ending or is_silent)

    def remerge(self, now_s: float) -> bool:
        """Return whether slots were lost, and so began to fade."""
        ready = [stream.layer for stream in self.streams if stream.layer.is_ready]
        merged, supplied, winners = merge([layer for layer in ready if not layer.is_in_doubt], self.ltp)
        np.copyto(self.levels, merged, where=supplied)
        self.winners = [stream for stream in self.streams if stream.layer in winners]
        for stream in self.streams:
            stream.layer.winning = stream.layer in winners
        if len(self.streams) == len(winners) == 1:
            layer = winners[0]
            if layer.slot_priorities is None and layer.carried == len(layer.levels):
                layer.direct = self.levels.data[: layer.carried]

        before = self._supplied
        if doubtful := [len(layer.levels) for layer in ready if layer.is_in_doubt]:
            supplied = supplied | (before & FIRST[max(doubtful)])
        self._supplied = supplied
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
