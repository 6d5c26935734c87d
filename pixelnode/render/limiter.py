"""Keeps the current within the limits of outputs and supplies."""

import numpy as np

from pixelnode.rig.power import Light, Load, Power

# Sums in single precision are a little inexact, so the limiter aims this much lower.
_MARGIN = 1 - 1e-4


class Limiter:
    """Dims a load evenly, which keeps its hues. It has no memory, so a still look cannot pump."""

    def __init__(self, power: Power, light: Light, highest: Light, result: Light) -> None:
        """Each frame, `light` holds the exact levels and `highest` the most that they can round to."""
        self._budgets = [
            (load, (load.max_amps - load.idle_amps) * _MARGIN)
            for load in (*power.outputs, *power.supplies)
            if load.max_amps is not None and load.peak_amps > load.max_amps + 1e-9
        ]
        self._weights = [run.amps_per_level for run in power.runs]
        self._light, self._highest, self._result = (
            [levels[run.wire] for run in power.runs] for levels in (light, highest, result)
        )
        self.needed = bool(self._budgets)
        self.scales: dict[Load, float] = {}  # of the loads that the last frame overdrew

    def limit(self) -> None:
        """Overwrite `result` where a load is overdrawn. Those levels round down and are not dithered."""
        self.scales = {}
        run_scales: dict[int, float] = {}
        for load, budget in self._budgets:
            if self._amps(load, self._highest) > budget:
                scale = self.scales[load] = budget / max(self._amps(load, self._light), budget)
                for run in load.runs:
                    run_scales[run] = min(scale, run_scales.get(run, 1.0))
        for run, scale in run_scales.items():
            np.multiply(self._light[run], scale, out=self._result[run])

    def _amps(self, load: Load, levels: list[Light]) -> float:
        amps = 0.0
        for run in load.runs:
            amps += float(self._weights[run].dot(levels[run]))
        return amps
