"""What the monitor can ask of the editor's process."""

import json
from collections.abc import Callable
from typing import Any

from pixelnode.editor import exchange, requests
from pixelnode.editor.forms import form_schema
from pixelnode.editor.guides import guide_patch
from pixelnode.editor.preview import preview
from pixelnode.editor.requests import read_body
from pixelnode.editor.scenes import Scenes
from pixelnode.editor.store import etag_of
from pixelnode.editor.workbench import Workbench, as_text
from pixelnode.formats.reading import READABLE
from pixelnode.node.control.messages import Message
from pixelnode.patch.editing.restoring import in_the_form_of
from pixelnode.text import decode

Answer = tuple[Message, bytes]

_SET_UP = "run `make install` on the Pi again, or `make deploy`, and reboot if that says so"


class Operations:
    def __init__(self, bench: Workbench) -> None:
        self._bench, self._store = bench, bench.store
        self._scenes = scenes = Scenes(bench)
        self._constants = {"schema": form_schema(), "exports": exchange.export_kinds(), "readable": READABLE}
        self._for_the_page: dict[str, Callable[[bytes], Any]] = {
            "open": lambda _: self._open(),
            "preview": lambda body: preview(bench, read_body(requests.Preview, body)),
            "import": lambda body: exchange.upload(bench, read_body(requests.Upload, body)),
            "export": lambda body: exchange.export(bench, read_body(requests.Export, body)),
        }
        self._steps: dict[str, Callable[..., Message | None]] = {
            "stage": self._stage,
            "stage_guide": self._stage_guide,
            "commit": lambda _: {"etag": self._store.commit()},
            "set_aside": self._set_aside,
            "discard": lambda _: self._store.discard(),
            "begin_scene": lambda _, **keys: scenes.begin(**keys),
            "write_scene": scenes.write,
            "keep_scene": lambda _: scenes.keep(),
            "abandon_scene": lambda _: scenes.abandon(),
            "delete_scene_file": lambda _, file: scenes.delete_file(file),
        }

    def do(self, operation: str, arguments: Message, payload: bytes) -> Answer:
        if operation == "read":
            return self._read()
        if operation == "edit_scenes":
            text, facts = self._scenes.edited(**arguments)
            return facts, text.encode()
        if operation in self._for_the_page:
            return {}, json.dumps(self._for_the_page[operation](payload)).encode()
        return self._steps[operation](payload, **arguments) or {}, b""

    def close(self) -> None:
        self._store.discard()
        self._scenes.abandon()

    def _read(self) -> Answer:
        content = self._store.read()
        is_utf8 = b"\0" not in content and content.decode(errors="replace").encode() == content
        return {"etag": etag_of(content)}, content if is_utf8 else as_text(content).encode()

    def _open(self) -> Message:
        content = self._store.read()
        others = {"previous": self._store.previous(), "waiting": self._store.waiting()}
        return {
            "file": self._store.path.name,
            "text": as_text(content),
            "etag": etag_of(content),
            "has_pins": self._bench.machine is not None,
            **{
                name: self._bench.with_saved_web(text) if (text := decode(other or b"")) else None
                for name, other in others.items()
            },
            **self._constants,
        }

    def _stage(self, content: bytes, expected: str) -> Message:
        replaced = self._store.read_expected(expected)
        content = in_the_form_of(replaced, content)
        rig = self._bench.compile(as_text(content))
        self._store.stage(content, replaced)
        setup = [f"{each}. To have that done, {_SET_UP}" for each in self._bench.lacking_setup(rig)]
        return {"notes": [str(note) for note in rig.notes], "setup": setup}

    def _stage_guide(self, body: bytes, may_lengthen: bool) -> Message:
        text, facts = guide_patch(self._bench, read_body(requests.Guide, body), may_lengthen)
        self._store.stage(text.encode(), b"")
        return facts

    def _set_aside(self, _: bytes, why: str) -> Message:
        name = self._store.set_aside().name
        return {
            "error": f"the Pi is not set up for this patch, so the old one runs on.\n{why}\n"
            f"The new one is kept as {name}. To put it to work, {_SET_UP}",
            "waiting": name,
        }
