"""Whether the board's drivers would open. The drivers word the problems, so `run` says the same."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pixelnode.diagnosis import Finding
from pixelnode.errors import MachineError
from pixelnode.hardware.boards import Machine
from pixelnode.hardware.bus import Bus
from pixelnode.outputs.driver import InUseError
from pixelnode.outputs.drivers import driver_named, driver_of


def pin_findings(machine: Machine, buses: Sequence[Bus]) -> Iterator[Finding]:
    """Each bus is opened as `run` opens it, and closed without a frame. One in use is left alone."""
    for bus in buses:
        driver = driver_of(bus)
        if support := driver.support():
            yield support
        if obstacle := driver.obstacle(bus):
            yield replace(obstacle, text=f"{bus.title}: {obstacle.text}")
        elif not (support and support.level == "error") and driver.is_safe_to_try(bus):
            yield _opening(bus)
    yield from advice(machine, buses)


def receiver_findings(buses: Sequence[Bus]) -> Iterator[Finding]:
    """Nothing is sent to them."""
    for bus in buses:
        if not bus.has_pins:
            yield from filter(None, [driver_of(bus).obstacle(bus)])
            yield from driver_of(bus).reach(bus)


def advice(machine: Machine, buses: Sequence[Bus]) -> Iterator[Finding]:
    for bus in buses:
        yield from driver_of(bus).advice(bus, machine)


def findings_without_a_patch(machine: Machine) -> Iterator[Finding]:
    """No pin is touched, as there is no telling what is wired to it."""
    for driver in map(driver_named, machine.board.bus_kinds):
        if support := driver.support():
            yield support
        yield from driver.survey(machine)


def _opening(bus: Bus) -> Finding:
    try:
        driver_of(bus)(bus).close()
    except InUseError:
        return Finding("pins", "ok", f"{bus.title}: a running pixelnode has {bus.kind.upper()}")
    except MachineError as error:
        return Finding.of_message("pins", "error", f"{bus.title}: {error}")
    return Finding("pins", "ok", f"{bus.title}: {bus.kind.upper()} can be opened")
