"""Pulse times: what a code makes at a clock divider, how far that misses a datasheet, and the best code."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from pixelnode.hardware.chips import Chip

_NOMINAL_PERIOD_NS = 1250
# Margin is sought only near the nominal rate, and up to about what a level shifter may move an edge by.
_ENOUGH_MARGIN_NS = 40
_NEAR_NOMINAL = 0.06


@dataclass(frozen=True)
class Pulses:
    t0h_ns: float
    t1h_ns: float
    period_ns: float
    tick_ns: float = 0.0  # if edges can only fall on the ticks of another clock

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
        times, misses = self.times_ns(), {}
        for name, (shortest, longest) in chip.windows_ns.items():
            least, most = self._extremes(times[name])
            if miss := max(most - longest, 0) or min(least - shortest, 0):
                misses[name] = miss
        return misses

    def margins_ns(self, chip: Chip) -> list[float]:
        """From the nearest end of each window, the smallest first; negative where one is missed."""
        times = self.times_ns()
        margins = (
            min(times[name] - low, high - times[name]) for name, (low, high) in chip.windows_ns.items()
        )
        return sorted(margins) or [_ENOUGH_MARGIN_NS]

    def _extremes(self, time_ns: float) -> tuple[float, float]:
        tick_ns = self.tick_ns
        return (
            (time_ns // tick_ns * tick_ns, -(-time_ns // tick_ns) * tick_ns)
            if tick_ns
            else (time_ns, time_ns)
        )


@dataclass(frozen=True)
class Code:
    """A bit is `symbols` equal steps, of which the first `zero_high` or `one_high` are high."""

    symbols: int
    zero_high: int
    one_high: int

    def pulses(self, symbol_ns: float) -> Pulses:
        return Pulses(self.zero_high * symbol_ns, self.one_high * symbol_ns, self.symbols * symbol_ns)

    def pattern(self, bit: int) -> str:
        return ("1" * (self.one_high if bit else self.zero_high)).ljust(self.symbols, "0")


@dataclass(frozen=True)
class Coding:
    """Lines on one clock share the divider, and each has a code of its own."""

    divider: int
    codes: tuple[Code, ...]


def describe_misses(misses_ns: dict[str, float] | dict[str, int]) -> str:
    return ", ".join(f"{name} {ns:+.0f} ns" for name, ns in misses_ns.items())


def fine_coding(clock_hz: int, chips: Sequence[Chip], symbols: int = 4) -> Coding:
    """The divider and codes that lie best inside the windows, and of equals the nearest to 800 kbit/s."""
    nominal = clock_hz * _NOMINAL_PERIOD_NS / symbols / 1e9

    def shortfall(symbol_ns: float, chip: Chip) -> tuple[bool, float]:
        pulses = best_code(symbol_ns, symbols, chip).pulses(symbol_ns)
        return _zero_reads_as_one(pulses, chip), -min(pulses.margins_ns(chip)[0], _ENOUGH_MARGIN_NS)

    def badness(divider: int) -> tuple[float, ...]:
        symbol_ns, distance = divider * 1e9 / clock_hz, abs(divider / nominal - 1)
        zero_is_long, shortfall_ns = max(shortfall(symbol_ns, chip) for chip in chips)
        return zero_is_long, max(shortfall_ns, 0), distance > _NEAR_NOMINAL, shortfall_ns, distance

    divider = min(range(int(nominal * 0.7), int(nominal * 1.4) + 1), key=badness)
    return Coding(divider, tuple(best_code(divider * 1e9 / clock_hz, symbols, chip) for chip in chips))


def best_code(symbol_ns: float, symbols: int, chip: Chip, least_low: int = 1) -> Code:
    """For a chip without windows it is the nearest to a quarter and three quarters of a bit, as most take."""

    def goodness(code: Code) -> tuple[bool, list[float], float]:
        pulses = code.pulses(symbol_ns)
        distance = abs(code.zero_high / symbols - 0.25) + abs(code.one_high / symbols - 0.75)
        return not _zero_reads_as_one(pulses, chip), pulses.margins_ns(chip), -distance

    highs = combinations(range(1, symbols - least_low + 1), 2)
    return max((Code(symbols, zero, one) for zero, one in highs), key=goodness)


def coarse_coding(clock_hz: int, khz: int, chips: Sequence[Chip]) -> Coding:
    """100 and 110: a line may be a third longer, but one divider fixes all four times."""
    code, nominal = Code(3, 1, 2), clock_hz // (3000 * khz)
    exact = [chip for chip in chips if not chip.is_family and khz == 800]  # no datasheet has times for 400

    def badness(divider: int) -> tuple[bool, float, int]:
        pulses = code.pulses(divider * 1e9 / clock_hz)
        return (
            any(_zero_reads_as_one(pulses, chip) for chip in exact),
            max([0, *(-pulses.margins_ns(chip)[0] for chip in exact)]),
            abs(divider - nominal),
        )

    return Coding(min(range(nominal // 2, nominal * 3 // 2), key=badness), (code,) * len(chips))


def _zero_reads_as_one(pulses: Pulses, chip: Chip) -> bool:
    """The miss that is avoided whatever else that costs."""
    return pulses.misses_ns(chip).get("T0H", 0) > 0
