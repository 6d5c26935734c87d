"""Boot settings without which the node starts all the same, and the LEDs then flicker."""

from collections.abc import Collection, Iterator
from pathlib import Path

from pixelnode.diagnosis import Finding
from pixelnode.hardware import firmware
from pixelnode.hardware.boards import Board
from pixelnode.hardware.boot import CONFIG_FILE, TURN_AUDIO_OFF, TURN_I2S_OFF, core_clock_lines
from pixelnode.hardware.bus import BusKind

_MODULES = Path("/proc/modules")
_AUDIO_MODULE = "snd_bcm2835"
_HEADPHONES = Path(f"/sys/module/{_AUDIO_MODULE}/parameters/enable_headphones")


def setting_findings(kinds: Collection[BusKind], board: Board) -> Iterator[Finding]:
    if BusKind.PWM in kinds:
        yield _onboard_audio()
    if BusKind.PCM in kinds:
        yield _i2s_audio(board)
    if BusKind.SPI in kinds:
        yield _core_clock(board)


def _onboard_audio() -> Finding:
    # With audio off, newer kernels still load the module, and tell it to leave the headphones alone.
    headphones = firmware.read(_HEADPHONES)
    is_loaded = any(
        row.startswith(f"{_AUDIO_MODULE} ") for row in (firmware.read(_MODULES) or "").split("\n")
    )
    if headphones == "N" or (headphones is None and not is_loaded):
        return Finding("audio", "ok", "onboard audio is off, so PWM is free")
    return Finding(
        "audio",
        "warning",
        "onboard audio is on and shares PWM with GPIO 12, 13, 18 and 19, so LEDs there may flicker",
        TURN_AUDIO_OFF,
        boot_setting=True,
    )


def _i2s_audio(board: Board) -> Finding:
    if firmware.configured("dtparam=i2s", board) != "on":
        return Finding("audio", "ok", f"{CONFIG_FILE} does not give PCM to I2S audio")
    return Finding(
        "audio",
        "warning",
        "I2S audio is on and shares PCM with GPIO 21, so LEDs there may flicker",
        TURN_I2S_OFF,
    )


def _core_clock(board: Board) -> Finding:
    lines = core_clock_lines(board)
    megahertz = board.core_hz // 1_000_000
    if all(firmware.in_force(key, board) == value for key, value in (line.split("=") for line in lines)):
        return Finding("core_clock", "ok", f"the core clock, which times SPI, is fixed at {megahertz} MHz")
    return Finding(
        "core_clock",
        "warning",
        f"the core clock, which times SPI, is not fixed at {megahertz} MHz, so LEDs on GPIO 10 may flicker",
        f"put {' and '.join(lines)} in {CONFIG_FILE}, and reboot",
        boot_setting=True,
    )
