"""Compiles a page's text with the code of `check`, once it is sure to reach no further than the patch."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pixelnode.doctor.pins import advice
from pixelnode.editor.store import PatchStore
from pixelnode.errors import InputError
from pixelnode.hardware.boards import detect_machine
from pixelnode.loader import rig_from_text
from pixelnode.outputs.drivers import DRIVER_NAMES, driver_named, driver_of
from pixelnode.patch.editing.edits import Edit, apply_edit, read_document
from pixelnode.patch.faults import Faults, KeyPath, PatchError
from pixelnode.patch.limits import MAX_FILE_BYTES
from pixelnode.patch.model import Patch, Web
from pixelnode.patch.parse import parse_patch
from pixelnode.rig.file_names import resolve_file
from pixelnode.rig.model import Rig
from pixelnode.text import decode, quoted, read_bytes

_WEB_LINES = re.compile(r"^web *:.*(\n[ #].*|\n$)*", re.MULTILINE | re.IGNORECASE)
_LARGEST_TOKEN_FILE_BYTES = 2**20


def as_text(content: bytes) -> str:
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"the patch is larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
    if (text := decode(content)) is None:
        raise InputError("the patch is not text; save it as plain text in UTF-8")
    return text


class Workbench:
    def __init__(self, patch: Path, board: str, has_pins: bool, token: str | None) -> None:
        self.store = PatchStore(patch)
        self.path, self.board = patch, board
        self.machine = detect_machine() if has_pins else None
        self._token = token
        self._saved: tuple[bytes, str, Web | None] | None = None
        for name in DRIVER_NAMES if self.machine else ():  # while their modules are sure to be readable
            driver_named(name)

    def compile(self, text: str) -> Rig:
        return rig_from_text(text, self.path, self.board, self._vet)

    def with_saved_web(self, text: str) -> str:
        """For a text from elsewhere, which could not be applied with a `web` of its own."""
        saved_text, web = self._saved_web()
        with suppress(InputError):
            if parse_patch(text, Faults("")).web != web:
                typed = (read_document(saved_text) or {}).get("web", False)
                return apply_edit(
                    text, Edit("remove", ("web",)) if web == Web() else Edit("set", ("web",), typed)
                )
        return text

    def lacking_setup(self, rig: Rig) -> list[str]:
        """What only other boot settings and a reboot would mend."""
        if self.machine is None:
            return []
        findings = [*(driver_of(bus).obstacle(bus) for bus in rig.wired_buses)]
        findings += advice(self.machine, rig.wired_buses)
        return list(dict.fromkeys(str(each) for each in findings if each and each.boot_setting))

    def refusal_of(self, file: Path) -> str | None:
        """Why the page may have nothing to do with that file."""
        real = Path(os.path.realpath(file))
        if not real.is_relative_to(os.path.realpath(self.path.parent)):
            return "is not in the patch's folder; from the page, only files in that folder can be named"
        if not os.path.exists(real):
            return None
        if not os.access(real, os.R_OK) or self._is_token(real):
            return "is not a file that the page may use"
        return None

    def _vet(self, patch: Patch, faults: Faults) -> None:
        if patch.web != self._saved_web()[1] and not faults.within(("web",)):
            faults.add(("web",), "cannot be changed from the page; put it back, and edit the file itself")
        refused = False
        for path, name in _named_files(patch):
            if refusal := self.refusal_of(resolve_file(self.path, name)):
                faults.add(path, f"{quoted(name)} {refusal}")
                refused = True
        if refused:
            raise faults.error()

    def _is_token(self, file: Path) -> bool:
        """Also by its content, as systemd hands the node a copy."""
        web = self._saved_web()[1]
        with suppress(OSError):
            if web and web.token_file and file.samefile(resolve_file(self.path, web.token_file)):
                return True
        if self._token and file.is_file() and file.stat().st_size <= _LARGEST_TOKEN_FILE_BYTES:
            return (decode(read_bytes(file, _LARGEST_TOKEN_FILE_BYTES)) or "").strip() == self._token
        return False

    def _saved_web(self) -> tuple[str, Web | None]:
        """With a text that holds it. A file that is broken elsewhere still has its `web`."""
        content = self.store.read()
        if self._saved is None or self._saved[0] != content:
            text = decode(content) or ""
            own_lines = _WEB_LINES.search(text)
            self._saved = content, "", Web()
            for candidate in (text, own_lines[0] if own_lines else ""):
                with suppress(PatchError):
                    self._saved = content, candidate, parse_patch(candidate, Faults("")).web
                    break
        return self._saved[1:]


def _named_files(patch: Patch) -> Iterator[tuple[KeyPath, str]]:
    for index, scene in enumerate(patch.scenes):
        yield ("scenes", index, "file"), scene.file
    for index, output in enumerate(patch.outputs):
        for number, fixture in enumerate(output.fixtures):
            if fixture.layout:
                yield ("outputs", index, "fixtures", number, "layout"), fixture.layout
