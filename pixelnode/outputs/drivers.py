"""Picks the driver for a bus."""

from collections.abc import Sequence

from pixelnode.errors import MachineError
from pixelnode.hardware.bus import Bus, BusKind, Driver, WireBytes


class NoPins:
    """For `driver: virtual` and for simulation. The wire's limits are kept by the caller."""

    def __init__(self, bus: Bus) -> None:
        pass

    def send(self, lines: Sequence[WireBytes]) -> None:
        pass

    def close(self) -> None:
        pass


def obstacle(bus: Bus) -> str | None:
    """What would keep a wired bus from opening, as far as that is known without touching it."""
    from pixelnode.outputs import pio  # these need Linux, and the rest of the node does not
    from pixelnode.outputs.ws281x import dma as ws281x

    if bus.kind is BusKind.PIO:
        return pio.overlay_problem(bus) or pio.kernel_problem()
    return ws281x.obstacle(bus)


def open_driver(bus: Bus) -> Driver:
    if bus.kind is BusKind.VIRTUAL:
        return NoPins(bus)
    if problem := obstacle(bus):
        raise MachineError(problem)
    from pixelnode.outputs import pio
    from pixelnode.outputs.ws281x import dma as ws281x

    if bus.kind is BusKind.PIO:
        return pio.PioDriver(bus)
    return ws281x.SpiDriver(bus) if bus.kind is BusKind.SPI else ws281x.DmaDriver(bus)
