"""Other programs' files, uploaded into the draft and downloaded from it."""

import base64
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pixelnode.editor.compiler import PatchCompiler, as_text
from pixelnode.editor.confinement import run_confined
from pixelnode.editor.refusal import ConflictError, TooLargeError
from pixelnode.editor.requests import Export, Import, read_body
from pixelnode.editor.uploads import Upload
from pixelnode.errors import InputError
from pixelnode.folder.durable import writing
from pixelnode.folder.names import PATCH_ENDINGS
from pixelnode.formats.catalogue import EXPORTERS
from pixelnode.formats.drawing.page import wiring_drawing
from pixelnode.formats.patch_text import import_patch
from pixelnode.formats.shared.imported import ChoiceNeededError
from pixelnode.formats.shared.registry import Option
from pixelnode.loader import rig_from_text
from pixelnode.patch.editing.edits import read_document
from pixelnode.patch.limits import MAX_FILE_BYTES, MAX_UPLOAD_BYTES
from pixelnode.text import printable, quoted, read_bytes, suggestion

_DRAWING = "drawing"
_IMPORT_LIMIT_S = 600
_TOO_LARGE = (
    "reading this needs more memory than a node can spare while it drives LEDs; "
    "run `pixelnode import` on a laptop, and upload the patch that it makes"
)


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


def export(compiler: PatchCompiler, request: Export) -> dict[str, Any]:
    rigs, stem = [compiler.compile(request.patch_text())], compiler.path.stem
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


def import_upload(compiler: PatchCompiler, upload: Upload, heartbeat: Callable[[], None]) -> dict[str, Any]:
    """Read a patch, one file of another program, or the files of a show's folder. Nothing is kept."""
    return run_confined(lambda: _import(compiler, upload), heartbeat, _IMPORT_LIMIT_S, _TOO_LARGE)


def _import(compiler: PatchCompiler, upload: Upload) -> dict[str, Any]:
    folder = upload.folder / "files"
    paths, controller = _unpack(upload.path, folder)
    source = paths[0] if len(paths) == 1 else folder
    notes: list[str] = []
    try:
        if source.name.lower().endswith(PATCH_ENDINGS):
            text = as_text(read_bytes(source, MAX_FILE_BYTES))
        else:
            written = import_patch(
                source, rig_from_text, controller, title=", ".join(p.name for p in paths[:3])
            )
            text = written.text
            notes = [note.replace(f"{folder}/", "") for note in written.notes]
    except ChoiceNeededError as error:
        raise ConflictError("choose a controller", choices=error.choices) from None
    except InputError as error:
        raise InputError(str(error).replace(f"{folder}/", "").replace(str(folder), "the upload")) from None
    document = read_document(text) or {}
    return {
        "text": compiler.with_saved_web(text),
        "keys": list(document),
        "outputs": document.get("outputs"),
        "notes": notes,
    }


def _unpack(body: Path, folder: Path) -> tuple[list[Path], str | None]:
    """Write the request's files into the folder. Return their paths, and the controller that was chosen."""
    request = read_body(Import, body.read_bytes())
    if sum(len(each.content) for each in request.files) > MAX_UPLOAD_BYTES:
        raise TooLargeError(
            f"the files are larger than the limit of {MAX_UPLOAD_BYTES // 2**20} MB; use `pixelnode import`"
        )
    paths = [folder / _file_name(each.name) for each in request.files]
    with writing("the upload"):
        body.unlink()
        folder.mkdir()
        for path, file in zip(paths, request.files, strict=True):
            path.write_bytes(file.content)
    return paths, request.controller


def _file_name(name: str) -> str:
    return printable(name.replace("\\", "/").rpartition("/")[2]).lstrip(". ")[-60:] or "upload"
