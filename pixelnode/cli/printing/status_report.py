"""Lays out a node's status for a terminal. It came over the network, so all of it is made printable."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from pixelnode.errors import MachineError
from pixelnode.protocols.common import TITLES
from pixelnode.text import printable

_Section = dict[str, Any]
_LEVELS = {"error": ("Fault", "bold red"), "warning": ("Warning", "yellow"), "info": ("Note", "cyan")}


def status_report(status: _Section) -> RenderableType:
    try:
        return Group(*_parts(status))
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise MachineError(
            "this pixelnode cannot read that node's status; install the same version on both, or use --json"
        ) from error


def _parts(status: _Section) -> Iterator[RenderableType]:
    frames = status["frames"]
    yield _text(
        f"{status['name']}: {'running' if status['healthy'] else 'FAULT'}, "
        f"up {timedelta(seconds=int(status['uptime_s']))}, pixelnode {status['version']}",
        "bold green" if status["healthy"] else "bold red",
    )
    yield _text(_frames(frames))
    if status["findings"]:
        yield Text()
        yield _findings(status["findings"])
    yield from _table(("Output", "On", "LEDs", "fps", "Current", "State"), map(_output, status["outputs"]))
    yield from _table(("Supply", "Current"), ((each["name"], _current(each)) for each in status["supplies"]))
    yield from _table(("Input", "Port", "Packets/s", "Not used"), map(_input, status["inputs"]))
    yield from _table(("Desk", "fps", "Partial", "Guessed", "Sequence"), map(_desk, status["sources"]))
    yield from _table(
        ("Universe", "State", "Source", "Priority", "Rate", "Sync", "Dropped"),
        (row for universe in status["universes"] for row in _universe_rows(universe)),
    )


def _text(value: object, style: str = "") -> Text:
    return Text(printable(str(value)), style)


def _frames(frames: _Section) -> str:
    """A node of release one reports less."""
    rate = f"{frames['fps']:g} of {frames['target_fps']:g} fps"
    if frames.get("locked"):
        rate = f"{frames['fps']:g} fps, locked to the desk and {frames['delay_ms']:.0f} ms behind it"
    elif frames["clock"] == "locked":
        rate += ", not locked"
    repeated = f", {frames['repeated']:,} repeated" if "repeated" in frames else ""
    counts = (
        f"{frames['count']:,} frames, {frames['late']:,} late, {frames['overruns']:,} desk frames dropped"
    )
    return f"{rate}; {counts}{repeated}"


def _desk(desk: _Section) -> tuple[object, ...]:
    counts = (desk["incomplete_frames"], desk.get("guessed_frames", ""), desk.get("sequence", ""))
    return _source_name(desk), f"{desk['fps']:g}", *counts


def _source_name(source: _Section) -> str:
    return f"{source['name']} ({TITLES[source['protocol']]}, {source['ip']})".lstrip()


def _findings(findings: list[_Section]) -> Table:
    grid = Table.grid(padding=(0, 1))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for finding in findings:
        lines = [*finding["text"].split("\n"), finding["fix"]]
        grid.add_row(Text(*_LEVELS[finding["level"]]), Text("\n").join(_text(each) for each in lines if each))
    return grid


def _table(headings: tuple[str, ...], rows: Iterable[tuple[object, ...]]) -> Iterator[RenderableType]:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*map(_text, row))
    if table.rows:
        yield from (Text(), table)


def _output(output: _Section) -> tuple[object, ...]:
    pin = output.get("place", output["gpio"]) or output["bus"]
    state = output["fault"] or output.get("trouble") or "running"
    return output["name"], pin, f"{output['leds']:,}", f"{output['fps']:g}", _current(output), state


def _current(load: _Section) -> str:
    limit = f" of {load['max_amps']:g}" if load["max_amps"] else ""
    dimmed = f", dimmed to {load['limiter_scale']:.0%}" if load["limiter_scale"] < 0.995 else ""
    return f"{load['amps']:.1f}{limit} A{dimmed}"


def _input(each: _Section) -> tuple[object, ...]:
    unused = (f"{count:,} {reason.replace('_', ' ')}" for reason, count in each["dropped"].items() if count)
    return TITLES[each["protocol"]], each["port"], f"{each['packets_per_s']:g}", ", ".join(unused)


def _universe_rows(universe: _Section) -> Iterator[tuple[object, ...]]:
    sources = universe["sources"]
    if keeper := universe.get("kept_for"):
        yield universe["universe"], "kept", _source_name(keeper), "", "", "", universe["dropped"]
    elif not sources:
        yield universe["universe"], universe["state"], "", "", "", "", universe["dropped"]
    winning = "live" if len(sources) == 1 else "wins"
    if sum(source["winning"] for source in sources) > 1:
        winning = f"merged, {universe['merge'].upper()}"
    for index, source in enumerate(sources):
        yield (
            "" if index else universe["universe"],
            winning if source["winning"] else "standby",
            _source_name(source),
            "per channel" if source["per_address_priority"] else source["priority"],
            f"{source['packets_per_s']:.0f}/s",
            source["sync"],
            "" if index else universe["dropped"],
        )
