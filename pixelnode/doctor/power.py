"""Under-voltage, which makes a Pi slow down, restart, or damage its SD card."""

from pathlib import Path

from pixelnode.diagnosis import Finding
from pixelnode.hardware import firmware

_LOW_NOW, _LOW_SINCE_BOOT = 1 << 0, 1 << 16  # bits of `vcgencmd get_throttled`
_SENSORS = Path("/sys/class/hwmon")
_FIX = "give the Pi a supply of its own with a short, thick lead, and do not feed the LEDs through the Pi"


def power_finding() -> Finding:
    flags = firmware.ask("get_throttled")
    alarm = _kernel_alarm() if flags is None else bool(flags & _LOW_NOW)
    if alarm:
        return Finding("power", "warning", "the Pi's supply voltage is too low", _FIX)
    if flags and flags & _LOW_SINCE_BOOT:
        return Finding("power", "warning", "the Pi's supply voltage has been too low since it started", _FIX)
    if alarm is None:
        return Finding("power", "info", "the Pi's supply voltage cannot be read", "run doctor with sudo")
    return Finding("power", "ok", "the Pi reports no under-voltage")


def _kernel_alarm() -> bool | None:
    """Any user may read this one, but it knows only the present."""
    for sensor in _SENSORS.glob("hwmon*"):
        if firmware.read(sensor / "name") == "rpi_volt":
            return firmware.read(sensor / "in0_lcrit_alarm") == "1"
    return None
