"""The Pi's supply and heat: doctor's own findings, as sentences."""

from collections.abc import Iterator

from pixelnode.node.report.facts import Facts, Finding


def find(facts: Facts) -> Iterator[Finding]:
    vitals = facts.counters.vitals
    for each in vitals.findings() if vitals else ():
        if each.level == "warning":
            text, fix = (f"{words[0].upper()}{words[1:]}." for words in (each.text, each.fix))
            yield Finding(each.kind, each.level, text, fix)
