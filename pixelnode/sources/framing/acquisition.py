"""Finds the first frame boundary of a new source. `assembler.py` lists the signs that it goes by."""

from pixelnode.sources.framing.frame import BURST_GAP_S, Packet, pauses_between, standing_out
from pixelnode.sources.framing.history import presumed_start

_MOST_ROUNDS = 4


class Acquisition:
    """Keeps a source's first packets. A round is a run of packets in which no key comes twice."""

    def __init__(self) -> None:
        self.packets: list[Packet] = []
        self.covers_the_patch = False
        self.first_sequences: dict[int, int] = {}
        self._rounds = 1
        self._round_keys: set[int] = set()

    def add(self, packet: Packet) -> int | None:
        """Keep the packet. Return the index of a packet that begins a frame, as soon as one is known."""
        start = self.start_after_pause() if self._is_after_pause(packet) else None
        self.packets.append(packet)
        repeats = packet.key in self._round_keys
        if repeats:
            self._rounds += 1
            self._round_keys.clear()
        self._round_keys.add(packet.key)
        is_covered = self.covers_the_patch and len(self.packets) == len(self.first_sequences)
        if start is None and (repeats or is_covered):
            return self._start_by_numbers_or_order()
        return start

    def start_after_pause(self) -> int | None:
        """The source has paused. If its last two bursts each had every key once, return where they began."""
        size = len(self.first_sequences)
        start = len(self.packets) - 2 * size
        return start if start >= 0 and self._is_a_frame(start) and self._is_a_frame(start + size) else None

    def best_start(self) -> int:
        """Return the likeliest start, when there is no time left to wait for a sure one."""
        return presumed_start(self._first_round()) if self._rounds > 1 else 0

    def forget(self, key: int) -> None:
        self.packets = [each for each in self.packets if each.key != key]
        self.first_sequences.pop(key, None)
        self._round_keys.discard(key)

    def tail_length(self, start: int) -> int:
        """Return how many packets at the front are the end of a frame whose beginning was missed."""
        return start % len(self.first_sequences) if self.covers_the_patch else 0

    def _is_a_frame(self, start: int) -> bool:
        burst = self.packets[start : start + len(self.first_sequences)]
        follows_a_pause = start == 0 or burst[0].at_s - self.packets[start - 1].at_s >= BURST_GAP_S
        has_no_pause = max(pauses_between([each.at_s for each in burst]), default=0) < BURST_GAP_S
        return follows_a_pause and has_no_pause and len({each.key for each in burst}) == len(burst)

    def _is_after_pause(self, packet: Packet) -> bool:
        return bool(self.packets) and packet.at_s - self.packets[-1].at_s >= BURST_GAP_S

    def _first_round(self) -> list[int]:
        keys: dict[int, None] = {}
        for packet in self.packets:
            if packet.key in keys:
                break
            keys[packet.key] = None
        return list(keys)

    def _start_by_numbers_or_order(self) -> int | None:
        keys = self._first_round()
        sequences = {self.first_sequences[key] for key in keys}
        if len(sequences) == 1 and sequences != {0}:  # A source that does not count leaves the number at 0.
            return 0
        pause = standing_out(pauses_between([each.at_s for each in self.packets[-len(keys) - 1 :]]))
        if pause == len(keys) - 1 == len(self.packets) - 2 and keys == sorted(keys):
            return 0
        if pause is not None and self._rounds <= _MOST_ROUNDS:
            return None  # It is a stall or the boundary, and the next bursts will show which.
        return self.best_start() if self._rounds > 1 or keys == sorted(keys) else None
