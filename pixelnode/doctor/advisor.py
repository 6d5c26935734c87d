"""Doctor's part in a node that runs: it logs and reports the warnings, and watches the Pi's supply and heat.

It does so from a thread, as reading files and asking the firmware take time.
"""

import logging
import queue
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress

from pixelnode.diagnosis import Finding
from pixelnode.doctor.network import buffer_finding
from pixelnode.doctor.pins import advice
from pixelnode.hardware.boards import Machine, detect_machine
from pixelnode.hardware.vitals import read_vitals
from pixelnode.node.service import Node
from pixelnode.outputs.drivers import driver_of
from pixelnode.rig.model import Rig

log = logging.getLogger(__name__)

_VITALS_S = 2.0


class Advisor:
    def __init__(self, node: Node) -> None:
        self._engine, self._readings = node.engine, node.readings
        self._rig: Rig | None = None
        self._cases: queue.SimpleQueue[tuple[Rig, list[int]]] = queue.SimpleQueue()
        self._logged: set[Finding] = set()
        self._is_wanted = sys.platform == "linux" and not node.engine.simulate
        if self._is_wanted:
            threading.Thread(target=self._advise, name="doctor", daemon=True).start()

    def after_frame(self) -> None:
        """Hands over the first patch and each reloaded one, once its frames go out."""
        engine = self._engine
        if self._is_wanted and engine.rig is not self._rig:
            self._rig = engine.rig
            self._cases.put((engine.rig, [each.buffer_bytes for each in engine.network.listeners.values()]))

    def _advise(self) -> None:
        machine, wait_s = detect_machine(), None
        while True:
            with suppress(queue.Empty):
                rig, buffers_bytes = self._cases.get(timeout=wait_s)
                output_warnings = _warnings(_output_findings(machine, rig)) if machine else []
                self._readings.output_warnings = list(dict.fromkeys(output_warnings))
                for finding in (*_warnings(map(buffer_finding, buffers_bytes)), *output_warnings):
                    if finding not in self._logged:
                        self._logged.add(finding)
                        log.warning("%s", finding)
            if machine:
                self._take_vitals()
                wait_s = _VITALS_S

    def _take_vitals(self) -> None:
        """Each kind of warning is logged as it begins."""
        before = self._readings.vitals
        self._readings.vitals = vitals = read_vitals(before)
        known = {finding.kind for finding in _warnings(before.findings())} if before else set()
        for finding in _warnings(vitals.findings()):
            if finding.kind not in known:
                log.warning("%s", finding)


def _warnings(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.level == "warning"]


def _output_findings(machine: Machine, rig: Rig) -> list[Finding]:
    support = filter(None, (driver_of(bus).support() for bus in rig.wired_buses))
    return [*support, *advice(machine, rig.wired_buses)]
