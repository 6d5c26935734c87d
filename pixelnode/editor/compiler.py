"""Compiles a text from the page as `check` does, once it is sure to name no file outside the show folder."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pixelnode.doctor.pins import advice
from pixelnode.errors import InputError
from pixelnode.folder.show_folder import ShowFolder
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
_LARGEST_TOKEN_FILE_BYTES = 2**16  # a token has at most 512 letters, so a larger file is no copy of it


class _SavedWeb(NamedTuple):
    content: bytes  # the patch that this was read from
    text: str  # a text that holds its `web`
    web: Web | None


def as_text(content: bytes) -> str:
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"the patch is larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
    if (text := decode(content)) is None:
        raise InputError("the patch is not text; save it as plain text in UTF-8")
    return text


class PatchCompiler:
    def __init__(self, folder: ShowFolder, board: str, has_pins: bool, token: str | None) -> None:
        self.folder = folder
        self.path = folder.patch
        self.board = board
        self.token = token
        self.machine = detect_machine() if has_pins else None
        self._saved: _SavedWeb | None = None
        # This is the last saved patch that is known to have run. A node starts only with a good patch.
        self.last_running: bytes | None = None
        with suppress(InputError):
            self.last_running = folder.read()
            self._saved_web()  # the patch may be deleted before the page first asks for it
        # The drivers are imported now, because their modules may be unreadable once root is given up.
        for name in DRIVER_NAMES if self.machine else ():
            driver_named(name)

    def compile(self, text: str) -> Rig:
        return rig_from_text(text, self.path, self.board, self._vet)

    def compile_stored(self, content: bytes | None) -> Rig | None:
        """Compile a patch that is in the folder already. Return None if there is none, or it has faults."""
        with suppress(InputError):
            return rig_from_text(as_text(content), self.path, self.board) if content else None
        return None

    def compile_running(self, saved: bytes) -> Rig | None:
        """Compile the saved patch. If it has faults, the node runs on with the last good one, so use that."""
        if rig := self.compile_stored(saved):
            self.last_running = saved
            return rig
        return self.compile_stored(self.last_running)

    def with_saved_web(self, text: str) -> str:
        """Give a text from elsewhere this node's `web`, as it could not be applied with its own."""
        _, saved_text, web = self._saved_web()
        with suppress(InputError):
            if parse_patch(text, Faults("")).web != web:
                typed = (read_document(saved_text) or {}).get("web", False)
                return apply_edit(
                    text, Edit("remove", ("web",)) if web == Web() else Edit("set", ("web",), typed)
                )
        return text

    def lacking_setup(self, rig: Rig) -> list[str]:
        """Return the problems that only other boot settings and a reboot would fix."""
        if self.machine is None:
            return []
        findings = [*(driver_of(bus).obstacle(bus) for bus in rig.wired_buses)]
        findings += advice(self.machine, rig.wired_buses)
        return list(dict.fromkeys(str(each) for each in findings if each and each.boot_setting))

    def obstacles(self, content: bytes) -> list[str]:
        """Return what this Pi's boot settings lack for a stored patch to run at all."""
        rig = self.compile_stored(content) if self.machine else None
        findings = [driver_of(bus).obstacle(bus) for bus in (rig.wired_buses if rig else ())]
        return list(dict.fromkeys(each.text for each in findings if each and each.boot_setting))

    def refusal_of(self, file: Path) -> str | None:
        """Return why the page may have nothing to do with that file, if that is so."""
        real = Path(os.path.realpath(file))
        if not real.is_relative_to(os.path.realpath(self.path.parent)):
            return "is not in the patch's folder; from the page, only files in that folder can be named"
        if self._is_token(real) or (os.path.exists(real) and not os.access(real, os.R_OK)):
            return "is not a file that the page may use"
        return None

    def _vet(self, patch: Patch, faults: Faults) -> None:
        if patch.web != self._saved_web().web and not faults.within(("web",)):
            faults.add(("web",), "cannot be changed from the page; put it back, and edit the file itself")
        refused = False
        for path, name in _named_files(patch):
            if refusal := self.refusal_of(resolve_file(self.path, name)):
                faults.add(path, f"{quoted(name)} {refusal}")
                refused = True
        if refused:
            raise faults.error()

    def _is_token(self, file: Path) -> bool:
        """The content is compared too, because systemd hands the node a copy of the token's file."""
        web = self._saved_web().web
        with suppress(OSError, InputError):
            if web and web.token_file:
                token_file = resolve_file(self.path, web.token_file)
                if file == token_file.resolve() or (token_file.exists() and file.samefile(token_file)):
                    return True
            if self.token and file.is_file() and file.stat().st_size <= _LARGEST_TOKEN_FILE_BYTES:
                return (decode(read_bytes(file, _LARGEST_TOKEN_FILE_BYTES)) or "").strip() == self.token
        return False

    def _saved_web(self) -> _SavedWeb:
        """A patch that is broken elsewhere still has its `web`, and a deleted patch keeps its last one."""
        content = self.folder.read()
        if self._saved is None or content not in (b"", self._saved.content):
            text = decode(content) or ""
            own_lines = _WEB_LINES.search(text)
            self._saved = _SavedWeb(content, "", Web())
            for candidate in (text, own_lines[0] if own_lines else ""):
                with suppress(PatchError):
                    self._saved = _SavedWeb(content, candidate, parse_patch(candidate, Faults("")).web)
                    break
        return self._saved


def _named_files(patch: Patch) -> Iterator[tuple[KeyPath, str]]:
    for index, scene in enumerate(patch.scenes):
        if scene.file:
            yield ("scenes", index, "file"), scene.file
    for index, output in enumerate(patch.outputs):
        for number, fixture in enumerate(output.fixtures):
            if fixture.layout:
                yield ("outputs", index, "fixtures", number, "layout"), fixture.layout
