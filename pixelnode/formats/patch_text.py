"""Another program's files as a patch that a person can read and go on editing."""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.reading import read_foreign
from pixelnode.formats.shared import yaml_text
from pixelnode.formats.shared.imported import Imported, Line, Part
from pixelnode.formats.shared.lines import is_mostly_empty, share_out
from pixelnode.formats.shared.saving import Written
from pixelnode.formats.shared.shape_keys import shape_keys
from pixelnode.hardware.chips import CHIPS
from pixelnode.hardware.rates import DEFAULT_FPS
from pixelnode.patch.faults import PatchError
from pixelnode.patch.limits import MAX_FILE_BYTES
from pixelnode.rig import shapes
from pixelnode.rig.model import Rig
from pixelnode.text import printable

_LONGEST_NAME = 52  # leaves room for the numbers that tell equal names and halves apart
_OF_A_WHOLE_LINE = ("order", "brightness", "gamma")
_COMMENTS = {
    "clock": "show each of the desk's frames once, at the desk's own rate",
    "desk_order": "the desk does the mapping, and sends the LEDs in wiring order",
    "pixels_per_universe": "the desk starts a new universe after this many",
    "channels_per_universe": "the desk's universes end here, even within a pixel",
    "split_pixels": "the desk fills all 512 channels of a universe",
    "start": "where the data wire goes in, seen from the front",
    "tiles": "the keys above describe one panel, and these the chain of panels",
    "map": "each cell's LED, counted from 0; -1 is a hole",
    "points": "each LED's x and y, in wiring order",
}


def import_patch(
    path: Path,
    compile_patch: Callable[[str, Path], Rig],
    controller: str | None = None,
    *,
    title: str | None = None,
) -> Written:
    """`path` is a file or a folder. No patch is handed out that `compile_patch`, the loader, refuses.

    The opening comment names the source by `title` if there is one, because an upload lies in a temporary
    folder whose name means nothing to the user.
    """
    imported = read_foreign(path, controller)
    notes, names = imported.notes, _Names()
    if imported.lines:
        lines = [replace(line, parts=names.usable(line.parts)) for line in imported.lines]
        to_do = "check each output's pin and `chip`, and that it has the `max_amps` of its power supply."
    else:
        parts = names.usable([_without_waste(part, notes) for part in imported.parts])
        first = next(number for number, part in enumerate(parts) if not part.is_dark)
        parts[first] = replace(parts[first], keys={"universe": imported.first_universe} | parts[first].keys)
        lines = share_out(parts, notes)
        to_do = (
            "set `gpio`, `chip` and `universe` to match the rig, and give each output the `max_amps` of its "
            "power supply."
        )
    body = "\n".join(_body(imported, lines)) + "\n"
    rig = _proved(body, path, compile_patch)
    if rig.fps < DEFAULT_FPS:
        notes.append(f"A line this long runs at {rig.fps:g} fps. Shorter lines run faster.")
    notes = [printable(note) for note in dict.fromkeys(notes)]
    source_name = title or path.absolute().name
    opening = printable(f"Imported from {source_name} ({imported.kind}). Before you run it, {to_do}")
    paragraphs = (
        textwrap.fill(each, 100, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)
        for each in [opening, *notes]
    )
    text = "\n#\n".join(paragraphs) + "\n" + body
    return Written(text if len(text.encode()) <= MAX_FILE_BYTES else body, notes)


def _proved(body: str, path: Path, compile_patch: Callable[[str, Path], Rig]) -> Rig:
    source = printable(str(path))
    if len(body.encode()) > 0.99 * MAX_FILE_BYTES:
        cure = (
            "share its models among more controllers" if path.is_dir() else "name it in a fixture's `layout`"
        )
        raise InputError(f"{source}: is too large to write into a patch; {cure}")
    try:
        return compile_patch(body, path)
    except PatchError as error:
        raise InputError(printable(f"{source}: does not fit a patch: {error.faults[0].message}")) from None


def _without_waste(part: Part, notes: list[str]) -> Part:
    height, width = part.shape.cells.shape
    is_fixed = "universe" in part.keys or ("desk_order" in part.keys and np.isnan(part.shape.points).any())
    if is_fixed or not is_mostly_empty(width * height, part.shape.leds):
        return part
    notes.append(
        f"The grid of {width} x {height} is mostly empty, so the desk sends only its {part.shape.leds:,} "
        "LEDs, in wiring order."
    )
    return replace(part, shape=shapes.from_points(part.shape.points))


class _Names:
    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._copies: Counter[str] = Counter()

    def usable(self, parts: list[Part]) -> list[Part]:
        return [part if part.is_dark else replace(part, name=self._unused(part.name)) for part in parts]

    def _unused(self, wanted: str) -> str:
        name = stem = printable(" ".join(wanted.split()))[:_LONGEST_NAME].strip() or "fixture"
        while name.lower() in self._taken:
            self._copies[stem.lower()] += 1
            name = f"{stem}-{self._copies[stem.lower()] + 1}"
        self._taken.add(name.lower())
        return name


def _body(imported: Imported, lines: list[Line]) -> Iterator[str]:
    scans_by_itself = any(line.keys.get("driver") == "dpi" for line in lines)
    yield from yaml_text.block(({} if scans_by_itself else {"clock": "locked"}) | imported.top, _COMMENTS)
    yield "outputs:"
    for line in lines:
        lit = [part for part in line.parts if not part.is_dark]
        chip = line.keys.get("chip") or ("sk6812-rgbw" if all(part.has_white for part in lit) else "ws2812b")
        shared = _shared_keys(lit)
        is_guess = "chip" not in line.keys and "order" not in shared
        comments = {"chip": "the file does not say; this sets the colour order"} if is_guess else {}
        yield from yaml_text.item(line.keys | {"chip": chip} | shared, "  ", comments)
        yield "    fixtures:"
        for part in line.parts:
            yield from _fixture(part, shared, "w" in shared.get("order", CHIPS[chip].order))


def _shared_keys(parts: list[Part]) -> dict[str, Any]:
    first = {key: parts[0].keys[key] for key in _OF_A_WHOLE_LINE if key in parts[0].keys}
    return {key: value for key, value in first.items() if all(each.keys.get(key) == value for each in parts)}


def _fixture(part: Part, shared: dict[str, Any], line_has_white: bool) -> Iterator[str]:
    keys = {key: value for key, value in part.keys.items() if key not in shared}
    if part.is_dark:
        order = {"order": part.keys["order"]} if part.keys and part.has_white != line_has_white else {}
        yield f"      - {yaml_text.inline({'skip': part.skip} | order)}"
        return
    if part.skip:
        yield f"      - {{skip: {part.skip}}}"
    if part.has_white and not line_has_white:
        keys.setdefault("order", "grbw")
    if part.has_white:
        keys.setdefault("channels", "rgb")
    shape = shape_keys(part.shape, "desk_order" in part.keys)
    yield from yaml_text.item({"name": part.name} | keys | shape, "      ", _COMMENTS)
