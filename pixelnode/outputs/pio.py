"""The Pi 5's lines, through the kernel's ws2812-pio-rp1 driver: one device file a line."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path

import numpy as np

from pixelnode.diagnosis import Finding
from pixelnode.errors import MachineError
from pixelnode.hardware import firmware
from pixelnode.hardware.boards import DEVICE_TREE, Machine
from pixelnode.hardware.boot import CONFIG_FILE
from pixelnode.hardware.kinds.pio import PioBus
from pixelnode.outputs.driver import Driver, WireBytes
from pixelnode.outputs.locks import DeviceLock

_KERNEL_RELEASE, _KERNEL_BUILD = Path("/proc/sys/kernel/osrelease"), Path("/proc/sys/kernel/version")
# Pass-through came to 6.12 and to the newer series on one day, so for these the number says nothing.
_LAST_WITHOUT_PASS_THROUGH = (6, 12, 55)
_FIRST_IN_DOUBT, _FIRST_BEYOND_DOUBT = (6, 13), (6, 18)
_BUILT_WITH_PASS_THROUGH = date(2025, 11, 1)
_UPGRADE = "(sudo apt full-upgrade), and reboot"
# The driver takes R, G, B, W and sends G, R, B, W. These are the places of a pixel's wire bytes.
_PLACE_OF_WIRE_BYTE = [1, 0, 2, 3]


class PioDriver(Driver[PioBus]):
    def __init__(self, bus: PioBus) -> None:
        super().__init__(bus)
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
            raise self._write_error(error.strerror) from error
        if written != len(self._frame):
            raise self._write_error("part of the frame was refused")

    def close(self) -> None:
        self._device.release()

    def _write_error(self, cause: str | None) -> MachineError:
        bus = self.bus
        return MachineError(
            f"/dev/{bus.device} failed ({cause}); check that {CONFIG_FILE} has `{bus.overlay_line}`"
        )

    @classmethod
    def support(cls) -> Finding:
        release = firmware.read(_KERNEL_RELEASE) or ""
        version = tuple(map(int, re.findall(r"\d+", release)[:3]))
        if version <= _LAST_WITHOUT_PASS_THROUGH:
            text = f"kernel {release} would keep the LEDs black"
            return Finding("kernel", "error", text, f"get one after 6.12.55 {_UPGRADE}")
        if _FIRST_IN_DOUBT <= version < _FIRST_BEYOND_DOUBT and _kernel_built() < _BUILT_WITH_PASS_THROUGH:
            text = f"kernel {release} may keep the LEDs black"
            return Finding(
                "kernel", "warning", text, f"if it does, get one built after October 2025 {_UPGRADE}"
            )
        return Finding("kernel", "ok", f"kernel {release} passes levels through")

    @classmethod
    def obstacle(cls, bus: PioBus) -> Finding | None:
        booted, line = _booted_overlays(), bus.overlay_line
        overlay, has_device = booted.get(bus.lines[0].gpio or 0), Path("/dev", bus.device).exists()
        # The kernel's default name is a pattern, which is sure to come out as leds0 only for a lone line.
        if overlay and len(booted) == 1 and overlay.device == "leds%d":
            overlay = replace(overlay, device="leds0")
        if overlay and overlay != _Overlay(bus.device, bus.pixel_count, 0, bus.pixel_bytes):
            fix = f"in {CONFIG_FILE} change it to `{line}`, and reboot"
            return Finding("overlay", "error", "its overlay does not match the patch", fix, boot_setting=True)
        if overlay and not has_device:
            return Finding(
                "driver",
                "error",
                "its overlay is there, but the kernel's driver did not start",
                "update the bootloader (sudo rpi-eeprom-update -a), take any other overlay off this pin, and "
                "reboot; `sudo dmesg | grep -i pio` gives the cause",
            )
        if not overlay and (booted or not has_device):
            fix = f"add `{line}` to {CONFIG_FILE}, and reboot"
            return Finding("overlay", "error", "it has no overlay", fix, boot_setting=True)
        return None

    @classmethod
    def survey(cls, machine: Machine) -> Iterator[Finding]:
        overlays = _booted_overlays()
        for gpio, overlay in overlays.items():
            yield Finding("overlay", "info", f"GPIO {gpio} has an overlay for {overlay.leds:,} LEDs")
        if not overlays:
            fix = "give doctor the patch, and it prints the lines to add"
            yield Finding("overlay", "warning", "no pin has an LED overlay", fix)


@dataclass(frozen=True)
class _Overlay:
    device: str
    leds: int
    brightness: int
    pixel_bytes: int


def _booted_overlays() -> dict[int, _Overlay]:
    """By GPIO."""
    overlays = {}
    for gpio in range(28):
        node = DEVICE_TREE / f"ws2812_pio@{gpio:x}"
        with suppress(OSError):
            overlays[gpio] = _Overlay(
                device=(node / "dev-name").read_text().rstrip("\0"),
                leds=int.from_bytes((node / "rpi,num-leds").read_bytes(), "big"),
                brightness=int.from_bytes((node / "rpi,brightness").read_bytes(), "big"),
                pixel_bytes=4 if (node / "rpi,rgbw").exists() else 3,
            )
    return overlays


def _kernel_built() -> date:
    """Debian's kernels end in `(2025-10-31)`, and others in `Fri Oct 31 12:00:00 GMT 2025`."""
    build = firmware.read(_KERNEL_BUILD) or ""
    with suppress(ValueError):
        if stamp := re.search(r"\d{4}-\d\d-\d\d", build):
            return date.fromisoformat(stamp[0])
        if stamp := re.search(r"(\w{3}) +(\d+) [\d:]{8} .*(\d{4})$", build):
            return datetime.strptime(" ".join(stamp.groups()), "%b %d %Y").date()
    return date.min
