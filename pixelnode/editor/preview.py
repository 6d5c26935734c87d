"""All that the page shows of a text: its keys for the forms, its faults, its sheet and its drawing."""

import base64
from dataclasses import asdict
from typing import Any

from pixelnode.editor.compiler import PatchCompiler, as_text
from pixelnode.editor.requests import Merge, Preview
from pixelnode.editor.saving import Saver
from pixelnode.node.outline import layout_of
from pixelnode.patch.editing.edits import apply_edits, read_document
from pixelnode.patch.editing.merging import merge
from pixelnode.patch.faults import PatchError
from pixelnode.rig.sheet import patch_sheet
from pixelnode.scenes.inspection import add_to_sheet


class Previewer:
    def __init__(self, compiler: PatchCompiler, saver: Saver) -> None:
        self._compiler = compiler
        self._saver = saver

    def preview(self, request: Preview) -> dict[str, Any]:
        text = apply_edits(request.patch_text(), [each.edit() for each in request.edits])
        # The keys are read last, so that they and the compiled rig are never in memory together.
        compiled = self._compiled(text)
        return {"text": text, "document": read_document(text), "faults": [], "notes": []} | compiled

    def _compiled(self, text: str) -> dict[str, Any]:
        try:
            rig = self._compiler.compile(text)
        except PatchError as error:
            return {"faults": [asdict(fault) for fault in error.faults]}
        layout, payload = layout_of(rig)
        for drawn, fixture in zip(layout["fixtures"], rig.fixtures, strict=True):
            drawn["item"] = fixture.path[3]
        sheet = patch_sheet(rig)
        # The notes on the scenes must say what Apply would do, and Apply brings their maps up to date.
        maps = self._saver.follower.maps_after_apply(rig)
        notes = [*rig.notes, *add_to_sheet(sheet, rig, whole=False, maps=maps)]
        return {
            "notes": [asdict(note) for note in notes],
            "setup": self._compiler.lacking_setup(rig),
            "sheet": sheet,
            "layout": layout,
            "points": base64.b64encode(payload).decode(),
        }


def merged(request: Merge) -> dict[str, Any]:
    return asdict(merge(*(as_text(each.encode()) for each in (request.base, request.text, request.theirs))))
