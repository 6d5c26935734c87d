"""From the times of a trial to the highest safe rate, and a verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pixelnode.hardware.rates import MOST_DESK_FPS
from pixelnode.rig.model import Rig

STAGES = ("receive", "render", "output", "other")
# The loop may take this share of a period. The rest is for the monitor, a real network, and a warmer day.
_BUSY_SHARE = 0.7
_KEPT_UP = 0.99
_LATE_SHARE = 0.5  # of a period; the node counts a frame as late from there


@dataclass
class Samples:
    """The lists have an item a frame. The stages are the frame loop's processor time."""

    stages_s: dict[str, list[float]] = field(default_factory=lambda: {stage: [] for stage in STAGES})
    lateness_s: list[float] = field(default_factory=list)
    starts_s: list[float] = field(default_factory=list)
    is_realtime: bool = False
    packets: int = 0
    lost_packets: int = 0
    output_faults: int = 0

    @property
    def fps(self) -> float:
        return (len(self.starts_s) - 1) / (self.starts_s[-1] - self.starts_s[0])


def headroom(rig: Rig, samples: Samples) -> dict[str, Any]:
    work_s = np.sum(list(samples.stages_s.values()), axis=0).tolist()
    wire_s = max(route.bus.frame_s for route in rig.routes)
    periods_s = {
        # There is one buffer, so a frame is encoded while its line rests.
        "wire": wire_s and wire_s + float(np.median(samples.stages_s["output"])),
        "processor": _slow(work_s) / _BUSY_SHARE,
        "lateness": _slow(samples.lateness_s) / _LATE_SHARE,
        "node": 1 / max(MOST_DESK_FPS, rig.fps),
    }
    limit = max(periods_s, key=periods_s.__getitem__)
    safe_fps = math.floor(round(10 / periods_s[limit], 6)) / 10
    problem = _problem(rig, samples, safe_fps, limit)
    return {
        "ok": problem is None,
        "verdict": problem or f"This machine keeps up with the patch at {rig.fps:g} fps.",
        "target_fps": rig.fps,
        "fps": round(samples.fps, 1),
        "frames": len(samples.starts_s),
        "realtime": samples.is_realtime,
        "packets": samples.packets,
        "lost_packets": samples.lost_packets,
        "stages_ms": {
            name: _spread_ms(each) for name, each in (samples.stages_s | {"total": work_s}).items()
        },
        "lateness_ms": _spread_ms(samples.lateness_s),
        "safe_fps": safe_fps,
        "limited_by": limit,
    }


def _problem(rig: Rig, samples: Samples, safe_fps: float, limit: str) -> str | None:
    if samples.output_faults:
        return "An output failed during the trial; run the patch, and read the cause in its log."
    less_late = "stop other programs" if samples.is_realtime else "start it with sudo, for real-time priority"
    if safe_fps < rig.fps:
        cures = {"wire": "move LEDs to another line", "processor": "use a faster Pi, or a second one"}
        cure = f"set `fps: {max(1, math.floor(safe_fps))}`, or {cures.get(limit, less_late)}"
        return f"{rig.fps:g} fps is too close to the limit; {cure}."
    if samples.fps < _KEPT_UP * rig.fps:
        return f"Only {samples.fps:.1f} of {rig.fps:g} frames a second went out; lower `fps`, or {less_late}."
    if samples.lost_packets:
        return "Packets came faster than they were read; raise net.core.rmem_max, as `pixelnode doctor` says."
    return None


def _slow(times_s: Sequence[float]) -> float:
    return float(np.percentile(times_s, 99))


def _spread_ms(times_s: Sequence[float]) -> dict[str, float]:
    figures = (float(np.median(times_s)), _slow(times_s), max(times_s))
    return {name: round(1000 * each, 3) for name, each in zip(("median", "p99", "max"), figures, strict=True)}
