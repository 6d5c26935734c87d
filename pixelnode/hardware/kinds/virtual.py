"""`driver: virtual`: LEDs that exist only on the monitor's page."""

from collections.abc import Sequence

from pixelnode.hardware.bus import Bus, Request, Route, Site
from pixelnode.patch.faults import Faults


class VirtualBus(Bus):
    kind = "virtual"
    has_pins = False


def plan(requests: Sequence[Request], site: Site, faults: Faults) -> list[Route]:
    return [Route(VirtualBus(lines=(request.line(),)), (request.index,)) for request in requests]
