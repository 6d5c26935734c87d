"""Run a program on a virtual Raspberry Pi and read back what its LED pins carried.

    with VirtualPi("pi3") as pi:
        subprocess.run([...], env=pi.environment)
        for frame in pi.frames("pwm0"):
            frame.data, frame.start_ns, frame.gap_ns, frame.torn

From a shell: python virtual_pi.py [--board pi4] -- COMMAND ...
Needs NumPy, and gcc or the compiler that PI_CC names.
"""

from __future__ import annotations

import argparse
import functools
import os
import shutil
import struct
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

RECORD = struct.Struct("=QIIII")
PWM, PCM, SPI, TORN = 1, 2, 3, 4
LINES = {"pwm0": PWM, "pwm1": PWM, "pcm": PCM, "spi": SPI}
PWM_POLARITY_BIT = {"pwm0": 1 << 4, "pwm1": 1 << 12}
GPIO_FUNCTIONS, GPIO_DRIVEN = 0x200000, 0x200034
# What each pin is connected to by the function that is selected for it.
LINE_OF_FUNCTION = {
    (12, 4): "pwm0", (18, 2): "pwm0", (13, 4): "pwm1", (19, 2): "pwm1", (21, 4): "pcm", (10, 4): "spi",
}  # fmt: skip


@dataclass(frozen=True)
class Board:
    model: str
    revision: int
    peripherals: int
    crystal_hz: int


BOARDS = {
    "zero2": Board("Raspberry Pi Zero 2 W Rev 1.0", 0x902120, 0x3F000000, 19_200_000),
    "pi3": Board("Raspberry Pi 3 Model B Plus Rev 1.3", 0xA020D3, 0x3F000000, 19_200_000),
    "pi4": Board("Raspberry Pi 4 Model B Rev 1.4", 0xC03114, 0xFE000000, 54_000_000),
    # The table of rpi-ws281x 5.0.0 has none of these.
    "pi4-warranty": Board("Raspberry Pi 4 Model B Rev 1.4", 0x2C03114, 0xFE000000, 54_000_000),
    "pi3a-late": Board("Raspberry Pi 3 Model A Plus Rev 1.1", 0x9020E1, 0x3F000000, 19_200_000),
    "pi5": Board("Raspberry Pi 5 Model B Rev 1.0", 0xC04170, 0, 50_000_000),
}


@dataclass
class Frame:
    """One transfer on one line. Times are on the clock of time.monotonic_ns()."""

    start_ns: int
    symbol_ns: float
    levels: np.ndarray  # one per symbol, before any inversion by the PWM block
    inverted: bool
    torn: bool = False  # its buffer was overwritten while it was being sent
    gap_ns: float | None = None  # low time since the previous frame's last pulse

    def pulses(self) -> tuple[np.ndarray, np.ndarray]:
        """Each pulse's rising and falling edge, in nanoseconds from the frame's start."""
        edges = np.flatnonzero(np.diff(self.levels, prepend=0, append=0)) * self.symbol_ns
        return edges[0::2], edges[1::2]

    @property
    def data(self) -> bytes:
        """The bytes as an LED reads them: a pulse longer than 44% of a bit period is a 1."""
        rises, falls = self.pulses()
        if len(rises) < 2:
            return b""
        return np.packbits(falls - rises > np.median(np.diff(rises)) * 0.44).tobytes()

    @property
    def end_ns(self) -> float:
        high = np.flatnonzero(self.levels)
        return self.start_ns + (high[-1] + 1 if len(high) else 0) * self.symbol_ns


@functools.cache
def _compiled(compiler: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        library, source = Path(folder, "virtual_pi.so"), Path(__file__).with_suffix(".c")
        subprocess.run([compiler, "-O2", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
        return library.read_bytes()


class VirtualPi:
    def __init__(self, board: str = "pi3", spi_bufsiz: int = 65536) -> None:
        self._hardware = hardware = BOARDS[board]
        self.root = Path(tempfile.mkdtemp(prefix="virtual-pi-", dir="/dev/shm"))
        self._build = Path(tempfile.mkdtemp(prefix="virtual-pi-"))  # /dev/shm may be noexec
        files = {
            "proc/cpuinfo": f"Revision\t: {hardware.revision:x}\nModel\t\t: {hardware.model}\n",
            "proc/modules": "",
            "proc/device-tree/model": hardware.model + "\0",
            "proc/device-tree/system/linux,revision": hardware.revision.to_bytes(4, "big"),
            "sys/module/spidev/parameters/bufsiz": f"{spi_bufsiz}\n",
            "peripherals": str(hardware.peripherals),
            "crystal_hz": str(hardware.crystal_hz),
            **dict.fromkeys(["capture", "dev/vcio", "dev/mem", "dev/spidev0.0"], ""),
        }
        for name, content in files.items():
            path = self.root / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        os.truncate(self.root / "dev/mem", 1 << 32)
        self._write_register(GPIO_DRIVEN, 0xFFFFFFFF)  # as an earlier program may have left the pins
        (self.root / "dev/gpiomem").symlink_to("mem")
        (self.root / "sys/firmware/devicetree").mkdir(parents=True)
        (self.root / "sys/firmware/devicetree/base").symlink_to(self.root / "proc/device-tree")

        library = self._build / "virtual_pi.so"
        library.write_bytes(_compiled(os.environ.get("PI_CC", "gcc")))
        self.environment = {**os.environ, "LD_PRELOAD": str(library), "VIRTUAL_PI_ROOT": str(self.root)}

    def __enter__(self) -> VirtualPi:
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self.root)
        shutil.rmtree(self._build)

    def fail_dma(self, failing: bool) -> None:
        """Make every DMA transfer fail from now on, or work again."""
        (self.root / "dma_error").write_text(str(int(failing)))

    def pin(self, gpio: int) -> str:
        """The line that the pin carries; or input, low or high."""
        function = self._read_register(GPIO_FUNCTIONS + gpio // 10 * 4) >> gpio % 10 * 3 & 7
        if function == 1:
            return "high" if self._read_register(GPIO_DRIVEN) >> gpio & 1 else "low"
        return LINE_OF_FUNCTION[gpio, function] if function else "input"

    def _read_register(self, offset: int) -> int:
        with (self.root / "dev/mem").open("rb") as memory:
            memory.seek(self._hardware.peripherals + offset)
            return int.from_bytes(memory.read(4), "little")

    def _write_register(self, offset: int, value: int) -> None:
        with (self.root / "dev/mem").open("r+b") as memory:
            memory.seek(self._hardware.peripherals + offset)
            memory.write(value.to_bytes(4, "little"))

    def frames(self, line: str = "pwm0") -> list[Frame]:
        """Every frame so far on pwm0 (GPIO 12, 18), pwm1 (13, 19), pcm (21) or spi (10)."""
        capture = memoryview((self.root / "capture").read_bytes())
        frames: dict[int, Frame] = {}
        position = 0
        while position + RECORD.size <= len(capture):
            start_ns, kind, symbol_ps, pwm_control, length = RECORD.unpack_from(capture, position)
            position += RECORD.size + length
            if position > len(capture):
                break
            if kind == TORN and start_ns in frames:
                frames[start_ns].torn = True
            elif kind == LINES[line]:
                levels = _levels(capture[position - length : position], line)
                inverted = bool(pwm_control & PWM_POLARITY_BIT.get(line, 0))
                frames[start_ns] = Frame(start_ns, symbol_ps / 1000, levels, inverted)
        ordered = list(frames.values())
        for previous, frame in pairwise(ordered):
            frame.gap_ns = frame.start_ns + np.argmax(frame.levels) * frame.symbol_ns - previous.end_ns
        return ordered


def _levels(buffer: memoryview, line: str) -> np.ndarray:
    """SPI sends bytes; PWM and PCM send 32-bit words, PWM's two lines taking turns."""
    if line == "spi":
        return np.unpackbits(np.frombuffer(buffer, np.uint8)).view(np.int8)
    words = np.frombuffer(buffer, "<u4")
    if line != "pcm":
        words = words[int(line[-1]) :: 2]
    return np.unpackbits(words.astype(">u4").view(np.uint8)).view(np.int8)


def summary(frames: list[Frame]) -> str:
    starts = np.array([frame.start_ns for frame in frames])
    rises, falls = frames[-1].pulses()
    return (
        f"{len(frames)} frames of {len(frames[-1].data)} bytes, {1e9 / np.diff(starts).mean():.1f} fps, "
        f"shortest gap {min(frame.gap_ns for frame in frames[1:]) / 1000:.0f} us, "
        f"{sum(frame.torn for frame in frames)} torn, "
        f"high times {sorted({round(time) for time in falls - rises})} ns"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description="Run a command on a virtual Raspberry Pi.")
    parser.add_argument("--board", choices=BOARDS, default="pi3")
    parser.add_argument("command", nargs="+")
    arguments = parser.parse_args()
    with VirtualPi(arguments.board) as pi:
        status = subprocess.run(arguments.command, env=pi.environment, check=False).returncode
        for line in LINES:
            frames = pi.frames(line)
            if len(frames) > 1 and frames[-1].data:
                print(f"{line}: {summary(frames)}")
    return status


if __name__ == "__main__":
    sys.exit(main())
