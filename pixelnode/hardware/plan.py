"""Decides how a board drives the patch's outputs, and reports what it cannot do."""

from collections.abc import Sequence

from pixelnode.hardware.boards import BOARDS, Board
from pixelnode.hardware.bus import Request, Route
from pixelnode.hardware.kinds import PLANNERS
from pixelnode.patch.faults import Faults
from pixelnode.text import quoted, suggestion

DRIVERS = ("auto", *PLANNERS)
_OF_SOME_BOARDS = {board.driver for board in BOARDS.values()}


def plan_routes(requests: Sequence[Request], board: Board, fps: float | None, faults: Faults) -> list[Route]:
    groups: dict[str, list[Request]] = {driver: [] for driver in PLANNERS}
    for request in requests:
        groups[_driver_of(request, board, faults)].append(request)
    return [
        route
        for driver, group in groups.items()
        if group
        for route in PLANNERS[driver](group, board, fps, faults)
    ]


def _driver_of(request: Request, board: Board, faults: Faults) -> str:
    driver = request.settings.driver
    if driver not in DRIVERS:
        faults.add(request.path("driver"), f"{quoted(driver)} is unknown; {suggestion(driver, DRIVERS)}")
        return board.driver
    if driver in _OF_SOME_BOARDS - {board.driver}:
        faults.add(request.path("driver"), f"a {board.title} has no {driver}; use `driver: auto`")
        return board.driver
    return board.driver if driver == "auto" else driver
