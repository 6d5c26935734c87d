"""Decides how a board drives the patch's outputs, and reports what it cannot do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pixelnode.hardware.boards import Board
from pixelnode.hardware.bus import Bus, BusKind, Line
from pixelnode.hardware.chips import SAFE_RESET_US, Chip
from pixelnode.hardware.pulses import PIO_PULSES, Pulses, choose_divider
from pixelnode.patch.faults import Faults, KeyPath
from pixelnode.patch.limits import MIN_FPS
from pixelnode.patch.model import Output

DEFAULT_FPS = 40
MOST_DESK_FPS = 250  # anything faster is a flood, and must not set the pace
DEFAULT_DMA = 10
SD_CARD_DMA = 5
MAX_DMA_BYTES = 65_535
MAX_PIO_LINES = 4
LINE_OF_GPIO = {12: "PWM0", 18: "PWM0", 13: "PWM1", 19: "PWM1", 21: "PCM", 10: "SPI"}
# A default rate leaves the library this share of a period to encode the next frame.
_HEADROOM = 0.02


@dataclass(frozen=True)
class Request:
    """One output, as far as the hardware cares."""

    index: int
    settings: Output
    chip: Chip
    byte_count: int
    all_rgbw: bool

    def path(self, *keys: str) -> KeyPath:
        return ("outputs", self.index, *keys)

    @property
    def line(self) -> Line:
        return Line(self.settings.gpio, self.byte_count, self.settings.invert)


@dataclass(frozen=True)
class Route:
    bus: Bus
    outputs: tuple[int, ...]  # the output on each of the bus's lines


def plan_routes(requests: Sequence[Request], board: Board, faults: Faults) -> list[Route]:
    virtual = [request for request in requests if request.settings.driver == "virtual"]
    wired = _claim_lines([each for each in requests if each.settings.driver != "virtual"], board, faults)
    if board.driver == "pio":
        routes = [_pio_route(request, number, faults) for number, request in enumerate(wired.values())]
    else:
        routes = _library_routes(wired, board, faults)
    return routes + [Route(Bus(BusKind.VIRTUAL, (request.line,)), (request.index,)) for request in virtual]


def ceiling_fps(bus: Bus) -> float | None:
    """Rounded down, so that the figure can be typed into the patch."""
    return math.floor(10 / bus.frame_s) / 10 if bus.frame_s else None


def highest_default_fps(routes: Sequence[Route]) -> float:
    """The most that the node chooses by itself."""
    frame_s = max((route.bus.frame_s for route in routes), default=0)
    return min(math.floor(10 * (1 - _HEADROOM) / frame_s) / 10, MOST_DESK_FPS) if frame_s else MOST_DESK_FPS


def choose_fps(wanted: float | None, routes: Sequence[Route], faults: Faults) -> float:
    slowest = max(routes, key=lambda route: route.bus.frame_s, default=None)
    if slowest is None or not slowest.bus.frame_s:
        return wanted or DEFAULT_FPS
    bus = slowest.bus
    fps = wanted or max(MIN_FPS, min(DEFAULT_FPS, math.floor((1 - _HEADROOM) / bus.frame_s)))
    line, output = max(zip(bus.lines, slowest.outputs, strict=True), key=lambda pair: pair[0].byte_count)
    takes = f"a frame on GPIO {line.gpio} takes {bus.frame_s * 1000:.1f} ms"
    fixtures = ("outputs", output, "fixtures")
    if MIN_FPS * bus.frame_s > 1:
        if not faults.within(fixtures):
            faults.add(fixtures, f"too many LEDs for even {MIN_FPS} fps: {takes}; move some to another line")
    elif fps * bus.frame_s > 1:
        faults.add(
            ("fps",),
            f"the wire cannot carry {fps:g} fps: {takes}, so {ceiling_fps(bus):g} fps at most; lower fps, or "
            "move LEDs to another line",
        )
    return fps


def _claim_lines(requests: Sequence[Request], board: Board, faults: Faults) -> dict[str, Request]:
    claimed: dict[str, Request] = {}
    for request in requests:
        settings = request.settings
        if settings.driver not in ("auto", board.driver):
            faults.add(
                request.path("driver"), f"a {board.title} has no {settings.driver}; use `driver: auto`"
            )
        if settings.dma == SD_CARD_DMA:
            faults.add(request.path("dma"), "DMA channel 5 corrupts the SD card; use 10")
        if settings.gpio is None:
            if not faults.within(request.path()):
                faults.add(request.path(), "needs `gpio`, the pin with the data wire; 18 is the usual one")
            continue
        line = f"GPIO {settings.gpio}" if board.driver == "pio" else LINE_OF_GPIO.get(settings.gpio)
        if line is None:
            faults.add(
                request.path("gpio"),
                f"GPIO {settings.gpio} cannot drive LEDs on a {board.title}; use 18 or 12 (PWM0), 13 or 19 "
                "(PWM1), 21 (PCM) or 10 (SPI). Only a Pi 5 (--board pi5) can use any pin",
            )
        elif line in claimed:
            first = claimed[line]
            faults.add(
                request.path("gpio"),
                f"the output on line {faults.line_of(first.path())} (GPIO {first.settings.gpio}) already "
                f"uses {line}; choose a pin of another line, or list all the fixtures under one output",
            )
        else:
            claimed[line] = request
    return claimed


def _library_routes(wired: dict[str, Request], board: Board, faults: Faults) -> list[Route]:
    routes: dict[BusKind, Route] = {}
    for kind in (BusKind.PWM, BusKind.PCM, BusKind.SPI):
        requests = [wired[line] for line in sorted(wired) if line.startswith(kind.name)]
        if requests:
            bus = _library_bus(kind, requests, board, faults)
            routes[kind] = Route(bus, tuple(request.index for request in requests))
    if BusKind.PWM in routes and BusKind.PCM in routes:
        dma = routes[BusKind.PWM].bus.dma
        if dma == routes[BusKind.PCM].bus.dma and not faults.within(wired["PCM"].path("dma")):
            faults.add(
                wired["PCM"].path("dma"),
                f"PWM and PCM cannot share DMA channel {dma}; give this output one that nothing else on the "
                f"Pi uses, as in `dma: {9 if dma == DEFAULT_DMA else DEFAULT_DMA}`",
            )
    return list(routes.values())


def _library_bus(kind: BusKind, requests: Sequence[Request], board: Board, faults: Faults) -> Bus:
    for request in requests:
        _check_line(kind, request, faults)
    first, last = requests[0].settings, requests[-1].settings
    if first.khz != last.khz:
        faults.add(
            requests[-1].path("khz"),
            "both PWM lines share one clock; give them the same `khz`, or move one to GPIO 21 or 10",
        )
    if first.dma is not None and last.dma not in (None, first.dma):
        faults.add(
            requests[-1].path("dma"), f"both PWM lines share one DMA channel; use {first.dma} here too"
        )
    dma = next((channel for channel in (first.dma, last.dma) if channel is not None), DEFAULT_DMA)

    # SPI divides the core clock by an even number and rounds the divider up; the library rounds it down.
    clock_hz = board.core_hz // 2 if kind is BusKind.SPI else board.crystal_hz
    divider = choose_divider(clock_hz, first.khz, [request.chip for request in requests])
    rounded = math.ceil if kind is BusKind.SPI else math.floor
    bus = Bus(
        kind,
        tuple(request.line for request in requests),
        Pulses.of_divider(clock_hz, divider),
        reset_us=max(request.settings.reset_us or SAFE_RESET_US for request in requests),
        library_hz=rounded(clock_hz / (3 * divider)),
        dma=None if kind is BusKind.SPI else dma,
    )
    if first.khz == last.khz == 800:
        _check_shared_clock(requests, clock_hz, divider, faults)
    _check_length(bus, requests, faults)
    return bus


def _check_line(kind: BusKind, request: Request, faults: Faults) -> None:
    settings, chip = request.settings, request.chip
    if settings.invert and kind is not BusKind.PWM:
        faults.add(
            request.path("invert"),
            f"{kind.name} rests low between frames, so behind an inverter the LEDs would never get their "
            "reset; use GPIO 18, 12, 13 or 19, or a level shifter that does not invert",
        )
    if settings.dma is not None and kind is BusKind.SPI:
        faults.add(request.path("dma"), "SPI takes no DMA channel from the patch; remove it")
    if settings.khz == 400 and not chip.has_400_khz:
        if chip.windows_ns:
            faults.add(
                request.path("khz"),
                f"a {chip.name} has no 400 kbit/s mode, and would read every 0 as a 1; remove `khz`",
            )
        else:
            faults.note(request.path("khz"), f"a {chip.name} is not known to have a 400 kbit/s mode")


def _check_shared_clock(requests: Sequence[Request], clock_hz: int, divider: int, faults: Faults) -> None:
    """A shared clock suits a chip unless it misses a time that the chip's own clock would meet."""
    shared = Pulses.of_divider(clock_hz, divider)
    for request in requests:
        chip = request.chip
        alone = Pulses.of_divider(clock_hz, choose_divider(clock_hz, 800, [chip])).misses_ns(chip)
        for name, miss in shared.misses_ns(chip).items():
            if name not in alone:
                faults.add(
                    request.path("chip"),
                    f"both PWM lines share one clock, and none suits both chips: this one's {name} would be "
                    f"{miss:+.0f} ns out; move one output to GPIO 21 or 10",
                )
                return


def _check_length(bus: Bus, requests: Sequence[Request], faults: Faults) -> None:
    room = MAX_DMA_BYTES // (2 if bus.kind is BusKind.PWM else 1)
    if bus.symbol_bytes > room:
        longest = max(requests, key=lambda request: request.byte_count)
        words = longest.line.words - math.ceil((bus.symbol_bytes - room + 8) / 12)
        faults.add(
            longest.path("fixtures"),
            f"too many LEDs: one {bus.kind.name} transfer holds {words * 4 // 3:,} RGB or {words:,} RGBW; "
            "move some to another line",
        )


def _pio_route(request: Request, number: int, faults: Faults) -> Route:
    settings = request.settings
    if number >= MAX_PIO_LINES:
        faults.add(
            request.path("gpio"), f"a Pi 5 drives {MAX_PIO_LINES} lines at most; chain this one to another"
        )
    for key in ("invert", "dma", "khz"):
        if getattr(settings, key) != Output.model_fields[key].default:
            faults.add(request.path(key), "the Pi 5's driver cannot change this; remove it")
    bus = Bus(
        BusKind.PIO,
        (request.line,),
        PIO_PULSES,
        reset_us=settings.reset_us or SAFE_RESET_US,
        device=f"leds{number}",
        pixel_bytes=4 if request.all_rgbw else 3,
    )
    return Route(bus, (request.index,))
