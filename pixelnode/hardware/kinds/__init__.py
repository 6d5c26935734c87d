"""The rules of each kind of output: its pins, boot settings, access and wire time."""

from collections.abc import Callable, Sequence

from pixelnode.hardware.boards import Board
from pixelnode.hardware.bus import Request, Route
from pixelnode.hardware.kinds import pio, virtual, ws281x
from pixelnode.patch.faults import Faults

# From the outputs that have this `driver`, the board and the written `fps`.
Planner = Callable[[Sequence[Request], Board, float | None, Faults], list[Route]]

PLANNERS: dict[str, Planner] = {
    "ws281x": ws281x.plan,
    "pio": pio.plan,
    "virtual": virtual.plan,
}
