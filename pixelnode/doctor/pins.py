"""Whether the board's drivers would open. The drivers word the problems, so `run` says the same."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from pixelnode.diagnosis import Finding
from pixelnode.doctor.settings import setting_findings
from pixelnode.errors import MachineError
from pixelnode.hardware import boot, firmware
from pixelnode.hardware.boards import Machine
from pixelnode.hardware.bus import Bus, BusKind
from pixelnode.outputs import pio
from pixelnode.outputs.drivers import open_driver
from pixelnode.outputs.locks import InUseError
from pixelnode.outputs.ws281x import dma as ws281x
from pixelnode.outputs.ws281x.library import UNKNOWN_REVISION, explain, load_library


def pin_findings(machine: Machine, buses: Sequence[Bus]) -> Iterator[Finding]:
    """Each bus is opened as `run` opens it, and closed without a frame. One in use is left alone."""
    yield (support := _support(machine))
    for bus in buses:
        problems = list(_boot_problems(bus))
        yield from problems
        if not problems and support.level == "ok":
            yield _opening(bus)
    yield from setting_findings({bus.kind for bus in buses}, machine.board)


def findings_without_a_patch(machine: Machine) -> Iterator[Finding]:
    """No pin is touched, as there is no telling what is wired to it."""
    yield _support(machine)
    if machine.board.driver == "pio":
        yield from _booted_overlays()
        return
    if os.geteuid() == 0:
        yield Finding("pins", "ok", "this is root, as PWM and PCM need")
    else:
        yield Finding.of_message("pins", "warning", boot.NEEDS_ROOT)
    kinds = {BusKind.PWM, BusKind.PCM}
    if Path(boot.SPI_DEVICE).exists():
        kinds.add(BusKind.SPI)
        yield Finding(
            "spi", "ok", f"SPI is on, with a buffer of {firmware.read(ws281x.SPI_BUFFER_SIZE)} bytes"
        )
    else:
        yield Finding("spi", "info", "SPI is off", "that matters only for LEDs on GPIO 10")
    yield from setting_findings(kinds, machine.board)


def _support(machine: Machine) -> Finding:
    if machine.board.driver == "pio":
        if problem := pio.kernel_problem():
            return Finding.of_message("kernel", "error", problem)
        return Finding("kernel", "ok", f"kernel {firmware.read(pio.KERNEL_RELEASE)} passes levels through")
    try:
        is_known = load_library().knows_this_board()
    except MachineError as error:
        return Finding.of_message("library", "error", str(error))
    if not is_known:
        return Finding.of_message("library", "error", explain(UNKNOWN_REVISION))
    return Finding("library", "ok", "rpi-ws281x knows this revision")


def _boot_problems(bus: Bus) -> Iterator[Finding]:
    if bus.kind is BusKind.PIO and (problem := pio.overlay_problem(bus)):
        yield Finding.of_message("overlay", "error", f"{bus.pins}: {problem}", boot_setting=True)
    if bus.kind is BusKind.SPI and (problem := ws281x.spi_buffer_problem(bus)):
        yield Finding.of_message("spi", "error", f"{bus.pins}: {problem}", boot_setting=True)


def _opening(bus: Bus) -> Finding:
    try:
        open_driver(bus).close()
    except InUseError:
        return Finding("pins", "ok", f"{bus.pins}: a running pixelnode has {bus.kind.name}")
    except MachineError as error:
        message = f"{bus.pins}: {error}"
        if bus.kind is BusKind.SPI and not Path(boot.SPI_DEVICE).exists():
            return Finding.of_message("spi", "error", message, boot_setting=True)
        return Finding.of_message("pins", "error", message)
    return Finding("pins", "ok", f"{bus.pins}: {bus.kind.name} can be opened")


def _booted_overlays() -> Iterator[Finding]:
    overlays = pio.booted_overlays()
    for gpio, overlay in overlays.items():
        yield Finding("overlay", "info", f"GPIO {gpio} has an overlay for {overlay.leds:,} LEDs")
    if not overlays:
        fix = "give doctor the patch, and it prints the lines to add"
        yield Finding("overlay", "warning", "no pin has an LED overlay", fix)
