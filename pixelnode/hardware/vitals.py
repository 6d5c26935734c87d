"""Under-voltage, throttling and heat, which make a Pi late, restart it, or damage its SD card."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pixelnode.diagnosis import Finding
from pixelnode.hardware import firmware

# The firmware's flags. Each has a twin, 16 bits up, that stays set until the next boot.
_UNDER_VOLTAGE, _SLOWED, _SINCE_BOOT = 0b0001, 0b1110, 16
_FLAGS = Path("/sys/devices/platform/soc/soc:firmware/get_throttled")
_SENSORS = Path("/sys/class/hwmon")
_TEMPERATURE = Path("/sys/class/thermal/thermal_zone0/temp")
_HOT_C = 80  # where the firmware starts to slow the processor
_FEED_IT = "give the Pi a supply of its own with a short, thick lead, and do not feed the LEDs through the Pi"
_COOL_IT = "give it air, a heat sink or a fan, away from the LEDs' supplies"


@dataclass(frozen=True)
class Vitals:
    """None is what cannot be read."""

    under_voltage: bool | None = None
    under_voltage_since_boot: bool | None = None
    throttled: bool | None = None
    throttled_since_boot: bool | None = None
    temperature_c: float | None = None

    def findings(self) -> Iterator[Finding]:
        if self.under_voltage:
            yield Finding("power", "warning", "the Pi's supply voltage is too low", _FEED_IT)
        elif self.under_voltage_since_boot:
            yield Finding(
                "power", "warning", "the Pi's supply voltage has been too low since it started", _FEED_IT
            )
        elif self.under_voltage is None:
            yield Finding("power", "info", "the Pi's supply voltage cannot be read", "run doctor with sudo")
        else:
            yield Finding("power", "ok", "the Pi reports no under-voltage")
        if self.throttled:
            fix = _FEED_IT if self.under_voltage else _COOL_IT
            yield Finding(
                "throttled", "warning", "the Pi has slowed its processor, so frames may be late", fix
            )
        if (degrees := self.temperature_c) is not None:
            text = f"the Pi's processor is at {degrees:.0f} °C"
            if degrees >= _HOT_C:
                yield Finding("heat", "warning", f"{text}, and slows down from {_HOT_C}", _COOL_IT)
            else:
                yield Finding("heat", "ok", text)


def read_vitals(before: Vitals | None = None) -> Vitals:
    """Not for the frame loop, as it may start a program. A firmware that was silent is left alone."""
    flags = _number(_FLAGS, 16)
    if flags is None and not (before and before.throttled is None):
        flags = firmware.ask("get_throttled")
    millidegrees = _number(_TEMPERATURE)
    temperature_c = None if millidegrees is None else round(millidegrees / 1000, 1)
    was_low = bool(before and before.under_voltage_since_boot)
    if flags is None:
        alarm = _kernel_alarm()
        return Vitals(alarm, was_low or alarm, temperature_c=temperature_c)
    ever = flags | flags >> _SINCE_BOOT
    return Vitals(
        under_voltage=bool(flags & _UNDER_VOLTAGE),
        under_voltage_since_boot=was_low or bool(ever & _UNDER_VOLTAGE),
        throttled=bool(flags & _SLOWED),
        throttled_since_boot=bool(ever & _SLOWED),
        temperature_c=temperature_c,
    )


def _kernel_alarm() -> bool | None:
    """Any user may read this one, but it knows only the last two seconds."""
    for sensor in _SENSORS.glob("hwmon*"):
        if firmware.read(sensor / "name") == "rpi_volt":
            return firmware.read(sensor / "in0_lcrit_alarm") == "1"
    return None


def _number(path: Path, base: int = 10) -> int | None:
    with suppress(ValueError):
        return int(firmware.read(path) or "", base)
    return None
