"""Phrases that several findings use."""

from collections.abc import Collection, Sequence

from pixelnode.node.report.facts import Facts
from pixelnode.text import quoted, ranges

MOST_OF_A_KIND = 4


def universes(numbers: Collection[int]) -> str:
    return f"universe{'s' if len(numbers) > 1 else ''} {ranges(numbers)}"


def named(name: str, ip: str) -> str:
    return f"{quoted(name)} at {ip}" if name else ip


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:MOST_OF_A_KIND]) + (" and more" if len(names) > MOST_OF_A_KIND else "")


def with_fixtures(facts: Facts, numbers: set[int]) -> str:
    names = []
    for name, first, last in facts.outline.fixtures:
        if not numbers.isdisjoint(range(first, last + 1)):
            names.append(name)
            if len(names) > MOST_OF_A_KIND:
                names[-1] = "and more"
                break
    return universes(numbers) + (f" ({', '.join(names)})" if names else "")
