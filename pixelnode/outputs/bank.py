"""All of a node's buses: it keeps their reset gaps, and reopens a failed one while the others go on."""

import logging
import time
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pixelnode.errors import MachineError
from pixelnode.hardware.bus import Bus, Route
from pixelnode.outputs.driver import Driver, HazardError, WireBytes

log = logging.getLogger(__name__)

FIRST_RETRY_S, LAST_RETRY_S = 0.1, 5.0
# A failed transfer shows only when the next one starts, so one good send proves nothing.
_SENDS_TO_TRUST = 2


class Port:
    def __init__(self, route: Route, open_driver: Callable[[Bus], Driver[Any]]) -> None:
        self.route = route
        self.fault: str | None = None
        self.faults = 0
        self.frames = 0
        self.has_hazard = False  # its last fault was that opening it could damage the Pi
        self.withheld_frames = 0  # not sent because of such a hazard
        self.free_at_s = 0.0
        self.turn_s = 0.0  # how long after the first port its turn came in the last frame
        self.retry_at_s = 0.0
        self.driver: Driver[Any] | None = None
        self._open_driver = open_driver
        self.frame_s = route.bus.frame_s
        self.start_s = route.bus.start_s
        self._retry_s = FIRST_RETRY_S
        self._good_sends = 0

    def __str__(self) -> str:
        return self.route.bus.title

    def open(self) -> None:
        self.driver = self._open_driver(self.route.bus)
        self.free_at_s = time.monotonic() + self.route.bus.reset_us / 1e6

    def reopen(self) -> None:
        try:
            self.open()
        except MachineError as error:
            self.fail(error)

    def get_ready(self, now_s: float) -> None:
        if self.driver and now_s >= self.free_at_s:
            try:
                self.driver.get_ready()
            except MachineError as error:
                self.fail(error)

    def send(self, lines: Sequence[WireBytes]) -> None:
        if self.driver is None:
            self.withheld_frames += self.has_hazard
            return
        sleep_until(self.free_at_s)
        try:
            self.driver.send(lines)
        except MachineError as error:
            self.fail(error)
            return
        beat = self.driver.beat
        self.free_at_s = beat.free_at_s if beat else time.monotonic() + self.frame_s
        self._good_sends += 1
        if self.fault and self._good_sends >= _SENDS_TO_TRUST:
            log.info("%s works again", self)
            self.fault, self._retry_s = None, FIRST_RETRY_S
        self.frames += self.fault is None

    def adapt(self, route: Route) -> bool:
        """Whether its driver could take over that route as it runs."""
        try:
            if not (self.driver and self.driver.adapt(route.bus)):
                return False
        except MachineError:
            return False  # opening it afresh will say why
        self.route, self.frame_s = route, route.bus.frame_s
        return True

    def close(self) -> None:
        if driver := self.driver:
            self.driver = None
            sleep_until(self.free_at_s)
            driver.close()

    def fail(self, error: MachineError) -> None:
        if str(error) != self.fault:
            log.error("%s: %s", self, error)
        self.fault, self._good_sends = str(error), 0
        self.has_hazard = isinstance(error, HazardError)
        self.faults += 1
        self.close()
        self.retry_at_s = time.monotonic() + self._retry_s
        self._retry_s = min(2 * self._retry_s, LAST_RETRY_S)


class Bank:
    def __init__(self, open_driver: Callable[[Bus], Driver[Any]]) -> None:
        self.ports: list[Port] = []
        self.beat_s: float | None = (
            None  # when the next frame had best start, if some hardware keeps its own time
        )
        self.keeps_own_time = False  # whether all the hardware does
        self._open_driver = open_driver

    @property
    def free_at_s(self) -> float:
        """Ports are started one after another, so each need only be free by its turn."""
        free_at_s = 0.0
        for port in self.ports:
            free_at_s = max(free_at_s, port.free_at_s - port.turn_s)
        return free_at_s

    @property
    def frames(self) -> int:
        """Rises only while frames really go out: on a pin, if the patch has one.

        Frames that are withheld for a hazard count too. The watchdog goes by this number, and its restarts
        would not remove the hazard, but would keep interrupting the page in which the user fixes the patch.
        """
        wired = [port for port in self.ports if port.route.bus.has_pins]
        return sum(port.frames + port.withheld_frames for port in wired or self.ports)

    def open(self, routes: Sequence[Route]) -> None:
        for route in routes:
            port = Port(route, self._open_driver)
            try:
                port.open()
            except HazardError as error:
                # The node still starts, so that its other outputs run and its page can fix the patch.
                port.fail(error)
            except MachineError as error:
                raise MachineError(f"{port}: {error}") from error
            self.ports.append(port)

    def send(self, lines: Sequence[WireBytes]) -> None:
        """`lines` has one item an output."""
        began_s, must_sleep, self.beat_s = time.monotonic(), False, None
        self.keeps_own_time = True
        for port in self.ports:
            port.turn_s = time.monotonic() - began_s
            port.send(tuple(map(lines.__getitem__, port.route.outputs)))
            must_sleep = must_sleep or port.start_s > 0
            if port.driver and port.driver.beat:
                self.beat_s = port.driver.beat.next_s - port.turn_s
            else:
                self.keeps_own_time = False
        if must_sleep:
            _let_transfers_start(self.ports)

    def get_ready(self, now_s: float) -> None:
        for port in self.ports:
            port.get_ready(now_s)

    def retry_failed(self, now_s: float) -> None:
        for port in self.ports:
            if port.driver is None and now_s >= port.retry_at_s:
                port.reopen()

    def change(self, routes: Sequence[Route], lines: Sequence[WireBytes]) -> None:
        """Move to a new patch, whose first frame is `lines`. LEDs keep their light while a bus reopens."""
        coming = {
            wire: lines[output]
            for route in routes
            for wire, output in zip(_wires(route.bus), route.outputs, strict=True)
        }
        staying: dict[int, Port] = {}
        leaving = []
        for port in self.ports:
            same = (
                at for at, route in enumerate(routes) if route.bus == port.route.bus and at not in staying
            )
            if (at := next(same, None)) is None:
                leaving.append(port)
                _darken_leavers(port, coming)
            else:
                staying[at], port.route = port, routes[at]
        _let_transfers_start(leaving)
        # A pin that passes from one driver to another must be let go of first.
        arriving = [route for at, route in enumerate(routes) if at not in staying]
        pins_stay = sum(route.bus.has_pins for route in (*arriving, *(port.route for port in leaving))) <= 2
        for port in leaving:
            open_to = [
                at
                for at in range(len(routes))
                if at not in staying and (pins_stay or not port.route.bus.has_pins)
            ]
            at = next((at for at in open_to if port.adapt(routes[at])), None)
            if at is None:
                port.close()
            else:
                staying[at] = port
        self.ports = [staying.get(at) or Port(route, self._open_driver) for at, route in enumerate(routes)]
        self.retry_failed(time.monotonic())

    def close(self) -> None:
        """Leave every LED dark, if its bus can be made to work at all."""
        for port in self.ports:
            for _attempt in range(2):
                if port.driver is None:
                    with suppress(MachineError):
                        port.open()
                _darken_leavers(port, {})
                if port.driver:
                    break
        _let_transfers_start(self.ports)
        for port in self.ports:
            port.close()


def _let_transfers_start(ports: Sequence[Port]) -> None:
    """Work that a write has queued runs only once a real-time loop sleeps, so the frame counts from then."""
    if waiting := [port for port in ports if port.start_s and port.driver]:
        now_s = time.monotonic()
        for port in waiting:
            port.free_at_s = now_s + port.frame_s
        time.sleep(max(port.start_s for port in waiting))


def _wires(bus: Bus) -> list[Hashable]:
    """What tells each line's LEDs from all others, whichever driver has them."""
    return [line.gpio if bus.has_pins else (bus.kind, bus.title, at) for at, line in enumerate(bus.lines)]


def _darken_leavers(port: Port, coming: dict[Hashable, WireBytes]) -> None:
    """One last frame at the old length, for LEDs that the next frames will not reach."""
    old = port.route.bus.lines
    kept = [
        coming.get(wire, np.empty(0, np.uint8))[: line.byte_count]
        for wire, line in zip(_wires(port.route.bus), old, strict=True)
    ]
    if any(len(data) < line.byte_count for data, line in zip(kept, old, strict=True)):
        port.send(
            [np.pad(data, (0, line.byte_count - len(data))) for data, line in zip(kept, old, strict=True)]
        )


def sleep_until(when_s: float) -> None:
    if (left_s := when_s - time.monotonic()) > 0:
        time.sleep(left_s)
