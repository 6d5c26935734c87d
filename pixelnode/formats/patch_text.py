"""Another program's file as a patch that a person can read and go on editing."""

import json
import re
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.reading import read_foreign
from pixelnode.formats.shared.imported import Imported, Part
from pixelnode.formats.shared.lines import share_out
from pixelnode.formats.shared.saving import Written
from pixelnode.formats.shared.shape_keys import shape_keys
from pixelnode.hardware.rates import DEFAULT_FPS
from pixelnode.patch.faults import PatchError
from pixelnode.patch.limits import MAX_FILE_BYTES
from pixelnode.rig import shapes
from pixelnode.rig.model import Rig
from pixelnode.text import printable

_LONGEST_NAME = 52  # leaves room for the numbers that tell equal names and halves apart
_LARGE_GRID = 64 * 128
_SPARSE = 0.25
_COMMENTS = {
    "chip": "the file does not say; this sets the colour order",
    "desk_order": "the desk does the mapping, and sends the LEDs in wiring order",
    "pixels_per_universe": "the desk starts a new universe after this many",
    "split_pixels": "the desk fills all 512 channels of a universe",
    "start": "where the data wire goes in, seen from the front",
    "tiles": "the keys above describe one panel, and these the chain of panels",
    "map": "each cell's LED, counted from 0; -1 is a hole",
    "points": "each LED's x and y, in wiring order",
}


def import_patch(path: Path, compile_patch: Callable[[str, Path], Rig]) -> Written:
    """`compile_patch` is the loader that `check` uses: no patch is handed out that it refuses."""
    imported = read_foreign(path)
    notes = imported.notes
    parts = _with_usable_names([_without_waste(part, notes) for part in imported.parts])
    if "universe" not in parts[0].keys:
        parts[0] = replace(parts[0], keys={"universe": 1} | parts[0].keys)
    body = "\n".join(_body(imported, share_out(parts, notes))) + "\n"
    rig = _proved(body, path, compile_patch)
    if rig.fps < DEFAULT_FPS:
        notes.append(f"A line this long runs at {rig.fps:g} fps. Shorter lines run faster.")
    notes = [printable(note) for note in dict.fromkeys(notes)]
    opening = (
        f"Imported from {printable(path.name)} ({imported.kind}). Before you run it, set `gpio`, `chip` and "
        "`universe` to match the rig, and give each output the `max_amps` of its power supply."
    )
    paragraphs = (
        textwrap.fill(each, 100, initial_indent="# ", subsequent_indent="# ") for each in [opening, *notes]
    )
    return Written("\n#\n".join(paragraphs) + "\n" + body, notes)


def _proved(body: str, path: Path, compile_patch: Callable[[str, Path], Rig]) -> Rig:
    source = printable(str(path))
    if len(body.encode()) > 0.99 * MAX_FILE_BYTES:
        raise InputError(f"{source}: is too large to write into a patch; name it in a fixture's `layout`")
    try:
        return compile_patch(body, path)
    except PatchError as error:
        raise InputError(printable(f"{source}: does not fit a patch: {error.faults[0].message}")) from None


def _without_waste(part: Part, notes: list[str]) -> Part:
    """A model traced from a picture has a few hundred LEDs in a rectangle of hundreds of universes."""
    height, width = part.shape.cells.shape
    is_fixed = "universe" in part.keys or ("desk_order" in part.keys and np.isnan(part.shape.points).any())
    if is_fixed or width * height <= _LARGE_GRID or part.shape.leds >= _SPARSE * width * height:
        return part
    notes.append(
        f"The grid of {width} x {height} is mostly empty, so the desk sends only its {part.shape.leds:,} "
        "LEDs, in wiring order."
    )
    return replace(part, shape=shapes.from_points(part.shape.points))


def _with_usable_names(parts: list[Part]) -> list[Part]:
    taken: set[str] = set()
    renamed = []
    for part in parts:
        stem = printable(" ".join(part.name.split()))[:_LONGEST_NAME].strip() or "fixture"
        name, copy = stem, 1
        while name.lower() in taken:
            copy += 1
            name = f"{stem}-{copy}"
        taken.add(name.lower())
        renamed.append(replace(part, name=name))
    return renamed


def _body(imported: Imported, lines: dict[int | None, list[Part]]) -> Iterator[str]:
    yield "clock: locked  # show each of the desk's frames once, at the desk's own rate"
    if imported.artnet_offset:
        yield "inputs:"
        yield "  sacn: {}"
        yield f"  artnet: {{offset: {imported.artnet_offset}}}  # the desk's first universe is Art-Net 0"
    yield "outputs:"
    for gpio, parts in lines.items():
        all_white = all(part.has_white for part in parts)
        output = {"gpio": gpio} if gpio else {"driver": "virtual"}
        yield from _item(output | {"chip": "sk6812-rgbw" if all_white else "ws2812b"}, "  ")
        yield "    fixtures:"
        for part in parts:
            if part.skip:
                yield f"      - {{skip: {part.skip}}}"
            order = {"order": "grbw"} if part.has_white and not all_white else {}
            shape = shape_keys(part.shape, "desk_order" in part.keys)
            yield from _item({"name": part.name} | part.keys | order | shape, "      ")


def _item(keys: dict[str, Any], indent: str) -> Iterator[str]:
    for number, line in enumerate(_block(keys)):
        yield f"{indent}{'  ' if number else '- '}{line}"


def _block(keys: dict[str, Any]) -> Iterator[str]:
    for key, value in keys.items():
        comment = f"  # {_COMMENTS[key]}" if key in _COMMENTS else ""
        if key in ("matrix", "tiles"):
            yield f"{key}:{comment}"
            yield from (f"  {line}" for line in _block(value))
        elif key == "map":
            digits = max(len(str(led)) for row in value for led in row)
            yield f"{key}:{comment}"
            yield from (f"  - [{', '.join(f'{led:{digits}}' for led in row)}]" for row in value)
        elif key == "points":
            yield f"{key}:{comment}"
            yield from (f"  - {_inline(point)}" for point in value)
        else:
            yield f"{key}: {_inline(value)}{comment}"


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_inline(each)}" for key, each in value.items()) + "}"
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, float):
        return f"{value:.3f}".rstrip("0").removesuffix(".")
    if isinstance(value, str) and _needs_no_quotes(value):
        return value
    return json.dumps(value, ensure_ascii=False)


def _needs_no_quotes(text: str) -> bool:
    special = text.lower() in ("null", "true", "false", "yes", "no", "on", "off")
    return not special and re.fullmatch(r"[A-Za-z][A-Za-z0-9 _-]*", text) is not None
