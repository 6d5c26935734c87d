"""Other programs' files, uploaded into the draft and downloaded from it."""

import base64
import shutil
from pathlib import Path
from typing import Any

from pixelnode.editor.refusal import ConflictError, writing
from pixelnode.editor.requests import Export, Upload
from pixelnode.editor.workbench import Workbench, as_text
from pixelnode.errors import InputError
from pixelnode.formats.catalogue import EXPORTERS
from pixelnode.formats.drawing.page import wiring_drawing
from pixelnode.formats.patch_text import import_patch
from pixelnode.formats.shared.imported import ChoiceNeededError
from pixelnode.formats.shared.registry import Option
from pixelnode.loader import rig_from_text
from pixelnode.patch.editing.edits import read_document
from pixelnode.text import printable, quoted, suggestion

_DRAWING = "drawing"


def export_kinds() -> list[dict[str, Any]]:
    kinds: list[dict[str, Any]] = [
        {
            "kind": kind,
            "summary": exporter.summary,
            "options": [
                {"key": key, "help": option.help, "choices": option.choices}
                for key, option in exporter.options.items()
            ],
        }
        for kind, exporter in EXPORTERS.items()
    ]
    return [*kinds, {"kind": _DRAWING, "summary": "A drawing of the wiring (.svg), to print.", "options": []}]


def export(bench: Workbench, request: Export) -> dict[str, Any]:
    rigs, stem = [bench.compile(request.patch_text())], bench.path.stem
    if request.kind == _DRAWING:
        return {"files": [_download(f"{stem}.svg", wiring_drawing(rigs))], "notes": []}
    if not (exporter := EXPORTERS.get(request.kind)):
        raise InputError(f"{quoted(request.kind)} is unknown; {suggestion(request.kind, EXPORTERS)}")
    options = {
        key: _option(key, each, request.options.get(key, "")) for key, each in exporter.options.items()
    }
    made = exporter.make(rigs, stem + exporter.ending, **options)
    return {"files": [_download(*each) for each in made.files.items()], "notes": made.notes}


def _option(key: str, option: Option, typed: str) -> object:
    try:
        if typed and option.choices and typed not in option.choices:
            raise ValueError(f"choose from {', '.join(option.choices)}")
        return option.parse(typed.strip()) if typed.strip() else None
    except ValueError as error:
        raise InputError(printable(f"`{key}` is wrong: {error}")) from None


def _download(name: str, content: str | bytes) -> dict[str, str]:
    data = content.encode() if isinstance(content, str) else content
    return {"name": name, "content": base64.b64encode(data).decode()}


def upload(bench: Workbench, request: Upload) -> dict[str, Any]:
    """A patch, one file of another program, or the files of a show's folder. Nothing is kept."""
    first, notes = request.files[0], list[str]()
    if len(request.files) == 1 and first.name.lower().endswith((".yaml", ".yml")):
        text = as_text(first.content)
    else:
        # Under systemd only the patch's folder can be written.
        folder = bench.path.parent / f".{bench.path.name}.upload"
        try:
            text, notes = _import(bench, request, folder)
        except ChoiceNeededError as error:
            raise ConflictError(409, "choose a controller", choices=error.choices) from None
        except InputError as error:
            raise InputError(
                str(error).replace(f"{folder}/", "").replace(str(folder), "the upload")
            ) from None
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    outputs = (read_document(text) or {}).get("outputs")
    return {"text": bench.with_saved_web(text), "outputs": outputs, "notes": notes}


def _import(bench: Workbench, request: Upload, folder: Path) -> tuple[str, list[str]]:
    paths = [folder / _file_name(each.name) for each in request.files]
    with writing("the upload"):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(0o700)
        for path, file in zip(paths, request.files, strict=True):
            path.write_bytes(file.content)
    written = import_patch(paths[0] if len(paths) == 1 else folder, rig_from_text, request.controller)
    return written.text, [note.replace(f"{folder}/", "") for note in written.notes]


def _file_name(name: str) -> str:
    return printable(name.replace("\\", "/").rpartition("/")[2]).lstrip(". ")[-60:] or "upload"
