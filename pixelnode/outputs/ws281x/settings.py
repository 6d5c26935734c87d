"""What else on a Pi may be using the hardware. The node starts all the same, and the LEDs then flicker."""

import re
from collections.abc import Iterator
from pathlib import Path

from pixelnode.diagnosis import Finding
from pixelnode.hardware import dma, firmware
from pixelnode.hardware.boards import DEVICE_TREE, Machine
from pixelnode.hardware.boot import CONFIG_FILE
from pixelnode.hardware.config_txt import read_config
from pixelnode.hardware.kinds.ws281x import AUDIO_OFF, LibraryBus, core_clock_lines

NEEDS_ROOT = "PWM and PCM need root; start with sudo, or use SPI on GPIO 10"
TURN_AUDIO_OFF = f"in {CONFIG_FILE} change dtparam=audio=on to {AUDIO_OFF}, and reboot"
TURN_I2S_OFF = f"remove dtparam=i2s=on from {CONFIG_FILE}, and reboot"

_MODULES = Path("/proc/modules")
_AUDIO_MODULE = "snd_bcm2835"
_HEADPHONES = Path(f"/sys/module/{_AUDIO_MODULE}/parameters/enable_headphones")
_I2S_STATUS = DEVICE_TREE / "soc/i2s@7e203000/status"
# The overlays of sound cards, which all turn I2S on.
_SOUND_CARD = re.compile(
    r"(hifiberry|iqaudio|allo|justboom|i2s|adau|seeed|pifi|pibell|pisound|max98357|rpi-proto|i-sabre|ugreen)"
    r"|.*(dac|amp(plus)?$|audio|codec|soundcard|wm\d{4})"
)


def onboard_audio() -> Finding:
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


def i2s_audio(machine: Machine) -> Finding:
    config = read_config(machine)
    causes = [f"dtoverlay={name}" for name in config.overlays if _SOUND_CARD.match(name)]
    causes += ["dtparam=i2s=on"] if config.is_on("i2s") else []
    if causes:
        fix = f"remove {' and '.join(causes)} from {CONFIG_FILE} or the file that it includes, and reboot"
    elif firmware.read(_I2S_STATUS) == "okay":
        fix = f"take the sound card off the Pi, or its overlay out of {CONFIG_FILE}, and reboot"
    else:
        return Finding("audio", "ok", "I2S audio is off, so PCM is free")
    return Finding(
        "audio", "warning", "I2S audio is on and shares PCM with GPIO 21, so LEDs there may flicker", fix
    )


def core_clock(machine: Machine) -> Finding:
    lines = core_clock_lines(machine.board)
    megahertz = machine.board.core_hz // 1_000_000
    if all(_in_force(key, machine) == value for key, value in (line.split("=") for line in lines)):
        return Finding("core_clock", "ok", f"the core clock, which times SPI, is fixed at {megahertz} MHz")
    return Finding(
        "core_clock",
        "warning",
        f"the core clock, which times SPI, is not fixed at {megahertz} MHz, so LEDs on GPIO 10 may flicker",
        f"put {' and '.join(lines)} in {CONFIG_FILE}, and reboot",
        boot_setting=True,
    )


def other_dma_channel(bus: LibraryBus) -> str:
    """Return advice that names a channel which neither the patch nor the kernel is using."""
    return dma.advice(bus.board, {bus.dma or 0, *bus.other_dma, *(dma.channels_in_use() or ())})


def dma_channel(bus: LibraryBus) -> Iterator[Finding]:
    channel, in_use = bus.dma or 0, dma.channels_in_use()
    fix = other_dma_channel(bus)
    if in_use and channel in in_use:
        text = f"{bus.title}: the kernel is using DMA channel {channel}, which can corrupt the SD card"
        yield Finding("dma", "warning", text, fix)
    elif objection := dma.objection(channel, bus.board):
        yield Finding("dma", "warning", f"{bus.title}: {objection}", fix)
    elif in_use is not None:
        yield Finding("dma", "ok", f"{bus.title}: the kernel is not using DMA channel {channel}")


def _in_force(key: str, machine: Machine) -> str | None:
    """What the Pi booted with; or, if the firmware may not be asked, what it will boot with."""
    answer = firmware.ask("get_config", key)
    return read_config(machine).settings.get(key) if answer is None else str(answer)
