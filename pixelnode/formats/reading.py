"""Tells a file's kind from its content, never from its name, and hands it to that kind's reader."""

import re
from pathlib import Path

from pixelnode.errors import InputError
from pixelnode.formats.catalogue import READERS
from pixelnode.formats.shared import json_text, xml_text
from pixelnode.formats.shared.imported import Imported
from pixelnode.patch.limits import MAX_FILE_BYTES
from pixelnode.text import decode, printable, quoted, read_bytes

# A workspace holds a whole show beside its fixtures, so it may be larger than a patch.
MAX_FOREIGN_BYTES = 4 * MAX_FILE_BYTES

READABLE = ", ".join(reader.title for reader in READERS[:-1]) + f" and {READERS[-1].title}"
_READABLE = f"pixelnode reads {READABLE}"
_SAVE_AS_CSV = "if it holds a grid or coordinates, save that sheet as CSV"
_BINARY_KINDS = {
    b"\x0b\xad\xba\xbe": "a MadMapper project; export its fixture definitions as .mmfl and import those",
    b"PK\x03\x04": f"a ZIP archive or a workbook (.xlsx, .ods, .numbers); unpack it or, {_SAVE_AS_CSV}",
    b"\xd0\xcf\x11\xe0": f"an Office document; {_SAVE_AS_CSV}",
    b"\x1f\x8b": "a gzip archive; unpack it first",
    b"%PDF": f"a PDF document; {_READABLE}",
    b"{\\rtf": "a rich-text document; save it as plain text",
    b"\x89PNG": f"a PNG picture; {_READABLE}",
    b"\xff\xd8\xff": f"a JPEG picture; {_READABLE}",
    b"PSEQ": "an xLights sequence (.fseq), which holds no layout; export the model as .xmodel",
}
_XML_KINDS = {
    "FixtureDefinition": "a QLC+ fixture definition, which lists a product's channels but no wiring or "
    "address; import a workspace (.qxw) with an RGB panel, or give the fixture `pixels` or `matrix`",
    "xrgb": "a whole xLights show layout; export one custom model from it as .xmodel",
    "xsequence": "an xLights sequence, which holds no layout; export the model as .xmodel",
    "svg": f"an SVG drawing, which gives no LED numbers; {_READABLE}",
    "html": "a web page; download the file itself (the raw file), not the page that shows it",
}


def read_foreign(path: Path) -> Imported:
    content = read_bytes(path, MAX_FOREIGN_BYTES)
    try:
        return _read(content, path.stem)
    except InputError as error:
        raise InputError(printable(f"{path}: {error}")) from None


def _read(content: bytes, name: str) -> Imported:
    for mark, kind in _BINARY_KINDS.items():
        if content.startswith(mark):
            raise InputError(f"is {kind}")
    text = decode(xml_text.in_unicode(content))
    if text is None:
        raise InputError(f"is not text, or is in a rare encoding and needs saving as UTF-8; {_READABLE}")
    text = re.sub(r"(?m)^```\w*$", "", text)  # left over from copying out of a forum or a chat
    start = text.lstrip()
    if not start:
        raise InputError("is empty; save or export it again")
    if re.match(r"<!doctype html|<html", start, re.IGNORECASE):
        raise InputError(f"is {_XML_KINDS['html']}")
    if start.startswith("<"):
        return _read_xml(text, name)
    if re.search(r"^[ {]*\"?outputs\"? *:", text, re.MULTILINE):
        raise InputError("is a pixelnode patch already; use it with `pixelnode check` or `pixelnode run`")
    if re.search(r"\bfunction\b[ \w]{0,64}\(|\bpixelCount\b", text) and not start.startswith(("[", "{")):
        raise InputError(
            "is a Pixelblaze map written as a JavaScript function, which pixelnode does not run; "
            "save the list of coordinates that it returns, as in [[0, 0], [1, 0]]"
        )
    if start.startswith(("[", "{", "//", "/*")):
        return _read_json(text, name)
    if imported := _read_as("text", text, name):
        return imported
    raise InputError(f"is text with no grid and no coordinates in it; {_READABLE}")


def _read_as(syntax: str, parsed: object, name: str) -> Imported | None:
    readers = (each for each in READERS if each.syntax == syntax and each.recognises(parsed))
    return next(filter(None, (reader.read(parsed, name) for reader in readers)), None)


def _read_xml(text: str, name: str) -> Imported:
    root = xml_text.parse(text)
    if imported := _read_as("xml", root, name):
        return imported
    other = f"an XML file with the root {quoted(root.tag)}; {_READABLE}"
    raise InputError(f"is {_XML_KINDS.get(root.tag, other)}")


def _read_json(text: str, name: str) -> Imported:
    document = json_text.parse(text)
    if imported := _read_as("json", document, name):
        return imported
    if not isinstance(document, list):
        raise InputError(f'is JSON, but neither a list of points nor a ledmap with a "map"; {_READABLE}')
    if all(entry is None for entry in document):
        raise InputError("is an empty list; give each LED as [x, y]")
    if all(entry in (-1, 0, 1) for entry in document):
        raise InputError("is a WLED gap file (2d-gaps.json), which has no size or wiring; use a ledmap.json")
    raise InputError('is a bare list of values; for a WLED ledmap write {"width": 8, "map": [...]} around it')
