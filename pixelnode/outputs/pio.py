"""The Pi 5's lines, through the kernel's ws2812-pio-rp1 driver: one device file a line."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pixelnode.errors import MachineError
from pixelnode.hardware.boards import DEVICE_TREE
from pixelnode.hardware.boot import CONFIG_FILE, overlay_line
from pixelnode.hardware.bus import Bus, WireBytes
from pixelnode.outputs.locks import DeviceLock

KERNEL_RELEASE = Path("/proc/sys/kernel/osrelease")
LAST_KERNEL_WITHOUT_PASS_THROUGH = (6, 12, 55)
# The driver takes R, G, B, W and sends G, R, B, W. These are the places of a pixel's wire bytes.
_PLACE_OF_WIRE_BYTE = [1, 0, 2, 3]


@dataclass(frozen=True)
class Overlay:
    """A ws2812-pio overlay that the Pi booted with."""

    device: str
    leds: int
    brightness: int
    pixel_bytes: int


def booted_overlays() -> dict[int, Overlay]:
    """By GPIO."""
    return {gpio: overlay for gpio in range(28) if (overlay := _booted_overlay(gpio))}


def _booted_overlay(gpio: int) -> Overlay | None:
    node = DEVICE_TREE / f"ws2812_pio@{gpio:x}"
    try:
        return Overlay(
            device=(node / "dev-name").read_text().rstrip("\0"),
            leds=int.from_bytes((node / "rpi,num-leds").read_bytes(), "big"),
            brightness=int.from_bytes((node / "rpi,brightness").read_bytes(), "big"),
            pixel_bytes=4 if (node / "rpi,rgbw").exists() else 3,
        )
    except OSError:
        return None


def overlay_problem(bus: Bus) -> str | None:
    """Why this line would stay dark or show a wrong frame."""
    booted = booted_overlays()
    overlay = booted.get(bus.lines[0].gpio or 0)
    wanted = Overlay(bus.device, bus.pixel_count, 0, bus.pixel_bytes)
    # The kernel's default name is a pattern, which is sure to come out as leds0 only for a lone line.
    if overlay and len(booted) == 1 and overlay.device == "leds%d":
        overlay = Overlay("leds0", overlay.leds, overlay.brightness, overlay.pixel_bytes)
    if overlay and overlay != wanted:
        return (
            f"its overlay does not match the patch; in {CONFIG_FILE} change it to `{overlay_line(bus)}`, "
            "and reboot"
        )
    if (booted and not overlay) or not Path("/dev", bus.device).exists():
        return f"it has no overlay; add `{overlay_line(bus)}` to {CONFIG_FILE}, and reboot"
    return None


def kernel_problem() -> str | None:
    release = KERNEL_RELEASE.read_text().strip()
    if tuple(map(int, re.findall(r"\d+", release)[:3])) > LAST_KERNEL_WITHOUT_PASS_THROUGH:
        return None
    return (
        f"kernel {release} would keep the LEDs black; get one after 6.12.55 (sudo apt full-upgrade), and "
        "reboot"
    )


class PioDriver:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._device = DeviceLock(f"/dev/{bus.device}", "start with sudo, or let this user write to it")
        self._device.take(0, f"/dev/{bus.device}")
        self._frame = np.zeros(bus.pixel_count * 4, np.uint8)
        pixel, byte = np.divmod(np.arange(bus.lines[0].byte_count), bus.pixel_bytes)
        self._places = pixel * 4 + np.take(_PLACE_OF_WIRE_BYTE, byte)

    def send(self, lines: Sequence[WireBytes]) -> None:
        self._frame[self._places] = lines[0]
        try:
            written = os.pwrite(self._device.fd, self._frame.data, 0)
        except OSError as error:
            raise MachineError(self._write_problem(error.strerror)) from error
        if written != len(self._frame):
            raise MachineError(self._write_problem("part of the frame was refused"))

    def close(self) -> None:
        self._device.release()

    def _write_problem(self, cause: str | None) -> str:
        return (
            f"/dev/{self._bus.device} failed ({cause}); check that {CONFIG_FILE} has "
            f"`{overlay_line(self._bus)}`"
        )
