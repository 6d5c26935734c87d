"""Other programs' files, uploaded into the draft and downloaded from it."""

import base64
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pixelnode.editor.compiler import PatchCompiler, as_text
from pixelnode.editor.refusal import ConflictError
from pixelnode.editor.requests import Export
from pixelnode.editor.uploads.confinement import IMPORT_MEMORY_BYTES, PATCH_MEMORY_BYTES, run_confined
from pixelnode.editor.uploads.unpacking import unpack
from pixelnode.editor.uploads.upload import Upload
from pixelnode.errors import InputError
from pixelnode.folder.names import PATCH_ENDINGS
from pixelnode.formats.catalogue import EXPORTERS
from pixelnode.formats.drawing.page import wiring_drawing
from pixelnode.formats.patch_text import import_patch
from pixelnode.formats.shared.imported import ChoiceNeededError
from pixelnode.formats.shared.registry import Option
from pixelnode.loader import rig_from_text
from pixelnode.patch.editing.edits import read_document
from pixelnode.patch.limits import MAX_FILE_BYTES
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
    folder = upload.folder / "files"
    paths, controller = run_confined(
        lambda: unpack(upload.path, folder), heartbeat, _IMPORT_LIMIT_S, _TOO_LARGE, IMPORT_MEMORY_BYTES
    )
    memory_bytes = PATCH_MEMORY_BYTES if _is_patch(paths) else IMPORT_MEMORY_BYTES
    return run_confined(
        lambda: _import(compiler, paths, controller), heartbeat, _IMPORT_LIMIT_S, _TOO_LARGE, memory_bytes
    )


def _is_patch(paths: list[Path]) -> bool:
    return len(paths) == 1 and paths[0].name.lower().endswith(PATCH_ENDINGS)


def _import(compiler: PatchCompiler, paths: list[Path], controller: str | None) -> dict[str, Any]:
    folder = paths[0].parent
    source = paths[0] if len(paths) == 1 else folder
    notes: list[str] = []
    try:
        if _is_patch(paths):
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
    text = compiler.with_saved_web(text)
    document = read_document(text) or {}
    return {
        "text": text,
        "keys": list(document),
        "outputs": document.get("outputs"),
        "notes": notes,
    }
