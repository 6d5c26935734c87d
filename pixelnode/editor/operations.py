"""What the monitor can ask of the editor's process."""

import json
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from pixelnode.editor import exchange, requests
from pixelnode.editor.backup import Backup
from pixelnode.editor.compiler import PatchCompiler, as_text
from pixelnode.editor.forms import form_schema
from pixelnode.editor.guides import guide_patch
from pixelnode.editor.preview import Previewer, merged
from pixelnode.editor.recording import Recordings
from pixelnode.editor.requests import read_body
from pixelnode.editor.restore import Restorer
from pixelnode.editor.saving import Saver
from pixelnode.editor.scenes import Scenes
from pixelnode.editor.uploads.upload import Upload
from pixelnode.folder.show_folder import ShowFolder, etag_of
from pixelnode.formats.reading import READABLE
from pixelnode.node.control.messages import Message
from pixelnode.patch.files import waiting_file
from pixelnode.patch.limits import MAX_FILE_BYTES
from pixelnode.text import decode, read_bytes

Answer = tuple[Message, bytes]


class Operations:
    def __init__(
        self,
        patch: Path,
        board: str,
        has_pins: bool = False,
        token: str | None = None,
        heartbeat: Callable[[], None] = lambda: None,
    ) -> None:
        """`heartbeat` tells the monitor that a long operation is still making progress."""
        self._folder = ShowFolder(patch)
        self._compiler = compiler = PatchCompiler(self._folder, board, has_pins, token)
        self._saver = saver = Saver(compiler)
        self._upload = upload = Upload(patch)
        self._backup: Backup | None = None
        self._constants = {"schema": form_schema(), "exports": exchange.export_kinds(), "readable": READABLE}
        self._scenes = scenes = Scenes(compiler, saver)
        # The page opens the folder after each change, and the boot settings last as long as this process.
        self._obstacles = lru_cache(maxsize=1)(compiler.obstacles)
        recordings = Recordings(self._folder, scenes)
        previewer = Previewer(compiler, saver)

        # These take the page's request as it came, and their result goes to the page as JSON.
        self._for_the_page: dict[str, Callable[[bytes], Any]] = {
            "open": lambda _: self._open(),
            "preview": lambda body: previewer.preview(read_body(requests.Preview, body)),
            "merge": lambda body: merged(read_body(requests.Merge, body)),
            "import": lambda _: exchange.import_upload(compiler, upload, heartbeat),
            "export": lambda body: exchange.export(compiler, read_body(requests.Export, body)),
        }
        # These take the message's payload, and then its arguments.
        self._with_payload: dict[str, Callable[..., Message | None]] = {
            "stage_apply": saver.stage_apply,
            "stage_guide": self._stage_guide,
            "write_upload": upload.write,
            "write_recording": recordings.write,
            "snapshot": recordings.snapshot,
        }
        self._with_arguments: dict[str, Callable[..., Message | None]] = {
            "stage_add": scenes.stage_add,
            "stage_keep": scenes.stage_keep,
            "stage_rename": scenes.stage_rename,
            "stage_delete": scenes.stage_delete,
            "stage_idle": scenes.stage_idle,
            "stage_restore": Restorer(compiler, saver, upload, heartbeat).stage,
            "commit": saver.commit,
            "set_aside": saver.set_aside,
            "discard": saver.discard,
            "discard_waiting": saver.discard_waiting,
            "begin_upload": upload.begin,
            "finish_upload": upload.finish,
            "remove_upload": upload.remove,
            "check_new_scene": scenes.check_new,
            "keep_scene_upload": lambda name: scenes.keep_upload(upload.path, name),
            "begin_recording": recordings.begin,
            "finish_recording": recordings.finish,
            "interrupted_recordings": lambda: {"files": scenes.interrupted_recordings()},
            "unused_files": lambda: {
                "files": scenes.unused_files(),
                "has_waiting_patch": waiting_file(patch).exists(),
            },
            "delete_unused": scenes.delete_unused,
            "begin_backup": self._begin_backup,
            "end_backup": self._end_backup,
        }

    def do(self, operation: str, arguments: Message, payload: bytes = b"") -> Answer:
        if operation == "read":
            return self._read()
        if operation == "read_backup":
            assert self._backup
            part = self._backup.next_part()
            return {"has_ended": part is None}, part or b""
        if operation in self._for_the_page:
            return {}, json.dumps(self._for_the_page[operation](payload)).encode()
        if operation in self._with_payload:
            return self._with_payload[operation](payload, **arguments) or {}, b""
        return self._with_arguments[operation](**arguments) or {}, b""

    def clean_up(self) -> None:
        """Remove what is of no use once its request has gone. A recording is never among that."""
        self._saver.discard()
        self._upload.remove()

    def _read(self) -> Answer:
        content = self._folder.read()
        is_utf8 = b"\0" not in content and content.decode(errors="replace").encode() == content
        return {"etag": etag_of(content)}, content if is_utf8 else as_text(content).encode()

    def _open(self) -> Message:
        folder = self._folder
        content = folder.read()
        waiting = folder.waiting()
        replaced, replaced_lacks = self._last_replaced()
        others = {
            "previous": decode(folder.previous() or b""),
            "waiting": decode(waiting or b""),
            "replaced": replaced,
        }
        return {
            "file": folder.patch.name,
            "text": as_text(content),
            "etag": etag_of(content),
            "has_pins": self._compiler.machine is not None,
            "is_waiting_current": folder.is_waiting_current(),
            "waiting_obstacles": self._obstacles(waiting) if waiting else [],
            "replaced_lacks": replaced_lacks,
            **{name: self._compiler.with_saved_web(text) if text else None for name, text in others.items()},
            **self._constants,
        }

    def _last_replaced(self) -> tuple[str | None, list[str]]:
        """Return the last replaced patch with the scenes made since, and the names of those that it lacks."""
        path = self._folder.last_replaced()
        if path is None or not (text := decode(read_bytes(path, MAX_FILE_BYTES))):
            return None, []
        return self._scenes.with_later_scenes(text, path.stat().st_mtime_ns)

    def _stage_guide(self, body: bytes, may_lengthen: bool) -> Message:
        text, facts = guide_patch(self._compiler, read_body(requests.Guide, body), may_lengthen)
        self._saver.stage_trial_only(text)
        return facts

    def _begin_backup(self) -> Message:
        self._end_backup()
        self._backup = Backup(self._compiler)
        return {"name": self._backup.file_name, "warnings": self._backup.manifest.warnings()}

    def _end_backup(self) -> None:
        if self._backup:
            self._backup.close()
            self._backup = None
