"""Data that has stopped, is frozen, or is all black."""

from collections import defaultdict
from collections.abc import Iterator

from pixelnode.node.report.facts import Facts, Finding, Universe, can_take_a_look, has_pixel_channels
from pixelnode.node.report.findings.words import MOST_OF_A_KIND, universes, with_fixtures
from pixelnode.text import quoted


def find(facts: Facts) -> Iterator[Finding]:
    stopped: dict[int | None, list[Universe]] = defaultdict(list)
    for universe in facts.universes:
        if universe.was_heard and universe.number in facts.silent:
            stopped[universe.kept_for].append(universe)
    if lost := stopped.pop(None, None):
        where = with_fixtures(facts, {each.number for each in lost})
        text = f"The signal is lost on {where}. {_outcomes(facts, lost)}"
        yield Finding("lost", "warning", text, "Check that the desk still runs, and its cable.")
    for keeper, kept in list(stopped.items())[:MOST_OF_A_KIND]:
        assert keeper is not None
        yield _kept(facts, keeper, kept)
    for source, streams in zip(facts.counters.sources, facts.streams_of_source, strict=True):
        if frozen := [each.universe for each in streams if each.sync == "frozen"]:
            text = f"{source} has stopped sending sync, which freezes {universes(frozen)}."
            yield Finding(
                "frozen", "warning", text, "Restore the desk's sync, or remove `freeze_without_sync`."
            )
    if facts.counters.is_all_zero and len(facts.silent) < len(facts.universes) and _shows_a_desk(facts):
        yield Finding(
            "all_zero", "info", "Data arrives, but every channel is 0.", "Check the desk's masters."
        )


def _shows_a_desk(facts: Facts) -> bool:
    """Return whether any fixture would light up if the desk raised its channels."""
    return any(
        (has_pixel_channels(each) or can_take_a_look(each)) and not facts.shows_scene(each["name"])
        for each in facts.outline.layout["fixtures"]
    )


def _kept(facts: Facts, keeper: int, kept: list[Universe]) -> Finding:
    """Some desks do not repeat a still universe. That does no harm while its look is held."""
    where = with_fixtures(facts, {each.number for each in kept})
    text = (
        f"{facts.counters.sources[keeper]} has stopped repeating {where}, but still sends others. "
        f"{_outcomes(facts, kept)}"
    )
    if any(each["idle"] for each in facts.scenes):
        text += " The idle scene stays off there until that desk ends the universe or leaves."
    fix = "Make the desk repeat universes that do not change"
    if all(each.holds for each in kept):
        return Finding("kept", "info", text, f"{fix}, or check its output if the look should be moving.")
    return Finding("kept", "warning", text, f"{fix}, or set `on_loss: hold`.")


def _outcomes(facts: Facts, stopped: list[Universe]) -> str:
    """Say what the LEDs show now. The universes are named only if that differs between them."""
    with_effect = {universe for (universe, _, _), look in facts.looks.items() if look.effect}
    numbers: dict[str, list[int]] = defaultdict(list)
    for universe in stopped:
        numbers[_outcome(facts, universe, universe.number in with_effect)].append(universe.number)
    if len(numbers) == 1:
        return f"{next(iter(numbers))}."
    return " ".join(f"{outcome} on {universes(own)}." for outcome, own in numbers.items())


def _outcome(facts: Facts, universe: Universe, has_effect: bool) -> str:
    scene = facts.counters.override["scene"]
    if scene and scene["why"] != "idle":
        return f"The LEDs show {quoted(scene['name'])}"
    has_gone_idle = universe.number in facts.counters.deskless and (
        scene["has_all_leds"] or universe.number in scene["universes"]
    )
    if has_gone_idle:
        return "The idle scene has taken over"
    if not universe.holds:
        return "The patch's `on_loss` has taken over"
    return "The last look is held, with its effect" if has_effect else "The last look is held"
