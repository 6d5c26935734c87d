"""How far counters have risen lately."""

from collections.abc import Hashable, Mapping


class Meter:
    def __init__(self) -> None:
        self.recent: dict[Hashable, int] = {}  # the rise between the last two readings
        self.span_s = 0.0
        self._counts: Mapping[Hashable, int] = {}
        self._read_s = 0.0

    def read(self, counts: Mapping[Hashable, int], now_s: float) -> None:
        before, self._counts = self._counts, counts
        self.recent = {key: count - before[key] for key, count in counts.items() if key in before}
        self.span_s, self._read_s = now_s - self._read_s, now_s
