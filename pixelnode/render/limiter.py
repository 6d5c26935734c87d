"""Keeps the current within the limits of outputs and supplies."""

from collections.abc import Callable

import numpy as np

from pixelnode.rig.power import Light, Load, Power

# Sums in single precision are a little inexact, so the limiter aims this much lower.
_MARGIN = 1 - 1e-4


class Limiter:
    """Dims a load evenly, which keeps its hues. It has no memory, so a still look cannot pump."""

    def __init__(self, power: Power, light: Light, result: Light, highest: Callable[[slice], Light]) -> None:
        """Each frame, `light` holds the exact levels. `highest` gives the most that some can round to."""
        self._runs, self._highest = power.runs, highest
        shared: dict[bytes, Light] = {}  # equal lines share theirs, which then stay in the cache
        self._weights = [
            shared.setdefault(run.amps_per_level.tobytes(), run.amps_per_level) for run in power.runs
        ]
        self._light, self._result = ([levels[run.wire] for run in power.runs] for levels in (light, result))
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
        self.scales = {}
        run_scales: dict[int, float] = {}
        for load, budget, rounding in self._budgets:
            amps = 0.0
            for run in load.runs:
                amps += float(self._weights[run].dot(self._light[run]))
            if amps > budget + rounding or (amps > budget - rounding and self._rounded_amps(load) > budget):
                scale = self.scales[load] = budget / max(amps, budget)
                for run in load.runs:
                    run_scales[run] = min(scale, run_scales.get(run, 1.0))
        for run, scale in run_scales.items():
            np.multiply(self._light[run], scale, out=self._result[run])

    def _rounded_amps(self, load: Load) -> float:
        return sum(float(self._weights[run].dot(self._highest(self._runs[run].wire))) for run in load.runs)
