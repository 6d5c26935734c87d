"""Reading, previewing and saving the patch.

A save has three steps: the editor's process checks the text and writes it beside the patch, the node runs
it, and only then does it take the patch's name. Whichever step fails, the file is a patch that has run.
"""

import asyncio

from aiohttp import hdrs, web

from pixelnode.errors import InputError
from pixelnode.monitor.bodies import body_of
from pixelnode.monitor.editor_link import EditorLink, RefusedError
from pixelnode.monitor.gateway import BusyError
from pixelnode.monitor.node_link import FrozenError, NeedsSetupError, NodeLink
from pixelnode.node.control.messages import Message
from pixelnode.patch.limits import MAX_FILE_BYTES

# JSON makes a text longer, and base64 a file.
_DRAFT_BYTES = 2 * MAX_FILE_BYTES
_PAGE_LIMITS = {"open": 64, "preview": _DRAFT_BYTES, "export": _DRAFT_BYTES, "import": 12 * MAX_FILE_BYTES}
_MOST_BODIES = 4


class PatchRoutes:
    def __init__(self, node: NodeLink, editor: EditorLink) -> None:
        self._node, self._editor = node, editor
        self._trial_turn = asyncio.Lock()
        self._bodies = 0

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/patch", self._get),
            web.put("/api/patch", self._put),
            web.post("/api/editor/guide", self._guide),
            web.post("/api/editor/end-guide", self._end_guide),
            *(web.post(f"/api/editor/{name}", self._relay) for name in _PAGE_LIMITS),
        ]

    async def _get(self, request: web.Request) -> web.Response:
        reply = await self._editor.ask("read")
        headers = {"ETag": reply.result["etag"]}
        return web.Response(body=reply.payload, content_type="text/plain", charset="utf-8", headers=headers)

    async def _put(self, request: web.Request) -> web.Response:
        if not (expected := request.headers.get(hdrs.IF_MATCH)):
            raise RefusedError(428, {"error": "send `If-Match`, with the ETag that GET /api/patch gave"})
        content = await self._body(request, MAX_FILE_BYTES)
        # A save that has begun is finished, even if its sender hangs up.
        saved = await asyncio.shield(self.save(content, expected))
        return web.json_response(saved, headers={"ETag": saved["etag"]})

    async def save(self, content: bytes, expected: str) -> Message:
        async with self._trial_turn:
            staged = await self._editor.ask("stage", {"expected": expected}, content)
            try:
                await self._node.ask("try")
            except NeedsSetupError as error:
                raise RefusedError(
                    409, (await self._editor.ask("set_aside", {"why": str(error)})).result
                ) from None
            except (InputError, FrozenError):
                await self._editor.ask("discard")
                raise
            try:
                saved = await self._editor.ask("commit")
            except RefusedError:
                await self._node.ask("end_trial")
                raise
            running = await self._node.ask("keep_trial")
            if not running.result["runs"]:  # a reload came between
                running = await self._node.ask("reload")
            return saved.result | staged.result | {"reloads": running.result["reloads"]}

    async def _guide(self, request: web.Request) -> web.Response:
        return web.json_response(
            await asyncio.shield(self._start_guide(await self._body(request, _DRAFT_BYTES)))
        )

    async def _start_guide(self, body: bytes) -> Message:
        """A line longer than the patch says is tried first. A Pi 5 takes only the one it was booted for."""
        async with self._trial_turn:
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
        async with self._trial_turn:
            return web.json_response((await self._node.ask("end_trial")).result)

    async def _relay(self, request: web.Request) -> web.Response:
        name = request.path.rpartition("/")[2]
        answer = await self._editor.relay(name, await self._body(request, _PAGE_LIMITS[name]))
        return web.Response(body=answer, content_type="application/json")

    async def _body(self, request: web.Request, limit_bytes: int) -> bytes:
        if self._bodies >= _MOST_BODIES:
            raise BusyError
        self._bodies += 1
        try:
            return await body_of(request, limit_bytes)
        finally:
            self._bodies -= 1
