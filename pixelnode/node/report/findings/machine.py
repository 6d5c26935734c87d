"""The Pi's supply, heat and boot settings. These are doctor's own findings, as sentences."""

from collections.abc import Iterator

from pixelnode.node.report.facts import Facts, Finding


def find(facts: Facts) -> Iterator[Finding]:
    vitals = facts.counters.vitals
    for each in (*(vitals.findings() if vitals else ()), *facts.counters.output_warnings):
        if each.level == "warning":
            yield Finding(each.kind, each.level, _sentence(each.text), _sentence(each.fix))


def _sentence(words: str) -> str:
    return f"{words[0].upper()}{words[1:]}." if words else ""
