"""Parses XML piece by piece, and keeps only the elements that a reader asks for. Entities are refused.

Most of a real file is of no use to an import: a show's effects and groups, or a workspace's scenes. As a
tree they would take over ten times their size in the file.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from pixelnode.errors import InputError
from pixelnode.formats.shared.parsing.text_file import TextFile
from pixelnode.formats.shared.parsing.xml_element import XmlElement
from pixelnode.text import quoted

MAX_ELEMENTS = 1_000_000
MAX_SHOW_DEPTH = 32
MAX_DEPTH = 1_000  # The parser needs memory for every open element, whether it is kept or not.

_DECLARATION = re.compile(r"\A(\s*)<\?xml[^>]*>")
_MOST_SHARED_VALUES = 20_000


@dataclass(frozen=True, eq=False)
class Keep:
    """Says that an element is kept. Parsing stops once more than `limit` have been kept by this rule."""

    limit: int = MAX_ELEMENTS
    noun: str = "XML elements"


KEEP = Keep()
# A filter gets the tags from the root down to an element, and returns None to drop that element. An element
# that is kept within a dropped one becomes a child of its nearest kept ancestor. The root is always kept.
ElementFilter = Callable[[Sequence[str]], Keep | None]


def keep_nothing(_: Sequence[str]) -> None:
    return None


def parse_xml(
    file: TextFile, choose_filter: Callable[[str], ElementFilter], max_depth: int = MAX_DEPTH
) -> XmlElement:
    """Return the root. `choose_filter` gets the root's tag."""
    # Counting takes a small part of the time of parsing, so a file past the limit is refused first.
    if sum(piece.count("<") - piece.count("</") for piece in file.pieces()) > MAX_ELEMENTS:
        raise InputError(f"has more than the limit of {MAX_ELEMENTS:,} XML elements")
    builder = _TreeBuilder(choose_filter, max_depth)
    # A target without methods leaves the parser only its handlers that refuse entities. The builder's
    # handlers go straight to expat, because the parser's own would make a dictionary for every element.
    parser = DefusedXMLParser(target=object())
    parser.parser.StartElementHandler = builder.start
    parser.parser.EndElementHandler = builder.end
    parser.parser.CharacterDataHandler = builder.add_text
    try:
        for piece in _without_declaration(file.pieces()):
            parser.feed(piece)
        parser.close()
    except DefusedXmlException:
        raise InputError("defines XML entities, which no layout needs; export it again") from None
    except ParseError as error:
        cause = ErrorString(error.code)
        if cause == "out of memory":
            raise MemoryError from None
        raise InputError(f"line {error.position[0]}: the XML is damaged ({cause}); export it again") from None
    return builder.take_root()


def parse_show_file(file: TextFile, root_tag: str, element_filter: ElementFilter) -> XmlElement:
    """Return the root of a file in a show's folder, where it is known what the root must be."""

    def choose_filter(tag: str) -> ElementFilter:
        if tag != root_tag:
            raise InputError(f"has the root {quoted(tag)}, not {quoted(root_tag)}; copy the right file in")
        return element_filter

    return parse_xml(file, choose_filter, MAX_SHOW_DEPTH)


def _without_declaration(pieces: Iterator[str]) -> Iterator[str]:
    """The declaration may stand after blank lines, and names an encoding that the text no longer has."""
    head = []
    for piece in pieces:
        head.append(piece)
        if ">" in piece:
            break
    yield _DECLARATION.sub(r"\1", "".join(head))
    yield from pieces


class _TreeBuilder:
    def __init__(self, choose_filter: Callable[[str], ElementFilter], max_depth: int) -> None:
        self._choose_filter = choose_filter
        self._max_depth = max_depth
        self._filter: ElementFilter = keep_nothing
        self._root: XmlElement | None = None
        self._open_tags: list[str] = []
        # For each open element, this holds the element itself or else its nearest kept ancestor.
        self._parents: list[XmlElement] = []
        self._text: list[str] | None = None  # This is a list only while a kept element's text is read.
        self._counts: Counter[Keep] = Counter()
        self._shared_values: dict[str, str] = {}
        self._shared_keys: dict[tuple[str, ...], tuple[str, ...]] = {}

    def start(self, name: str, keys_and_values: list[str]) -> None:
        if self._text is not None:
            self._finish_text()
        tag = name.rpartition("}")[2]
        self._open_tags.append(tag)
        if len(self._open_tags) > self._max_depth:
            raise InputError(f"is nested deeper than the limit of {self._max_depth:,} levels")
        if self._root is None:
            self._filter = self._choose_filter(tag)
            self._root = self._open_element(tag, keys_and_values)
        elif rule := self._filter(self._open_tags):
            self._counts[rule] += 1
            if self._counts[rule] > rule.limit:
                raise InputError(f"has more than the limit of {rule.limit:,} {rule.noun}")
            parent = self._parents[-1]
            parent.append(self._open_element(tag, keys_and_values))
        else:
            self._parents.append(self._parents[-1])

    def end(self, _: str) -> None:
        if self._text is not None:
            self._finish_text()
        self._open_tags.pop()
        self._parents.pop()

    def add_text(self, text: str) -> None:
        if self._text is not None:
            self._text.append(text)

    def take_root(self) -> XmlElement:
        """Let go of the tree, so that it is freed as soon as the reader has finished with it."""
        root = self._root
        assert root is not None  # The parser refuses a file without one.
        self._root = None
        return root

    def _open_element(self, tag: str, keys_and_values: list[str]) -> XmlElement:
        # Most values, such as "1" or "RGB Nodes", recur throughout a file and need to be stored only once.
        if len(self._shared_values) > _MOST_SHARED_VALUES:
            self._shared_values.clear()
        share = self._shared_values.setdefault
        keys = tuple(keys_and_values[::2])
        values = tuple([share(value, value) for value in keys_and_values[1::2]])
        element = XmlElement(share(tag, tag), self._shared_keys.setdefault(keys, keys), values)
        self._parents.append(element)
        self._text = []
        return element

    def _finish_text(self) -> None:
        if self._text:
            text = "".join(self._text)
            self._parents[-1].text = self._shared_values.setdefault(text, text)
        self._text = None
