"""Universes for which nothing has ever arrived, with the likeliest cause that the node can see."""

from collections.abc import Iterator
from ipaddress import IPv4Interface

from pixelnode.node.report.facts import Announcement, Facts, Finding
from pixelnode.node.report.findings.numbering import shifts
from pixelnode.node.report.findings.words import MOST_OF_A_KIND, named, universes, with_fixtures
from pixelnode.protocols.common import TITLES

# Art-Net's own addresses are in 2.0.0.0/8 or 10.0.0.0/8, and desks broadcast to the whole of that network.
_ARTNET_FIRST_BYTES = (2, 10)
_ARTNET_PREFIX_LENGTH = 8


def find(facts: Facts) -> Iterator[Finding]:
    never = {each.number for each in facts.universes if each.number in facts.silent and not each.was_heard}
    for shift in shifts(facts):  # Those have a finding of their own.
        never -= shift.silent
    if never:
        runs_without_a_desk = facts.counters.override["scene"] and not facts.counters.sources
        level = "info" if runs_without_a_desk else "warning"
        evidence, fix = _cause(facts, never)
        yield Finding(
            "silent", level, f"Nothing has arrived for {with_fixtures(facts, never)}.{evidence}", fix
        )


def _cause(facts: Facts, never: set[int]) -> tuple[str, str]:
    """Return what to add to the finding's text, and the fix."""
    announcements = facts.announcements
    if promising := [each for each in announcements if not never.isdisjoint(each.universes)]:
        who = named(promising[0].name, promising[0].ip)
        promised = never.intersection(promising[0].universes)
        return (
            f" {who} announces that it sends sACN {universes(promised)}.",
            "If the desk sends by unicast, give it this node's address. If it sends by multicast, check the "
            "switch's IGMP settings, or use unicast.",
        )
    # A source whose unpatched universes arrive has a finding that lists them.
    listed = {each.ip for each in facts.unpatched if each.protocol == "sacn"}
    elsewhere = [
        each
        for each in announcements
        if each.ip not in listed and not facts.streams_on.keys() >= set(each.universes)
    ]
    has_heard_a_desk = len(never) < len(facts.universes) or bool(facts.unpatched)
    if elsewhere:
        return (
            "".join(f" {_announces(each)}." for each in elsewhere[:MOST_OF_A_KIND]),
            "The desk may be on other universes than the patch. Change its universes or the patch's, so that "
            "they agree.",
        )
    if has_heard_a_desk:
        return "", "Turn on the desk's output for it, and compare the desk's numbers with `pixelnode check`."
    ports = ", ".join(f"{TITLES[name]} on port {port}" for name, port in facts.outline.ports.items())
    check = f"the cable, and that the desk sends to this node's network. It listens for {ports}."
    mask_advice = _mask_advice(facts)
    return "", f"{mask_advice} Otherwise check {check}" if mask_advice else f"Check {check}"


def _announces(announcement: Announcement) -> str:
    numbers = universes(announcement.universes)
    if not (announcement.is_complete or numbers.endswith(" and more")):
        numbers += " and more"
    return f"{named(announcement.name, announcement.ip)} announces sACN {numbers}"


def _mask_advice(facts: Facts) -> str:
    """Linux drops a broadcast for another subnet unseen, so the node can only say that it would miss it."""
    artnet = next((each for each in facts.counters.inputs if each.protocol == "artnet"), None)
    if artnet is None:
        return ""
    own = [
        IPv4Interface((each.ip, each.prefix_length))
        for each in facts.counters.addresses
        if artnet.interface in (None, each.interface)
    ]
    for first_byte in _ARTNET_FIRST_BYTES:
        within = [each for each in own if each.packed[0] == first_byte]
        if within and not any(each.network.prefixlen == _ARTNET_PREFIX_LENGTH for each in within):
            return (
                f"This node's mask is {within[0].netmask} ({within[0]}), so it misses Art-Net that is "
                f"broadcast to {first_byte}.255.255.255. If the desk's mask is 255.0.0.0, give the node the "
                f"address {within[0].ip}/8, or send by unicast."
            )
    return ""
