"""`driver: dpi`: up to 24 lines, drawn as a picture that the display interface scans out to GPIO 4-27.

A row is 100 us: 80 bits of 8 clocks each. The scan runs free, and its rate is set by the number of rows.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Self

from pixelnode.hardware.boards import Board
from pixelnode.hardware.boot import Needs
from pixelnode.hardware.bus import Bus, Request, Route, Site
from pixelnode.hardware.chips import SAFE_RESET_US
from pixelnode.hardware.pins import claim_lines
from pixelnode.hardware.pulses import best_code
from pixelnode.patch.faults import Faults
from pixelnode.text import ranges

GPIOS = range(4, 28)  # bit n of a pixel is the nth of these
CLOCK_KHZ, BIT_CLOCKS, ROW_CLOCKS = 6400, 8, 640
ROW_BYTES = ROW_CLOCKS // BIT_CLOCKS // 8
ROW_US = 1000 * ROW_CLOCKS // CLOCK_KHZ
BLANK_ROWS = 3
OVERLAY, NO_CONSOLE = "pixelnode-dpi", "fbcon=map:9"
OVERLAY_SOURCE = files(__package__) / f"{OVERLAY}.dts"

_SLOWEST_FPS = 5  # a picture of 2,000 rows, which every board can scan
_CARDS = tuple(f"/dev/dri/card{number}" for number in range(4))  # which it is, varies from boot to boot
# Blanking takes the place of a row's last clock, and the level then is unknown unless the one before is low
# too.
_LOW_CLOCKS = 2


@dataclass(frozen=True, kw_only=True)
class DpiBus(Bus):
    kind = "dpi"

    board: Board
    idle_gpios: tuple[int, ...]  # a HAT's unused inputs, which would float
    rows: int = 0  # of a scan, with the blank ones

    @property
    def title(self) -> str:
        return f"GPIO {ranges(self.gpios, most=len(GPIOS))}"

    @property
    def gpios(self) -> frozenset[int]:
        return frozenset(line.gpio or 0 for line in self.lines)

    @property
    def other_pins(self) -> Sequence[int]:
        return self.idle_gpios

    @property
    def data_rows(self) -> int:
        return -(-max(line.byte_count for line in self.lines) // ROW_BYTES)

    @property
    def rest_rows(self) -> int:
        """The blank ones, and at least the picture's first, which stays low as a precaution."""
        return max(BLANK_ROWS + 1, -(-self.reset_us // ROW_US))

    @property
    def frame_s(self) -> float:
        return (self.data_rows + self.rest_rows) * ROW_US / 1e6

    @property
    def scan_s(self) -> float:
        return self.rows * ROW_US / 1e6

    @property
    def width(self) -> int:
        """Of the picture. A Pi 5 adds no time for a sync without a back porch; the others add its clock."""
        return ROW_CLOCKS if self.board.name == "pi5" else ROW_CLOCKS - 1

    @property
    def needs(self) -> Needs:
        return Needs(
            config=(f"dtoverlay={OVERLAY}",),
            cmdline=(NO_CONSOLE,),
            overlays=((OVERLAY, OVERLAY_SOURCE.read_text()),),
            groups=("video", "gpio"),
            devices=(*_CARDS, *self.board.gpio_devices),
            low_after_stop=tuple(sorted(self.gpios)),
        )

    def at_rate(self, fps: float) -> Self:
        return replace(
            self, rows=max(math.floor(round(1e6 / ROW_US / fps, 6)), self.data_rows + self.rest_rows)
        )


def plan(requests: Sequence[Request], site: Site, faults: Faults) -> list[Route]:
    no_line = f"is no pin of DPI; use {GPIOS[0]} to {GPIOS[-1]}"
    claimed = list(
        claim_lines(
            requests, {gpio: f"GPIO {gpio}" for gpio in GPIOS}.get, lambda _: no_line, faults
        ).values()
    )
    if not claimed:
        return []
    # A Pi 4 divides its crystal by a fraction, so each edge falls on the nearest tick of that.
    crystal_hz = site.board.crystal_hz
    tick_ns = 1e9 / crystal_hz if crystal_hz % (1000 * CLOCK_KHZ) else 0
    lines = []
    for request in claimed:
        request.refuse(("invert", "dma", "khz"), "DPI cannot change this", faults)
        code = best_code(1e6 / CLOCK_KHZ, BIT_CLOCKS, request.chip, _LOW_CLOCKS)
        lines.append(request.line(replace(code.pulses(1e6 / CLOCK_KHZ), tick_ns=tick_ns), code))
    is_made_for_it = site.hat and site.hat.driver == DpiBus.kind
    bus = DpiBus(
        lines=tuple(lines),
        reset_us=max(request.settings.reset_us or SAFE_RESET_US for request in claimed),
        board=site.board,
        idle_gpios=site.hat.gpios if site.hat and is_made_for_it else (),
    )
    _check_rate(bus, claimed, site, faults)
    return [Route(bus, tuple(request.index for request in claimed))]


def _check_rate(bus: DpiBus, requests: Sequence[Request], site: Site, faults: Faults) -> None:
    if site.fps and site.fps < _SLOWEST_FPS:
        faults.add(("fps",), f"DPI cannot scan more slowly than {_SLOWEST_FPS} fps; raise it")
    if bus.frame_s > 1 / _SLOWEST_FPS:
        longest = max(requests, key=lambda request: request.byte_count)
        most = (
            (1_000_000 // _SLOWEST_FPS // ROW_US - bus.rest_rows) * ROW_BYTES // longest.chip.bytes_per_color
        )
        faults.add(
            longest.path("fixtures"),
            f"too many LEDs: one DPI line holds {most // 3:,} RGB or {most // 4:,} RGBW; "
            "move some to another line",
        )
    if site.clock != "fixed":
        faults.note(
            ("clock",),
            "DPI scans at its own rate, so each frame waits for the next scan: it is whole, "
            "but up to one scan late",
        )
