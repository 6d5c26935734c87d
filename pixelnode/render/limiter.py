"""Keeps the current within the limits of outputs and supplies."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pixelnode.rig.power import Light, Load, Power, Run

# Sums in single precision are a little inexact, so the limiter aims this much lower.
_MARGIN = 1 - 1e-4


class _Group(NamedTuple):
    """Neighbouring runs that draw alike, such as equal lines. Each has a row, so one call serves all."""

    runs: list[int]
    weights: Light
    light: Light
    result: Light


class Limiter:
    """Dims a load evenly, which keeps its hues. It has no memory, so a still look cannot pump."""

    def __init__(self, power: Power, light: Light, result: Light, highest: Callable[[slice], Light]) -> None:
        """Each frame, `light` holds the exact levels. `highest` gives the most that some can round to."""
        self._runs, self._highest = power.runs, highest
        self._weights = [run.amps_per_level for run in power.runs]
        self._light, self._result = ([levels[run.wire] for run in power.runs] for levels in (light, result))
        self._groups = list(_groups(power.runs, light, result))
        # With each budget: the most that rounding can add or take, which is a step on every byte.
        self._budgets = [
            (
                load,
                (load.max_amps - load.idle_amps) * _MARGIN,
                sum(float(self._weights[run].sum()) for run in load.runs),
            )
            for load in (*power.outputs, *power.supplies)
            if load.max_amps is not None and load.peak_amps > load.max_amps + 1e-9
        ]
        self.needed = bool(self._budgets)
        self.scales: dict[Load, float] = {}  # of the loads that the last frame overdrew

    def limit(self) -> None:
        """Overwrite `result` where a load is overdrawn. Those levels round down and are not dithered."""
        self.scales, run_amps, run_scales = {}, [], dict[int, float]()
        for group in self._groups:
            run_amps += group.light.dot(group.weights).tolist()
        for load, budget, rounding in self._budgets:
            amps = 0.0
            for run in load.runs:
                amps += run_amps[run]
            if amps > budget + rounding or (amps > budget - rounding and self._rounded_amps(load) > budget):
                scale = self.scales[load] = budget / amps if amps > budget else 1.0
                for run in load.runs:
                    if scale <= run_scales.get(run, 1.0):
                        run_scales[run] = scale
        for group in self._groups if run_scales else ():
            scales = list(map(run_scales.get, group.runs))
            if len(scales) > 1 and None not in scales:
                np.multiply(group.light, np.array(scales, np.float32, ndmin=2).T, out=group.result)
                continue
            for run, run_scale in zip(group.runs, scales, strict=True):
                if run_scale is not None:
                    np.multiply(self._light[run], run_scale, out=self._result[run])

    def _rounded_amps(self, load: Load) -> float:
        return sum(float(self._weights[run].dot(self._highest(self._runs[run].wire))) for run in load.runs)


def _groups(runs: Sequence[Run], light: Light, result: Light) -> Iterator[_Group]:
    for _, alike in groupby(range(len(runs)), lambda run: runs[run].amps_per_level.tobytes()):
        members = list(alike)
        first, last = runs[members[0]], runs[members[-1]]
        rows = (each[first.wire.start : last.wire.stop].reshape(len(members), -1) for each in (light, result))
        yield _Group(members, first.amps_per_level, *rows)
