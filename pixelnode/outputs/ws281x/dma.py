"""PWM, PCM and SPI through rpi-ws281x, kept clear of its traps.

- It sizes a transfer for four colours, so we give it the bytes as a stream of four-byte "pixels".
- It overwrites the DMA buffer before it waits, so we wait first.
- Its own reset wait is wrong, so we turn that off. The caller keeps the gap.
- `ws2811_fini` crashes after a failed `ws2811_init`, so a driver exists only if that succeeded.
- `ws2811_fini` unmaps the wrong addresses in a 64-bit process; see ws281x_memory.py.
"""

import os
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np

from pixelnode.errors import MachineError
from pixelnode.hardware import boot
from pixelnode.hardware.bus import Bus, BusKind, WireBytes
from pixelnode.hardware.plan import LINE_OF_GPIO
from pixelnode.outputs.locks import DeviceLock
from pixelnode.outputs.ws281x.library import FULL_BRIGHTNESS, STRIP_AS_BYTES, Instance, explain, load_library
from pixelnode.outputs.ws281x.memory import prepare_to_close

SPI_BUFFER_SIZE = Path("/sys/module/spidev/parameters/bufsiz")
# The bytes of the mailbox that stand for the two blocks; 0-14 stand for the DMA channels.
_LOCK_BYTES = {BusKind.PWM: 16, BusKind.PCM: 17}
# Longer than this, and the library really waited for a transfer that we believed to be over.
_REAL_WAIT_S = 200e-6


class DmaDriver:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._library = load_library()
        self._instance = instance = Instance(freq=bus.library_hz, dmanum=bus.dma or 0)
        channels = [instance.channel[LINE_OF_GPIO[line.gpio or 0] == "PWM1"] for line in bus.lines]
        for line, channel in zip(bus.lines, channels, strict=True):
            channel.gpionum, channel.invert, channel.count = line.gpio, line.invert, line.words
            channel.strip_type, channel.brightness = STRIP_AS_BYTES, FULL_BRIGHTNESS
        self._lock = self._take_lock()
        try:
            self._call("ws2811_init")
        except MachineError:
            self._lock.release()
            raise
        self._buffers = [
            np.ctypeslib.as_array(channel.leds, (line.byte_count,))
            for line, channel in zip(bus.lines, channels, strict=True)
        ]

    def send(self, lines: Sequence[WireBytes]) -> None:
        before_s = time.monotonic()
        self._call("ws2811_wait")
        if time.monotonic() - before_s > _REAL_WAIT_S:
            time.sleep(self._bus.reset_us / 1e6)
        self.load(lines)
        self._render()

    def load(self, lines: Sequence[WireBytes]) -> None:
        for buffer, line in zip(self._buffers, lines, strict=True):
            buffer[:] = line

    def close(self) -> None:
        self._buffers = []
        prepare_to_close(self._instance.device)
        self._library.call("ws2811_fini", self._instance)
        self._lock.release()

    def _take_lock(self) -> DeviceLock:
        lock = DeviceLock(boot.MAILBOX_DEVICE, boot.NEEDS_ROOT)
        lock.take(_LOCK_BYTES[self._bus.kind], self._bus.kind.name)
        lock.take(self._bus.dma or 0, f"DMA channel {self._bus.dma}")
        return lock

    def _render(self) -> None:
        self._instance.render_wait_time = 0
        self._call("ws2811_render")

    def _call(self, function: str) -> None:
        if code := self._library.call(function, self._instance):
            raise MachineError(explain(code))


class SpiDriver(DmaDriver):
    """An SPI transfer blocks until it ends, so it runs on a thread of its own."""

    def __init__(self, bus: Bus) -> None:
        super().__init__(bus)
        self._thread = ThreadPoolExecutor(1, "spi")
        self._transfer: Future[None] | None = None
        self._rested_s = 0.0

    def send(self, lines: Sequence[WireBytes]) -> None:
        if self._transfer is None:
            # The thread is part of the frame loop, so it gets the same priority.
            self._thread.submit(os.sched_setscheduler, 0, os.sched_getscheduler(0), os.sched_getparam(0))
        else:
            self._transfer.result()
        self.load(lines)
        self._transfer = self._thread.submit(self._run_transfer)

    def close(self) -> None:
        self._thread.shutdown()
        super().close()

    def _run_transfer(self) -> None:
        if (rest_s := self._rested_s - time.monotonic()) > 0:
            time.sleep(rest_s)
        self._render()
        self._rested_s = time.monotonic() + self._bus.reset_us / 1e6

    def _take_lock(self) -> DeviceLock:
        lock = DeviceLock(boot.SPI_DEVICE, boot.TURN_SPI_ON)
        lock.take(0, "SPI")
        return lock


def obstacle(bus: Bus) -> str | None:
    """Asked before the library is, as that leaks a descriptor on some of these."""
    needs = {boot.MAILBOX_DEVICE: boot.NEEDS_ROOT, boot.MEMORY_DEVICE: boot.NEEDS_ROOT}
    if bus.kind is BusKind.SPI:
        needs = {boot.SPI_DEVICE: boot.TURN_SPI_ON, boot.GPIO_DEVICE: "join the group gpio"}
    for device, advice in needs.items():
        if not os.access(device, os.R_OK | os.W_OK):
            return f"{device} cannot be opened; {advice}"
    return spi_buffer_problem(bus) if bus.kind is BusKind.SPI else None


def spi_buffer_problem(bus: Bus) -> str | None:
    try:
        size = int(SPI_BUFFER_SIZE.read_text())
    except (OSError, ValueError):
        return None
    if size >= bus.symbol_bytes:
        return None
    return (
        f"a frame is {bus.symbol_bytes:,} bytes on SPI and the kernel's buffer holds {size:,}; "
        f"{boot.RAISE_SPI_BUFFER}"
    )
