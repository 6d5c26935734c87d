"""Prints a patch sheet."""

import re
from typing import Any

from rich.cells import cell_len
from rich.console import Console

from pixelnode.cli.printing.terminal import plain_console
from pixelnode.hardware.boards import BOARDS
from pixelnode.hardware.pulses import describe_misses
from pixelnode.patch.header import PIN_OF_GPIO
from pixelnode.text import printable, ranges


def print_sheet(sheet: dict[str, Any]) -> None:
    console = plain_console()
    ceiling = f" (the wire allows {sheet['max_fps']:g})" if sheet["max_fps"] else ""
    console.print(
        f"{printable(sheet['file'])}: good for a {BOARDS[sheet['board']].title}", style="bold green"
    )
    console.print(
        f"{sheet['name']}: {sheet['leds']:,} LEDs at {sheet['fps']:g} fps{ceiling}, {_input(sheet)}"
    )
    if sheet["locks_up_to_fps"]:
        delay = "" if sheet["delay_ms"] is None else f", {sheet['delay_ms']:g} ms behind it"
        console.print(f"The clock locks to a desk of up to {sheet['locks_up_to_fps']:g} fps{delay}")
    for output in sheet["outputs"]:
        pin = f"{_place(output)}, " if output["place"] else ""
        title = f"{output['name']}: {pin}{output['bus'].upper()}, {output['leds']:,} x {output['chip']}"
        console.print(f"\n{title}", style="bold")
        console.out(_fixture_table(output["fixtures"]))
        if output["max_fps"]:
            console.print(f"  Rate:   {_rate(output)}")
        if output["pulses_ns"]:
            times = ", ".join(f"{name} {ns}" for name, ns in output["pulses_ns"].items())
            console.print(f"  Pulses: {times} ns")
            console.print(f"          {_verdict(output['misses_ns'])}")
        console.print(f"  Power:  {_power(output)}")
        if output["assumed"]:
            console.print(f"  No source for this chip, so assumed: {', '.join(output['assumed'])}")
    for supply in sheet["supplies"]:
        console.print(f"\nSupply {supply['name']}: {_power(supply)}")
    for chart in sheet["charts"]:
        _print_chart(console, chart)
    if sheet["scenes"]:
        select = sheet["scene_select"]
        chosen = f", chosen by {select['universe']}/{select['channel']}" if select else ""
        console.print(f"\nScenes{chosen}", style="bold")
    digits = max((len(str(scene["select"])) for scene in sheet["scenes"]), default=0)
    for scene in sheet["scenes"]:
        console.out(f"  {scene['select']:>{digits}}  {scene['name']}: {_scene(scene)}")
    for note in sheet["notes"]:
        console.print(f"\nNote: {note}", style="yellow", soft_wrap=True)
    console.print()


def _input(sheet: dict[str, Any]) -> str:
    if not sheet["universes"]:
        return "no channels from a desk"
    return f"universes {ranges(sheet['universes'])} by {', '.join(sheet['inputs'])}"


def _print_chart(console: Console, chart: dict[str, Any]) -> None:
    """A chart with one address shows the desk's own channels. One with several counts them from 1."""
    channels = chart["channels"]
    addresses = chart["addresses"]
    console.print(f"\nControls on {len(channels)} channel{'s' * (len(channels) > 1)}", style="bold")
    for each in addresses:
        span = _span(each["channel"], each["channel"] + len(channels) - 1)
        console.out(f"  At {each['universe']}/{span}: {', '.join(each['fixtures'])}")
    only = addresses[0] if len(addresses) == 1 else None
    rows: list[tuple[str, ...]] = [("Channel", "Function", "Default", "Fade", "Values", "Meaning")]
    for offset, channel in enumerate(channels):
        number = f"{only['universe']}/{only['channel'] + offset}" if only else str(offset + 1)
        lead = (number, channel["name"], str(channel["default"]), "yes" if channel["fades"] else "no")
        for each in channel["ranges"]:
            rows.append((*lead, _span(each["first"], each["last"]), each["name"]))
            lead = ("", "", "", "")
    console.out("\n".join(line.rstrip() for line in _table(rows)))
    if not only:
        console.out("  Channel 1 is the first at each address")


def _span(first: int, last: int) -> str:
    return f"{first}-{last}" if last > first else str(first)


def _scene(scene: dict[str, Any]) -> str:
    if not scene["file"]:
        keys = (
            f"{key} {value:g}" if isinstance(value, float) else f"{key} {value}"
            for key, value in scene["keys"].items()
        )
        return ", ".join([*keys, *["idle"] * scene["idle"]])
    length = (
        f"{scene['seconds']:g} s at {scene['step_ms']} ms a frame"
        if scene["playable"]
        else "CANNOT BE PLAYED"
    )
    return ", ".join([scene["file"], length, "loops" if scene["loop"] else "once", *["idle"] * scene["idle"]])


def _place(output: dict[str, Any]) -> str:
    """With each pin's place on the header, unless a HAT covers that."""
    place: str = output["place"]
    if output["port"] or not output["header_pin"]:
        return place
    return re.sub(r"GPIO (\d+)", lambda gpio: f"{gpio[0]} (header pin {PIN_OF_GPIO[int(gpio[1])]})", place)


def _fixture_table(fixtures: list[dict[str, Any]]) -> str:
    rows = [("Fixture", "LEDs", "Order", "Desk pixels", "From", "To"), *map(_fixture_row, fixtures)]
    return "\n".join([*_table(rows), "  From and To are universe/channel"])


def _table(rows: list[tuple[str, ...]]) -> list[str]:
    """Padded by hand, as rich takes a millisecond a row."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    head, *body = (
        "  "
        + "   ".join(cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        for row in rows
    )
    return [head, " " + "─" * len(head), *body]


def _fixture_row(row: dict[str, Any]) -> tuple[str, ...]:
    first, last = row["first_led"], row["first_led"] + row["leds"] - 1
    wired = (row["name"], _span(first, last), row["order"].upper())
    if row["skip"]:
        return *wired, "", "", ""
    if not row["start"]:
        return *wired, "none", "", ""
    width, height = row["desk_size"]
    pixels = f"{width if height == 1 else f'{width} x {height}'} {row['channels']}"
    return *wired, pixels, *(f"{row[end]['universe']}/{row[end]['channel']}" for end in ("start", "end"))


def _rate(output: dict[str, Any]) -> str:
    reset = f", with a reset of {output['reset_us']} us" if output["reset_us"] else ""
    rate, code = f"up to {output['max_fps']:g} fps{reset}", output["code"]
    if code and code["max_fps"] < output["max_fps"]:
        return f"{rate}; above {code['max_fps']:g} with coarser pulses"
    return rate


def _verdict(misses_ns: dict[str, int] | None) -> str:
    if misses_ns is None:
        return "no datasheet times to compare with"
    if not misses_ns:
        return "meets the datasheet"
    return "misses the datasheet by " + describe_misses(misses_ns)


def _power(load: dict[str, Any]) -> str:
    limit = f"limited to {load['max_amps']:g} A" if load["max_amps"] else "no limit of its own"
    return f"{load['peak_amps']:.2f} A, {load['peak_watts']:.1f} W at full white; {limit}"
