"""What each output and each supply feeds, and the current that a level on each wire byte draws."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.faults import KeyPath
from pixelnode.patch.model import Patch
from pixelnode.rig.fixture import COLORS, Look, PlacedFixture

Light = NDArray[np.float32]  # one level a wire byte, 0 to 255, not yet rounded


@dataclass(frozen=True, eq=False)
class Run:
    """Neighbouring fixtures on one output and one supply."""

    output: int
    supply: str | None
    wire: slice
    amps_per_level: Light
    idle_amps: float
    peak_amps: float  # at full white with the patch's brightness, before any limit
    peak_watts: float


@dataclass(frozen=True, eq=False)
class Load:
    """All that one output or one supply feeds."""

    path: KeyPath
    runs: tuple[int, ...]
    max_amps: float | None
    idle_amps: float
    peak_amps: float
    peak_watts: float


class Power:
    def __init__(self, patch: Patch, fixtures: Sequence[PlacedFixture]) -> None:
        self.runs = _runs(fixtures)
        self.outputs = [
            self._load(("outputs", index), [run.output == index for run in self.runs], output.max_amps)
            for index, output in enumerate(patch.outputs)
        ]
        self.supplies = [
            self._load(
                ("supplies", index), [run.supply == each.name.lower() for run in self.runs], each.max_amps
            )
            for index, each in enumerate(patch.supplies)
        ]

    def amps(self, load: Load, wire: NDArray[np.uint8]) -> float:
        runs = [self.runs[index] for index in load.runs]
        return load.idle_amps + sum(float(run.amps_per_level.dot(wire[run.wire])) for run in runs)

    def _load(self, path: KeyPath, members: list[bool], max_amps: float | None) -> Load:
        runs = {index: run for index, run in enumerate(self.runs) if members[index]}
        return Load(
            path,
            tuple(runs),
            max_amps,
            idle_amps=sum(run.idle_amps for run in runs.values()),
            peak_amps=sum(run.peak_amps for run in runs.values()),
            peak_watts=sum(run.peak_watts for run in runs.values()),
        )


def _runs(fixtures: Sequence[PlacedFixture]) -> list[Run]:
    runs = []
    first_byte = 0
    for (output, supply), grouped in groupby(fixtures, lambda each: (each.output, each.look.supply)):
        members = list(grouped)
        weights = np.concatenate([_amps_per_level(each.look, each.leds) for each in members])
        peaks = [_peak_amps(each) for each in members]
        runs.append(
            Run(
                output,
                supply,
                wire=slice(first_byte, first_byte + len(weights)),
                amps_per_level=weights.astype(np.float32),
                idle_amps=sum(each.leds * each.look.idle_ma for each in members) / 1000,
                peak_amps=sum(peaks),
                peak_watts=sum(amps * each.look.volts for amps, each in zip(peaks, members, strict=True)),
            )
        )
        first_byte += len(weights)
    return runs


@functools.lru_cache(16)
def _amps_per_level(look: Look, leds: int) -> NDArray[np.float64]:
    return np.tile([look.full_ma[COLORS.index(color)] / 255_000 for color in look.order], leds)


def _peak_amps(fixture: PlacedFixture) -> float:
    """Every colour of every LED that can light, as test patterns reach even those that the desk cannot."""
    lit = int(np.count_nonzero(fixture.pixel_of_led >= 0))
    return fixture.leds * fixture.look.idle_ma / 1000 + lit * _white_amps(fixture.look)


@functools.lru_cache(16)
def _white_amps(look: Look) -> float:
    levels = np.array([255 * look.gains[COLORS.index(color)] for color in look.order])
    highest = np.ceil(levels) if look.dither or look.is_fine else np.floor(levels + 0.501)
    return float(highest.dot(_amps_per_level(look, 1)))
