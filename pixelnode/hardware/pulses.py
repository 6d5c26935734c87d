"""Pulse times: what a code makes at a clock divider, how far that misses a datasheet, and the best code."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

from pixelnode.hardware.chips import CHIPS, Chip

_NOMINAL_PERIOD_NS = 1250
# Margin is sought only near the nominal rate, and up to about what a level shifter may move an edge by.
_ENOUGH_MARGIN_NS = 40
_NEAR_NOMINAL = 0.06


@dataclass(frozen=True)
class Pulses:
    t0h_ns: float
    t1h_ns: float
    period_ns: float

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

    def margin_ns(self, chip: Chip) -> float:
        """From the nearest end of any window; negative if one is missed."""
        times = self.times_ns()
        return min(
            (min(times[name] - low, high - times[name]) for name, (low, high) in chip.windows_ns.items()),
            default=_ENOUGH_MARGIN_NS,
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

    def badness(divider: int) -> tuple[float, ...]:
        symbol_ns, distance = divider * 1e9 / clock_hz, abs(divider / nominal - 1)
        zero_is_long, shortfall_ns = max(_best_code(symbol_ns, symbols, chip.name)[0] for chip in chips)
        return zero_is_long, max(shortfall_ns, 0), distance > _NEAR_NOMINAL, shortfall_ns, distance

    divider = min(range(int(nominal * 0.7), int(nominal * 1.4) + 1), key=badness)
    codes = (_best_code(divider * 1e9 / clock_hz, symbols, chip.name)[1] for chip in chips)
    return Coding(divider, tuple(codes))


@functools.cache
def _best_code(symbol_ns: float, symbols: int, chip_name: str) -> tuple[tuple[bool, float], Code]:
    chip = CHIPS[chip_name]

    def badness(code: Code) -> tuple[bool, float]:
        pulses = code.pulses(symbol_ns)
        return _zero_reads_as_one(pulses, chip), -min(pulses.margin_ns(chip), _ENOUGH_MARGIN_NS)

    codes = [Code(symbols, zero, one) for zero in range(1, symbols) for one in range(symbols - 1, zero, -1)]
    best = min(codes, key=badness)
    return badness(best), best


def coarse_coding(clock_hz: int, khz: int, chips: Sequence[Chip]) -> Coding:
    """100 and 110: a line may be a third longer, but one divider fixes all four times."""
    code, nominal = Code(3, 1, 2), clock_hz // (3000 * khz)
    exact = [chip for chip in chips if not chip.is_family and khz == 800]  # no datasheet has times for 400

    def badness(divider: int) -> tuple[bool, float, int]:
        pulses = code.pulses(divider * 1e9 / clock_hz)
        return (
            any(_zero_reads_as_one(pulses, chip) for chip in exact),
            max([0, *(-pulses.margin_ns(chip) for chip in exact)]),
            abs(divider - nominal),
        )

    return Coding(min(range(nominal // 2, nominal * 3 // 2), key=badness), (code,) * len(chips))


def _zero_reads_as_one(pulses: Pulses, chip: Chip) -> bool:
    """The miss that is avoided whatever else that costs."""
    return pulses.misses_ns(chip).get("T0H", 0) > 0
