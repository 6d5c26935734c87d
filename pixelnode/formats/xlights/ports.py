"""Puts a controller's strings on its ports, in the order of the wire."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from pixelnode.formats.shared.imported import listed
from pixelnode.formats.shared.lines import LINE_BYTES
from pixelnode.formats.shared.ports import DPI_GPIOS, Port
from pixelnode.formats.shared.strings import PixelString
from pixelnode.formats.xlights.connection import Socket, protocol_of
from pixelnode.formats.xlights.hints import Hints
from pixelnode.formats.xlights.model import Model

_KEPT_BY_SOME_CONTROLLERS = ("colorOrder", "brightness", "gamma", "groupCount", "reverse", "zigZag")
_ROOMS = (LINE_BYTES // 8, LINE_BYTES // 4, LINE_BYTES // 2, LINE_BYTES)  # a shorter line is a faster one


@dataclass(frozen=True)
class Plugged:
    model: Model
    index: int  # among the model's strings
    socket: Socket | None
    string: PixelString


def arrange(strings: Sequence[Plugged], notes: list[str]) -> list[Port]:
    by_socket: dict[Socket, list[Plugged]] = defaultdict(list)
    loose: list[Plugged] = []
    for each in sorted(strings, key=lambda each: each.string.first_channel):
        (by_socket[each.socket] if each.socket else loose).append(each)
    lines = {str(socket): _in_wire_order(by_socket[socket], notes) for socket in sorted(by_socket)}
    if remotes := [str(socket) for socket in sorted(by_socket) if socket.remote]:
        notes.append(
            f"On smart receivers (SmartRemote): {', '.join(remotes)}. A Pi cannot address those, so each "
            "receiver's port is a line of its own here, and needs its own wire."
        )
    if loose:
        notes.append(
            f"The show gives no port for {listed(each.model.name for each in loose)}. Their addresses are "
            "right, but the outputs named no-port are a GUESS: regroup them as they are wired."
        )
        guessed = _guessed_lines(loose, LINE_BYTES, sparingly=False)
        for room in _ROOMS:
            if len(lines) + len(guessed) > len(DPI_GPIOS):
                guessed = _guessed_lines(loose, room, sparingly=True)
        lines |= {f"no-port-{number}": line for number, line in enumerate(guessed, 1)}
    return [
        Port(name, [each.string for each in line], protocol_of(line[0].model)) for name, line in lines.items()
    ]


def _in_wire_order(line: list[Plugged], notes: list[str]) -> list[Plugged]:
    """By channel, as xLights uploads them; unless pixelnode exported them and said otherwise."""
    leds = [(Hints.of(each.model) or Hints()).led for each in line]
    if None not in leds:
        return [each for _, each in sorted(zip(leds, line, strict=True), key=lambda pair: pair[0] or 0)]
    for before, after in pairwise(line):
        ours, theirs = after.model, before.model
        leader = ours.text("ModelChain").removeprefix(">").strip()
        if not after.index and leader not in ("", "Beginning", ours.name, theirs.name):
            notes.append(
                f"{listed([ours.name])} is chained to {listed([leader])}, but its channels follow those of "
                f"{listed([theirs.name])}. The channels decide, as in xLights' upload."
            )
        if unset := [
            key
            for key in _KEPT_BY_SOME_CONTROLLERS
            if key in theirs.connection and key not in ours.connection
        ]:
            notes.append(
                f"{listed([ours.name])} does not take the {', '.join(unset)} of {listed([theirs.name])}, "
                f"before it on {after.socket}. Some controllers apply those to the whole port."
            )
    return line


def _guessed_lines(strings: list[Plugged], room: int, sparingly: bool) -> list[list[Plugged]]:
    """A new line wherever the channels jump or a model's next string begins, or only when one is full."""
    lines: list[list[Plugged]] = []
    size = 0
    for each in strings:
        own = len(each.string.wire) * len(each.string.keys["order"])
        follows = lines and not each.index and lines[-1][-1].string.end_channel == each.string.first_channel
        if not lines or size + own > room or not (follows or sparingly):
            lines.append([])
            size = 0
        lines[-1].append(each)
        size += own
    return lines
