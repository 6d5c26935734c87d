"""Data that has stopped, is frozen, or is all black."""

from collections.abc import Iterator

from pixelnode.node.report.facts import Facts, Finding
from pixelnode.node.report.findings.words import universes, with_fixtures


def find(facts: Facts) -> Iterator[Finding]:
    silent = [each for each in facts.universes if each.number in facts.silent]
    is_idle = (facts.counters.override["scene"] or {}).get("why") == "idle"
    if lost := {each.number for each in silent if each.was_heard}:
        is_held = all(each.holds for each in silent if each.was_heard)
        outcome = "The last look is held." if is_held else "The patch's `on_loss` has taken over."
        outcome = "The idle scene has taken over." if is_idle else outcome
        text = f"The signal is lost on {with_fixtures(facts, lost)}. {outcome}"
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
