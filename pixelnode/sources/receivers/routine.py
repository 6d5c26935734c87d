"""Most desks send the same universes in the same order for hours. Their packets are taken a run at a time.

A routine knows the headers that come next, so a run is compared and stored without a loop in Python. The
streams themselves are brought up to date only when somebody looks at one.
"""

from collections.abc import Sequence

import numpy as np

from pixelnode.patch.limits import SLOTS
from pixelnode.sources.framing.burst import Burst
from pixelnode.sources.receivers.batch import Batch
from pixelnode.sources.receivers.shortcut import Shortcut

_NEXT_NUMBER = bytes([*range(1, 256), 0])
_WRAPPED = 0  # what follows 255 is for the full rules to judge


class Routine:
    def __init__(self, ways: Sequence[Shortcut], next_place: int) -> None:
        """`ways` is one round."""
        self.is_open = True
        self._first = first = ways[0]
        self._streams = streams = [way.stream for way in ways]
        self._sizes = [way.size for way in ways]
        self._number_at, self._header_bytes = len(first.head), len(first.head) + 1 + len(first.tail)
        self._headers = bytearray().join(
            way.head + bytes([_NEXT_NUMBER[way.stream.sequence.last]]) + way.tail for way in ways
        )
        self._came = bytearray(self._headers)
        self._came_rows = np.frombuffer(self._came, np.uint8).reshape(len(ways), -1)
        keys, slot_counts = tuple(each.key for each in streams), tuple(way.slot_count for way in ways)
        self._round = self._last_round = Burst(keys, slot_counts)
        self._round.times_s = [stream.heard_s for stream in streams[:next_place]]
        self._taken = self._booked = self._began = next_place  # packets
        for stream in streams:
            stream.routine = self

    @classmethod
    def learn(cls, trail: Sequence[Shortcut]) -> "Routine | None":
        """From the shortcuts that were last taken, if they are one desk's and keep their order."""
        length = len(set(trail))
        if len(trail) < 2 * length or trail[length:] != trail[:-length]:
            return None
        ways = list(trail[-length:])
        desks = {(way.address, way.assembler, way.hold, way.is_held) for way in ways}
        if len(desks) > 1 or any(way.stream.shortcut is not way for way in ways):
            return None
        first_key = ways[0].assembler.first_key  # so that a round is a frame
        first = next((place for place, way in enumerate(ways) if way.stream.key == first_key), 0)
        return cls(ways[first:] + ways[:first], -first % length)

    def take(self, batch: Batch, start: int) -> int:
        """Take the packets from `start` on for as long as they are the expected ones. Return how many."""
        first, place = self._first, self._taken % len(self._sizes)
        if batch.sizes[start] != self._sizes[place] or first.hold.active is not first.is_held:
            return 0
        numbers = self._expected_numbers(batch, start, place)
        length, step = len(numbers), self._header_bytes
        theirs, end = slice(start, start + length), place + length
        if (
            not length
            or _WRAPPED in numbers
            or batch.sizes[theirs] != self._sizes[place:end]
            or batch.addresses[theirs].count(first.address) != length
        ):
            return 0
        self._headers[place * step + self._number_at : end * step : step] = numbers.translate(_NEXT_NUMBER)
        self._taken += length

        burst = self._round
        if not place:
            self._last_round, burst = burst, Burst(burst.keys, burst.slot_counts)
            self._round = burst
        burst.times_s += batch.times_s[theirs]
        burst.levels[place:end] = batch.places.rows[theirs, step : step + SLOTS]
        if first.is_held:
            for key, slots, at_s, _ in burst.packets_from(place):
                first.hold.hold(key, slots, at_s)
        else:
            first.assembler.add_run(burst, place)
        return length

    def _expected_numbers(self, batch: Batch, start: int, place: int) -> bytearray:
        """The sequence numbers of as many packets as have the headers that are next in this round."""
        step, length = self._header_bytes, min(len(batch.sizes) - start, len(self._sizes) - place)
        self._came_rows[:length] = batch.places.rows[start : start + length, :step]
        came = self._came[: length * step]
        if not self._headers.startswith(came, place * step):
            wanted = np.frombuffer(self._headers, np.uint8, len(came), place * step)
            length = int((np.frombuffer(came, np.uint8) != wanted).argmax()) // step
        return came[self._number_at : length * step : step]

    def book(self) -> None:
        """Bring the streams' times and counts up to date."""
        booked, taken, length = self._booked, self._taken, len(self._streams)
        if booked < taken:
            self._booked = taken
            times_s = self._round.times_s + self._last_round.times_s[len(self._round) :]
            for turn in range(booked, min(taken, booked + length)):
                stream = self._streams[place := turn % length]
                stream.hear(times_s[place], stream.slots, len(range(turn, taken, length)))

    def close(self) -> None:
        self.book()
        self.is_open, length = False, len(self._streams)
        numbers = self._headers[self._number_at :: self._header_bytes]
        for turn in range(max(self._began, self._taken - length), self._taken):
            stream = self._streams[place := turn % length]
            stream.sequence.last = numbers[place] - 1 & 0xFF
            stream.slots = (self._round if place < len(self._round) else self._last_round).slots_at(place)
        for stream in self._streams:
            stream.routine = None
