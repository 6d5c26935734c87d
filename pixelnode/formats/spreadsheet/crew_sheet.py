"""The patch sheet as CSV: a row for each fixture, in wiring order."""

import csv
import io
import re
from collections.abc import Iterator, Sequence

from pixelnode.formats.shared.desk_view import node_names
from pixelnode.formats.shared.faders import faders_of
from pixelnode.formats.shared.registry import Export, Exporter
from pixelnode.formats.shared.saving import Written
from pixelnode.rig.fixture import PlacedFixture
from pixelnode.rig.model import Rig

_COLUMNS = (
    "Node",
    "Output",
    "GPIO",
    "Fixture",
    "First LED",
    "LEDs",
    "LED order",
    "Desk pixels",
    "Across",
    "Down",
    "Channels",
    "Universe",
    "Channel",
    "Last universe",
    "Last channel",
    "Art-Net universe",
    "Supply",
    "Note",
)
# A spreadsheet set to another language splits at semicolons, which starts a cell inside a name.
_FORMULA_START = re.compile(r"(^|[;,])(?=[ \"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")
# What a spreadsheet would turn into a number, a date, a time or a truth value.
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_RETYPED = re.compile(
    rf"true|false|#.*[!?]|#n/a|(?=.*\d)(?:[\d\s.,:/()%$\u20ac\u00a3+-]|(?<=[\d.])e(?=[+-]?\d)|(?<=\d)t(?=\d)"
    rf"|(?<![a-z])(?:(?:{_MONTH})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?|[ap]m)(?![a-z]))+",
    re.IGNORECASE,
)
_BYTE_ORDER_MARK = "\ufeff"  # without it, Excel reads UTF-8 as a Windows code page


def crew_sheet(rigs: Sequence[Rig]) -> Written:
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS)
    writer.writeheader()
    for rig, name in zip(rigs, node_names(rigs), strict=True):
        for row in _rows(rig):
            writer.writerow({column: _inert(value) for column, value in ({"Node": name} | row).items()})
    return Written(_BYTE_ORDER_MARK + text.getvalue())


def _inert(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = _FORMULA_START.sub(r"\1'", value)
    return f"'{text}" if _RETYPED.fullmatch(text) else text


def _rows(rig: Rig) -> Iterator[dict[str, object]]:
    supplies = {supply.name.lower(): supply.name for supply in rig.patch.supplies}
    for fixture in rig.fixtures:
        output = rig.outputs[fixture.output]
        yield {
            "Output": output.name,
            "GPIO": output.line.gpio,
            "Fixture": fixture.name,
            "First LED": fixture.first_led,
            "LEDs": fixture.leds,
            "LED order": fixture.look.order.upper(),
            "Supply": supplies.get(fixture.look.supply or ""),
            **({"Note": "stays dark"} if fixture.is_skip else _desk_side(rig, fixture)),
        }
    for faders in faders_of(rig):
        place = faders.place
        yield {
            "Fixture": faders.name,
            "Channels": ", ".join(place.channels),
            "Note": faders.purpose,
        } | _address(rig, (place.universe, place.channel), (place.universe, place.last_channel))


def _desk_side(rig: Rig, fixture: PlacedFixture) -> dict[str, object]:
    if not fixture.has_channels:
        lit_by = "its controls and scenes" if fixture.controls else "scenes"
        mirror = f"mirrors {fixture.mirror_of}; " if fixture.mirror_of else ""
        return {"Channels": fixture.form.name, "Note": f"{mirror}only {lit_by} light it"}
    return {
        "Desk pixels": len(fixture.addresses),
        "Across": fixture.desk_size[0],
        "Down": fixture.desk_size[1],
        "Channels": fixture.form.name,
        "Note": fixture.mirror_of and f"mirrors {fixture.mirror_of}",
    } | _address(rig, fixture.start, fixture.end)


def _address(rig: Rig, start: tuple[int, int], end: tuple[int, int]) -> dict[str, object]:
    inputs = rig.patch.inputs
    port_address = start[0] - inputs.offset_of("artnet") if inputs.carries("artnet", start[0]) else None
    return {
        "Universe": start[0],
        "Channel": start[1],
        "Last universe": end[0],
        "Last channel": end[1],
        "Art-Net universe": port_address,
    }


def _export(rigs: Sequence[Rig], name: str) -> Export:
    written = crew_sheet(rigs)
    return Export({name: written.text}, written.notes)


EXPORTER = Exporter("A patch sheet for the crew, to open in a spreadsheet.", ".csv", _export)
