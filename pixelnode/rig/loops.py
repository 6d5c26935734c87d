"""Finds nodes of a stage that send to each other in a ring. They would hold the brightest look."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from pixelnode.hardware.bus import Traffic
from pixelnode.rig.model import Rig
from pixelnode.text import printable


@dataclass(frozen=True)
class Loop:
    file: str
    message: str
    is_sure: bool


def find_loop(rigs: Sequence[Rig]) -> Loop | None:
    for sure_only in (True, False):
        feeds = {rig: dict(_feeds(rig, rigs, sure_only)) for rig in rigs}
        try:
            TopologicalSorter(feeds).prepare()
        except CycleError as error:
            ring: list[Rig] = error.args[1][::-1]
            steps = (
                f"{rig.path} sends {(sent := feeds[rig][fed]).protocol} to {sent.host}, "
                f"as {fed.path} takes it"
                for rig, fed in pairwise(ring)
            )
            cure = (
                "give one of them another universe or port; or, if those hosts are other devices, "
                "check the patches one by one"
            )
            verdict = (
                "these nodes feed each other in a ring"
                if sure_only
                else "these nodes may feed each other in a ring"
            )
            message = f"{verdict}, which would hold the brightest look for ever: {'; '.join(steps)}; {cure}"
            return Loop(str(ring[0].path), printable(message), sure_only)
    return None


def _feeds(rig: Rig, rigs: Sequence[Rig], sure_only: bool) -> Iterator[tuple[Rig, Traffic]]:
    for traffic in filter(None, (bus.traffic for bus in rig.buses)):
        named = [each for each in rigs if traffic.names(each.site)]
        is_address = traffic.host.replace(".", "").isdecimal()
        for other in named or (rigs if is_address or traffic.reaches_all or traffic.is_local else ()):
            # A patch does not say which address its node has. But numbers that suit another node and not
            # the sender itself are no accident, as two defaults would be.
            is_sure = (
                bool(named) or traffic.reaches_all or traffic.is_local or not traffic.is_heard_by(rig.site)
            )
            if other is not rig and traffic.is_heard_by(other.site) and (is_sure or not sure_only):
                yield other, traffic
