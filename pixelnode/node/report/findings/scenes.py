"""Why a scene has the LEDs, and why one cannot have them."""

from collections.abc import Iterator
from typing import Any

from pixelnode.node.report.facts import Facts, Finding, can_take_a_look, has_pixel_channels
from pixelnode.node.report.findings.words import MOST_OF_A_KIND, listed, universes
from pixelnode.text import quoted, ranges


def find(facts: Facts) -> Iterator[Finding]:
    playing, level = facts.counters.override["scene"], facts.counters.select_level
    for scene in [each for each in facts.scenes if each["problem"]][:MOST_OF_A_KIND]:
        cause, _, fix = scene["problem"].rpartition("; ")
        outcome = "" if scene["playable"] else " It cannot be played."
        text = (
            f"The file {quoted(scene['file'])} of the scene {quoted(scene['name'])} {cause or fix}.{outcome}"
        )
        yield Finding(
            "scene_file", "warning", text, f"{fix[0].upper()}{fix[1:]}." if cause else "Check the card."
        )
    values = [each["select"] for each in facts.scenes]
    if level and level not in values:
        text = (
            f"The desk selects scene {level}, and the patch has {ranges(values) or 'none'}. That counts as 0."
        )
        yield Finding(
            "scene_select", "warning", text, "The channel's value is the scene's number, not a percentage."
        )
    if playing is None:
        return
    name = quoted(playing["name"])
    if playing["is_late"]:
        text = f"The scene {name} cannot be read as fast as it plays, so it holds at times."
        yield Finding(
            "scene_late", "warning", text, "Use a faster card, or a file with this node's channels alone."
        )
    remarks = _remarks(facts)
    if playing["why"] == "play":
        what = "scene" if playing["is_saved"] else "effect" if "effect" in playing["keys"] else "colour"
        has_pixels = any(map(has_pixel_channels, facts.outline.layout["fixtures"]))
        hidden = ", so the desk's pixels are not shown" if has_pixels else ""
        text = f"The {what} {name} was started from the monitor{hidden}.{remarks}"
        # The scene is worth a warning only in a patch that a desk can reach.
        severity = "warning" if facts.universes else "info"
        yield Finding("scene", severity, text, "Release, on the monitor page, ends it.")
    elif playing["why"] == "select":
        text = f"The desk selects the scene {name}.{remarks}"
        yield Finding("scene", "info", text, "At 0, the desk's own pixels show.")
    else:
        yield _idle(facts, playing, remarks)


def _idle(facts: Facts, playing: dict[str, Any], remarks: str) -> Finding:
    sentences = []
    plays = f"The idle scene {quoted(playing['name'])} plays"
    if playing["has_all_leds"] and facts.outline.fixtures:
        sentences.append(f"{plays}, as no desk sends.")
    elif playing["universes"]:
        sentences.append(f"{plays} on {universes(playing['universes'])}, as no desk sends.")
    fix = "A desk takes over as soon as it does." if sentences else ""
    without_universe = [
        each["name"]
        for each in facts.outline.layout["fixtures"]
        if each["channels"] == "none" and not can_take_a_look(each)
    ]
    if without_universe:
        subject = "It always plays" if sentences else plays
        sentences.append(f"{subject} where a fixture has no channels for a desk: {listed(without_universe)}.")
    return Finding("idle", "info", " ".join(sentences) + remarks, fix)


def _remarks(facts: Facts) -> str:
    """Return sentences on why the scene that plays may not be seen."""
    remarks = " Its colour is black, so it gives no light." if facts.counters.is_scene_black else ""
    covered = [
        each["name"]
        for each in facts.outline.layout["fixtures"]
        if (look := facts.look_of(each)) and look.is_set and facts.shows_scene(each["name"])
    ]
    if covered:
        remarks += f" The desk's colour or effect covers it on {listed(covered)}."
    return remarks
