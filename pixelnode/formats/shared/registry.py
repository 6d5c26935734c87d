"""What a file format declares about itself, to be found by `import`, `layout:` and `export`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from pixelnode.formats.shared.imported import Imported


@dataclass(frozen=True)
class Reader:
    """Both functions get the parsed file: an XML root, a JSON value, or the text."""

    title: str  # in the plural, for the list of what can be read
    syntax: Literal["xml", "json", "text"]
    recognises: Callable[[Any], bool]
    # It also gets the file's name without its ending. None is for a file that turns out to be of another
    # kind.
    read: Callable[[Any, str], Imported | None]


@dataclass(frozen=True)
class Option:
    help: str
    choices: tuple[str, ...] = ()
    parse: Callable[[str], object] = str  # raises ValueError
    metavar: str | None = None


@dataclass(frozen=True)
class Export:
    files: Mapping[str, str]  # by name
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Exporter:
    summary: str
    ending: str
    # From the rigs, the name of the first file, and the options as keywords.
    make: Callable[..., Export]
    options: Mapping[str, Option] = field(default_factory=dict)
    # If the result cannot be printed: what to say about the option that names its file.
    output_help: str | None = None
