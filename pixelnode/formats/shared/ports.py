"""Another controller's ports as the outputs of a patch: a pin for each, and the inputs that feed them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pixelnode.errors import InputError
from pixelnode.formats.shared.channel_space import ChannelSpace
from pixelnode.formats.shared.imported import Imported, Line, Part, listed
from pixelnode.formats.shared.lines import GPIOS, LINE_BYTES
from pixelnode.formats.shared.strings import PixelString, string_parts
from pixelnode.hardware.chips import CHIPS
from pixelnode.patch.limits import MAX_OUTPUTS, SLOTS
from pixelnode.patch.model import FILE_CHANNEL

DPI_GPIOS = range(4, 28)
_DPI_LINE_BYTES = 19_959  # at its slowest scan
_CLOCKED_GPIO, _CLOCKED_PINS = 10, range(7, 12)
# What other programs call every chip with one data wire at 800 kbit/s, and others that take the same pulses.
_COMMON_PROTOCOLS = (
    "",
    "ws281x",
    "ws2811",
    "sk6812",
    "sk6812rgbw",
    "ucs1903",
    "ucs2903",
    "ucs2904",
    "sm16703",
)
_VIRTUAL = {"driver": "virtual"}


@dataclass
class Port:
    name: str
    strings: list[PixelString] = field(default_factory=list)
    protocol: str = ""  # the other program's word for the chip
    keys: dict[str, Any] = field(
        default_factory=dict
    )  # of the output; with `gpio` or `port` its pin is known
    parts: list[Part] = field(default_factory=list)


def ddp_space(ports: Sequence[Port]) -> ChannelSpace:
    """DDP has no universes, but a patch does. They begin at the first channel that is used."""
    strings = [each for port in ports for each in port.strings if each.pixels]
    first, end = min(each.first_channel for each in strings), max(each.end_channel for each in strings)
    return ChannelSpace.even(first, end - first, SLOTS if all(each.stride == 4 for each in strings) else 510)


def add_ports(imported: Imported, ports: Sequence[Port], space: ChannelSpace) -> None:
    for port in ports:
        for string in port.strings:
            for part in string_parts(string, space, imported.notes):
                imported.add(part)
                port.parts.append(part)
    connect(imported, ports)


def add_show_ports(imported: Imported, ports: Sequence[Port], space: ChannelSpace) -> None:
    """Add ports whose strings are numbered as in the show's FSEQ files, and give fixtures `show_channel`.

    xLights and FPP number channels straight through the whole show, whatever protocol carries them.
    """
    add_ports(imported, ports, space)
    out_of_reach = []
    for part in imported.parts:
        if part.is_dark:
            continue
        show_channel = part.channels.start + 1
        if show_channel <= FILE_CHANNEL.high:
            part.keys["show_channel"] = show_channel
        else:
            out_of_reach.append(part.name)
    if out_of_reach:
        imported.notes.append(
            f"These fixtures get no `show_channel`, because a scene has at most {FILE_CHANNEL.high:,} "
            f"channels and they start after that: {listed(out_of_reach)}."
        )


def connect(imported: Imported, ports: Sequence[Port]) -> None:
    """Makes lines of ports that have their parts."""
    ports = [port for port in ports if not all(part.is_dark for part in port.parts)]
    if not ports:
        raise InputError(f"none of its LEDs can be reached. {' '.join(imported.notes[-3:])}".strip())
    if len(ports) > MAX_OUTPUTS:
        raise InputError(f"has {len(ports):,} ports, and a node takes {MAX_OUTPUTS}; split it up")
    chips = [_chip(port, imported.notes) for port in ports]
    pins = _pins(ports, chips, imported.notes)
    for port, chip, pin in zip(ports, chips, pins, strict=True):
        keys = {key: value for key, value in port.keys.items() if key not in ("gpio", "port")}
        imported.lines.append(
            Line({"name": port.name} | pin | ({"chip": chip} if chip else {}) | keys, port.parts)
        )


def ddp_input(imported: Imported, space: ChannelSpace, senders_first: int = 0) -> dict[str, int] | None:
    """For a sender whose offset 0 is that channel of the space. None if no patch can count as it does."""
    spans = [part.channels for line in imported.lines for part in line.parts if not part.is_dark]
    first = reached = min(span.start for span in spans)
    keys = {"start_channel": first - senders_first + 1} if first != senders_first else {}
    for span in spans:
        if span.start > reached:
            return keys | {"channels_per_universe": space.even_size} if space.even_size else None
        reached = max(reached, span.stop)
    return keys


def _chip(port: Port, notes: list[str]) -> str | None:
    """None if pixelnode cannot drive it."""
    word = re.sub(r" .*|\(.*", "", port.protocol.lower())  # as in "ucs8903 16 bit"
    all_white = all(part.has_white for part in port.parts if not part.is_dark)
    if word in _COMMON_PROTOCOLS:
        return "sk6812-rgbw" if all_white else "ws2811" if word == "ws2811" else "ws2812b"
    if word in CHIPS:
        return word
    notes.append(
        f"{port.name} has {listed([port.protocol])} LEDs, which pixelnode does not list. It is `virtual` and "
        "DRIVES NO PIN, until you give it a `gpio` and a `chip` that takes the same signal."
    )
    return None


def _pins(ports: Sequence[Port], chips: Sequence[str | None], notes: list[str]) -> list[dict[str, Any]]:
    """Two lines need no set-up on any Pi. More, or longer ones, go by DPI."""
    pins: list[dict[str, Any]] = [
        {key: port.keys[key] for key in ("port", "gpio") if key in port.keys} if chip else _VIRTUAL
        for port, chip in zip(ports, chips, strict=True)
    ]
    sizes = [
        sum(part.byte_count for part in port.parts) * (CHIPS[chip].bytes_per_color if chip else 1)
        for port, chip in zip(ports, chips, strict=True)
    ]
    unpinned = [index for index, pin in enumerate(pins) if not pin]
    clocked = [index for index in unpinned if CHIPS[chips[index] or ""].clocking]
    slow = [index for index in unpinned if "khz" in ports[index].keys]
    rest = [index for index in unpinned if index not in clocked + slow and sizes[index] <= _DPI_LINE_BYTES]
    if not slow and len(rest) <= len(GPIOS) and all(sizes[index] <= LINE_BYTES for index in rest):
        slow, rest = rest, []
    by_pwm = [index for index in slow if sizes[index] <= LINE_BYTES][: len(GPIOS)]
    taken = {*GPIOS[: len(by_pwm)], *(_CLOCKED_PINS if clocked else ())}
    for index, gpio in (*zip(clocked, [_CLOCKED_GPIO], strict=False), *zip(by_pwm, GPIOS, strict=False)):
        pins[index] = {"gpio": gpio}
    for index, gpio in zip(rest, (each for each in DPI_GPIOS if each not in taken), strict=False):
        pins[index] = {"gpio": gpio, "driver": "dpi"}
    if unpinned:
        how = (
            " More than two lines, or very long ones, need DPI; `pixelnode doctor` says how." if rest else ""
        )
        notes.append(f"The GPIO pins are pixelnode's own choice: change them to match your wiring.{how}")
    if left := [ports[index].name for index in unpinned if not pins[index]]:
        notes.append(
            f"One Pi has no line left, or none long enough, for {', '.join(left)}. Each is `virtual` and "
            "DRIVES NO PIN: shorten it, or move it to a second node."
        )
    return [pin or _VIRTUAL for pin in pins]
