"""Streams a request's body to the card through the editor's process, one upload at a time."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

from aiohttp import web

from pixelnode.monitor.bodies import check_length, parts_of
from pixelnode.monitor.editing.link import EditorLink
from pixelnode.monitor.refusal import RefusedError

_Result = TypeVar("_Result")


class Uploads:
    def __init__(self, editor: EditorLink) -> None:
        self._editor = editor
        self._is_taken = False

    async def receive(
        self, request: web.Request, limit_bytes: int, use: Callable[[], Awaitable[_Result]], is_kept: bool
    ) -> _Result:
        """Return the result of `use`, which is called once the body is whole, even if the sender hangs up."""
        check_length(request, limit_bytes)
        if self._is_taken:
            raise RefusedError(409, {"error": "another upload is under way; wait for that"})
        self._is_taken = True
        try:
            await self._editor.ask("begin_upload", {"size": request.content_length or 0, "is_kept": is_kept})
            async for part in parts_of(request, limit_bytes):
                await self._editor.ask("write_upload", payload=part)
            await self._editor.ask("finish_upload")
        except BaseException:  # also when the sender hangs up
            await self._release()
            raise
        return await asyncio.shield(self._use_and_release(use))

    async def _use_and_release(self, use: Callable[[], Awaitable[_Result]]) -> _Result:
        try:
            return await use()
        finally:
            await self._release()

    async def _release(self) -> None:
        self._is_taken = False  # the editor takes requests in their order, so the next upload may begin
        await self._editor.ask("remove_upload")
