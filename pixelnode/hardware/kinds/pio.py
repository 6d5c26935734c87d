"""`driver: pio`: up to four lines of a Pi 5, on any pins, each through an overlay of the kernel's."""

from collections.abc import Sequence
from dataclasses import dataclass

from pixelnode.hardware.boot import Needs
from pixelnode.hardware.bus import Bus, Request, Route, Site
from pixelnode.hardware.chips import SAFE_RESET_US
from pixelnode.hardware.pins import claim_lines
from pixelnode.hardware.pulses import Pulses
from pixelnode.patch.faults import Faults

MAX_LINES = 4
_PULSES = Pulses(375, 875, 1250)


@dataclass(frozen=True, kw_only=True)
class PioBus(Bus):
    kind = "pio"
    # A write only queues work, on our own processor and at normal priority.
    start_s = 500e-6

    device: str  # its name under /dev
    pixel_bytes: int

    @property
    def pixel_count(self) -> int:
        return -(-self.lines[0].byte_count // self.pixel_bytes)

    @property
    def frame_s(self) -> float:
        data_s = self.pixel_count * self.pixel_bytes * 8 * _PULSES.period_ns / 1e9
        return self.start_s + data_s + self.reset_us / 1e6

    @property
    def overlay_line(self) -> str:
        """`brightness=0` makes the driver pass levels through, without its own gamma curve."""
        settings = (
            f"gpio={self.lines[0].gpio},num_leds={self.pixel_count},brightness=0,dev_name={self.device}"
        )
        return f"dtoverlay=ws2812-pio,{settings}{',rgbw' if self.pixel_bytes == 4 else ''}"

    @property
    def needs(self) -> Needs:
        return Needs(config=(self.overlay_line,), devices=(f"/dev/{self.device}",))


def plan(requests: Sequence[Request], site: Site, faults: Faults) -> list[Route]:
    claimed = claim_lines(requests, "GPIO {}".format, str, faults)
    return [_route(request, number, faults) for number, request in enumerate(claimed.values())]


def _route(request: Request, number: int, faults: Faults) -> Route:
    settings = request.settings
    if number >= MAX_LINES:
        faults.add(
            request.pin_path,
            f"a Pi 5 drives {MAX_LINES} lines at most; chain this one to another, or use `driver: dpi`",
        )
    request.refuse(("invert", "dma", "khz"), "the Pi 5's driver cannot change this", faults)
    bus = PioBus(
        lines=(request.line(_PULSES),),
        reset_us=settings.reset_us or SAFE_RESET_US,
        device=f"leds{number}",
        pixel_bytes=4 if request.byte_count == 4 * request.leds else 3,
    )
    return Route(bus, (request.index,))
