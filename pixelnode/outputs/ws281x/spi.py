"""SPI. A transfer blocks until it ends, so it runs on a thread of its own."""

import os
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from ctypes import c_uint8
from pathlib import Path

import numpy as np

from pixelnode.diagnosis import Finding
from pixelnode.hardware import firmware
from pixelnode.hardware.boards import Machine
from pixelnode.hardware.kinds.ws281x import GPIO_DEVICE, SPI_DEVICE, SpiBus
from pixelnode.outputs.driver import WireBytes
from pixelnode.outputs.locks import DeviceLock
from pixelnode.outputs.ws281x import settings
from pixelnode.outputs.ws281x.base import LibraryDriver, closed_device

_BUFFER_SIZE = Path("/sys/module/spidev/parameters/bufsiz")


class SpiDriver(LibraryDriver[SpiBus]):
    def __init__(self, bus: SpiBus) -> None:
        super().__init__(bus := _fitting(bus) or bus)
        self._symbols = self._encoders[0].symbols
        buffer = (c_uint8 * len(self._symbols)).from_address(self._session.device.symbols + bus.lead_bytes)
        self._buffer = np.ctypeslib.as_array(buffer)
        # The low symbols at both ends of a transfer are part of the reset gap.
        self._rest_s = bus.reset_us / 1e6 - (bus.transfer_bytes - bus.data_bytes) * 8 * bus.symbol_s
        self._rested_s = 0.0
        self._thread = ThreadPoolExecutor(1, "spi")
        self._thread_id = self._thread.submit(threading.get_native_id).result()
        self._policy: int | None = None
        self._transfer: Future[None] | None = None

    def send(self, lines: Sequence[WireBytes]) -> None:
        # The frame loop waits for the thread, and takes its own priority only after the first frame.
        if (policy := os.sched_getscheduler(0)) != self._policy:
            self._policy = policy
            with suppress(OSError):
                os.sched_setscheduler(self._thread_id, policy, os.sched_getparam(0))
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
        lock = DeviceLock(SPI_DEVICE, settings.TURN_SPI_ON)
        lock.take(0, "SPI")
        return lock

    @classmethod
    def obstacle(cls, bus: SpiBus) -> Finding | None:
        if not Path(SPI_DEVICE).exists():
            return Finding(
                "spi", "error", f"{SPI_DEVICE} cannot be opened", settings.TURN_SPI_ON, boot_setting=True
            )
        if not _fitting(bus):
            return Finding("spi", "error", _too_large(bus), settings.RAISE_SPI_BUFFER, boot_setting=True)
        return closed_device({SPI_DEVICE: settings.TURN_SPI_ON, GPIO_DEVICE: "join the group gpio"})

    @classmethod
    def advice(cls, bus: SpiBus, machine: Machine) -> Iterator[Finding]:
        if bus.smaller and _fitting(bus) is bus.smaller:
            text = f"{bus.pins} gets the coarse pulse code, as in the fine one {_too_large(bus)}"
            yield Finding("spi", "warning", text, settings.RAISE_SPI_BUFFER, boot_setting=True)
        yield settings.core_clock(machine)

    @classmethod
    def survey(cls, machine: Machine) -> Iterator[Finding]:
        if Path(SPI_DEVICE).exists():
            yield Finding("spi", "ok", f"SPI is on, with a buffer of {_buffer_bytes()} bytes")
            yield settings.core_clock(machine)
        else:
            yield Finding("spi", "info", "SPI is off", "that matters only for LEDs on GPIO 10")


def _buffer_bytes() -> int | None:
    size = firmware.read(_BUFFER_SIZE) or ""
    return int(size) if size.isdecimal() else None


def _fitting(bus: SpiBus) -> SpiBus | None:
    """The bus in the finest code whose frames the kernel's buffer holds."""
    size = _buffer_bytes()
    return next(
        (each for each in (bus, bus.smaller) if each and (size is None or each.transfer_bytes <= size)), None
    )


def _too_large(bus: SpiBus) -> str:
    return f"a frame is {bus.transfer_bytes:,} bytes on SPI and the kernel's buffer holds {_buffer_bytes():,}"
