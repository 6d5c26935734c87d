"""The file behind a fixture's `layout:` key."""

from dataclasses import replace
from pathlib import Path

from pixelnode.errors import InputError
from pixelnode.rig.shapes import Shape
from pixelnode.text import printable, refuse_stream


def read_layout(path: Path) -> Shape:
    # Every start of a node loads this module, and most patches name no layout.
    from pixelnode.formats.reading import read_shapes

    refuse_stream(path)
    shapes, doubts = read_shapes(path)
    if len(shapes) > 1:
        raise InputError(
            f"{printable(str(path))}: holds {len(shapes)} fixtures, and `layout` takes one; "
            "turn the file into a patch with `pixelnode import`"
        )
    return replace(shapes[0], doubts=tuple(doubts))
