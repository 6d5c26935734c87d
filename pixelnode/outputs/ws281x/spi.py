"""SPI. A transfer blocks until it ends, so it runs on a thread of its own."""

import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from ctypes import c_uint8
from pathlib import Path

import numpy as np

from pixelnode.diagnosis import Finding
from pixelnode.hardware import spi
from pixelnode.hardware.boards import Machine
from pixelnode.hardware.kinds.ws281x import GPIO_DEVICE, SpiBus
from pixelnode.outputs import spidev
from pixelnode.outputs.courier import Priority
from pixelnode.outputs.driver import WireBytes
from pixelnode.outputs.locks import DeviceLock, closed_device
from pixelnode.outputs.ws281x import settings
from pixelnode.outputs.ws281x.base import LibraryDriver


class SpiDriver(LibraryDriver[SpiBus]):
    def __init__(self, bus: SpiBus) -> None:
        super().__init__(bus := _fitting(bus))
        self._symbols = self._encoders[0].symbols
        buffer = (c_uint8 * len(self._symbols)).from_address(self._session.device.symbols + bus.lead_bytes)
        self._buffer = np.ctypeslib.as_array(buffer)
        # The low symbols at both ends of a transfer are part of the reset gap.
        self._rest_s = bus.reset_us / 1e6 - (bus.transfer_bytes - bus.data_bytes) * 8 * bus.symbol_s
        self._rested_s = 0.0
        self._thread = ThreadPoolExecutor(1, "spi")
        self._priority = Priority(self._thread.submit(threading.get_native_id).result())
        self._transfer: Future[None] | None = None

    def send(self, lines: Sequence[WireBytes]) -> None:
        self._priority.follow()  # as the frame loop waits for the thread
        self._encoders[0].encode(lines[0])
        if self._transfer:
            self._transfer.result()
        self._buffer[:] = self._symbols
        self._transfer = self._thread.submit(self._run_transfer)

    def close(self) -> None:
        self._thread.shutdown()
        super().close()

    def _run_transfer(self) -> None:
        if (rest_s := self._rested_s - time.monotonic()) > 0:
            time.sleep(rest_s)
        self._session.start_transfer()
        self._rested_s = time.monotonic() + self._rest_s

    def _take_lock(self) -> DeviceLock:
        return spidev.take()

    @classmethod
    def obstacle(cls, bus: SpiBus) -> Finding | None:
        return spidev.obstacle(_fitting(bus).transfer_bytes) or closed_device(
            {GPIO_DEVICE: "join the group gpio"}
        )

    @classmethod
    def advice(cls, bus: SpiBus, machine: Machine) -> Iterator[Finding]:
        if _fitting(bus) is not bus:
            text = (
                f"{bus.title} gets the coarse pulse code, "
                f"as in the fine one {spi.too_large(bus.transfer_bytes)}"
            )
            yield Finding("spi", "warning", text, spi.RAISE_BUFFER, boot_setting=True)
        yield settings.core_clock(machine)

    @classmethod
    def survey(cls, machine: Machine) -> Iterator[Finding]:
        if Path(spi.DEVICE).exists():
            yield Finding("spi", "ok", f"SPI is on, with a buffer of {spi.buffer_bytes()} bytes")
            yield settings.core_clock(machine)
        else:
            yield Finding("spi", "info", "SPI is off", "that matters only for LEDs on GPIO 10")


def _fitting(bus: SpiBus) -> SpiBus:
    """The bus in the coarse code, if the kernel's buffer holds only that."""
    return next((each for each in (bus, bus.smaller) if each and spi.fits(each.transfer_bytes)), bus)
