"""The WebSocket that feeds the page.

The page sends the word "frame" or "status" and gets one, so a slow page gets fewer and nothing
queues up for it. Messages to it are framed as in node/control/messages.py; their "kind" is frame, status,
frozen, or layout, which comes unasked before the first frame of each patch.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from aiohttp import WSCloseCode, web

from pixelnode.errors import InputError
from pixelnode.monitor.gateway import Gateway
from pixelnode.monitor.node_link import FrozenError
from pixelnode.node.control.messages import Message, encode

MAX_VIEWERS = 16
# A page that is shown asks twice a second. One that has been quiet this long is stalled or gone.
QUIET_S = 20.0
_LONGEST_WORD_BYTES = 64


class Viewer:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._socket = web.WebSocketResponse(timeout=1, compress=False, max_msg_size=_LONGEST_WORD_BYTES)
        self._wanted = {"frame": asyncio.Event(), "status": asyncio.Event()}
        self._layout_reloads: int | None = None

    async def serve(self, request: web.Request) -> web.WebSocketResponse:
        try:
            await self._socket.prepare(request)
        except ValueError as error:
            raise InputError("the WebSocket handshake is malformed; its headers must be ASCII") from error
        tasks = [
            asyncio.create_task(self._listen()),
            asyncio.create_task(self._supply("frame", self._send_frame)),
            asyncio.create_task(self._supply("status", self._send_status)),
        ]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            if transport := request.transport:
                transport.abort()  # a polite close would wait for a stalled client to read
        return self._socket

    async def _listen(self) -> None:
        with suppress(TimeoutError, ConnectionError):
            while True:
                async with asyncio.timeout(QUIET_S):
                    word = (await self._socket.receive()).data
                    if not (isinstance(word, str) and word in self._wanted):
                        await self._socket.close(
                            code=WSCloseCode.UNSUPPORTED_DATA, message=b'send "frame" or "status"'
                        )
                        return
                self._wanted[word].set()

    async def _supply(self, word: str, send: Callable[[], Awaitable[None]]) -> None:
        wanted = self._wanted[word]
        with suppress(TimeoutError, ConnectionError):
            while await wanted.wait():
                wanted.clear()
                async with asyncio.timeout(QUIET_S):
                    try:
                        await send()
                    except FrozenError as error:
                        if word == "frame":
                            wanted.set()
                        else:
                            await self._socket.send_bytes(encode({"kind": "frozen", "error": str(error)}))

    async def _send_status(self) -> None:
        await self._send("status", await self._gateway.status())

    async def _send_frame(self) -> None:
        frame = await self._gateway.frame.ask()
        while frame.result["reloads"] != self._layout_reloads:
            self._layout_reloads, outline = await self._gateway.outline(frame.result["reloads"])
            await self._send(
                "layout", {"reloads": self._layout_reloads} | outline.layout, outline.layout_payload
            )
            frame = await self._gateway.frame.ask()
        await self._send("frame", frame.result, frame.payload)

    async def _send(self, kind: str, message: Message, payload: bytes = b"") -> None:
        await self._socket.send_bytes(encode({"kind": kind} | message, payload))
