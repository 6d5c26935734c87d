"""Pulse times: what a clock divider makes, and how far that misses a datasheet.

rpi-ws281x sends three symbols a bit, 100 or 110, so one divider fixes all four times.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from pixelnode.hardware.chips import Chip


@dataclass(frozen=True)
class Pulses:
    t0h_ns: float
    t1h_ns: float
    period_ns: float

    @classmethod
    def of_divider(cls, clock_hz: int, divider: int) -> "Pulses":
        symbol_ns = divider * 1e9 / clock_hz
        return cls(symbol_ns, 2 * symbol_ns, 3 * symbol_ns)

    def times_ns(self) -> dict[str, float]:
        return {
            "T0H": self.t0h_ns,
            "T1H": self.t1h_ns,
            "T0L": self.period_ns - self.t0h_ns,
            "T1L": self.period_ns - self.t1h_ns,
            "period": self.period_ns,
        }

    def misses_ns(self, chip: Chip) -> dict[str, float]:
        """Each time outside the chip's window: above it is positive, below it negative."""
        times = self.times_ns()
        misses = {
            name: times[name] - min(max(times[name], shortest), longest)
            for name, (shortest, longest) in chip.windows_ns.items()
        }
        return {name: miss for name, miss in misses.items() if miss}


PIO_PULSES = Pulses(375, 875, 1250)


def choose_divider(clock_hz: int, khz: int, chips: Sequence[Chip]) -> int:
    """The divider that misses least, and of those the nearest to the nominal rate.

    T0H is never too long, whatever else that costs: an LED would read such a 0 as a 1.
    """
    nominal = clock_hz // (3000 * khz)
    if khz == 400:  # no datasheet gives times for this mode
        return nominal

    def badness(divider: int) -> tuple[bool, float, int]:
        misses = [Pulses.of_divider(clock_hz, divider).misses_ns(chip) for chip in chips]
        return (
            any(miss.get("T0H", 0) > 0 for miss in misses),
            max((abs(ns) for miss in misses for ns in miss.values()), default=0),
            abs(divider - nominal),
        )

    return min(range(nominal // 2, nominal * 3 // 2), key=badness)
