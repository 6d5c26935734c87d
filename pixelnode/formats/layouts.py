from pathlib import Path

from pixelnode.errors import InputError
from pixelnode.render.shapes import Shape


def read_layout(path: Path) -> Shape:
    raise InputError("layout files cannot be read yet")
