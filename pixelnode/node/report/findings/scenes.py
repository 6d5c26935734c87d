"""Why a scene has the LEDs, and why one cannot have them."""

from collections.abc import Iterator

from pixelnode.node.report.facts import Facts, Finding
from pixelnode.node.report.findings.words import MOST_OF_A_KIND, universes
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
    if playing["why"] == "play":
        what = "scene" if playing["is_saved"] else "effect" if "effect" in playing["keys"] else "colour"
        text = f"The {what} {name} was started from the monitor, so the desk's pixels are not shown."
        yield Finding("scene", "warning", text, "Release, on the monitor page, ends it.")
    elif playing["why"] == "select":
        yield Finding(
            "scene", "info", f"The desk selects the scene {name}.", "At 0, the desk's own pixels show."
        )
    else:
        where = f" on {universes(playing['universes'])}" if playing["universes"] else ""
        text = f"The idle scene {name} plays{where}, as no desk sends."
        yield Finding("idle", "info", text, "A desk takes over as soon as it does.")
