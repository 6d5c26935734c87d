"""Decides how a board drives the patch's outputs, and reports what it cannot do."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pixelnode.hardware.boards import BOARDS
from pixelnode.hardware.bus import Request, Route, Site
from pixelnode.hardware.chips import Chip, find_chip
from pixelnode.hardware.kinds import CLOCKED_DRIVER, KINDS, MANY_LINES_DRIVER
from pixelnode.patch.faults import Faults
from pixelnode.patch.model import Output
from pixelnode.text import quoted, suggestion

DRIVERS = ("auto", *KINDS)
_OF_SOME_BOARDS = {board.driver for board in BOARDS.values()}
_FEW_LINES = 4


def chip_of(output: Output, index: int, faults: Faults) -> Chip:
    chip = find_chip(output.chip, ("outputs", index, "chip"), faults)
    return KINDS[output.driver].sees_chip(chip) if output.driver in KINDS else chip


def plan_routes(requests: Sequence[Request], site: Site, faults: Faults) -> list[Route]:
    groups: dict[str, list[Request]] = {driver: [] for driver in KINDS}
    for request, driver in zip(requests, _drivers(requests, site, faults), strict=True):
        gpio = _pin_of(request, driver, site, faults) if KINDS[driver].uses_pins else request.settings.gpio
        groups[driver].append(replace(request, gpio=gpio))
    routes = [
        route
        for driver, group in groups.items()
        if group
        for route in KINDS[driver].plan(group, site, faults)
    ]
    _check_shared_pins(routes, requests, faults)
    return routes


def _drivers(requests: Sequence[Request], site: Site, faults: Faults) -> Iterator[str]:
    board, named = site.board, [request.settings.driver for request in requests]
    wired = [
        request
        for request, driver in zip(requests, named, strict=True)
        if (driver not in KINDS or KINDS[driver].uses_pins)
        and not request.chip.clocking
        and not request.settings.host
    ]
    usual = (site.hat and site.hat.driver) or (MANY_LINES_DRIVER if len(wired) > _FEW_LINES else board.driver)
    for request, driver in zip(requests, named, strict=True):
        chosen = CLOCKED_DRIVER if request.chip.clocking else usual
        if driver not in DRIVERS:
            faults.add(request.path("driver"), f"{quoted(driver)} is unknown; {suggestion(driver, DRIVERS)}")
        elif driver in _OF_SOME_BOARDS - {board.driver}:
            faults.add(request.path("driver"), f"a {board.title} has no {driver}; use `driver: auto`")
        elif (
            driver in KINDS
            and KINDS[driver].uses_pins
            and (driver == CLOCKED_DRIVER) != bool(request.chip.clocking)
        ):
            wires = "a clock wire too" if request.chip.clocking else "no clock wire"
            faults.add(request.path("driver"), f"a {request.chip.name} has {wires}; use `driver: auto`")
        elif driver != "auto":
            chosen = driver
        yield chosen


def _pin_of(request: Request, driver: str, site: Site, faults: Faults) -> int | None:
    settings, hat = request.settings, site.hat
    if settings.host:
        faults.add(request.path("host"), "needs `driver: ddp`, `sacn` or `artnet` beside it")
        return None
    request.refuse(
        ["first_universe"], "is for `driver: sacn` and `artnet`, and fixtures take `universe`", faults
    )
    if driver != CLOCKED_DRIVER:
        request.refuse(["clock_khz"], f"a {request.chip.name} has no clock wire", faults)
    if settings.port is None:
        return settings.gpio
    if hat is None:
        if not faults.within(("hat",)):
            faults.add(
                request.path("port"), "needs `hat` at the top of the patch; or give `gpio` in its place"
            )
    elif settings.port > len(hat.gpios):
        faults.add(
            request.path("port"), f"the {hat.name} has no port {settings.port}; its last is {len(hat.gpios)}"
        )
    elif settings.gpio is not None:
        faults.add(request.path("port"), "says which pin it is, and so does `gpio`; keep one of the two")
    else:
        return hat.gpios[settings.port - 1]
    return None


def _check_shared_pins(routes: Sequence[Route], requests: Sequence[Request], faults: Faults) -> None:
    """Each kind has checked its own lines against each other."""
    wired = [route for route in routes if route.bus.has_pins]
    for route in wired:
        for line, output in zip(route.bus.lines, route.outputs, strict=True):
            for other in wired:
                is_own = line.gpio in (each.gpio for each in other.bus.lines)
                if other is not route and (
                    line.gpio in other.bus.other_pins or (is_own and other.outputs[0] < route.outputs[0])
                ):
                    first = faults.line_of(("outputs", other.outputs[0]))
                    faults.add(
                        requests[output].pin_path,
                        f"GPIO {line.gpio} belongs to {other.bus.kind.upper()}, "
                        f"which the output on line {first} uses; choose another pin",
                    )
