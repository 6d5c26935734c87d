"""All that the page shows of a text: its keys for the forms, its faults, its sheet and its drawing."""

import base64
from dataclasses import asdict
from typing import Any

from pixelnode.editor.requests import Preview
from pixelnode.editor.workbench import Workbench, as_text
from pixelnode.node.outline import layout_of
from pixelnode.patch.editing.edits import apply_edits, read_document
from pixelnode.patch.faults import PatchError
from pixelnode.rig.sheet import patch_sheet
from pixelnode.scenes.inspection import add_to_sheet


def preview(bench: Workbench, request: Preview) -> dict[str, Any]:
    text = request.patch_text()
    edits = [each.edit() for each in request.edits]
    text = as_text(apply_edits(text, edits).encode())
    shown: dict[str, Any] = {"text": text, "document": read_document(text), "faults": [], "notes": []}
    try:
        rig = bench.compile(text)
    except PatchError as error:
        return shown | {"faults": [asdict(fault) for fault in error.faults]}
    layout, payload = layout_of(rig)
    for drawn, fixture in zip(layout["fixtures"], rig.fixtures, strict=True):
        drawn["item"] = fixture.path[3]
    sheet = patch_sheet(rig)
    notes = [*rig.notes, *add_to_sheet(sheet, rig, whole=False)]
    return shown | {
        "notes": [asdict(note) for note in notes],
        "setup": bench.lacking_setup(rig),
        "sheet": sheet,
        "layout": layout,
        "points": base64.b64encode(payload).decode(),
    }
