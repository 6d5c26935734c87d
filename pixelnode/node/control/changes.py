"""Puts a compiled patch to work between two frames, or says why the old one runs on.

A trial is the editor's: it runs before it is saved, so that only a patch that runs is ever saved.
It ends by itself, so the LEDs never stay with a patch that the next start would not find.
"""

import logging
import math
import time

from pixelnode.errors import MachineError
from pixelnode.hardware.boards import NOT_A_PI, detect_machine
from pixelnode.node.control.messages import Message
from pixelnode.node.control.reload import Compiled, Reloader, Trial
from pixelnode.node.engine import Engine
from pixelnode.node.prepared import Prepared
from pixelnode.node.readings import Readings
from pixelnode.outputs.drivers import driver_of, obstacle
from pixelnode.rig.model import Rig

log = logging.getLogger(__name__)


class SetupError(MachineError):
    """The Pi's boot settings, or the node's rights, do not allow these outputs."""


class Changes:
    def __init__(self, engine: Engine, readings: Readings, reloader: Reloader) -> None:
        self.reloader = reloader
        self._engine, self._readings = engine, readings
        self._trial: Trial | None = None
        self._trial_ends_s = math.inf
        self._settled = engine.prepared  # what ran before the trial

    def check_pins(self, rig: Rig) -> None:
        """Before anything is closed, so that a patch which this Pi cannot run leaves the old one running."""
        if self._engine.simulate:
            return
        if rig.wired_buses and detect_machine() is None:
            raise MachineError(NOT_A_PI)
        open_buses = [port.route.bus for port in self._engine.bank.ports]
        problems = {bus.title: obstacle(bus) for bus in rig.buses if bus not in open_buses}
        if any(problems.values()):
            raise SetupError("\n".join(f"{pins}: {problem}" for pins, problem in problems.items() if problem))

    def take_up(self, compiled: Compiled) -> Message:
        """Return the reply to those who asked for it."""
        result, trial, readings = compiled.result, compiled.trial, self._readings
        try:
            if isinstance(result, str):
                raise MachineError(result)
            self._refuse_hazards(result.rig, trial)
            self.check_pins(result.rig)
            if trial:
                self._try(result, trial)
            else:
                self._swap(result, None)
        except MachineError as error:
            if trial is None:
                readings.reload_error = str(error)
                readings.failed_reloads += 1
            log.error("the changed patch was refused, and the old one runs on:\n%s", error)
            return {"error": str(error), "needs_setup": isinstance(error, SetupError)}
        if trial is None:
            self._settled, readings.reload_error = result, None
        return {"result": {"reloads": readings.reloads}}

    def keep_trial(self) -> bool:
        """It has been saved. Return whether it still runs."""
        if self._trial is None or self._trial.is_guide:
            return False
        self._settled, self._trial, self._trial_ends_s = self._engine.prepared, None, math.inf
        self._readings.reload_error = None
        return True

    def prolong_guide(self) -> None:
        if self._trial and self._trial.is_guide:
            self._trial_ends_s = time.monotonic() + self._trial.seconds

    def end_trial(self) -> None:
        if self._trial:
            try:
                self._swap(self._settled, None)
                log.info("the editor's trial is over, and the patch from before it runs again")
            except MachineError as error:
                self._trial_ends_s = time.monotonic() + self._trial.seconds
                log.error("the patch from before the editor's trial cannot run again: %s", error)

    def maintain(self, now_s: float) -> None:
        if now_s >= self._trial_ends_s:
            self.abandon_trial()

    def abandon_trial(self) -> None:
        """Nobody has said whether it was saved, so the file decides."""
        if self._trial:
            self.end_trial()
            self.reloader.request()

    def _refuse_hazards(self, rig: Rig, trial: Trial | None) -> None:
        """Raise a plain MachineError if a change would open a bus that could damage the Pi.

        This comes before `check_pins`, because a SetupError keeps the patch as the waiting one, which the
        next `make install` puts to work.
        """
        if self._engine.simulate:
            return
        ports = self._engine.bank.ports
        running = [port.route.bus for port in ports if port.driver]
        # A bus that is already closed for a hazard stays closed, so it need not hold up other changes, such
        # as a new scene. A guided step, however, would ask about LEDs that cannot light.
        unchanged = running if trial and trial.is_guide else [port.route.bus for port in ports]
        problems = []
        for bus in rig.wired_buses:
            if bus in unchanged:
                continue
            driver = driver_of(bus)
            problem = driver.hazard(bus)
            if trial and not problem:
                problem = driver.new_risk(bus, running)
            if problem:
                problems.append(f"{bus.title}: {problem}")
        if problems:
            raise MachineError("\n".join(problems))

    def _try(self, prepared: Prepared, trial: Trial) -> None:
        known = [port.route.bus for port in self._engine.bank.ports if port.fault]
        self._swap(prepared, trial)
        failed = [port for port in self._engine.bank.ports if port.fault and port.route.bus not in known]
        if failed:
            self.end_trial()
            # The kernel may have taken a DMA channel since it was checked.
            error_type = MachineError if any(port.has_hazard for port in failed) else SetupError
            raise error_type("\n".join(f"{port}: {port.fault}" for port in failed))

    def _swap(self, prepared: Prepared, trial: Trial | None) -> None:
        self._engine.swap(prepared, is_guide=bool(trial and trial.is_guide))
        self._readings.reloads += 1
        self._trial, self._trial_ends_s = trial, time.monotonic() + (trial.seconds if trial else math.inf)
