"""A node from start to exit: signals, priority, the chores between frames, and black at the end."""

import gc
import logging
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from pixelnode import __version__
from pixelnode.node.control.changes import Changes
from pixelnode.node.control.link import Link
from pixelnode.node.control.reload import Compiled, Reloader
from pixelnode.node.control.requests import Requests
from pixelnode.node.control.supervisor import MonitorSupervisor
from pixelnode.node.engine import Engine
from pixelnode.node.prepared import Prepared
from pixelnode.node.readings import Readings
from pixelnode.node.report.facts import Facts
from pixelnode.node.report.journal import Journal
from pixelnode.node.systemd import Systemd
from pixelnode.rig.model import Rig
from pixelnode.text import ranges

log = logging.getLogger(__name__)

REALTIME_PRIORITY = 40  # below the kernel's interrupt threads, which bring us the packets
_IDLE_CHORES_S = 0.1
_MONITOR_LINGERS_S = 1.0
_MAINTAIN_S = 0.2
_MEASURE_S = 1.0
# A desk gets this long to be heard before the log says that it is missing.
_PATIENCE_S = 3.0
_MONITOR_SHARE = 0.2  # of a period


class Node:
    def __init__(
        self,
        rig: Rig,
        simulate: bool = False,
        watch: bool = False,
        realtime: bool | None = None,
        adjust: Callable[[Rig], Rig] = lambda rig: rig,
    ) -> None:
        """`adjust` is applied to this rig and to each reloaded one."""
        rig = adjust(rig)
        self.engine = Engine(Prepared.of(rig), simulate)
        self.readings = Readings(self.engine)
        self.stopping = False
        self._realtime = realtime
        self._reloader = Reloader(lambda: self.engine.prepared, watch, adjust)
        self._changes = Changes(self.engine, self.readings, self._reloader)
        self._requests = Requests(self.engine, self.readings, self._changes)
        self._supervisor = MonitorSupervisor(simulate)
        self._systemd = Systemd()
        self._link: Link | None = None
        self._idle_chores_s = self._busy_until_s = self._maintain_s = self._measure_s = 0.0
        self._patient_until_s = time.monotonic() + _PATIENCE_S
        self._journal = Journal()

    def run(self, after_frame: Callable[[], None] | None = None) -> None:
        engine = self.engine
        self._handle_signals()
        self._changes.check_pins(engine.rig)
        try:
            engine.open()
            engine.send_frame(time.monotonic())
            self._begin()
            while (start_s := engine.wait_for_frame(self._chores)) is not None:
                engine.send_frame(start_s)
                if after_frame:
                    after_frame()
            self._systemd.notify("STOPPING=1")
        finally:
            engine.bank.close()
            self._supervisor.stop()

    def _handle_signals(self) -> None:
        def stop(*_: object) -> None:
            self.stopping = True

        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, stop)
        if hasattr(signal, "SIGHUP"):
            signal.signal(signal.SIGHUP, lambda *_: self._reloader.request())

    def _drives_pins(self, rig: Rig) -> bool:
        return bool(rig.wired_buses) and not self.engine.simulate

    def _begin(self) -> None:
        rig = self.engine.rig
        self._reloader.start()
        self._journal.start()
        self._supervisor.follow(rig)
        # Other threads hand back the GIL sooner, and collections need not walk all that start-up made.
        sys.setswitchinterval(0.0002)
        gc.freeze()
        with suppress(OSError):
            Path("/proc/self/timerslack_ns").write_text("1000")
        wanted = self._drives_pins(rig) if self._realtime is None else self._realtime
        if wanted and not _take_realtime_priority() and self._realtime:
            log.warning("real-time priority was refused; it needs root, or CAP_SYS_NICE")
        self._announce(f"pixelnode {__version__} is running")
        self._systemd.notify("READY=1")

    def _announce(self, what: str) -> None:
        rig = self.engine.rig
        universes = f"universes {ranges(rig.mapping.universes)}" if rig.mapping.universes else "no universes"
        summary = f"{len(rig.points):,} LEDs at {rig.fps:g} fps, {universes}"
        log.info("%s: %s%s", what, summary, " (simulated)" if self.engine.simulate else "")
        for note in rig.notes:
            log.info("%s", note)
        self._systemd.notify(f"STATUS={summary}")

    def _chores(self) -> bool:
        """Everything but frames, in the time just after one has started. Return whether to go on."""
        now_s = time.monotonic()
        # On a small rig, finding on every frame that there is nothing to do would be a tenth of our cost.
        if now_s < self._busy_until_s or now_s >= self._idle_chores_s:
            self._idle_chores_s = now_s + _IDLE_CHORES_S
            self._do_chores(now_s)
        return not self.stopping

    def _do_chores(self, now_s: float) -> None:
        engine = self.engine
        lines = engine.inputs.log
        while lines:
            log.info("%s", lines.popleft())
        if not self._reloader.results.empty():
            self._finish_reload(self._reloader.results.get())
        if now_s >= self._maintain_s:
            self._maintain_s = now_s + _MAINTAIN_S
            self._maintain(now_s)
        if engine.network.send_replies(now_s):
            self._busy_until_s = max(self._busy_until_s, now_s + _IDLE_CHORES_S)
        if link := self._link:
            stop_s = now_s + _MONITOR_SHARE * engine.clock.period_s
            if link.serve(partial(self._requests.answer, link), lambda: time.monotonic() < stop_s):
                self._busy_until_s = now_s + _MONITOR_LINGERS_S
            if not link.is_open:
                self._link = None
                self._requests.monitor_has_gone()

    def _maintain(self, now_s: float) -> None:
        engine = self.engine
        engine.bank.retry_failed(now_s)
        engine.network.maintain()
        self._requests.maintain(now_s)
        self._systemd.feed_watchdog(engine.bank.frames, now_s)
        while not self._supervisor.links.empty():
            if self._link:
                self._link.close()
                self._requests.monitor_has_gone()
            self._link = self._supervisor.links.get()
        if now_s >= self._measure_s:
            self._measure_s = now_s + _MEASURE_S - _MAINTAIN_S / 2
            engine.inputs.drops.forget_old_unpatched(now_s)
            self.readings.measure(now_s)
            if now_s >= self._patient_until_s:
                self._journal.hand_over(Facts(engine.prepared.outline, self.readings.counters(now_s)))

    def _finish_reload(self, compiled: Compiled) -> None:
        reply = self._changes.take_up(compiled)
        if "error" not in reply:
            if not compiled.trial:  # whose `web` is never taken up
                self._supervisor.follow(self.engine.rig)
            self._patient_until_s = time.monotonic() + _PATIENCE_S
            self._announce("the editor's patch runs" if compiled.trial else "patch reloaded")
        self._requests.reload_finished(compiled, reply)


def _take_realtime_priority() -> bool:
    """For this thread alone: the threads and processes that it starts go back to normal."""
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(REALTIME_PRIORITY))
    except (OSError, AttributeError):
        return False
    return True
