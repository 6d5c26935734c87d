"""Inputs that cannot be opened, and packets that are lost before they are read."""

from collections.abc import Iterator

from pixelnode.node.network import kernel
from pixelnode.node.report.facts import Facts, Finding, Input
from pixelnode.protocols.common import TITLES
from pixelnode.text import quoted


def find(facts: Facts) -> Iterator[Finding]:
    counters = facts.counters
    for problem in counters.input_problems:
        yield Finding("port_in_use", "error", f"{problem}.", "The node keeps trying to open it again.")
    if counters.join_problem:
        fix = "Name the stage network's `interface`, or send unicast."
        yield Finding("multicast", "warning", f"{counters.join_problem}.", fix)
    if interfaces := counters.filtering_interfaces:
        text = (
            f"Linux's rp_filter is dropping packets from another subnet, on {' or '.join(interfaces)}. "
            "They may be the desk's."
        )
        yield Finding("rp_filter", "warning", text, f"To hear it, {kernel.filter_cure(interfaces)}")
    for listener in counters.inputs:
        yield from _of_input(facts, listener)


def _of_input(facts: Facts, listener: Input) -> Iterator[Finding]:
    title = TITLES[listener.protocol]
    if listener.lacks_interface:
        text = f"{title} waits for the interface {quoted(listener.interface or '')}, which does not exist."
        fix = f"Plug it in, or name one of {', '.join(facts.counters.interfaces)}."
        yield Finding("no_interface", "error", text, fix)
    if lost := facts.rate(listener.recent_overflows):
        fix = "Send this node only its own universes, by unicast or multicast."
        if listener.buffer_bytes < kernel.WANTED_BUFFER_BYTES:
            fix = (
                f"Raise the limit: sudo sysctl -w net.core.rmem_max={kernel.WANTED_BUFFER_BYTES}, "
                "and restart."
            )
        text = f"{lost:g} {title} packets a second are lost because they come faster than they are read."
        yield Finding("overflow", "warning", text, fix)
