"""XML in, without entities; XML out, with every name as text."""

import re
from xml.etree.ElementTree import Element, ParseError, SubElement, indent, tostring
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from pixelnode.errors import InputError
from pixelnode.text import printable, quoted, without_fences

_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w.:-]{1,40})")
_STRAY_BYTES = re.compile(r"[\udc80-\udcff]+")
MAX_DEPTH = 32
MAX_ELEMENTS = 1_000_000
_DECLARATION = re.compile(r"\A(\s*)<\?xml[^>]*>")


def in_unicode(content: bytes) -> bytes:
    """XML that declares its encoding, as UTF-8. Anything else is left for text.decode to recognise."""
    declared = _DECLARED_ENCODING.match(content)
    if not declared:
        return content
    if (encoding := declared[1].decode()).lower().startswith("utf"):
        # An editor may have saved some or all of it in its own code page, and left the declaration.
        text = content.decode(errors="surrogateescape")
        return _STRAY_BYTES.sub(_from_windows_code_page, text).encode()
    try:
        return content.decode(encoding).encode()
    except (LookupError, UnicodeError):
        raise InputError(
            f"cannot be read in {quoted(encoding)}, the encoding that it declares; save it as UTF-8"
        ) from None


def _from_windows_code_page(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def parse(text: str) -> Element:
    """The root, with namespaces dropped: old and new files of one program differ in them."""
    try:
        root: Element = fromstring(_DECLARATION.sub(r"\1", text))
    except DefusedXmlException:
        raise InputError("defines XML entities, which no layout needs; export it again") from None
    except ParseError as error:
        raise InputError(
            f"line {error.position[0]}: the XML is damaged ({ErrorString(error.code)}); export it again"
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def parse_bounded(text: str, root_tag: str) -> Element:
    if text.count("<") - text.count("</") > MAX_ELEMENTS:
        raise InputError(f"has more than the limit of {MAX_ELEMENTS:,} XML elements")
    level = [root := parse(without_fences(text))]
    if root.tag != root_tag:
        raise InputError(f"has the root {quoted(root.tag)}, not {quoted(root_tag)}; copy the right file in")
    for _ in range(MAX_DEPTH):
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"is nested deeper than the limit of {MAX_DEPTH} levels")
    return root


def add(parent: Element, tag: str, text: object = None, /, **attributes: object) -> Element:
    """A new child. XML has no way to hold a control character, so those are replaced."""
    child = SubElement(parent, tag, {key: printable(str(value)) for key, value in attributes.items()})
    if text is not None:
        child.text = printable(str(text))
    return child


def serialise(root: Element, doctype: bool = False) -> str:
    indent(root, " ")
    head = '<?xml version="1.0" encoding="UTF-8"?>\n' + (f"<!DOCTYPE {root.tag}>\n" if doctype else "")
    return f"{head}{tostring(root, 'unicode')}\n"
