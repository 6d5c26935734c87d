"""The part of the monitor that `web.edit` turns on: its routes, and the watch over the editor's process."""

import asyncio
import subprocess
from contextlib import suppress

from aiohttp import web

from pixelnode.monitor.access import Tickets
from pixelnode.monitor.editing.backup_routes import BackupRoutes
from pixelnode.monitor.editing.link import GIVE_UP_AFTER_S, UNHEALTHY_AFTER_S, EditorLink, EditorProcess
from pixelnode.monitor.editing.patch_routes import PatchRoutes
from pixelnode.monitor.editing.recording import PageRecording
from pixelnode.monitor.editing.saving import Saving
from pixelnode.monitor.editing.scene_routes import SceneRoutes
from pixelnode.monitor.editing.uploads import Uploads
from pixelnode.monitor.frame_stream import CapturedFrames
from pixelnode.monitor.node_link import NodeLink

_WATCH_S = 1.0
_LAST_ANSWERS_S = 0.1
_RESTARTING = "the editor's process has stopped, and is being restarted; try again in a moment"


class Editing:
    def __init__(
        self,
        process: "subprocess.Popen[bytes]",
        links: tuple[EditorLink, EditorLink],
        node: NodeLink,
        frames: CapturedFrames,
    ) -> None:
        editor, recording_link = self._links = links
        self._process = process
        self.tickets = Tickets()
        saving = Saving(node, editor)
        uploads = Uploads(editor)
        self._recording = recording = PageRecording(frames, editor, recording_link, saving)
        self.routes: list[web.RouteDef] = [
            *PatchRoutes(node, editor, saving, uploads, recording).routes(),
            *SceneRoutes(node, editor, saving, uploads, recording).routes(),
            *BackupRoutes(editor, saving, uploads, recording, self.tickets).routes(),
        ]

    @classmethod
    async def connect(cls, editor: EditorProcess, node: NodeLink, frames: CapturedFrames) -> "Editing":
        requests = EditorLink(*await asyncio.open_connection(sock=editor.requests))
        recording = EditorLink(*await asyncio.open_connection(sock=editor.recording))
        return cls(editor.process, (requests, recording), node, frames)

    def faults(self) -> list[str]:
        if self._silence_s() < UNHEALTHY_AFTER_S:
            return []
        return ["the editor's process does not answer; if this lasts, check the SD card"]

    async def run(self) -> str | None:
        """Return once the editor's process has ended or stalled, with the cause unless it printed one."""
        readers = [asyncio.create_task(link.read_until_closed()) for link in self._links]
        recovery = asyncio.create_task(self._recording.add_interrupted())
        while not any(each.done() for each in readers) and self._silence_s() < GIVE_UP_AFTER_S:
            await asyncio.wait(readers, timeout=_WATCH_S, return_when=asyncio.FIRST_COMPLETED)
        has_ended = any(each.done() for each in readers)
        for task in (recovery, *readers):
            task.cancel()
        for link in self._links:
            link.refuse_all(_RESTARTING)
        await asyncio.sleep(_LAST_ANSWERS_S)
        if not has_ended:
            return f"the editor's process did not answer for {GIVE_UP_AFTER_S:g} s"
        with suppress(subprocess.TimeoutExpired):
            if (status := self._process.wait(_WATCH_S)) < 0:
                return f"the editor's process was ended by signal {-status}"
        return None

    def _silence_s(self) -> float:
        return max(link.silence_s for link in self._links)
