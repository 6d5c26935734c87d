"""Sources that fight over a universe, or hide one another."""

from collections import defaultdict
from collections.abc import Iterator

from pixelnode.node.report.facts import Facts, Finding
from pixelnode.node.report.findings.words import MOST_OF_A_KIND, universes


def find(facts: Facts) -> Iterator[Finding]:
    sources = facts.counters.sources
    dark = facts.counters.dark_streams
    tied: dict[tuple[str, str], list[int]] = defaultdict(list)
    hidden: dict[tuple[str, str], list[int]] = defaultdict(list)
    for universe in facts.universes:
        winners = _winners(facts, universe.number)
        if len(winners) > 1 and not _is_one_desk(facts, winners):
            rule = "the latest change" if universe.ltp else "the highest value"
            tied[" and ".join(str(sources[who]) for who in winners), rule].append(universe.number)
        elif len(winners) == 1 and (winners[0], universe.number) in dark:
            for who, stream in facts.streams_on[universe.number]:
                if not stream.winning and (who, universe.number) not in dark:
                    hidden[str(sources[winners[0]]), str(sources[who])].append(universe.number)
    for ip, numbers in list(doubled_universes(facts).items())[:MOST_OF_A_KIND]:
        yield _two_protocols(facts, ip, numbers)
    for (rivals, rule), numbers in list(tied.items())[:MOST_OF_A_KIND]:
        text = f"{rivals} send {universes(numbers)} at equal priority; {rule} wins in each channel."
        yield Finding(
            "competing", "warning", text, "Stop one of them, or give the main desk a higher priority."
        )
    for (winner, loser), numbers in list(hidden.items())[:MOST_OF_A_KIND]:
        text = f"{winner} sends black on {universes(numbers)}, and its higher priority hides {loser}."
        yield Finding("outranked", "info", text, "Stop the first, or lower its priority.")


def _winners(facts: Facts, universe: int) -> list[int]:
    """Return the indices of the sources that supply the whole of a universe which has several."""
    if len(streams := facts.streams_on[universe]) < 2:
        return []
    whole = [
        (who, each.shown_priority) for who, each in streams if each.winning and not each.has_slot_priorities
    ]
    top = max((priority for _, priority in whole), default=0)
    return [who for who, priority in whole if priority == top]


def _is_one_desk(facts: Facts, winners: list[int]) -> bool:
    sources = [facts.counters.sources[who] for who in winners]
    return sorted(each.protocol for each in sources) == ["artnet", "sacn"] and sources[0].ip == sources[1].ip


def doubled_universes(facts: Facts) -> dict[str, list[int]]:
    """Return, by the desk's IP address, the universes in which its sACN is merged with its own Art-Net."""
    doubled: dict[str, list[int]] = defaultdict(list)
    for universe in facts.streams_on:
        winners = _winners(facts, universe)
        if _is_one_desk(facts, winners):
            doubled[facts.counters.sources[winners[0]].ip].append(universe)
    return doubled


def counts_artnet_from_zero(facts: Facts, ip: str) -> bool:
    """Whether Port-Address 0 arrives from that desk. If it does not, the desk may still count from 0."""
    first = facts.outline.artnet_offset
    sources = [facts.counters.sources[who] for who, _ in facts.streams_on.get(first, [])]
    unpatched = [each for each in facts.unpatched if each.universe == first]
    return ("artnet", ip) in [
        *((each.protocol, each.ip) for each in sources),
        *((each.protocol, each.ip) for each in unpatched),
    ]


def _two_protocols(facts: Facts, ip: str, numbers: list[int]) -> Finding:
    offset = facts.outline.artnet_offset
    text = f"The desk at {ip} sends {universes(numbers)} by both sACN and Art-Net"
    turn_off = "Turn off one of the two on the desk"
    if not counts_artnet_from_zero(facts, ip) or offset not in (0, 1):
        fix = f"{turn_off}."
        if offset != 1:
            fix += " Or, if it counts Art-Net from 0 and sACN from 1, set `offset: 1` on the artnet input."
        return Finding("competing", "warning", f"{text}, and the node merges the two.", fix)
    if offset == 1:
        return Finding("competing", "info", f"{text}, so each arrives twice.", f"{turn_off}.")
    text += ". It counts Art-Net from 0 and sACN from 1, so the node merges each universe with the next."
    if 0 in facts.streams_on:  # The patch counts from 0 too, and an offset would leave that universe dark.
        return Finding("competing", "warning", text, "Turn off sACN on the desk.")
    return Finding("competing", "warning", text, f"{turn_off}, or set `offset: 1` on the artnet input.")
