"""Packets that were not used, or do not fit the fixtures."""

from collections.abc import Iterator

from pixelnode.node.report.facts import Facts, Finding
from pixelnode.protocols.common import TITLES

_RECENT_S = 5.0
_FIXES = {
    "not_allowed": "Add its address to `allow` if it is one of your desks.",
    "preview": "Turn off preview or blind mode on the desk.",
    "too_many_sources": "Turn off the sources that are not needed.",
    "past_the_patch": "Match `start_channel` on the ddp input and the number of pixels to the sender's.",
    "no_pixel_channels": "DDP carries only pixels. Remove `channels: none`, or use sACN or Art-Net.",
    "other_destination": "If it is meant for this node, set the sender's destination ID to 1.",
    "merge_cancelled": "Stop the other desk, and this one is heard again.",
    "out_of_sequence": "Look for Wi-Fi, a loop or a second route between desk and node.",
}
_HARMLESS = {"start_code", "bad_discovery", "out_of_sequence", "sync_while_merging"}


def find(facts: Facts) -> Iterator[Finding]:
    counters = facts.counters
    if counters.now_s - (wrong := counters.wrong_colors).last_s < _RECENT_S:
        text = f"DDP from {wrong.ip} {wrong.detail}, so colours will shift from LED to LED."
        yield Finding(
            "ddp_type", "warning", text, "Change the sender's pixel type, or the patch's `channels`."
        )
    for drop in counters.drops:
        if counters.now_s - drop.last_s < _RECENT_S:
            level = "info" if drop.reason in _HARMLESS else "warning"
            text = f"{TITLES[drop.protocol]} from {drop.ip} is being ignored: {drop.detail}."
            yield Finding(
                "dropped", level, text, _FIXES.get(drop.reason, "Check that sender's output settings.")
            )
