"""Writes XML, with every name as text."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from pixelnode.text import printable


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
