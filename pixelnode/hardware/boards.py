"""The families of Raspberry Pi, and which one this machine is."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Board:
    name: str
    title: str
    crystal_hz: int  # clocks PWM and PCM
    core_hz: int  # clocks SPI, once the boot settings fix it
    driver: str  # what `driver: auto` means
    bus_kinds: tuple[str, ...]  # that driver's
    gpio_devices: tuple[str, ...] = ("/dev/gpiomem",)  # through which pins are switched without root


BOARDS = {
    # The Pi 3 stands for all before it, and for the Zeros.
    "pi3": Board("pi3", "Pi 3", 19_200_000, 250_000_000, "ws281x", ("pwm", "pcm", "spi")),
    "pi4": Board("pi4", "Pi 4", 54_000_000, 500_000_000, "ws281x", ("pwm", "pcm", "spi")),
    "pi5": Board("pi5", "Pi 5", 0, 0, "pio", ("pio",), tuple(f"/dev/gpiomem{bank}" for bank in range(5))),
}

NOT_A_PI = "this computer is not a Raspberry Pi, so it has no pins; add --simulate to `pixelnode run`"
DEVICE_TREE = Path("/proc/device-tree")
_NEW_STYLE_REVISION = 1 << 23
_BOARD_OF_PROCESSOR = {0: "pi3", 1: "pi3", 2: "pi3", 3: "pi4"}


@dataclass(frozen=True)
class Machine:
    """The revision code's higher bits are flags, for a void warranty and the like."""

    model: str
    revision: int

    @property
    def processor(self) -> int:
        """0 to 4 are BCM2835, 2836, 2837, 2711 and 2712."""
        return self.revision >> 12 & 0xF if self.revision & _NEW_STYLE_REVISION else 0

    @property
    def product(self) -> int | None:
        """The revision code's type. The codes of the first Pi have none."""
        return self.revision >> 4 & 0xFF if self.revision & _NEW_STYLE_REVISION else None

    @property
    def board(self) -> Board:
        return BOARDS[_BOARD_OF_PROCESSOR.get(self.processor, "pi5")]


def detect_machine() -> Machine | None:
    """This Raspberry Pi, or None on any other computer."""
    try:
        model = (DEVICE_TREE / "model").read_text(errors="replace").rstrip("\0\n")
        revision = int.from_bytes((DEVICE_TREE / "system/linux,revision").read_bytes(), "big")
    except OSError:
        return None
    return Machine(model, revision) if model.startswith("Raspberry Pi") else None
