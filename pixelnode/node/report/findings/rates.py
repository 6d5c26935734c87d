"""Says when a desk's frames are dropped or repeated, and what would cure it."""

import math
from collections.abc import Iterator
from statistics import fmean, linear_regression

from pixelnode.node.clocks.pacing import SLOWEST_LOCK_FPS
from pixelnode.node.engine import Engine
from pixelnode.node.report.findings.outputs import Finding
from pixelnode.node.report.meter import Meter
from pixelnode.rig.model import Rig
from pixelnode.sources.framing.frame import pauses_between
from pixelnode.sources.mixer import REST_S
from pixelnode.sources.senders import Sender

_FEWEST_FRAMES = 24
_SAME_RATE = 0.02
_WIFI_DELAY_MS = 150


def rate_findings(engine: Engine, meter: Meter, now_s: float) -> Iterator[Finding]:
    rig, locked = engine.rig, engine.locked
    rates = (_frames_per_s(sender, now_s) for sender in engine.hub.roster.senders if sender.is_winning)
    desk_fps, dropped = max(rates, default=0), meter.rate("dropped")
    if rig.patch.clock == "desk":
        if dropped > 1 and desk_fps > (1 + _SAME_RATE) * rig.fps:
            text = (
                f"The desk is faster than {rig.fps:g} fps, so this node skips frames and may lag the others."
            )
            yield Finding("desk_too_fast", "warning", text, "Raise `fps`, or lower the desk's rate.")
        elif dropped > 1:
            yield _uneven(dropped, f"Use a cable, or `clock: locked` with `delay_ms: {_WIFI_DELAY_MS}`.")
    elif locked and locked.cadence:
        if locked.is_over_ceiling:
            text = f"The desk is faster than {rig.ceiling_fps:g} fps, so frames are dropped, evenly."
            yield Finding("desk_too_fast", "warning", text, _raise_the_ceiling(rig))
        elif dropped > 1 or locked.cadence.jitter_s > locked.delay_s + locked.period_s / 2:
            wanted_ms = 50 * math.ceil((locked.cadence.jitter_s + locked.delay_s / 10 + 0.03) / 0.05)
            yield _uneven(dropped, f"Use a cable, or set `delay_ms: {wanted_ms}`.")
    elif not locked and desk_fps >= SLOWEST_LOCK_FPS:
        yield from _against_fixed_clock(rig, desk_fps, dropped)


def _against_fixed_clock(rig: Rig, desk_fps: float, dropped: float) -> Iterator[Finding]:
    rates = f"The desk sends {desk_fps:.0f} frames a second and this node shows {rig.fps:g}"
    cure = "Set `clock: locked`, and the node takes the desk's rate."
    if desk_fps > (1 + _SAME_RATE) * rig.fps:
        if desk_fps > (1 + _SAME_RATE) * rig.ceiling_fps:
            cure = f"Set `clock: locked`. {_raise_the_ceiling(rig)}"
        yield Finding("desk_rate", "warning", f"{rates}, so {1 - rig.fps / desk_fps:.0%} are dropped.", cure)
    elif desk_fps < (1 - _SAME_RATE) * rig.fps:
        yield Finding("desk_rate", "info", f"{rates}, so frames are repeated.", cure)
    elif dropped > 1:
        yield _uneven(dropped, f"Use a cable, or `clock: locked` with `delay_ms: {_WIFI_DELAY_MS}`.")


def _uneven(dropped: float, fix: str) -> Finding:
    loss = f", and {dropped:.0f} a second are dropped" if dropped >= 1 else ""
    return Finding(
        "uneven_frames", "warning", f"The desk's frames arrive unevenly, as over Wi-Fi{loss}.", fix
    )


def _raise_the_ceiling(rig: Rig) -> str:
    if rig.patch.fps:
        return "Remove or raise `fps`, or lower the desk's rate."
    return f"The longest line allows {rig.ceiling_fps:g} fps: shorten it, or lower the desk's rate."


def _frames_per_s(sender: Sender, now_s: float) -> float:
    """While it is sending. A desk that leaves out unchanged frames still has a rate of its own."""
    arrivals_s = list(sender.arrivals_s)
    rests = [
        place for place, pause_s in enumerate(pauses_between([*arrivals_s, now_s]), 1) if pause_s > REST_S
    ]
    arrivals_s = arrivals_s[max(rests, default=0) :]
    if len(arrivals_s) < _FEWEST_FRAMES:
        return 0.0
    intervals_s = sorted(pauses_between(arrivals_s))
    short_s = intervals_s[len(intervals_s) // 4]
    if intervals_s[1] > 0.75 * short_s > 0.002:
        return 1 / fmean(each for each in intervals_s if each < 1.6 * short_s)
    return 1 / max(linear_regression(range(len(arrivals_s)), arrivals_s).slope, 1e-6)
