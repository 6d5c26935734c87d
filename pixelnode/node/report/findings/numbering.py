"""Universes that arrive under other numbers than the patch's."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from pixelnode.node.report.facts import Facts, Finding, UnpatchedUniverse
from pixelnode.node.report.findings.contests import counts_artnet_from_zero, doubled_universes
from pixelnode.node.report.findings.words import MOST_OF_A_KIND, named, universes, with_fixtures
from pixelnode.protocols.common import TITLES
from pixelnode.text import ranges


class Shift(NamedTuple):
    """A desk whose universes are one away from the patch's."""

    protocol: str
    step: int  # The desk's numbers plus this are the patch's.
    unpatched: list[UnpatchedUniverse]  # These arrive because of the shift,
    silent: set[int]  # and these do not.


def find(facts: Facts) -> Iterator[Finding]:
    explained: set[UnpatchedUniverse] = set()
    for shift in shifts(facts):
        explained.update(shift.unpatched)
        yield _off_by_one(facts, shift)
    for ip in doubled_universes(facts):
        if counts_artnet_from_zero(facts, ip):
            explained.add(UnpatchedUniverse("artnet", 0, ip, ""))
    yield from _unpatched(facts, [each for each in facts.unpatched if each not in explained])


def shifts(facts: Facts) -> Iterator[Shift]:
    """Find runs of universes that start one before ours and end one short of them, or the other way."""
    if not facts.silent:
        return
    for protocol in ("artnet", "sacn"):
        heard = {
            stream.universe
            for source, streams in zip(facts.counters.sources, facts.streams_of_source, strict=True)
            if source.protocol == protocol
            for stream in streams
        }
        for step in (1, -1):
            unpatched = []
            silent = set()
            for each in facts.unpatched:
                if each.protocol == protocol:
                    missed = _first_beyond(each.universe + step, step, heard)
                    if missed in facts.silent:
                        unpatched.append(each)
                        silent.add(missed)
            # The universe past our last is never seen by multicast, as we have not joined it.
            if protocol == "sacn" and step == -1 and 0 in facts.silent and 1 in heard:
                silent.add(0)
            if silent:
                yield Shift(protocol, step, unpatched, silent)


def _first_beyond(number: int, step: int, heard: set[int]) -> int:
    while number in heard:
        number += step
    return number


def _off_by_one(facts: Facts, shift: Shift) -> Finding:
    fix = f"{'Lower' if shift.step == 1 else 'Raise'} the patch's universes by one."
    if shift.protocol == "artnet":
        offset = facts.outline.artnet_offset + shift.step
        fix = f"Set `offset: {offset}` on the artnet input, or renumber the desk."
    sentences = [
        f"Nothing arrives for {with_fixtures(facts, shift.silent)}.",
        *_who_sends(facts, shift.unpatched),
        f"The desk's {TITLES[shift.protocol]} universes seem to be one "
        f"{'lower' if shift.step == 1 else 'higher'} than the patch's.",
        "Art-Net counts from 0 and sACN from 1.",
    ]
    return Finding("off_by_one", "warning", " ".join(sentences), fix)


def _unpatched(facts: Facts, unpatched: list[UnpatchedUniverse]) -> Iterator[Finding]:
    """Other nodes' universes are normal on a stage, so they only matter while one of ours is silent."""
    level = "warning" if facts.silent else "info"
    patched = universes(facts.streams_on) if facts.streams_on else "no universe"
    fix = f"If that is meant for this node: it is patched to {patched}."
    for text in _who_sends(facts, unpatched):
        yield Finding("unpatched", level, text, fix)


def _who_sends(facts: Facts, unpatched: list[UnpatchedUniverse]) -> Iterator[str]:
    by_source: dict[tuple[str, str, str], list[int]] = defaultdict(list)
    for each in unpatched:
        by_source[each.protocol, each.ip, each.name].append(each.universe)
    for (protocol, ip, name), numbers in list(by_source.items())[:MOST_OF_A_KIND]:
        offset = facts.outline.offset_of(protocol)
        on_the_wire = f" (Port-Address {ranges(each - offset for each in numbers)})" if offset else ""
        yield (
            f"{named(name, ip)} sends {TITLES[protocol]} {universes(numbers)}{on_the_wire}, "
            "which the patch does not use."
        )
