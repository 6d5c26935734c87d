"""Sources that fight over a universe, or hide one another."""

from collections import defaultdict
from collections.abc import Iterator

from pixelnode.node.report.facts import Facts, Finding
from pixelnode.node.report.findings.words import MOST_OF_A_KIND, universes


def find(facts: Facts) -> Iterator[Finding]:
    sources, dark = facts.counters.sources, facts.counters.dark_streams
    tied: dict[tuple[str, str], list[int]] = defaultdict(list)
    hidden: dict[tuple[str, str], list[int]] = defaultdict(list)
    for universe in facts.universes:
        if len(streams := facts.streams_on[universe.number]) < 2:
            continue
        whole = [
            (who, each.shown_priority)
            for who, each in streams
            if each.winning and not each.has_slot_priorities
        ]
        top = max((priority for _, priority in whole), default=0)
        winners = [who for who, priority in whole if priority == top]
        if len(winners) > 1:
            rule = "the latest change" if universe.ltp else "the highest value"
            tied[" and ".join(str(sources[who]) for who in winners), rule].append(universe.number)
        elif winners and (winners[0], universe.number) in dark:
            for who, stream in streams:
                if not stream.winning and (who, universe.number) not in dark:
                    hidden[str(sources[winners[0]]), str(sources[who])].append(universe.number)
    for (rivals, rule), numbers in list(tied.items())[:MOST_OF_A_KIND]:
        text = f"{rivals} send {universes(numbers)} at equal priority; {rule} wins in each channel."
        yield Finding(
            "competing", "warning", text, "Stop one of them, or give the main desk a higher priority."
        )
    for (winner, loser), numbers in list(hidden.items())[:MOST_OF_A_KIND]:
        text = f"{winner} sends black on {universes(numbers)}, and its higher priority hides {loser}."
        yield Finding("outranked", "info", text, "Stop the first, or lower its priority.")
