"""Runs a patch dark under a main desk and a backup desk, and times each frame of the real loop."""

import logging
import math
import os
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pixelnode.doctor import load
from pixelnode.doctor.headroom import STAGES, Samples
from pixelnode.errors import MachineError
from pixelnode.node.network.loopback import free_loopback_input
from pixelnode.node.service import Node
from pixelnode.outputs.drivers import driver_of
from pixelnode.patch.model import Inputs
from pixelnode.rig.model import Rig

_WARM_UP_S = 1.0
_LOAD_STARTS_WITHIN_S = 30.0


def run_trial(rig: Rig, seconds: float) -> Samples:
    """Raises MachineError where `run` would, such as while a node has the pins."""
    for bus in rig.wired_buses:
        if not driver_of(bus).is_safe_to_try(bus):
            raise MachineError(f"{bus.title} is not safe to drive; `pixelnode doctor` says why")
    rig = _on_loopback(rig)
    node = Node(rig, adjust=lambda _reloaded: rig)
    plan = _plan(rig)
    if not plan:
        # No desk can reach these LEDs, so the node's own effects are the most work that it will have.
        node.engine.overrides.apply("play", {"effect": "rainbow"}, rig, time.monotonic())
    stopwatch = _Stopwatch(node, seconds, source_count=len(load.DESKS) * len(plan))
    logging.disable()
    with load.sending(plan, rig.fps):
        node.run(stopwatch.after_frame)
    if not stopwatch.is_done:
        raise MachineError("the measurement was stopped before its end")
    return stopwatch.samples


def _on_loopback(rig: Rig) -> Rig:
    """Move the inputs to loopback, so that no real desk is heard and none hears of this node."""
    inputs = {
        name: settings.model_dump(exclude={"allow", "interface", "port"}, exclude_unset=True)
        | free_loopback_input()
        | {"allow": [desk.ip for desk in load.DESKS]}
        for name, settings in rig.patch.inputs.enabled().items()
    }
    return replace(
        rig, patch=rig.patch.model_copy(update={"inputs": Inputs.model_validate(inputs), "web": None})
    )


def _plan(rig: Rig) -> load.Plan:
    """Each universe comes once, by the first of the patch's inputs that can carry it."""
    inputs, left, plan = rig.patch.inputs, list(rig.mapping.universes), {}
    for name, settings in inputs.enabled().items():
        if inputs.ddp and settings is inputs.ddp:
            if left and len(rig.mapping.desk_slots):
                plan[name] = settings.port, [inputs.ddp.start_channel - 1, len(rig.mapping.desk_slots)]
        elif own := [universe for universe in left if inputs.carries(name, universe)]:
            plan[name] = settings.port, [universe - inputs.offset_of(name) for universe in own]
            left = sorted(set(left) - set(own))
    return plan


class _Stopwatch:
    """It wraps the stages of this one node, so that no other pays for being measurable."""

    def __init__(self, node: Node, seconds: float, source_count: int) -> None:
        """Timing begins once the node has heard `source_count` sources: each desk on each protocol."""
        self.samples = Samples()
        self.is_done = False
        self._node = node
        self._seconds = seconds
        self._source_count = source_count
        self._sources_heard: set[tuple[str, str, str]] = set()
        self._spent_s = dict.fromkeys(STAGES, 0.0)
        self._last_s = 0.0
        self._start_s = math.inf
        self._give_up_s = time.monotonic() + _LOAD_STARTS_WITHIN_S
        engine = node.engine
        dark, send = [np.zeros_like(line) for line in engine.renderer.lines], engine.bank.send
        self._time("receive", engine.network, "read")
        self._time("receive", engine.inputs.playout, "advance")
        self._time("render", engine.compositor, "compose")
        self._time("output", engine.bank, "send", lambda _lines: send(dark))

    def after_frame(self) -> None:
        engine, samples, now_s, used_s = self._node.engine, self.samples, time.monotonic(), time.thread_time()
        self._spent_s["other"] = used_s - self._last_s - sum(self._spent_s.values())
        if now_s >= self._start_s:
            for stage, spent_s in self._spent_s.items():
                samples.stages_s[stage].append(spent_s)
            samples.lateness_s.append(engine.times.lateness_s[-1])
            samples.starts_s.append(engine.times.starts_s[-1])
        elif self._start_s == math.inf:
            self._wait_for_the_desks(now_s)
        self._spent_s, self._last_s = dict.fromkeys(STAGES, 0.0), used_s
        if now_s >= self._start_s + self._seconds and len(samples.starts_s) > 1:
            samples.is_realtime = hasattr(os, "sched_getparam") and os.sched_getparam(0).sched_priority > 0
            samples.packets = sum(each.packets for each in engine.network.listeners.values())
            samples.lost_packets = sum(each.overflows() for each in engine.network.listeners.values())
            samples.output_faults = sum(port.faults for port in engine.bank.ports)
            self.is_done = self._node.stopping = True

    def _wait_for_the_desks(self, now_s: float) -> None:
        """A trial that heard only one desk would promise headroom that a show with two does not have."""
        sources = self._node.readings.counters(now_s).sources
        self._sources_heard |= {(source.protocol, source.ip, source.name) for source in sources}
        if len(self._sources_heard) >= self._source_count:
            self._start_s = now_s + _WARM_UP_S
        elif now_s >= self._give_up_s:
            if not self._sources_heard:
                raise MachineError("no packet came through loopback; look for a firewall that drops them")
            addresses = " and ".join(desk.ip for desk in load.DESKS)
            raise MachineError(
                "the node did not hear both of the trial's desks; "
                f"check that loopback has {addresses}, and that no firewall drops their packets"
            )

    def _time(self, stage: str, owner: object, name: str, stand_in: Callable[..., Any] | None = None) -> None:
        call = stand_in or getattr(owner, name)

        def timed(*arguments: Any) -> Any:
            began_s = time.thread_time()
            result = call(*arguments)
            self._spent_s[stage] += time.thread_time() - began_s
            return result

        setattr(owner, name, timed)
