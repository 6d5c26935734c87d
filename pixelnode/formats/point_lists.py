"""Open Pixel Control and Pixelblaze layouts: each LED's coordinates, in wiring order."""

from functools import partial
from typing import Any

from pixelnode.errors import InputError
from pixelnode.formats.shared.coordinates import Place, Places, coordinate, coordinates_shape
from pixelnode.formats.shared.imported import Imported, Part, Source, whole
from pixelnode.formats.shared.parsing import LazyList
from pixelnode.formats.shared.registry import Reader
from pixelnode.patch.limits import MAX_LEDS


def read_opc(entries: LazyList, source: Source) -> Imported:
    places = Places()
    is_placed = bytearray(MAX_LEDS)
    led = 0
    for number, entry in enumerate(entries, 1):
        if entry is not None:
            if not isinstance(entry, dict) or not entry.keys() & {"point", "line"}:
                raise InputError(f'entry {number} has no "point"; an OPC layout gives {{"point": [x, y, z]}}')
            led = whole(entry.get("index", led), f'the "index" of entry {number}', 0, MAX_LEDS - 1)
            if is_placed[led]:
                raise InputError(f'entry {number} places LED {led} again; correct its "index"')
            is_placed[led] = True
            places.add(led, _opc_place(entry, number))
        led += 1
    return _imported("OPC layout", source, places, max(led, max(places.leds) + 1), upward=True)


def read_pixelblaze(entries: LazyList, source: Source) -> Imported:
    places = Places()
    for led, entry in enumerate(entries):
        if entry is not None:
            places.add(led, _place(entry, led + 1))
    return _imported("Pixelblaze map", source, places, len(entries), upward=False)


def _imported(kind: str, source: Source, places: Places, leds: int, upward: bool) -> Imported:
    imported = Imported(kind)
    imported.add(Part(source.name, coordinates_shape(places, leds, imported.notes, source, upward)))
    return imported


def _opc_place(entry: dict[str, Any], number: int) -> Place:
    if "point" in entry:
        return _place(entry["point"], number)
    if not isinstance(entry["line"], list) or len(entry["line"]) != 2:
        raise InputError(f'the "line" of entry {number} needs two ends, each as [x, y, z]')
    start, end = (_place(point, number) for point in entry["line"])
    return [(one + other) / 2 for one, other in zip(start, end, strict=True)]


def _place(point: object, number: int) -> Place:
    if not isinstance(point, list) or not 1 <= len(point) <= 3:
        raise InputError(f"entry {number} is not a point; give it as [x, y] or [x, y, z]")
    return [coordinate(value, f"entry {number}") for value in [*point, 0, 0][:3]]


def _is_list_of(kind: type, value: object) -> bool:
    return isinstance(value, LazyList) and isinstance(
        next((each for each in value if each is not None), None), kind
    )


OPC_READER = Reader("OPC point lists", "json", partial(_is_list_of, dict), read_opc)
PIXELBLAZE_READER = Reader("Pixelblaze point lists", "json", partial(_is_list_of, list), read_pixelblaze)
