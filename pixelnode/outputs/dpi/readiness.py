"""What the Pi needs before it can scan out, and what would disturb it."""

import re
from collections.abc import Iterator
from pathlib import Path

from pixelnode.diagnosis import Finding
from pixelnode.hardware import firmware
from pixelnode.hardware.boards import Machine
from pixelnode.hardware.boot import CONFIG_FILE
from pixelnode.hardware.config_txt import read_config
from pixelnode.hardware.kinds.dpi import NO_CONSOLE, OVERLAY, OVERLAY_SOURCE, DpiBus
from pixelnode.outputs import pinctrl
from pixelnode.outputs.locks import closed_device

JOIN_VIDEO = "join the group video, or start with sudo"
_CONNECTORS = Path("/sys/class/drm")
_COMMAND_LINE = Path("/proc/cmdline")
_GRAPHICS = "vc4-kms-v3d"
_SERIAL_PINS = {14, 15}


def find_card() -> str | None:
    """Cards are numbered in the order in which their drivers started."""
    names = sorted(path.name.partition("-")[0] for path in _CONNECTORS.glob("card*-DPI-*"))
    return f"/dev/dri/{names[0]}" if names else None


def obstacle() -> Finding | None:
    if (card := find_card()) is None:
        overlay = CONFIG_FILE.parent / f"overlays/{OVERLAY}.dtbo"
        fix = (
            f"run `sudo dtc -@ -o {overlay} {OVERLAY_SOURCE}`, add `dtoverlay={OVERLAY}` to the end of "
            f"{CONFIG_FILE}, and reboot"
        )
        return Finding("overlay", "error", "the display interface is off", fix, boot_setting=True)
    if not pinctrl.is_installed():
        return Finding("pins", "error", "pinctrl, which connects the pins, is missing", pinctrl.INSTALL)
    return closed_device({card: JOIN_VIDEO})


def advice(bus: DpiBus, machine: Machine) -> Iterator[Finding]:
    overlays, words = read_config(machine).overlays, (firmware.read(_COMMAND_LINE) or "").split()
    if find_card() is None and not any(name.startswith(_GRAPHICS) for name in overlays):
        fix = f"put dtoverlay={_GRAPHICS} into {CONFIG_FILE}, and reboot"
        yield Finding("graphics", "error", "the graphics driver, which DPI is a part of, is off", fix)
    for name in overlays:
        if name.startswith(("vc4-kms-dpi", "dpi")):
            text = f"the overlay {name} connects pins at boot, so the LEDs may flash then"
            yield Finding("overlay", "warning", text, f"put dtoverlay={OVERLAY} in its place")
    if NO_CONSOLE in words:
        yield Finding("console", "ok", "the text console is kept off the display")
    else:
        text = "the text console may reach the LEDs after a crash"
        yield Finding(
            "console", "warning", text, f"put {NO_CONSOLE} in cmdline.txt, and reboot", boot_setting=True
        )
    if bus.gpios & _SERIAL_PINS and any(re.match("console=tty(S0|AMA0),", word) for word in words):
        text = "the serial console uses GPIO 14 and 15 until the node starts, so LEDs there may flash at boot"
        yield Finding("serial", "warning", text, "turn the serial port off in raspi-config, and reboot")
