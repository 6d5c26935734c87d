"""Fixtures that their controls keep dark, or that have no channels to light them.

A fixture is named once, for the first of its causes. One whose universe does not arrive is left to the
findings about that universe.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from pixelnode.node.report.facts import Facts, Finding, can_take_a_look
from pixelnode.node.report.findings.words import listed

# These are the text and the fix of each kind. The text has a place for the fixtures.
_WORDS = {
    "dimmer": ("Dark, as the dimmer is at 0: {}.", "Raise it on the desk."),
    "no_color": (
        "Dark, as the controls give no colour and no effect: {}.",
        "Raise a colour on the desk, or choose an effect.",
    ),
    "black_effect": (
        "Dark, as the effect's colour is black: {}.",
        "Raise a colour on the desk. Only the rainbow has colours of its own.",
    ),
    "still_wipe": (
        "Dark, as the wipe stands still at its beginning: {}.",
        "Raise the speed or the phase on the desk.",
    ),
    "no_channels": (
        "Dark, as there are no pixel, colour or effect channels, and no scene plays there: {}.",
        "Play a scene or a colour on the monitor page, name an `idle` scene, or add `color` or `effect` "
        "under `controls`.",
    ),
}


def find(facts: Facts) -> Iterator[Finding]:
    shut_dimmers = set(facts.counters.shut_dimmers if facts.counters.sources else ())
    dark: dict[str, list[dict[str, Any]]] = defaultdict(list)
    unknown_effects: dict[str, int] = {}
    for index, fixture in enumerate(facts.outline.layout["fixtures"]):
        look = facts.look_of(fixture)
        if look and look.unknown_effect:
            unknown_effects[_address(fixture, "effect")] = look.unknown_effect
        if kind := _cause(facts, fixture, index in shut_dimmers):
            dark[kind].append(fixture)
    for kind, fixtures in dark.items():
        text, fix = _WORDS[kind]
        yield Finding(kind, "info", text.format(_with_addresses(fixtures, kind)), fix)
    if unknown_effects:
        values = listed([f"{address} is at {value}" for address, value in unknown_effects.items()])
        yield Finding(
            "effect_value",
            "warning",
            f"The effect channel is above the last effect, so no effect runs: {values}.",
            f"The effects end at {facts.outline.last_effect_value}. That is a DMX value, not a percentage.",
        )


def _cause(facts: Facts, fixture: dict[str, Any], is_dimmer_shut: bool) -> str | None:
    needs_a_look = fixture["channels"] == "none" and not facts.shows_scene(fixture["name"])
    if needs_a_look and not can_take_a_look(fixture):
        return "no_channels"
    if is_dimmer_shut and facts.obeys_controls(fixture):
        return "dimmer"
    look = facts.look_of(fixture)
    if look is None or look.unknown_effect:
        return None
    if look.darkness:
        return look.darkness
    universe = fixture["controls"]["universe"]
    has_another_finding = facts.counters.is_all_zero or universe in facts.silent
    return "no_color" if needs_a_look and not look.is_set and not has_another_finding else None


def _with_addresses(fixtures: list[dict[str, Any]], kind: str) -> str:
    """Fixtures that share the channel which would light them are listed together, with that channel."""
    if kind == "no_channels":
        return listed([each["name"] for each in fixtures])
    cures = {"dimmer": ("dimmer",), "still_wipe": ("speed", "phase")}.get(kind, ("red", "effect"))
    sharers: dict[str, list[str]] = defaultdict(list)
    for fixture in fixtures:
        channel = next(each for each in cures if each in fixture["controls"]["channels"])
        sharers[_address(fixture, channel)].append(fixture["name"])
    groups = [f"{listed(names)} ({address})" for address, names in sharers.items()]
    return listed(groups)


def _address(fixture: dict[str, Any], channel: str) -> str:
    controls = fixture["controls"]
    return f"{controls['universe']}/{controls['channel'] + controls['channels'].index(channel)}"
