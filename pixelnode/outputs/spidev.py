"""What both SPI drivers need of the kernel's device."""

from pathlib import Path

from pixelnode.diagnosis import Finding
from pixelnode.hardware import spi
from pixelnode.outputs.locks import DeviceLock, closed_device


def take() -> DeviceLock:
    lock = DeviceLock(spi.DEVICE, spi.TURN_ON)
    lock.take(0, "SPI")
    return lock


def obstacle(frame_bytes: int) -> Finding | None:
    if not Path(spi.DEVICE).exists():
        return Finding("spi", "error", f"{spi.DEVICE} cannot be opened", spi.TURN_ON, boot_setting=True)
    if not spi.fits(frame_bytes):
        return Finding("spi", "error", spi.too_large(frame_bytes), spi.RAISE_BUFFER, boot_setting=True)
    return closed_device({spi.DEVICE: spi.TURN_ON})
