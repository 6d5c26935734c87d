"""What a file format declares about itself, to be found by `import`, `layout:` and `export`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from pixelnode.formats.shared.folder import Folder
from pixelnode.formats.shared.imported import Imported, Source
from pixelnode.formats.shared.parsing import ElementFilter, keep_nothing


@dataclass(frozen=True)
class Reader:
    """`read` gets the parsed file: an XML root, a JSON value, or the TextFile.

    `recognises` gets the same, except that for XML it gets the root's tag before the rest is parsed.
    """

    title: str  # in the plural, for the list of what can be read
    syntax: Literal["xml", "json", "text"]
    recognises: Callable[[Any], bool]
    read: Callable[[Any, Source], Imported | None]  # None if the file turns out to be of another kind
    element_filter: ElementFilter = keep_nothing  # It picks the XML elements that `read` looks at.


@dataclass(frozen=True)
class FolderReader:
    """For a program that keeps a rig in several files."""

    title: str
    # It also gets the controller's name, if one was given. None if the folder has none of its files.
    read: Callable[[Folder, str | None], Imported | None]


@dataclass(frozen=True)
class Option:
    help: str
    choices: tuple[str, ...] = ()
    parse: Callable[[str], object] = str  # raises ValueError
    metavar: str | None = None


@dataclass(frozen=True)
class Export:
    files: Mapping[str, str | bytes]  # by name
    notes: list[str] = field(default_factory=list)
    # These files may be there from another export into the same folder. An equal one is left as it is.
    reusable: tuple[str, ...] = ()


@dataclass(frozen=True)
class Exporter:
    summary: str
    ending: str
    # From the rigs, the name of the first file, and the options as keywords.
    make: Callable[..., Export]
    options: Mapping[str, Option] = field(default_factory=dict)
    # If the result cannot be printed: what to say about the option that names its file.
    output_help: str | None = None
    fills_a_folder: bool = False  # its files have fixed names, so the option names their folder
