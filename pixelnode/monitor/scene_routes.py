"""Recording, uploading, naming and deleting scenes. Each ends in an ordinary save of the patch."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from aiohttp import web

from pixelnode.errors import InputError
from pixelnode.monitor.bodies import arguments_of, parts_of
from pixelnode.monitor.editor_link import EditorLink, RefusedError
from pixelnode.monitor.frame_stream import batches
from pixelnode.monitor.node_link import FrozenError, NodeLink
from pixelnode.node.control.messages import Message

_LARGEST_UPLOAD_BYTES = 2**31
_FAILURES = (InputError, RefusedError, FrozenError)


class SceneRoutes:
    def __init__(
        self, node: NodeLink, editor: EditorLink, save: Callable[[bytes, str], Awaitable[Message]]
    ) -> None:
        self._node, self._editor, self._save = node, editor, save
        self._is_making = False
        self._change_turn = asyncio.Lock()
        self._recording: Message | None = None
        self._stop = asyncio.Event()
        self._recorder: asyncio.Task[Message] | None = None

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/scenes/recording", self._state),
            web.post("/api/scenes/record", self._start_recording),
            web.post("/api/scenes/stop", self._stop_recording),
            web.post("/api/scenes/snapshot", self._snapshot),
            web.put("/api/scenes/upload", self._upload),
            *(web.post(f"/api/scenes/{change}", self._changed) for change in ("rename", "delete", "idle")),
        ]

    async def _state(self, request: web.Request) -> web.Response:
        last = self._recorder.result() if self._recorder and self._recorder.done() else None
        return web.json_response({"recording": self._recording, "last": last})

    async def _start_recording(self, request: web.Request) -> web.Response:
        name = _text(await arguments_of(request), "name")
        await self._begin(name, is_recording=True)
        self._recording = {"name": name, "seconds": 0, "has_begun": False}
        self._stop.clear()
        self._recorder = asyncio.create_task(self._record(name))
        return web.json_response({"recording": self._recording})

    async def _stop_recording(self, request: web.Request) -> web.Response:
        if not (self._recorder and self._recording):
            raise InputError("nothing is being recorded")
        self._stop.set()
        outcome = await asyncio.shield(self._recorder)
        return web.json_response(outcome, status=400 if "error" in outcome else 200)

    async def _record(self, name: str) -> Message:
        """It goes on when the page is closed. Whatever ends it, what has been recorded is kept."""
        cut_short: str | None = "the patch's channels have changed"
        try:
            async for batch in batches(self._node):
                written = await self._editor.ask("write_scene", {"batch": batch.result}, batch.payload)
                self._recording = {"name": name} | written.result
                if self._stop.is_set():
                    cut_short = None
                    break
        except _FAILURES as error:
            cut_short = str(error)
        try:
            return await self._keep(name) | {"cut_short": cut_short}
        except _FAILURES as error:
            return {"name": name, "error": str(error)}
        finally:
            self._recording = None

    async def _snapshot(self, request: web.Request) -> web.Response:
        name = _text(await arguments_of(request), "name")
        look = await self._node.ask("look")
        async with self._making(name):
            await self._editor.ask("write_scene", {"is_still": True}, look.payload)
        return web.json_response(await asyncio.shield(self._keep(name)))

    async def _upload(self, request: web.Request) -> web.Response:
        name = _text(dict(request.query), "name")
        async with self._making(name):
            async for part in parts_of(request, _LARGEST_UPLOAD_BYTES):
                await self._editor.ask("write_scene", None, part)
        return web.json_response(await asyncio.shield(self._keep(name)))

    async def _changed(self, request: web.Request) -> web.Response:
        change, arguments = request.path.rpartition("/")[2], await arguments_of(request)
        is_cleared = change == "idle" and arguments.get("scene", "") is None
        keys = {"scene": None if is_cleared else _text(arguments, "scene")}
        if change == "rename":
            keys["name"] = _text(arguments, "name")
        return web.json_response(await asyncio.shield(self._change(change, **keys)))

    async def _change(self, change: str, **keys: str | None) -> Message:
        async with self._change_turn:
            edited = await self._editor.ask("edit_scenes", {"change": change, **keys})
            saved = await self._save(edited.payload, edited.result["etag"])
            if change == "delete":
                await self._editor.ask("delete_scene_file", {"file": edited.result["file"]})
            return {"etag": saved["etag"]}

    async def _begin(self, name: str, is_recording: bool) -> None:
        if self._is_making:
            raise RefusedError(409, {"error": "another scene is being recorded or uploaded; wait for that"})
        self._is_making = True
        try:
            await self._editor.ask("begin_scene", {"name": name, "is_recording": is_recording})
        except BaseException:
            await self._abandon()
            raise

    @asynccontextmanager
    async def _making(self, name: str) -> AsyncIterator[None]:
        await self._begin(name, is_recording=False)
        try:
            yield
        except BaseException:  # also when the sender hangs up
            await self._abandon()
            raise

    async def _abandon(self) -> None:
        self._is_making = False  # the editor's process takes requests in their order
        await self._editor.ask("abandon_scene")

    async def _keep(self, name: str) -> Message:
        try:
            kept = (await self._editor.ask("keep_scene")).result
        finally:
            self._is_making = False
        try:
            return {"name": name} | kept | await self._change("add", name=name, file=kept["file"])
        except _FAILURES as error:
            raise InputError(
                f"the scene is saved as {kept['file']}, but is not in the patch: {error}"
            ) from None


def _text(arguments: Message, key: str) -> str:
    value = arguments.get(key)
    if not (isinstance(value, str) and value.strip() and value.isprintable()):
        raise InputError(f"`{key}` is missing; give it as plain text")
    return value.strip()
