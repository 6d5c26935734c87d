"""Backing the show up as one zip, and restoring it. Both are streamed, whatever the size of the scenes."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import hdrs, web

from pixelnode.monitor.access import Tickets
from pixelnode.monitor.editing.link import EditorLink
from pixelnode.monitor.editing.recording import PageRecording
from pixelnode.monitor.editing.saving import Saving
from pixelnode.monitor.editing.uploads import Uploads
from pixelnode.monitor.refusal import RefusedError
from pixelnode.node.control.messages import Message

_ROUTE = "/api/backup"
_LARGEST_BACKUP_BYTES = 2**40  # in practice the card's room is the limit
_STALLED_S = 60.0


class BackupRoutes:
    def __init__(
        self, editor: EditorLink, saving: Saving, uploads: Uploads, recording: PageRecording, tickets: Tickets
    ) -> None:
        self._editor = editor
        self._saving = saving
        self._uploads = uploads
        self._recording = recording
        self._tickets = tickets
        self._is_backing_up = False

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get(_ROUTE, self._download, allow_head=False),
            web.put(_ROUTE, self._restore),
            web.post("/api/editor/backup-link", self._link),
        ]

    async def _link(self, request: web.Request) -> web.Response:
        """A browser saves a large download only from a plain link, which cannot send the token."""
        async with self._backup() as facts:
            return web.json_response(facts | {"ticket": self._tickets.issue(_ROUTE)})

    async def _download(self, request: web.Request) -> web.StreamResponse:
        async with self._backup() as facts:
            disposition = f'attachment; filename="{facts["name"]}"'
            response = web.StreamResponse(
                headers={hdrs.CONTENT_TYPE: "application/zip", hdrs.CONTENT_DISPOSITION: disposition}
            )
            await response.prepare(request)
            try:
                while not (part := await self._editor.ask("read_backup")).result["has_ended"]:
                    if part.payload:
                        await asyncio.wait_for(response.write(part.payload), _STALLED_S)
            except (RefusedError, ConnectionError, TimeoutError):
                # The status has gone out, so only a broken connection can tell the client of the failure.
                if request.transport:
                    request.transport.abort()
        return response

    async def _restore(self, request: web.Request) -> web.Response:
        self._recording.refuse_if_under_way()
        restored = await self._uploads.receive(
            request, _LARGEST_BACKUP_BYTES, lambda: self._saving.save_patch("stage_restore"), is_kept=True
        )
        return web.json_response(restored)

    @asynccontextmanager
    async def _backup(self) -> AsyncIterator[Message]:
        if self._is_backing_up:
            raise RefusedError(409, {"error": "another backup is being downloaded; wait for that"})
        self._is_backing_up = True
        try:
            yield (await self._editor.ask("begin_backup")).result
        finally:
            self._is_backing_up = False
            await self._editor.ask("end_backup")
