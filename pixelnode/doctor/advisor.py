"""Logs doctor's warnings for a node that runs. It looks from a thread, as asking the firmware takes time."""

import logging
import queue
import sys
import threading

from pixelnode.diagnosis import Finding
from pixelnode.doctor.network import buffer_finding
from pixelnode.doctor.pins import advice
from pixelnode.doctor.power import power_finding
from pixelnode.hardware.boards import detect_machine
from pixelnode.node.engine import Engine
from pixelnode.outputs.drivers import driver_of
from pixelnode.render.rig import Rig

log = logging.getLogger(__name__)


class Advisor:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._rig: Rig | None = None
        self._cases: queue.SimpleQueue[tuple[Rig, list[int]]] = queue.SimpleQueue()
        self._is_wanted = sys.platform == "linux" and not engine.simulate
        if self._is_wanted:
            threading.Thread(target=self._advise, name="doctor", daemon=True).start()

    def after_frame(self) -> None:
        """Hands over the first patch and each reloaded one, once its frames go out."""
        engine = self._engine
        if self._is_wanted and engine.rig is not self._rig:
            self._rig = engine.rig
            self._cases.put((engine.rig, [each.buffer_bytes for each in engine.network.listeners.values()]))

    def _advise(self) -> None:
        logged: set[Finding] = set()
        while True:
            for finding in _findings(*self._cases.get()):
                if finding.level == "warning" and finding not in logged:
                    logged.add(finding)
                    log.warning("%s", finding)


def _findings(rig: Rig, buffers_bytes: list[int]) -> list[Finding]:
    findings = [buffer_finding(size_bytes) for size_bytes in buffers_bytes]
    if machine := detect_machine():
        findings += filter(None, (driver_of(bus.kind).support() for bus in rig.wired_buses))
        findings += [*advice(machine, rig.wired_buses), power_finding()]
    return findings
