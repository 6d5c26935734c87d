"""Reading, previewing and saving the patch, and the guided steps that try a draft."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import hdrs, web

from pixelnode.errors import InputError
from pixelnode.monitor.bodies import TooLongError, body_of, check_length
from pixelnode.monitor.editing.link import EditorLink
from pixelnode.monitor.editing.recording import PageRecording
from pixelnode.monitor.editing.saving import Saving
from pixelnode.monitor.editing.uploads import Uploads
from pixelnode.monitor.gateway import BusyError
from pixelnode.monitor.node_link import NodeLink
from pixelnode.monitor.refusal import RefusedError
from pixelnode.node.control.messages import Message
from pixelnode.patch.limits import MAX_FILE_BYTES, MAX_UPLOAD_BYTES

_DRAFT_BYTES = 2 * MAX_FILE_BYTES  # JSON makes a text longer
_RELAYED_LIMITS = {"open": 64, "preview": _DRAFT_BYTES, "export": _DRAFT_BYTES, "merge": 2 * _DRAFT_BYTES}
# The files come in base64, with their names. The editor checks their own size once it has decoded them.
_IMPORT_BYTES = MAX_UPLOAD_BYTES * 4 // 3 + 2**16
_MOST_HELD_BYTES = _DRAFT_BYTES


class PatchRoutes:
    def __init__(
        self, node: NodeLink, editor: EditorLink, saving: Saving, uploads: Uploads, recording: PageRecording
    ) -> None:
        self._node = node
        self._editor = editor
        self._saving = saving
        self._uploads = uploads
        self._recording = recording
        self._held_bytes = 0

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/patch", self._get),
            web.put("/api/patch", self._put),
            web.post("/api/editor/import", self._import),
            web.post("/api/editor/guide", self._guide),
            web.post("/api/editor/end-guide", self._end_guide),
            web.post("/api/editor/discard-waiting", self._discard_waiting),
            *(web.post(f"/api/editor/{name}", self._relay) for name in _RELAYED_LIMITS),
        ]

    async def _get(self, request: web.Request) -> web.Response:
        reply = await self._editor.ask("read")
        headers = {"ETag": reply.result["etag"]}
        return web.Response(body=reply.payload, content_type="text/plain", charset="utf-8", headers=headers)

    async def _put(self, request: web.Request) -> web.Response:
        if not (expected := request.headers.get(hdrs.IF_MATCH)):
            raise RefusedError(428, {"error": "send `If-Match`, with the ETag that GET /api/patch gave"})
        arguments = {"expected": expected, "replaces_waiting": request.query.get("replaces") == "waiting"}
        async with self._body(request, MAX_FILE_BYTES) as content:
            # A save that has begun is finished, even if its sender hangs up.
            saved = await asyncio.shield(self._saving.save_patch("stage_apply", arguments, content))
        return web.json_response(saved, headers={"ETag": saved["etag"]})

    async def _import(self, request: web.Request) -> web.Response:
        try:
            answer = await self._uploads.receive(
                request, _IMPORT_BYTES, lambda: self._editor.relay("import"), is_kept=False
            )
        except TooLongError:
            limit = f"the files are larger than the limit of {MAX_UPLOAD_BYTES // 2**20} MB"
            raise RefusedError(413, {"error": f"{limit}; use `pixelnode import`"}) from None
        return web.Response(body=answer, content_type="application/json")

    async def _discard_waiting(self, request: web.Request) -> web.Response:
        async with self._saving.turn:
            return web.json_response((await self._editor.ask("discard_waiting")).result)

    async def _guide(self, request: web.Request) -> web.Response:
        async with self._body(request, _DRAFT_BYTES) as body:
            self._recording.refuse_if_under_way()
            return web.json_response(await asyncio.shield(self._start_guide(body)))

    async def _start_guide(self, body: bytes) -> Message:
        """A line longer than the patch says is tried first. A Pi 5 takes only the one it was booted for."""
        async with self._saving.turn:
            for may_lengthen in (True, False):
                staged = await self._editor.ask("stage_guide", {"may_lengthen": may_lengthen}, body)
                try:
                    await self._node.ask("guide")
                    break
                except InputError:
                    if not staged.result["is_lengthened"]:
                        raise
                finally:
                    await self._editor.ask("discard")
            return staged.result

    async def _end_guide(self, request: web.Request) -> web.Response:
        async with self._saving.turn:
            return web.json_response((await self._node.ask("end_trial")).result)

    async def _relay(self, request: web.Request) -> web.Response:
        name = request.path.rpartition("/")[2]
        async with self._body(request, _RELAYED_LIMITS[name]) as body:
            answer = await self._editor.relay(name, body)
        return web.Response(body=answer, content_type="application/json")

    @asynccontextmanager
    async def _body(self, request: web.Request, limit_bytes: int) -> AsyncIterator[bytes]:
        """Each body is in memory until it is answered, so only so many bytes are taken at a time."""
        check_length(request, limit_bytes)
        size = request.content_length or (limit_bytes if request.body_exists else 0)
        if self._held_bytes and self._held_bytes + size > _MOST_HELD_BYTES:
            raise BusyError
        self._held_bytes += size
        try:
            yield await body_of(request, limit_bytes)
        finally:
            self._held_bytes -= size
