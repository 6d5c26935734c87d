"""For `driver: virtual` and for simulation. The wire's limits are kept by the bank."""

from collections.abc import Sequence

from pixelnode.hardware.bus import Bus
from pixelnode.outputs.driver import Driver, WireBytes


class NoPins(Driver[Bus]):
    def send(self, lines: Sequence[WireBytes]) -> None:
        pass

    def close(self) -> None:
        pass
