"""Data that never came, has stopped, is frozen, or is all black."""

from collections.abc import Iterator

from pixelnode.node.report.facts import Facts, Finding
from pixelnode.node.report.findings.words import MOST_OF_A_KIND, universes
from pixelnode.protocols.common import TITLES


def find(facts: Facts) -> Iterator[Finding]:
    silent = [each for each in facts.universes if each.number in facts.silent]
    is_idle = (facts.counters.override["scene"] or {}).get("why") == "idle"
    if never := {each.number for each in silent if not each.was_heard}:
        fix = "Turn on the desk's output for it, and compare the desk's numbers with `pixelnode check`."
        if len(never) == len(facts.universes):
            ports = ", ".join(f"{TITLES[name]} on port {port}" for name, port in facts.outline.ports.items())
            fix = f"Check the cable, and that the desk sends to this node's network. It listens for {ports}."
        yield Finding(
            "silent",
            "info" if is_idle and not facts.counters.sources else "warning",
            f"Nothing has arrived for {_with_fixtures(facts, never)}.",
            fix,
        )
    if lost := facts.silent - never:
        is_held = all(each.holds for each in silent if each.was_heard)
        outcome = "The last look is held." if is_held else "The patch's `on_loss` has taken over."
        outcome = "The idle scene has taken over." if is_idle else outcome
        text = f"The signal is lost on {_with_fixtures(facts, lost)}. {outcome}"
        yield Finding("lost", "warning", text, "Check that the desk still runs, and its cable.")
    for source, streams in zip(facts.counters.sources, facts.streams_of_source, strict=True):
        if frozen := [each.universe for each in streams if each.sync == "frozen"]:
            text = f"{source} has stopped sending sync, which freezes {universes(frozen)}."
            yield Finding(
                "frozen", "warning", text, "Restore the desk's sync, or remove `freeze_without_sync`."
            )
    if (
        len(silent) < len(facts.universes)
        and facts.counters.is_all_zero
        and not facts.counters.override["scene"]
    ):
        yield Finding(
            "all_zero", "info", "Data arrives, but every channel is 0.", "Check the desk's masters."
        )


def _with_fixtures(facts: Facts, numbers: set[int]) -> str:
    names = []
    for name, first, last in facts.outline.fixtures:
        if not numbers.isdisjoint(range(first, last + 1)):
            names.append(name)
            if len(names) > MOST_OF_A_KIND:
                names[-1] = "and more"
                break
    return universes(numbers) + (f" ({', '.join(names)})" if names else "")
