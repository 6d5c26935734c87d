"""`driver: spi`: LEDs with a data and a clock wire, on any Pi."""

from collections.abc import Sequence
from dataclasses import dataclass

from pixelnode.hardware import spi
from pixelnode.hardware.boot import Needs
from pixelnode.hardware.bus import Bus, Line, Request, Route, Site
from pixelnode.hardware.chips import Clocking
from pixelnode.hardware.pins import claim_lines
from pixelnode.patch.faults import Faults


@dataclass(frozen=True, kw_only=True)
class ClockedBus(Bus):
    kind, driver_name = "spi", "clocked"

    clocking: Clocking
    leds: int
    khz: int
    gpio_devices: tuple[str, ...]

    def place(self, line: Line) -> str:
        return f"{super().place(line)}, clock on GPIO {spi.CLOCK_GPIO} at {self.khz:,} kHz"

    @property
    def other_pins(self) -> Sequence[int]:
        return spi.OTHER_PINS

    @property
    def frame_bytes(self) -> int:
        return (
            self.clocking.start_bytes
            + self.leds * self.clocking.led_bytes
            + len(self.clocking.end(self.leds))
        )

    @property
    def frame_s(self) -> float:
        return self.frame_bytes * 8 / (1000 * self.khz) + self.reset_us / 1e6

    @property
    def needs(self) -> Needs:
        devices = (spi.DEVICE, *self.gpio_devices)
        return Needs(config=(spi.ON,), cmdline=(spi.BUFFER,), groups=("spi", "gpio"), devices=devices)


def plan(requests: Sequence[Request], site: Site, faults: Faults) -> list[Route]:
    no_line = (
        f"has no clock beside it; put the data wire on GPIO {spi.DATA_GPIO}, "
        f"and the clock on {spi.CLOCK_GPIO}"
    )
    claimed = claim_lines(requests, {spi.DATA_GPIO: "SPI"}.get, lambda _: no_line, faults)
    return [_route(request, site, faults) for request in claimed.values()]


def _route(request: Request, site: Site, faults: Faults) -> Route:
    settings, chip, clocking = request.settings, request.chip, request.chip.clocking
    assert clocking
    request.refuse(("khz", "invert", "dma"), f"a {chip.name} takes `clock_khz`, and not this", faults)
    khz = settings.clock_khz or clocking.usual_khz
    if khz > (clocking.most_khz or khz):
        faults.add(
            request.path("clock_khz"), f"a {chip.name} takes {clocking.most_khz:,} kHz at most; lower it"
        )
    if request.colors != 3 * request.leds:
        faults.add(request.path(), f"a {chip.name} has three colours; take W out of `order`")
    bus = ClockedBus(
        lines=(request.line(),),
        reset_us=max(settings.reset_us or 0, clocking.latch_us),
        clocking=clocking,
        leds=request.leds,
        khz=khz,
        gpio_devices=site.board.gpio_devices,
    )
    if bus.frame_bytes > spi.MAX_TRANSFER_BYTES:
        most = request.leds * spi.MAX_TRANSFER_BYTES // bus.frame_bytes // 100 * 100
        faults.add(
            request.path("fixtures"), f"too many LEDs: one SPI transfer holds {most:,} of the {chip.name}"
        )
    return Route(bus, (request.index,))
