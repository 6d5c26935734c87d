"""Recording, keeping, uploading, renaming and deleting scenes. Each ends in an ordinary save of the patch."""

import asyncio

from aiohttp import web

from pixelnode.errors import InputError
from pixelnode.monitor.bodies import arguments_of
from pixelnode.monitor.editing.link import EditorLink
from pixelnode.monitor.editing.recording import PageRecording
from pixelnode.monitor.editing.saving import Saving
from pixelnode.monitor.editing.uploads import Uploads
from pixelnode.monitor.node_link import NodeLink
from pixelnode.node.control.messages import Message

_LARGEST_SCENE_BYTES = 2**31


class SceneRoutes:
    """Whatever changes the folder is shielded, so that it is finished even if its sender hangs up."""

    def __init__(
        self, node: NodeLink, editor: EditorLink, saving: Saving, uploads: Uploads, recording: PageRecording
    ) -> None:
        self._node = node
        self._editor = editor
        self._saving = saving
        self._uploads = uploads
        self._recording = recording

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/scenes/recording", self._recording_state),
            web.post("/api/scenes/record", self._start_recording),
            web.post("/api/scenes/stop", self._stop_recording),
            web.post("/api/scenes/snapshot", self._snapshot),
            web.post("/api/scenes/keep", self._keep),
            web.put("/api/scenes/upload", self._upload),
            web.post("/api/scenes/rename", self._rename),
            web.post("/api/scenes/delete", self._delete),
            web.post("/api/scenes/idle", self._set_idle),
            web.get("/api/scenes/unused", self._unused_files),
            web.post("/api/scenes/add-unused", self._add_unused),
            web.post("/api/scenes/delete-unused", self._delete_unused),
        ]

    async def _recording_state(self, request: web.Request) -> web.Response:
        return web.json_response({"recording": self._recording.progress, "last": self._recording.last})

    async def _start_recording(self, request: web.Request) -> web.Response:
        name = _text(await arguments_of(request), "name")
        return web.json_response({"recording": await asyncio.shield(self._recording.start(name))})

    async def _stop_recording(self, request: web.Request) -> web.Response:
        outcome = await self._recording.stop()
        return web.json_response(outcome, status=400 if "error" in outcome else 200)

    async def _snapshot(self, request: web.Request) -> web.Response:
        name = _text(await arguments_of(request), "name")
        self._recording.refuse_if_under_way()
        look = await self._node.ask("look")

        async def keep() -> Message:
            arguments = {"name": name, "encoded_map": look.result["map"]}
            written = (await self._editor.ask("snapshot", arguments, look.payload)).result
            return written | await self._recording.add_to_patch(written["file"], name)

        return web.json_response(await asyncio.shield(keep()))

    async def _keep(self, request: web.Request) -> web.Response:
        arguments = await arguments_of(request, nested="keys")
        name = _text(arguments, "name")
        if not isinstance(keys := arguments.get("keys"), dict):
            raise InputError('`keys` is missing; give it as in {"color": "orange"}')
        saved = await asyncio.shield(self._saving.change_scenes("stage_keep", {"name": name, "keys": keys}))
        return web.json_response({"lost": 0} | saved)

    async def _upload(self, request: web.Request) -> web.Response:
        name = _text(dict(request.query), "name")
        self._recording.refuse_if_under_way()
        await self._editor.ask("check_new_scene", {"name": name, "may_refill": True})

        async def keep() -> Message:
            kept = (await self._editor.ask("keep_scene_upload", {"name": name})).result
            return {"lost": 0} | await self._recording.add_to_patch(kept["file"], name, may_refill=True)

        return web.json_response(
            await self._uploads.receive(request, _LARGEST_SCENE_BYTES, keep, is_kept=True)
        )

    async def _rename(self, request: web.Request) -> web.Response:
        arguments = await arguments_of(request)
        return await self._change(
            "stage_rename", scene=_text(arguments, "scene"), name=_text(arguments, "name")
        )

    async def _delete(self, request: web.Request) -> web.Response:
        return await self._change("stage_delete", scene=_text(await arguments_of(request), "scene"))

    async def _set_idle(self, request: web.Request) -> web.Response:
        arguments = await arguments_of(request)
        is_cleared = arguments.get("scene", "") is None
        return await self._change("stage_idle", scene=None if is_cleared else _text(arguments, "scene"))

    async def _unused_files(self, request: web.Request) -> web.Response:
        return web.json_response((await self._editor.ask("unused_files")).result)

    async def _add_unused(self, request: web.Request) -> web.Response:
        return await self._change("stage_add", file=_text(await arguments_of(request), "file"))

    async def _delete_unused(self, request: web.Request) -> web.Response:
        file = _text(await arguments_of(request), "file")
        # A save that is under way may be about to name the file.
        async with self._saving.turn:
            return web.json_response((await self._editor.ask("delete_unused", {"file": file})).result)

    async def _change(self, stage: str, **arguments: str | None) -> web.Response:
        return web.json_response(await asyncio.shield(self._saving.change_scenes(stage, arguments)))


def _text(arguments: Message, key: str) -> str:
    value = arguments.get(key)
    if not (isinstance(value, str) and value.strip() and value.isprintable()):
        raise InputError(f"`{key}` is missing; give it as plain text")
    return value.strip()
