"""Tells a file's kind from its content, never from its name, and hands it to that kind's reader."""

import os
import re
from pathlib import Path

from pixelnode.errors import InputError
from pixelnode.formats.catalogue import FOLDER_READERS, READERS
from pixelnode.formats.shared.folder import Folder, naming
from pixelnode.formats.shared.imported import Imported, Source
from pixelnode.formats.shared.parsing import (
    ElementFilter,
    LazyList,
    NotTextError,
    TextFile,
    keep_nothing,
    parse_json_layout,
    parse_xml,
)
from pixelnode.formats.shared.registry import Reader
from pixelnode.patch.limits import MAX_FILE_BYTES
from pixelnode.rig.shapes import Shape
from pixelnode.text import quoted, read_bytes

# A workspace holds a whole show beside its fixtures, so it may be larger than a patch.
MAX_FOREIGN_BYTES = 4 * MAX_FILE_BYTES

_TITLES = list({each.title: None for each in FOLDER_READERS} | {each.title: None for each in READERS})
READABLE = ", ".join(_TITLES[:-1]) + f" and {_TITLES[-1]}"
_GIVE_THE_FOLDER = "import the show's folder, which holds xlights_rgbeffects.xml and xlights_networks.xml"
_READABLE = f"pixelnode reads {READABLE}"
_SAVE_AS_CSV = "if it holds a grid or coordinates, save that sheet as CSV"
_PATCH_KEY = re.compile(r"^[ {]*\"?outputs\"? *:", re.MULTILINE)
_CONTROLLER_KEY = re.compile(r'"(channelOutputs|hw|portNumber|numSerial)"', re.IGNORECASE)
_SCRIPT_WORD = re.compile(r'\bfunction\b[ \w]{0,64}\(|(?<!")\bpixelCount\b')
_BINARY_KINDS = {
    b"\x0b\xad\xba\xbe": "a MadMapper project; export its fixture definitions as .mmfl and import those",
    b"PK\x03\x04": f"a ZIP archive or a workbook (.xlsx, .ods, .numbers); unpack it or, {_SAVE_AS_CSV}",
    b"\xd0\xcf\x11\xe0": f"an Office document; {_SAVE_AS_CSV}",
    b"\x1f\x8b": "a gzip archive; unpack it first",
    b"%PDF": f"a PDF document; {_READABLE}",
    b"{\\rtf": "a rich-text document; save it as plain text",
    b"\x89PNG": f"a PNG picture; {_READABLE}",
    b"\xff\xd8\xff": f"a JPEG picture; {_READABLE}",
    b"PSEQ": f"an xLights sequence (.fseq), which holds no layout; {_GIVE_THE_FOLDER}",
}
_XML_KINDS = {
    "FixtureDefinition": "a QLC+ fixture definition, which lists a product's channels but no wiring or "
    "address; import a workspace (.qxw) with an RGB panel, or give the fixture `pixels` or `matrix`",
    "xrgb": f"the models of an xLights show, without its controllers; {_GIVE_THE_FOLDER}",
    "Networks": f"the controllers of an xLights show, without its models; {_GIVE_THE_FOLDER}",
    "xsequence": f"an xLights sequence, which holds no layout; {_GIVE_THE_FOLDER}",
    "svg": f"an SVG drawing, which gives no LED numbers; {_READABLE}",
    "html": "a web page; download the file itself (the raw file), not the page that shows it",
}


def read_foreign(path: Path, controller: str | None = None) -> Imported:
    if os.path.isdir(path):
        with naming(path):
            return _read_folder(Folder(path), controller)
    content = read_bytes(path, MAX_FOREIGN_BYTES)
    with naming(path):
        return _noting_no_choice(_read(content, Source(path.stem)), controller)


def read_shapes(path: Path) -> tuple[list[Shape], list[str]]:
    """For a patch that names the file, and the doubts about it. What once ran keeps its addresses."""
    content = read_bytes(path, MAX_FOREIGN_BYTES)
    source = Source(path.stem, is_layout=True, keeps_addresses=True)
    with naming(path):
        try:
            parts = _read(content, source).parts
        except InputError:
            if not source.doubts:
                raise
            parts = []
        if len(parts) != 1 and source.doubts:
            parts = _read(content, source := Source(path.stem, is_layout=True)).parts
    return [part.shape for part in parts if not part.is_dark], source.doubts


def _read_folder(folder: Folder, controller: str | None) -> Imported:
    for reader in FOLDER_READERS:
        if imported := reader.read(folder, controller):
            return imported
    if len(folder.files) != 1:
        kinds = " or ".join(reader.title for reader in FOLDER_READERS)
        raise InputError(f"is a folder, but not one of {kinds}; name such a folder, or one file")
    (file,) = folder.files
    content = folder.content(file, MAX_FOREIGN_BYTES)
    with naming(file.name):
        return _noting_no_choice(_read(content, Source(file.stem)), controller)


def _noting_no_choice(imported: Imported, controller: str | None) -> Imported:
    if controller:
        imported.notes.append(
            f"One file has no controllers to choose from, so {quoted(controller)} is not used."
        )
    return imported


def _read(content: bytes, source: Source) -> Imported:
    for mark, kind in _BINARY_KINDS.items():
        if content.startswith(mark):
            raise InputError(f"is {kind}")
    file = TextFile(content)
    try:
        start = file.opening()
    except NotTextError as error:
        raise InputError(f"{error}; {_READABLE}") from None
    if not start:
        raise InputError("is empty; save or export it again")
    if re.match(r"<!doctype html|<html", start, re.IGNORECASE):
        raise InputError(f"is {_XML_KINDS['html']}")
    if start.startswith("<"):
        return _read_xml(file, source)
    if file.contains(_PATCH_KEY) and not file.contains(_CONTROLLER_KEY):
        raise InputError("is a pixelnode patch already; use it with `pixelnode check` or `pixelnode run`")
    if not start.startswith(("[", "{")) and file.contains(_SCRIPT_WORD):
        raise InputError(
            "is a Pixelblaze map written as a JavaScript function, which pixelnode does not run; "
            "save the list of coordinates that it returns, as in [[0, 0], [1, 0]]"
        )
    if start.startswith(("[", "{", "//", "/*")):
        return _read_json(file, source)
    if imported := _read_as("text", file, source):
        return imported
    raise InputError(f"is text with no grid and no coordinates in it; {_READABLE}")


def _read_as(syntax: str, parsed: object, source: Source) -> Imported | None:
    readers = (each for each in READERS if each.syntax == syntax and each.recognises(parsed))
    return next(filter(None, (reader.read(parsed, source) for reader in readers)), None)


def _xml_reader(root_tag: str) -> Reader | None:
    return next((each for each in READERS if each.syntax == "xml" and each.recognises(root_tag)), None)


def _element_filter(root_tag: str) -> ElementFilter:
    reader = _xml_reader(root_tag)
    return reader.element_filter if reader else keep_nothing


def _read_xml(file: TextFile, source: Source) -> Imported:
    root = parse_xml(file, _element_filter)
    reader = _xml_reader(root.tag)
    if reader and (imported := reader.read(root, source)):
        return imported
    other = f"an XML file with the root {quoted(root.tag)}; {_READABLE}"
    raise InputError(f"is {_XML_KINDS.get(root.tag, other)}")


def _read_json(file: TextFile, source: Source) -> Imported:
    document = parse_json_layout(file)
    if imported := _read_as("json", document, source):
        return imported
    if isinstance(document, dict) and "numserial" in document:
        raise InputError("is the pin list of an FPP cape; import it in a folder with co-pixelStrings.json")
    if not isinstance(document, LazyList):
        raise InputError(f'is JSON, but neither a list of points nor a ledmap with a "map"; {_READABLE}')
    if all(entry is None for entry in document):
        raise InputError("is an empty list; give each LED as [x, y]")
    if all(entry in (-1, 0, 1) for entry in document):
        raise InputError(
            "is a WLED gap file (2d-gaps.json), which has no size; import it in a folder with cfg.json"
        )
    raise InputError('is a bare list of values; for a WLED ledmap write {"width": 8, "map": [...]} around it')
