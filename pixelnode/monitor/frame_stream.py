"""The desks' whole frames, fetched from the node for as long as somebody records."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress

from aiohttp import web

from pixelnode.monitor.gateway import BusyError
from pixelnode.monitor.node_link import FrozenError, NodeLink, Reply
from pixelnode.node.control.messages import encode

_POLL_S = 0.1
_MOST_STREAMS = 2
_STALLED_S = 20.0


async def batches(node: NodeLink) -> AsyncIterator[Reply]:
    """They end if the patch's channels change. scenes/tape.py says what they hold."""
    batch = first = await node.ask("tape")
    while batch.result["tape"] == first.result["tape"]:
        yield batch
        if not batch.result["has_more"]:
            await asyncio.sleep(_POLL_S)
        batch = await node.ask("tape", {"count": batch.result["count"]})


class FrameStreams:
    """GET /api/frames, for `pixelnode record`. Batches are framed as in node/control/messages.py."""

    def __init__(self, node: NodeLink) -> None:
        self._node = node
        self._open = 0

    async def handle(self, request: web.Request) -> web.StreamResponse:
        if self._open >= _MOST_STREAMS:
            raise BusyError
        response = web.StreamResponse(headers={"Content-Type": "application/octet-stream"})
        self._open += 1
        try:
            await response.prepare(request)
            with suppress(FrozenError, ConnectionError, TimeoutError):
                async for batch in batches(self._node):
                    await asyncio.wait_for(response.write(encode(batch.result, batch.payload)), _STALLED_S)
        finally:
            self._open -= 1
        return response
