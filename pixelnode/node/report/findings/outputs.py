"""Says in plain words why LEDs are dark or wrong, and what to do about it."""

from collections.abc import Iterator
from dataclasses import dataclass

from pixelnode.hardware.vitals import Vitals
from pixelnode.node.engine import Engine
from pixelnode.node.network import path_filter
from pixelnode.node.network.listener import WANTED_BUFFER_BYTES
from pixelnode.node.report.meter import Meter
from pixelnode.patch.limits import SLOTS
from pixelnode.protocols.common import TITLES
from pixelnode.text import quoted


@dataclass(frozen=True)
class Finding:
    kind: str  # a fixed word, for scripts and for logging each episode once
    level: str  # error, warning or info
    text: str
    fix: str


def node_findings(engine: Engine, meter: Meter, reload_error: str | None) -> Iterator[Finding]:
    """About the node itself. What is wrong with the desks' data is in source_findings.py."""
    if reload_error:
        text = f"The changed patch was refused, and the old one runs on:\n{reload_error}"
        yield Finding("bad_patch", "error", text, "Mend the patch and reload.")
    yield from _outputs(engine, meter)
    yield from _network(engine, meter)
    yield from _overrides(engine)


def vitals_findings(vitals: Vitals | None) -> Iterator[Finding]:
    """Doctor's own, as sentences."""
    for each in vitals.findings() if vitals else ():
        if each.level == "warning":
            text, fix = (f"{words[0].upper()}{words[1:]}." for words in (each.text, each.fix))
            yield Finding(each.kind, each.level, text, fix)


def _outputs(engine: Engine, meter: Meter) -> Iterator[Finding]:
    rig, renderer = engine.rig, engine.renderer
    for port in engine.bank.ports:
        if port.fault:
            names = " and ".join(quoted(rig.outputs[output].name) for output in port.route.outputs)
            text = f"No frames reach {names} ({port}): {port.fault}."
            yield Finding("output_fault", "error", text, "The node keeps trying to open it again.")
    names_of_loads = [f"Output {quoted(each.name)}" for each in rig.outputs]
    names_of_loads += [f"Supply {quoted(each.name)}" for each in rig.patch.supplies]
    for name, load in zip(names_of_loads, (*renderer.power.outputs, *renderer.power.supplies), strict=True):
        if (scale := renderer.limiter.scales.get(load, 1)) < 0.995:
            text = f"{name} is dimmed to {scale:.0%} to stay within {load.max_amps:g} A."
            yield Finding(
                "limiting", "warning", text, "Use a darker look, or a larger supply and `max_amps`."
            )
    fps, late, tolerance = meter.rate("frames"), meter.rate("late_frames"), max(1.5, rig.fps / 20)
    if late > tolerance or (rig.patch.clock == "fixed" and 0 < fps < rig.fps - tolerance):
        text = f"Frames are late: {fps:g} of {rig.fps:g} a second go out, and {late:g} miss their time."
        yield Finding("late_frames", "warning", text, "Lower `fps`, or stop other programs on this Pi.")
    if engine.simulate:
        yield Finding("simulating", "info", "This is a simulation: no pins are driven.", "")


def _network(engine: Engine, meter: Meter) -> Iterator[Finding]:
    network = engine.network
    for problem in network.problems.values():
        yield Finding("port_in_use", "error", f"{problem}.", "The node keeps trying to open it again.")
    if not_joined := network.watcher.join_problem:
        yield Finding(
            "multicast", "warning", f"{not_joined}.", "Name the stage network's `interface`, or send unicast."
        )
    if interfaces := network.watcher.filtered:
        text = (
            f"Linux's rp_filter is dropping packets from another subnet, on {' or '.join(interfaces)}. "
            "They may be the desk's."
        )
        yield Finding("rp_filter", "warning", text, f"To hear it, {path_filter.cure(interfaces)}")
    for listener in network.listeners.values():
        title = TITLES[listener.protocol]
        if listener.lacks_interface:
            known = ", ".join(network.watcher.interfaces)
            text = (
                f"{title} waits for the interface {quoted(listener.interface or '')}, which does not exist."
            )
            yield Finding("no_interface", "error", text, f"Plug it in, or name one of {known}.")
        if lost := meter.rate(("overflows", listener)):
            fix = "Send this node only its own universes, by unicast or multicast."
            if listener.buffer_bytes < WANTED_BUFFER_BYTES:
                fix = f"Raise the limit: sudo sysctl -w net.core.rmem_max={WANTED_BUFFER_BYTES}, and restart."
            text = f"{lost:g} {title} packets a second are lost because they come faster than they are read."
            yield Finding("overflow", "warning", text, fix)
        if not engine.hub.roster.senders and listener.is_shared():
            text = f"Another program shares UDP port {listener.port}, and may be taking the unicast {title}."
            yield Finding(
                "port_in_use", "warning", text, "Stop that program, or send by broadcast or multicast."
            )


def _overrides(engine: Engine) -> Iterator[Finding]:
    overrides, fix = engine.overrides, "Release, on the monitor page, ends it."
    if overrides.blackout:
        yield Finding("blackout", "warning", "Blackout is on, so the desk is not shown.", fix)
    elif overrides.pattern:
        text = f"The test pattern {quoted(overrides.pattern.name)} is on, so the desk is not shown."
        yield Finding("pattern", "warning", text, fix)
    if overrides.master < 1:
        yield Finding("master", "warning", f"The monitor's master is at {overrides.master:.0%}.", fix)
    slot = engine.rig.mapping.master_slot
    if slot is not None and engine.hub.roster.senders and not engine.hub.roster.levels[slot]:
        place = f"universe {engine.rig.mapping.universes[slot // SLOTS]} channel {slot % SLOTS + 1}"
        text = f"The grand master on {place} is at 0, so everything is dark."
        yield Finding("grand_master", "warning", text, "Raise that channel on the desk.")
