"""PWM and PCM, whose symbols the DMA controller reads from uncached memory."""

import os
import time
from collections.abc import Iterator, Sequence
from ctypes import c_uint32
from typing import ClassVar

import numpy as np

from pixelnode.diagnosis import Finding
from pixelnode.hardware import dma
from pixelnode.hardware.boards import Machine
from pixelnode.hardware.bus import Bus, Line
from pixelnode.hardware.kinds.ws281x import LINE_OF_GPIO, MAILBOX_DEVICE, LibraryBus
from pixelnode.outputs.driver import WireBytes
from pixelnode.outputs.locks import DeviceLock, closed_device
from pixelnode.outputs.ws281x import settings
from pixelnode.outputs.ws281x.base import LibraryDriver

# Longer than this, and the library really waited for a transfer that we believed to be over.
_REAL_WAIT_S = 200e-6


class DmaDriver(LibraryDriver[LibraryBus]):
    """On arm64 the buffer is likely to be device memory, where a block copy may fault.

    So it is only ever written through views that skip every other word, which NumPy does a word at a time.
    """

    lock_byte: ClassVar[int]  # of the mailbox; its bytes 0-14 stand for the DMA channels
    lanes: ClassVar[int]  # lines whose words take turns in the buffer

    def __init__(self, bus: LibraryBus) -> None:
        super().__init__(bus)
        words = (c_uint32 * (self.lanes * bus.transfer_bytes // 4)).from_address(self._session.device.symbols)
        self._is_sending = True
        self._copies = []
        for line, encoder in zip(bus.lines, self._encoders, strict=True):
            source = encoder.symbols.view(">u4")
            target = np.ctypeslib.as_array(words)[LINE_OF_GPIO[line.gpio or 0] == "PWM1" :: self.lanes]
            step = 2 // self.lanes
            self._copies += [(target[at : len(source) : step], source[at::step]) for at in range(step)]

    def get_ready(self) -> None:
        if self._is_sending:
            before_s = time.monotonic()
            self._session.wait()
            if time.monotonic() - before_s > _REAL_WAIT_S:
                time.sleep(self.bus.reset_us / 1e6)
            self._is_sending = False

    def send(self, lines: Sequence[WireBytes]) -> None:
        self.get_ready()
        self.load(lines)
        self._is_sending = True
        self._session.start_transfer()

    def load(self, lines: Sequence[WireBytes]) -> None:
        for encoder, line in zip(self._encoders, lines, strict=True):
            encoder.encode(line)
        for target, source in self._copies:
            target[...] = source

    def close(self) -> None:
        self._copies = []
        super().close()

    def _take_lock(self) -> DeviceLock:
        lock = DeviceLock(MAILBOX_DEVICE, settings.NEEDS_ROOT)
        lock.take(self.lock_byte, self.bus.kind.upper())
        lock.take(self.bus.dma or 0, f"DMA channel {self.bus.dma}")
        return lock

    @classmethod
    def obstacle(cls, bus: LibraryBus) -> Finding | None:
        """Asked before the library is, as that leaks a descriptor on some of these."""
        return closed_device(dict.fromkeys(bus.needs.devices, settings.NEEDS_ROOT))

    @classmethod
    def hazard(cls, bus: LibraryBus) -> str | None:
        """Opening stops the channel, with whatever the kernel is doing on it."""
        if bus.dma not in (dma.channels_in_use() or ()):
            return None
        return (
            f"the kernel is using DMA channel {bus.dma}, and starting it could corrupt the SD card; "
            f"{settings.other_dma_channel(bus)}"
        )

    @classmethod
    def new_risk(cls, bus: LibraryBus, running: Sequence[Bus]) -> str | None:
        owner = dma.reserved_channels().get(bus.dma or 0)
        is_running = any(isinstance(other, LibraryBus) and other.dma == bus.dma for other in running)
        if owner is None or is_running:
            return None
        return (
            f"DMA channel {bus.dma} belongs to {owner}, and starting it could hang the Pi; "
            f"{settings.other_dma_channel(bus)}"
        )


class PwmDriver(DmaDriver):
    lock_byte, lanes = 16, 2

    def __init__(self, bus: LibraryBus) -> None:
        super().__init__(bus)
        # A program that was killed leaves its pins connected, and they would carry our frames too.
        self._pins.rest(Line(gpio, 0) for gpio in self._pins.on_pwm() - {line.gpio for line in bus.lines})

    @classmethod
    def advice(cls, bus: LibraryBus, machine: Machine) -> Iterator[Finding]:
        yield settings.onboard_audio()
        yield from settings.dma_channel(bus)

    @classmethod
    def survey(cls, machine: Machine) -> Iterator[Finding]:
        if os.geteuid() == 0:
            yield Finding("pins", "ok", "this is root, as PWM and PCM need")
        else:
            yield Finding.of_message("pins", "warning", settings.NEEDS_ROOT)
        yield settings.onboard_audio()


class PcmDriver(DmaDriver):
    lock_byte, lanes = 17, 1

    @classmethod
    def advice(cls, bus: LibraryBus, machine: Machine) -> Iterator[Finding]:
        yield settings.i2s_audio(machine)
        yield from settings.dma_channel(bus)

    @classmethod
    def survey(cls, machine: Machine) -> Iterator[Finding]:
        yield settings.i2s_audio(machine)
