"""`driver: ws281x`: the two PWM lines, PCM and SPI of every Pi before the 5, through rpi-ws281x.

The library sets up the clock and the transfer, and we write the symbols. They are in the fine code, unless a
line is too long for it or the written `fps` too high; then they are in the coarse one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

from pixelnode.hardware import dma, spi
from pixelnode.hardware.boards import Board
from pixelnode.hardware.boot import Needs
from pixelnode.hardware.bus import Bus, Request, Route, Site
from pixelnode.hardware.chips import SAFE_RESET_US
from pixelnode.hardware.kinds import dpi
from pixelnode.hardware.pins import claim_lines
from pixelnode.hardware.pulses import Coding, coarse_coding, describe_misses, fine_coding
from pixelnode.hardware.rates import ceiling_fps
from pixelnode.patch.faults import Faults

LINE_OF_GPIO = {12: "PWM0", 18: "PWM0", 13: "PWM1", 19: "PWM1", 21: "PCM", 10: "SPI"}
MAILBOX_DEVICE, MEMORY_DEVICE = "/dev/vcio", "/dev/mem"
GPIO_DEVICE = "/dev/gpiomem"
AUDIO_OFF = "dtparam=audio=off"

_MAX_TRANSFER_BYTES = 65_535
# The library sizes a transfer in LEDs of 96 symbols, and adds 55 us of low ones, padded to whole words.
_LIBRARY_LED_BYTES = 12
_LIBRARY_TAIL_US = 55


@dataclass(frozen=True, kw_only=True)
class LibraryBus(Bus):
    room_bytes: ClassVar[int] = _MAX_TRANSFER_BYTES  # for one line's symbols
    lead_bytes: ClassVar[int] = 0  # low symbols before the first bit; they are taken from the tail
    fewest_leds: ClassVar[int] = 1

    board: Board
    divider: int
    symbols: int  # a bit, and so bytes of symbols for each byte of data
    # For advice: the channels of the patch's other buses.
    other_dma: tuple[int, ...] = field(default=(), compare=False)

    @classmethod
    def clock_hz(cls, board: Board) -> int:
        return board.crystal_hz

    @property
    def symbol_s(self) -> float:
        return self.divider / self.clock_hz(self.board)

    @property
    def library_hz(self) -> int:
        """The `freq` from which the library, which rounds down, arrives at our divider."""
        return self.clock_hz(self.board) // (3 * self.divider)

    @property
    def data_bytes(self) -> int:
        """The symbols of the longest line."""
        return max(line.byte_count for line in self.lines) * self.symbols

    @property
    def library_leds(self) -> int:
        """What the library is told, so that its buffer holds our symbols."""
        return max(-(-self.data_bytes // _LIBRARY_LED_BYTES), self.fewest_leds)

    @property
    def transfer_bytes(self) -> int:
        """Of one line."""
        tail = _LIBRARY_TAIL_US * self.library_hz * 3 // 1_000_000
        return (self.library_leds * _LIBRARY_LED_BYTES + tail // 8 & ~7) + 8

    @property
    def frame_s(self) -> float:
        byte_s = 8 * self.symbol_s
        return max(self.data_bytes * byte_s + self.reset_us / 1e6, self.transfer_bytes * byte_s)


class PcmBus(LibraryBus):
    kind = "pcm"

    @property
    def needs(self) -> Needs:
        return Needs(root=True, devices=(MAILBOX_DEVICE, MEMORY_DEVICE))


class PwmBus(LibraryBus):
    kind = "pwm"
    room_bytes = _MAX_TRANSFER_BYTES // 2  # the two lines take turns, word by word

    @property
    def needs(self) -> Needs:
        return Needs(config=(AUDIO_OFF,), root=True, devices=(MAILBOX_DEVICE, MEMORY_DEVICE))


@dataclass(frozen=True, kw_only=True)
class SpiBus(LibraryBus):
    kind = "spi"
    lead_bytes = 4  # a transfer that starts high can leave the first LED green
    fewest_leds = 8  # under 96 bytes the kernel uses no DMA, and stretches each byte

    smaller: "SpiBus | None" = None  # in the coarse code, for a kernel whose buffer holds only that

    @classmethod
    def clock_hz(cls, board: Board) -> int:
        """SPI divides the core clock by an even number."""
        return board.core_hz // 2

    @property
    def library_hz(self) -> int:
        """The kernel rounds the divider up."""
        return math.ceil(self.clock_hz(self.board) / (3 * self.divider))

    @property
    def other_pins(self) -> Sequence[int]:
        return spi.OTHER_PINS

    @property
    def needs(self) -> Needs:
        return Needs(
            config=(spi.ON, *core_clock_lines(self.board)),
            cmdline=(spi.BUFFER,),
            groups=("spi", "gpio"),
            devices=(spi.DEVICE, GPIO_DEVICE),
        )


def core_clock_lines(board: Board) -> list[str]:
    """SPI's pulses follow the core clock. 250 MHz is already the lowest that a Pi 3 idles at."""
    keys = ("core_freq", "core_freq_min") if board.name == "pi4" else ("core_freq",)
    return [f"{key}={board.core_hz // 1_000_000}" for key in keys]


def plan(requests: Sequence[Request], site: Site, faults: Faults) -> list[Route]:
    board = site.board

    def no_line(gpio: int) -> str:
        return (
            f"cannot drive LEDs on a {board.title}; use 18 or 12 (PWM0), 13 or 19 (PWM1), "
            "21 (PCM) or 10 (SPI). "
            "Only a Pi 5 (--board pi5) can use any pin"
        ) + (", but `driver: dpi` can use this one" if gpio in dpi.GPIOS else "")

    claimed = claim_lines(requests, LINE_OF_GPIO.get, no_line, faults)
    groups = {
        kind: group
        for kind in (PwmBus, PcmBus, SpiBus)
        if (group := [claimed[line] for line in sorted(claimed) if line.startswith(kind.kind.upper())])
    }
    channels = _choose_channels({kind: groups[kind] for kind in groups if kind is not SpiBus}, board, faults)
    routes = []
    for kind, group in groups.items():
        _check_settings(kind, group, faults)
        blank = kind(
            lines=(),
            reset_us=max(request.settings.reset_us or SAFE_RESET_US for request in group),
            dma=channels.get(kind),
            other_dma=tuple(channel for other, channel in channels.items() if other is not kind),
            board=board,
            divider=0,
            symbols=0,
        )
        routes.append(_route(blank, group, site.fps, faults))
    return routes


def _route(blank: LibraryBus, requests: Sequence[Request], fps: float | None, faults: Faults) -> Route:
    clock_hz, khz = blank.clock_hz(blank.board), requests[0].settings.khz
    chips, outputs = [each.chip for each in requests], tuple(each.index for each in requests)
    longest = max(requests, key=lambda request: request.byte_count)
    coarse = _coded(blank, requests, coarse_coding(clock_hz, khz, chips))
    if coarse.transfer_bytes > coarse.room_bytes:
        most = _most_bytes(coarse) // longest.chip.bytes_per_color
        faults.add(
            longest.path("fixtures"),
            f"too many LEDs: one {coarse.kind.upper()} transfer holds {most // 3:,} RGB or {most // 4:,} "
            "RGBW; move some to another line",
        )
    if khz != 800:
        return Route(coarse, outputs)
    fine = _coded(blank, requests, fine_coding(clock_hz, chips))
    if fine.transfer_bytes > fine.room_bytes:
        most = _most_bytes(fine) // longest.chip.bytes_per_color
        cure = f"have at most {most // 3:,} RGB or {most // 4:,} RGBW LEDs on one {fine.kind.upper()} line"
    elif fps and fps * fine.frame_s > 1 >= fps * coarse.frame_s:
        cure = f"lower fps to {ceiling_fps(fine.frame_s):g}"
    else:
        if isinstance(fine, SpiBus) and isinstance(coarse, SpiBus):
            fine = replace(fine, smaller=coarse)
        return Route(fine, outputs, coarse if coarse.frame_s < fine.frame_s else None)
    for request, line in zip(requests, coarse.lines, strict=True):
        if line.pulses and (misses := line.pulses.misses_ns(request.chip)):
            faults.note(
                request.path(),
                f"gets the coarse pulse code, which misses the {request.chip.name}'s datasheet by "
                f"{describe_misses(misses)}; for the fine one, {cure}",
            )
    return Route(coarse, outputs)


def _coded(blank: LibraryBus, requests: Sequence[Request], coding: Coding) -> LibraryBus:
    symbol_ns = coding.divider * 1e9 / blank.clock_hz(blank.board)
    lines = (
        each.line(code.pulses(symbol_ns), code) for each, code in zip(requests, coding.codes, strict=True)
    )
    return replace(blank, lines=tuple(lines), divider=coding.divider, symbols=coding.codes[0].symbols)


def _most_bytes(bus: LibraryBus) -> int:
    """The longest line that surely fits, given a bus that does not."""
    leds = bus.library_leds - math.ceil((bus.transfer_bytes - bus.room_bytes + 8) / _LIBRARY_LED_BYTES)
    return leds * _LIBRARY_LED_BYTES // bus.symbols


def _choose_channels(
    groups: dict[type[LibraryBus], list[Request]], board: Board, faults: Faults
) -> dict[type[LibraryBus], int]:
    named = {
        kind: [each for each in group if each.settings.dma is not None] for kind, group in groups.items()
    }
    channels = {
        kind: next((each.settings.dma or 0 for each in group), dma.DEFAULT_CHANNEL)
        for kind, group in named.items()
    }
    for kind, group in named.items():
        channel = channels[kind]
        others = [channels[other] for other in channels if other is not kind]
        for request in group:
            path = request.path("dma")
            if request.settings.dma == dma.REFUSED_CHANNEL:
                faults.add(path, f"DMA channel 5 corrupts the SD card; use {dma.free_channel(board, others)}")
            elif request.settings.dma != channel:
                faults.add(path, f"both PWM lines share one DMA channel; use {channel} here too")
            elif request is group[0] and (objection := dma.objection(channel, board)):
                faults.note(path, f"{objection}; {dma.advice(board, others)}")
    if len(channels) > len(set(channels.values())) and not faults.within(
        path := groups[PcmBus][0].path("dma")
    ):
        faults.add(
            path,
            f"PWM and PCM cannot share DMA channel {channels[PcmBus]}; on this output, "
            f"{dma.advice(board, channels.values())}",
        )
    return channels


def _check_settings(kind: type[LibraryBus], requests: Sequence[Request], faults: Faults) -> None:
    if requests[0].settings.khz != requests[-1].settings.khz:
        faults.add(
            requests[-1].path("khz"),
            "both PWM lines share one clock; give them the same `khz`, or move one to GPIO 21 or 10",
        )
    for request in requests:
        settings, chip = request.settings, request.chip
        if settings.invert and kind is not PwmBus:
            faults.add(
                request.path("invert"),
                f"{kind.kind.upper()} rests low between frames, so behind an inverter the LEDs would never "
                "get their reset; use GPIO 18, 12, 13 or 19, or a level shifter that does not invert",
            )
        if settings.dma is not None and kind is SpiBus:
            faults.add(request.path("dma"), "SPI takes no DMA channel from the patch; remove it")
        if settings.khz == 400 and not chip.has_400_khz:
            if chip.is_family:
                faults.note(request.path("khz"), f"a {chip.name} is not known to have a 400 kbit/s mode")
            else:
                faults.add(
                    request.path("khz"),
                    f"a {chip.name} has no 400 kbit/s mode, and would read every 0 as a 1; remove `khz`",
                )
