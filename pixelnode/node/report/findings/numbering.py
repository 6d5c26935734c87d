"""Universes that arrive under other numbers than the patch's."""

from collections import defaultdict
from collections.abc import Iterator

from pixelnode.node.report.facts import Facts, Finding
from pixelnode.node.report.findings.words import MOST_OF_A_KIND, universes
from pixelnode.protocols.common import TITLES
from pixelnode.text import quoted, ranges


def find(facts: Facts) -> Iterator[Finding]:
    if facts.silent:
        yield from _off_by_one(facts, "artnet")
        yield from _off_by_one(facts, "sacn")
    yield from _unpatched(facts)


def _off_by_one(facts: Facts, protocol: str) -> Iterator[Finding]:
    """A run of universes that starts one before ours and ends one short of them, or the other way."""
    heard = {
        stream.universe
        for source, streams in zip(facts.counters.sources, facts.streams_of_source, strict=True)
        if source.protocol == protocol
        for stream in streams
    }
    unpatched = [each.universe for each in facts.unpatched if each.protocol == protocol]
    for step in (1, -1):
        shifted = any(_first_beyond(number + step, step, heard) in facts.silent for number in unpatched)
        # The universe past our last is never seen by multicast, as we have not joined it.
        if shifted or (protocol == "sacn" and step == -1 and 0 in facts.silent and 1 in heard):
            fix = f"{'Lower' if step == 1 else 'Raise'} the patch's universes by one."
            if protocol == "artnet":
                offset = facts.outline.artnet_offset + step
                fix = f"Set `offset: {offset}` on the artnet input, or renumber the desk."
            text = (
                f"The desk's {TITLES[protocol]} universes seem to be one "
                f"{'lower' if step == 1 else 'higher'} "
                "than the patch's. Art-Net counts from 0 and sACN from 1."
            )
            yield Finding("off_by_one", "warning", text, fix)


def _first_beyond(number: int, step: int, heard: set[int]) -> int:
    while number in heard:
        number += step
    return number


def _unpatched(facts: Facts) -> Iterator[Finding]:
    """Other nodes' universes are normal on a stage, so they only matter while one of ours is silent."""
    by_source: dict[tuple[str, str, str], list[int]] = defaultdict(list)
    for each in facts.unpatched:
        by_source[each.protocol, each.ip, each.name].append(each.universe)
    for (protocol, ip, name), numbers in list(by_source.items())[:MOST_OF_A_KIND]:
        who = f"{quoted(name)} at {ip}" if name else ip
        offset = facts.outline.offset_of(protocol)
        on_the_wire = f" (Port-Address {ranges(each - offset for each in numbers)})" if offset else ""
        yield Finding(
            "unpatched",
            "warning" if facts.silent else "info",
            f"{who} sends {TITLES[protocol]} {universes(numbers)}{on_the_wire}, "
            "which the patch does not use.",
            f"If that is meant for this node: it is patched to {universes(facts.streams_on)}.",
        )
