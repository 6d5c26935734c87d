"""Picks the driver for a bus."""

import pkgutil
from typing import Any

from pixelnode.errors import MachineError
from pixelnode.hardware.bus import Bus
from pixelnode.outputs.driver import Driver, HazardError

# Each is imported on first use, as most need Linux and the rest of the node does not.
_DRIVERS = {
    "pwm": "ws281x.dma:PwmDriver",
    "pcm": "ws281x.dma:PcmDriver",
    "spi": "ws281x.spi:SpiDriver",
    "pio": "pio:PioDriver",
    "dpi": "dpi.driver:DpiDriver",
    "clocked": "clocked:ClockedDriver",
    "ddp": "network.driver:DdpDriver",
    "sacn": "network.driver:SacnDriver",
    "artnet": "network.driver:ArtnetDriver",
    "virtual": "virtual:NoPins",
}
DRIVER_NAMES = tuple(_DRIVERS)


def driver_named(name: str) -> type[Driver[Any]]:
    driver: type[Driver[Any]] = pkgutil.resolve_name(f"pixelnode.outputs.{_DRIVERS[name]}")
    return driver


def driver_of(bus: Bus) -> type[Driver[Any]]:
    return driver_named(bus.driver_name or bus.kind)


def obstacle(bus: Bus) -> str | None:
    """What would keep a bus from opening, as far as that is known without touching it."""
    driver = driver_of(bus)
    found = (driver.obstacle(bus), driver.support())
    return next((str(each) for each in found if each and each.level == "error"), None)


def open_driver(bus: Bus) -> Driver[Any]:
    if problem := obstacle(bus):
        raise MachineError(problem)
    if hazard := driver_of(bus).hazard(bus):
        raise HazardError(hazard)
    return driver_of(bus)(bus)
