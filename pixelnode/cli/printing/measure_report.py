"""What `doctor --measure` prints: plain lines, to paste into a bug report."""

import platform
from collections.abc import Iterator
from typing import Any

from pixelnode import __version__
from pixelnode.doctor.examination import Report
from pixelnode.rig.model import Rig
from pixelnode.text import printable

_LIMITS = {
    "wire": "the wire",
    "processor": "the processor",
    "lateness": "late starts",
    "node": "what pixelnode follows",
}


def measure_report(report: Report, rig: Rig, measured: dict[str, Any]) -> str:
    return "\n".join(map(printable, _lines(report, rig, measured)))


def _lines(report: Report, rig: Rig, measured: dict[str, Any]) -> Iterator[str]:
    machine, system = report.machine, f"{platform.release()} {platform.machine()}"
    board = f"{machine.model}, revision {machine.revision:x}" if machine else "not a Raspberry Pi"
    yield f"pixelnode {__version__}, Python {platform.python_version()}, {system}"
    yield f"Board:    {board}"
    yield (
        f"Patch:    {rig.path.name}, {len(rig.points):,} LEDs, {len(rig.mapping.universes)} universes, "
        f"{rig.fps:g} fps, clock {rig.patch.clock}"
    )
    for route in rig.routes:
        for output in (rig.outputs[index] for index in route.outputs):
            leds = output.leds.stop - output.leds.start
            yield f"          {route.bus.kind.upper()}: {leds:,} x {output.chip.name}"
    if measured["packets"]:
        yield "Load:     a main desk and a backup desk, which both send every channel in every frame"
        yield "          (by sACN the backup has a lower priority; by Art-Net and DDP the two are merged)"
    else:
        yield "Load:     an effect on every LED, as the patch has no channels that a desk could send"
    priority = "real-time" if measured["realtime"] else "normal"
    yield (
        f"Trial:    {measured['frames']:,} frames at {measured['fps']:g} fps and {priority} priority, "
        f"{measured['packets']:,} packets read and {measured['lost_packets']:,} lost"
    )
    yield ""
    yield f"{'ms a frame':<12}{'median':>8}{'99%':>8}{'worst':>8}"
    for name, spread in (measured["stages_ms"] | {"start late": measured["lateness_ms"]}).items():
        yield f"{name:<12}" + "".join(f"{each:8.2f}" for each in spread.values())
    yield ""
    for finding in report.findings:
        if finding.level in ("warning", "error"):
            yield f"{finding.level.capitalize() + ':':<10}{finding}"
    yield f"Highest safe rate: {measured['safe_fps']:g} fps, limited by {_LIMITS[measured['limited_by']]}"
    yield f"Verdict:  {measured['verdict']}"
