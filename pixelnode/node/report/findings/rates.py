"""Says when a desk's frames are dropped or repeated, and what would cure it."""

import math
from collections.abc import Iterator
from statistics import fmean, linear_regression

from pixelnode.node.clocks.pacing import SLOWEST_LOCK_FPS
from pixelnode.node.report.facts import Facts, Finding, Outline
from pixelnode.sources.framing.frame import REST_S, pauses_between

_FEWEST_FRAMES = 24
_SAME_RATE = 0.02
_WIFI_DELAY_MS = 150


def find(facts: Facts) -> Iterator[Finding]:
    outline, counters, lock = facts.outline, facts.counters, facts.counters.lock
    rates = (
        _frames_per_s(source.arrivals_s, counters.now_s)
        for source, streams in zip(counters.sources, facts.streams_of_source, strict=True)
        if any(stream.winning for stream in streams)
    )
    desk_fps, dropped = max(rates, default=0), facts.rate(counters.frames.recent_dropped)
    if outline.clock == "desk":
        if dropped > 1 and desk_fps > (1 + _SAME_RATE) * outline.fps:
            text = (
                f"The desk is faster than {outline.fps:g} fps, "
                "so this node skips frames and may lag the others."
            )
            yield Finding("desk_too_fast", "warning", text, "Raise `fps`, or lower the desk's rate.")
        elif dropped > 1:
            yield _uneven(dropped, f"Use a cable, or `clock: locked` with `delay_ms: {_WIFI_DELAY_MS}`.")
    elif lock and lock.swing_fps:
        yield _swinging(outline, *lock.swing_fps, dropped)
    elif lock and lock.desk_period_s:
        if lock.is_over_ceiling:
            text = f"The desk is faster than {outline.ceiling_fps:g} fps, so frames are dropped, evenly."
            yield Finding("desk_too_fast", "warning", text, _raise_the_ceiling(outline))
        elif dropped > 1 or lock.jitter_s > lock.delay_s + counters.frames.period_s / 2:
            wanted_ms = 50 * math.ceil((lock.jitter_s + lock.delay_s / 10 + 0.03) / 0.05)
            yield _uneven(dropped, f"Use a cable, or set `delay_ms: {wanted_ms}`.")
    elif not lock and desk_fps >= SLOWEST_LOCK_FPS:
        yield from _against_fixed_clock(outline, desk_fps, dropped)


def _against_fixed_clock(outline: Outline, desk_fps: float, dropped: float) -> Iterator[Finding]:
    rates = f"The desk sends {desk_fps:.0f} frames a second and this node shows {outline.fps:g}"
    cure = "Set `clock: locked`, and the node takes the desk's rate."
    if desk_fps > (1 + _SAME_RATE) * outline.fps:
        if desk_fps > (1 + _SAME_RATE) * outline.ceiling_fps:
            cure = f"Set `clock: locked`. {_raise_the_ceiling(outline)}"
        yield Finding(
            "desk_rate", "warning", f"{rates}, so {1 - outline.fps / desk_fps:.0%} are dropped.", cure
        )
    elif desk_fps < (1 - _SAME_RATE) * outline.fps:
        yield Finding("desk_rate", "info", f"{rates}, so frames are repeated.", cure)
    elif dropped > 1:
        yield _uneven(dropped, f"Use a cable, or `clock: locked` with `delay_ms: {_WIFI_DELAY_MS}`.")


def _swinging(outline: Outline, slowest_fps: float, fastest_fps: float, dropped: float) -> Finding:
    text = f"The desk's own rate swings between about {slowest_fps:.0f} and {fastest_fps:.0f} frames a second"
    fix = (
        "Its computer may be overloaded: close other programs, or set the desk to a rate that it can hold. "
        "If the desk sends only what has changed, make it send every frame."
    )
    if dropped and fastest_fps > outline.ceiling_fps:
        text += f", and this node shows at most {outline.ceiling_fps:g}, so frames are dropped."
        return Finding("unsteady_desk", "warning", text, f"{fix} {_raise_the_ceiling(outline)}")
    return Finding("unsteady_desk", "warning", f"{text}, so motion may look uneven.", fix)


def _uneven(dropped: float, fix: str) -> Finding:
    loss = f", and {dropped:.0f} a second are dropped" if dropped >= 1 else ""
    return Finding(
        "uneven_frames", "warning", f"The desk's frames arrive unevenly, as over Wi-Fi{loss}.", fix
    )


def _raise_the_ceiling(outline: Outline) -> str:
    if outline.has_written_fps:
        return "Remove or raise `fps`, or lower the desk's rate."
    return f"The longest line allows {outline.ceiling_fps:g} fps: shorten it, or lower the desk's rate."


def _frames_per_s(arrivals_s: list[float], now_s: float) -> float:
    """While it is sending. A desk that leaves out unchanged frames still has a rate of its own."""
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
