"""Turns the bytes of a file into text, XML, JSON or CSV, with little memory beyond the bytes themselves."""

from pixelnode.formats.shared.parsing.csv_text import Row, parse_csv
from pixelnode.formats.shared.parsing.json_text import LazyList, parse_json, parse_json_layout
from pixelnode.formats.shared.parsing.text_file import NotTextError, TextFile
from pixelnode.formats.shared.parsing.xml_element import XmlElement
from pixelnode.formats.shared.parsing.xml_tree import (
    KEEP,
    ElementFilter,
    Keep,
    keep_nothing,
    parse_show_file,
    parse_xml,
)

__all__ = [
    "KEEP",
    "ElementFilter",
    "Keep",
    "LazyList",
    "NotTextError",
    "Row",
    "TextFile",
    "XmlElement",
    "keep_nothing",
    "parse_csv",
    "parse_json",
    "parse_json_layout",
    "parse_show_file",
    "parse_xml",
]
