"""What a Pi must be set up with before it can drive a patch's buses: boot settings, and access.

`check --json` gives both to the Ansible role, and `doctor` compares the running Pi with them.
Nothing here needs Linux, as patches are checked on any computer.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pixelnode.hardware.boards import Board
from pixelnode.hardware.bus import Bus, BusKind

CONFIG_FILE = Path("/boot/firmware/config.txt")
MAILBOX_DEVICE, MEMORY_DEVICE = "/dev/vcio", "/dev/mem"
SPI_DEVICE, GPIO_DEVICE = "/dev/spidev0.0", "/dev/gpiomem"

AUDIO_OFF = "dtparam=audio=off"
SPI_ON = "dtparam=spi=on"
SPI_BUFFER = "spidev.bufsiz=65536"  # holds the longest line, so a longer strip needs no reboot

# The advice that the drivers and doctor both give.
NEEDS_ROOT = "PWM and PCM need root; start with sudo, or use SPI on GPIO 10"
TURN_AUDIO_OFF = f"in {CONFIG_FILE} change dtparam=audio=on to {AUDIO_OFF}, and reboot"
TURN_I2S_OFF = f"remove dtparam=i2s=on from {CONFIG_FILE}, and reboot"
TURN_SPI_ON = f"put {SPI_ON} in {CONFIG_FILE}, reboot, and join the groups spi and gpio"
RAISE_SPI_BUFFER = f"put {SPI_BUFFER} in cmdline.txt, and reboot"


@dataclass(frozen=True)
class BootSettings:
    config: tuple[str, ...]  # lines of config.txt
    cmdline: tuple[str, ...]  # words of cmdline.txt


@dataclass(frozen=True)
class Access:
    root: bool
    groups: tuple[str, ...]  # to which Raspberry Pi OS gives the devices
    devices: tuple[str, ...]


def boot_settings(buses: Sequence[Bus], board: Board) -> BootSettings:
    kinds = {bus.kind for bus in buses}
    config = [AUDIO_OFF] if BusKind.PWM in kinds else []
    if BusKind.SPI in kinds:
        config += [SPI_ON, *core_clock_lines(board)]
    config += [overlay_line(bus) for bus in buses if bus.kind is BusKind.PIO]
    return BootSettings(tuple(config), (SPI_BUFFER,) if BusKind.SPI in kinds else ())


def core_clock_lines(board: Board) -> list[str]:
    """SPI's pulses follow the core clock. 250 MHz is already the lowest that a Pi 3 idles at."""
    keys = ("core_freq", "core_freq_min") if board.name == "pi4" else ("core_freq",)
    return [f"{key}={board.core_hz // 1_000_000}" for key in keys]


def overlay_line(bus: Bus) -> str:
    """`brightness=0` makes the driver pass levels through, without its own gamma curve."""
    settings = f"gpio={bus.lines[0].gpio},num_leds={bus.pixel_count},brightness=0,dev_name={bus.device}"
    return f"dtoverlay=ws2812-pio,{settings}{',rgbw' if bus.pixel_bytes == 4 else ''}"


def access_needed(buses: Sequence[Bus]) -> Access:
    kinds = {bus.kind for bus in buses}
    needs_dma, needs_spi = not kinds.isdisjoint({BusKind.PWM, BusKind.PCM}), BusKind.SPI in kinds
    devices = [MAILBOX_DEVICE, MEMORY_DEVICE] if needs_dma else []
    devices += [SPI_DEVICE, GPIO_DEVICE] if needs_spi else []
    devices += [f"/dev/{bus.device}" for bus in buses if bus.kind is BusKind.PIO]
    return Access(needs_dma, ("spi", "gpio") if needs_spi else (), tuple(devices))
