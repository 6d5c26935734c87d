"""Frame rates: what the wires allow, and what a patch gets."""

import math
from collections.abc import Sequence

from pixelnode.hardware.bus import Route
from pixelnode.patch.faults import Faults
from pixelnode.patch.limits import MIN_FPS

DEFAULT_FPS = 40
MOST_DESK_FPS = 250  # anything faster is a flood, and must not set the pace
# A default rate leaves the driver this share of a period to encode the next frame.
_HEADROOM = 0.02


def ceiling_fps(frame_s: float) -> float | None:
    """Rounded down, so that the figure can be typed into the patch."""
    return math.floor(10 / frame_s) / 10 if frame_s else None


def highest_default_fps(routes: Sequence[Route]) -> float:
    """The most that the node chooses by itself."""
    frame_s = max((route.bus.frame_s for route in routes), default=0)
    return min(ceiling_fps(frame_s / (1 - _HEADROOM)) or MOST_DESK_FPS, MOST_DESK_FPS)


def choose_fps(wanted: float | None, routes: Sequence[Route], faults: Faults) -> float:
    slowest = max(routes, key=lambda route: route.shortest_frame_s, default=None)
    if slowest is None or not (frame_s := slowest.shortest_frame_s):
        return wanted or DEFAULT_FPS
    fps = wanted or max(MIN_FPS, min(DEFAULT_FPS, math.floor(highest_default_fps(routes))))
    line, output = max(
        zip(slowest.bus.lines, slowest.outputs, strict=True), key=lambda pair: pair[0].byte_count
    )
    takes = f"a frame on {slowest.bus.place(line)} takes {frame_s * 1000:.1f} ms"
    fixtures = ("outputs", output, "fixtures")
    if MIN_FPS * frame_s > 1:
        if not faults.within(fixtures):
            faults.add(fixtures, f"too many LEDs for even {MIN_FPS} fps: {takes}; move some to another line")
    elif fps * frame_s > 1:
        faults.add(
            ("fps",),
            f"the wire cannot carry {fps:g} fps: {takes}, so {ceiling_fps(frame_s):g} fps at most; lower "
            "fps, or move LEDs to another line",
        )
    return fps
