"""Says in plain words what is wrong with the data that arrives, or does not."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from pixelnode.node.report.findings.outputs import Finding
from pixelnode.protocols.common import TITLES
from pixelnode.rig.model import Rig
from pixelnode.sources.hub import Hub
from pixelnode.sources.universe import Universe
from pixelnode.text import quoted, ranges

_RECENT_S = 5.0
_MOST_OF_A_KIND = 4
_DROP_FIXES = {
    "not_allowed": "Add its address to `allow` if it is one of your desks.",
    "preview": "Turn off preview or blind mode on the desk.",
    "too_many_sources": "Turn off the sources that are not needed.",
    "past_the_patch": "Match `start_channel` on the ddp input and the number of pixels to the sender's.",
    "other_destination": "If it is meant for this node, set the sender's destination ID to 1.",
    "merge_cancelled": "Stop the other desk, and this one is heard again.",
    "out_of_sequence": "Look for Wi-Fi, a loop or a second route between desk and node.",
}
_HARMLESS_DROPS = {"start_code", "out_of_sequence", "sync_while_merging"}


def source_findings(rig: Rig, hub: Hub, now_s: float) -> Iterator[Finding]:
    universes = hub.roster.universes
    silent = {number for number, universe in universes.items() if not universe.streams}
    yield from _off_by_one(rig, hub, silent)
    yield from _silent(rig, hub, silent)
    yield from _unpatched(rig, hub, silent)
    yield from _contested(universe for universe in universes.values() if len(universe.streams) > 1)
    yield from _frozen(hub)
    if len(silent) < len(universes) and not hub.roster.levels.any():
        yield Finding(
            "all_zero", "info", "Data arrives, but every channel is 0.", "Check the desk's masters."
        )
    if now_s - (wrong := hub.tally.wrong_colors).last_s < _RECENT_S:
        text = f"DDP from {wrong.ip} {wrong.detail}, so colours will shift from LED to LED."
        yield Finding(
            "ddp_type", "warning", text, "Change the sender's pixel type, or the patch's `channels`."
        )
    for (protocol, reason), drops in hub.tally.drops.items():
        if now_s - drops.last_s < _RECENT_S:
            level = "info" if reason in _HARMLESS_DROPS else "warning"
            text = f"{TITLES[protocol]} from {drops.ip} is being ignored: {drops.detail}."
            yield Finding(
                "dropped", level, text, _DROP_FIXES.get(reason, "Check that sender's output settings.")
            )


def _universes(numbers: Iterable[int]) -> str:
    numbers = list(numbers)
    return f"universe{'s' if len(numbers) > 1 else ''} {ranges(numbers)}"


def _silent(rig: Rig, hub: Hub, silent: set[int]) -> Iterator[Finding]:
    universes = hub.roster.universes
    if never := {number for number in silent if not universes[number].was_heard}:
        ports = ", ".join(
            f"{TITLES[name]} on port {each.port}" for name, each in rig.patch.inputs.enabled().items()
        )
        fix = "Turn on the desk's output for it, and compare the desk's numbers with `pixelnode check`."
        if len(never) == len(universes):
            fix = f"Check the cable, and that the desk sends to this node's network. It listens for {ports}."
        text = f"Nothing has arrived for {_universes(never)}{_fixtures_on(rig, never)}."
        yield Finding("silent", "warning", text, fix)
    if lost := silent - never:
        held = all(universes[number].on_loss is None for number in lost)
        outcome = "The last look is held." if held else "The patch's `on_loss` has taken over."
        text = f"The signal is lost on {_universes(lost)}{_fixtures_on(rig, lost)}. {outcome}"
        yield Finding("lost", "warning", text, "Check that the desk still runs, and its cable.")


def _fixtures_on(rig: Rig, universes: set[int]) -> str:
    names = []
    for fixture in rig.fixtures:
        if not fixture.is_skip and not universes.isdisjoint(range(fixture.start[0], fixture.end[0] + 1)):
            names.append(fixture.name)
            if len(names) > _MOST_OF_A_KIND:
                names[-1] = "and more"
                break
    return f" ({', '.join(names)})" if names else ""


def _unpatched(rig: Rig, hub: Hub, silent: set[int]) -> Iterator[Finding]:
    """Other nodes' universes are normal on a stage, so they only matter while one of ours is silent."""
    by_sender: dict[tuple[str, str, str], list[int]] = defaultdict(list)
    for protocol, strays in hub.tally.strays.items():
        for number, stray in strays.items():
            by_sender[protocol, stray.ip, stray.name].append(number)
    for (protocol, ip, name), numbers in list(by_sender.items())[:_MOST_OF_A_KIND]:
        who = f"{quoted(name)} at {ip}" if name else ip
        offset = rig.patch.inputs.offset_of(protocol)
        on_the_wire = f" (Port-Address {ranges(each - offset for each in numbers)})" if offset else ""
        yield Finding(
            "unpatched",
            "warning" if silent else "info",
            f"{who} sends {TITLES[protocol]} {_universes(numbers)}{on_the_wire}, which the patch does not "
            "use.",
            f"If that is meant for this node: it is patched to {_universes(rig.mapping.universes)}.",
        )


def _off_by_one(rig: Rig, hub: Hub, silent: set[int]) -> Iterator[Finding]:
    """A run of universes that starts one before ours and ends one short of them, or the other way."""
    if not silent:
        return
    for protocol in ("artnet", "sacn"):
        heard = {
            stream.universe
            for sender in hub.roster.senders
            if sender.protocol == protocol
            for stream in sender.streams.values()
        }
        strays = hub.tally.strays[protocol]
        for step in (1, -1):
            shifted = any(_first_beyond(number + step, step, heard) in silent for number in strays)
            # The universe past our last is never seen by multicast, as we have not joined it.
            if shifted or (protocol == "sacn" and step == -1 and 0 in silent and 1 in heard):
                fix = f"{'Lower' if step == 1 else 'Raise'} the patch's universes by one."
                if protocol == "artnet":
                    offset = rig.patch.inputs.offset_of(protocol) + step
                    fix = f"Set `offset: {offset}` on the artnet input, or renumber the desk."
                text = (
                    f"The desk's {TITLES[protocol]} universes seem to be one "
                    f"{'lower' if step == 1 else 'higher'} "
                    "than the patch's. Art-Net counts from 0 and sACN from 1."
                )
                yield Finding("off_by_one", "warning", text, fix)


def _first_beyond(number: int, step: int, heard: set[int]) -> int:
    while number in heard:
        number += step
    return number


def _contested(universes: Iterable[Universe]) -> Iterator[Finding]:
    tied: dict[tuple[str, str], list[int]] = defaultdict(list)
    hidden: dict[tuple[str, str], list[int]] = defaultdict(list)
    for universe in universes:
        senders = universe.streams
        winners = [
            each for each in universe.winners if each in senders and each.layer.slot_priorities is None
        ]
        top = max((stream.layer.priority for stream in winners), default=0)
        winners = [stream for stream in winners if stream.layer.priority == top]
        if len(winners) > 1:
            rule = "the latest change" if universe.ltp else "the highest value"
            tied[" and ".join(str(senders[stream]) for stream in winners), rule].append(universe.number)
        elif winners and not any(winners[0].layer.levels):
            for stream, sender in senders.items():
                if not stream.layer.winning and any(stream.layer.levels):
                    hidden[str(senders[winners[0]]), str(sender)].append(universe.number)
    for (who, rule), numbers in list(tied.items())[:_MOST_OF_A_KIND]:
        text = f"{who} send {_universes(numbers)} at equal priority; {rule} wins in each channel."
        yield Finding(
            "competing", "warning", text, "Stop one of them, or give the main desk a higher priority."
        )
    for (winner, loser), numbers in list(hidden.items())[:_MOST_OF_A_KIND]:
        text = f"{winner} sends black on {_universes(numbers)}, and its higher priority hides {loser}."
        yield Finding("outranked", "info", text, "Stop the first, or lower its priority.")


def _frozen(hub: Hub) -> Iterator[Finding]:
    if not (hub.sacn and hub.sacn.freezes):
        return
    for sender in hub.roster.senders:
        frozen = [each.universe for each in sender.streams.values() if sender.sync_state(each) == "frozen"]
        if frozen:
            text = f"{sender} has stopped sending sync, which freezes {_universes(frozen)}."
            yield Finding(
                "frozen", "warning", text, "Restore the desk's sync, or remove `freeze_without_sync`."
            )
