"""Picks the driver for a bus."""

from collections.abc import Sequence

from pixelnode.outputs.bus import Bus, BusKind, Driver, WireBytes


class NoPins:
    """For `driver: virtual` and for simulation. The wire's limits are kept by the caller."""

    def __init__(self, bus: Bus) -> None:
        pass

    def send(self, lines: Sequence[WireBytes]) -> None:
        pass

    def close(self) -> None:
        pass


def open_driver(bus: Bus) -> Driver:
    if bus.kind is BusKind.VIRTUAL:
        return NoPins(bus)
    # These need Linux, and the rest of the node does not.
    from pixelnode.outputs import pio, ws281x

    if bus.kind is BusKind.PIO:
        return pio.PioDriver(bus)
    return ws281x.SpiDriver(bus) if bus.kind is BusKind.SPI else ws281x.DmaDriver(bus)
