"""The file behind a fixture's `layout:` key."""

from pathlib import Path

from pixelnode.errors import InputError
from pixelnode.rig.shapes import Shape
from pixelnode.text import printable, refuse_stream


def read_layout(path: Path) -> Shape:
    # Every start of a node loads this module, and most patches name no layout.
    from pixelnode.formats.reading import read_foreign

    refuse_stream(path)
    parts = read_foreign(path).parts
    if len(parts) > 1:
        raise InputError(
            f"{printable(str(path))}: holds {len(parts)} fixtures, and `layout` takes one; "
            "turn the file into a patch with `pixelnode import`"
        )
    return parts[0].shape
