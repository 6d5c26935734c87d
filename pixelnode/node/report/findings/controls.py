"""Fixtures that their own dimmer keeps dark."""

from collections.abc import Iterator
from typing import Any

from pixelnode.node.report.facts import Facts, Finding
from pixelnode.node.report.findings.words import MOST_OF_A_KIND


def find(facts: Facts) -> Iterator[Finding]:
    shut = [facts.outline.layout["fixtures"][index] for index in facts.counters.shut_dimmers]
    if facts.counters.override["owner"] in ("idle", "scene"):  # which an absent desk does not dim
        shut = [each for each in shut if each["controls"]["universe"] not in facts.silent]
    if shut and facts.counters.sources:
        names = ", ".join(f"{each['name']} ({_dimmer(each['controls'])})" for each in shut[:MOST_OF_A_KIND])
        more = " and more" if len(shut) > MOST_OF_A_KIND else ""
        yield Finding(
            "dimmer", "info", f"Dark, as the dimmer is at 0: {names}{more}.", "Raise it on the desk."
        )


def _dimmer(controls: dict[str, Any]) -> str:
    return f"{controls['universe']}/{controls['channel'] + controls['channels'].index('dimmer')}"
