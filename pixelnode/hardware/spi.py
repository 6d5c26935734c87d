"""The Pi's first SPI bus, which both one-wire and clocked LEDs can use."""

from pathlib import Path

from pixelnode.hardware import firmware
from pixelnode.hardware.boot import CONFIG_FILE

DEVICE = "/dev/spidev0.0"
DATA_GPIO, CLOCK_GPIO = 10, 11
OTHER_PINS = (7, 8, 9, CLOCK_GPIO)
MAX_TRANSFER_BYTES = 65_532
ON = "dtparam=spi=on"
BUFFER = "spidev.bufsiz=65536"  # holds the longest line, so a longer strip needs no reboot
TURN_ON = f"put {ON} in {CONFIG_FILE}, reboot, and join the groups spi and gpio"
RAISE_BUFFER = f"put {BUFFER} in cmdline.txt, and reboot"

_BUFFER_SIZE = Path("/sys/module/spidev/parameters/bufsiz")


def buffer_bytes() -> int | None:
    size = firmware.read(_BUFFER_SIZE) or ""
    return int(size) if size.isdecimal() else None


def fits(frame_bytes: int) -> bool:
    return frame_bytes <= (buffer_bytes() or frame_bytes)


def too_large(frame_bytes: int) -> str:
    return f"a frame is {frame_bytes:,} bytes on SPI and the kernel's buffer holds {buffer_bytes():,}"
