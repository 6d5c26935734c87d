"""The scan runs free, so this driver sets the loop's beat: a frame is drawn just in time for each scan."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from pixelnode.diagnosis import Finding
from pixelnode.errors import MachineError
from pixelnode.hardware.boards import Machine
from pixelnode.hardware.bus import Bus
from pixelnode.hardware.kinds.dpi import OVERLAY, ROW_CLOCKS, DpiBus
from pixelnode.outputs import pinctrl
from pixelnode.outputs.dpi import drm, readiness
from pixelnode.outputs.dpi.picture import Painter
from pixelnode.outputs.dpi.pins import Pins
from pixelnode.outputs.dpi.screen import Screen
from pixelnode.outputs.driver import Beat, Driver, WireBytes
from pixelnode.outputs.locks import DeviceLock

log = logging.getLogger(__name__)

# Of a scan: how long before its start a frame is drawn, at least and at most.
_LEAST_LEAD, _MOST_LEAD = 0.3, 0.95
_FLIPS_TO_SHOW = 2  # after so many, the picture before them has been scanned to its end


class DpiDriver(Driver[DpiBus]):
    connector_type = drm.DPI_CONNECTOR

    def __init__(self, bus: DpiBus) -> None:
        super().__init__(bus)
        self._painter = Painter(bus)
        self._drawing_s = 0.0
        self._frames_to_release = 0
        with ExitStack() as undo, _explained():
            card = DeviceLock(self._find_card(), readiness.JOIN_VIDEO)
            card.take(0, "DPI")
            undo.callback(card.release)
            self._screen = Screen(card.fd, self._claim(card.fd), bus)
            undo.callback(self._screen.close)
            self._set_mode()
            self._pins = Pins(bus.board, card.fd)
            undo.callback(self._pins.close)
            self._connect(bus)
            self._opened = undo.pop_all()

    def send(self, lines: Sequence[WireBytes]) -> None:
        scan_s = self.bus.scan_s
        with _explained():
            self._screen.wait()
            began_s = time.monotonic()
            self._screen.show(self._painter, lines)
        self._drawing_s = max(time.monotonic() - began_s, 0.99 * self._drawing_s)
        shown_s = self._screen.next_scan_s()
        lead_s = min(_LEAST_LEAD * scan_s + 2 * self._drawing_s, _MOST_LEAD * scan_s)
        self.beat = Beat(free_at_s=shown_s, next_s=shown_s + scan_s - lead_s)
        if self._frames_to_release:
            self._frames_to_release -= 1
            if not self._frames_to_release:
                self._pins.keep_only(self.bus.gpios)

    def adapt(self, bus: Bus) -> bool:
        """Other lines need no other mode, so those that stay see no break."""
        if not (isinstance(bus, DpiBus) and bus.rows == self.bus.rows):
            return False
        self._connect(bus)
        self.bus, self._painter, self._frames_to_release = bus, Painter(bus), _FLIPS_TO_SHOW
        return True

    def close(self) -> None:
        with suppress(OSError):
            self._screen.wait()
            time.sleep(max(0, self._screen.last_flip.at_s + self.bus.scan_s - time.monotonic()))
        with suppress(MachineError):  # the pins' guard has tried too
            self._opened.close()

    def _find_card(self) -> str:
        return readiness.find_card() or ""

    def _claim(self, fd: int) -> drm.Route:
        try:
            drm.become_master(fd)
        except OSError as error:
            raise MachineError(
                "another program has the display, most likely a desktop; "
                "boot to the console with raspi-config"
            ) from error
        if (route := drm.find_route(fd, self.connector_type)) is None:
            raise MachineError(
                f"the display has no DPI connector; check that config.txt has dtoverlay={OVERLAY}"
            )
        return route

    def _set_mode(self) -> None:
        """A row of the wrong length would put every 80th bit out of time. No pin is connected yet."""
        width = self.bus.width
        self._screen.set_mode(width)
        clocks = self._screen.measure_row()
        if round(clocks) != ROW_CLOCKS and (other := width + ROW_CLOCKS - round(clocks)) in (
            ROW_CLOCKS - 1,
            ROW_CLOCKS,
        ):
            log.info(
                "a DPI row of %d pixels lasts %.2f clocks on this Pi, so it gets %d", width, clocks, other
            )
            self._screen.set_mode(other)
            clocks = self._screen.measure_row()
        if round(clocks) != ROW_CLOCKS:
            raise MachineError(
                f"a DPI row lasts {clocks:.2f} clocks on this Pi, and the LEDs need {ROW_CLOCKS}; "
                "use four lines of another driver, and report this with the output of `pixelnode doctor`"
            )

    def _connect(self, bus: DpiBus) -> None:
        if not self._pins.connected or bus.idle_gpios != self.bus.idle_gpios:
            pinctrl.set_pins(set(bus.idle_gpios) - bus.gpios - set(self._pins.connected), *pinctrl.LOW)
        self._pins.connect(bus.gpios)

    @classmethod
    def obstacle(cls, bus: DpiBus) -> Finding | None:
        return readiness.obstacle()

    @classmethod
    def advice(cls, bus: DpiBus, machine: Machine) -> Iterator[Finding]:
        return readiness.advice(bus, machine)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise MachineError(f"the display failed ({error.strerror}); run `pixelnode doctor`") from error
