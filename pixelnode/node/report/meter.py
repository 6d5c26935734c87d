"""Turns counters into rates."""

from collections.abc import Hashable, Mapping


class Meter:
    def __init__(self) -> None:
        self._counts: Mapping[Hashable, int] = {}
        self._before: Mapping[Hashable, int] = {}
        self._read_s = self._span_s = 0.0

    def read(self, counts: Mapping[Hashable, int], now_s: float) -> None:
        self._before, self._counts = self._counts, counts
        self._span_s, self._read_s = now_s - self._read_s, now_s

    def rate(self, key: Hashable) -> float:
        """A second, between the last two readings."""
        if key not in self._before or key not in self._counts:
            return 0.0
        return round((self._counts[key] - self._before[key]) / self._span_s, 1)
