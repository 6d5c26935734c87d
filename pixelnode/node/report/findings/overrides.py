"""What hides or dims the desk on purpose."""

from collections.abc import Iterator

from pixelnode.node.report.facts import Facts, Finding
from pixelnode.text import quoted

_RELEASE = "Release, on the monitor page, ends it."


def find(facts: Facts) -> Iterator[Finding]:
    counters, override = facts.counters, facts.counters.override
    if override["blackout"]:
        yield Finding("blackout", "warning", "Blackout is on, so the desk is not shown.", _RELEASE)
    elif override["guided"]:
        text = "A guided step of the patch editor has the LEDs, so the desk is not shown."
        yield Finding("pattern", "warning", text, _RELEASE)
    elif override["pattern"]:
        text = f"The test pattern {quoted(override['pattern']['name'])} is on, so the desk is not shown."
        yield Finding("pattern", "warning", text, _RELEASE)
    if override["master"] < 1:
        yield Finding("master", "warning", f"The monitor's master is at {override['master']:.0%}.", _RELEASE)
    if facts.outline.master and counters.sources and counters.master_level == 0:
        yield from _closed_master(facts, *facts.outline.master)


def _closed_master(facts: Facts, universe: int, channel: int) -> Iterator[Finding]:
    """A scene is not dimmed by the master of a desk that is not there."""
    dark = "everything"
    if universe in facts.counters.deskless:
        if facts.counters.override["scene"]["has_all_leds"]:
            return
        dark = "everything but the idle scene"
    text = f"The grand master on universe {universe} channel {channel} is at 0, so {dark} is dark."
    yield Finding("grand_master", "warning", text, "Raise that channel on the desk.")
