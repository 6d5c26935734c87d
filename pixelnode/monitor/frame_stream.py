"""The desks' whole frames, fetched from the node for as long as somebody records."""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress

from aiohttp import web

from pixelnode.errors import InputError
from pixelnode.monitor.gateway import BusyError
from pixelnode.monitor.node_link import FrozenError, NodeLink, Reply
from pixelnode.node.control.messages import encode

_POLL_S = 0.1
_MOST_STREAMS = 2
_STALLED_S = 20.0


class CapturedFrames:
    """The node buffers frames while anybody here is reading them."""

    def __init__(self, node: NodeLink) -> None:
        self._node = node
        self._readers = 0
        self._streams = 0

    async def batches(self) -> AsyncGenerator[Reply, None]:
        """Yield batches until the patch's channels change. The first has the channel map too.

        scenes/capture_buffer.py says what a batch holds. The caller must close this generator.
        """
        self._readers += 1
        try:
            batch = await self._node.ask("start_capture")
            while not batch.result.get("has_ended"):
                yield batch
                if not batch.result["has_more"]:
                    await asyncio.sleep(_POLL_S)
                batch = await self._batch_after(batch)
        finally:
            self._readers -= 1
            if not self._readers:
                with suppress(FrozenError):
                    await self._node.ask("stop_capture")

    async def handle(self, request: web.Request) -> web.StreamResponse:
        """GET /api/frames, for `pixelnode record`. Batches are framed as in node/control/messages.py."""
        if self._streams >= _MOST_STREAMS:
            raise BusyError
        response = web.StreamResponse(headers={"Content-Type": "application/octet-stream"})
        self._streams += 1
        try:
            async with aclosing(self.batches()) as batches:
                batch: Reply | None = await anext(batches)  # a refusal must come before the status is sent
                await response.prepare(request)
                with suppress(FrozenError, InputError, ConnectionError, TimeoutError):
                    while batch:
                        await asyncio.wait_for(
                            response.write(encode(batch.result, batch.payload)), _STALLED_S
                        )
                        batch = await anext(batches, None)
        finally:
            self._streams -= 1
        return response

    async def _batch_after(self, last: Reply) -> Reply:
        """A node that is held up for a moment still has the frames, so it is asked again."""
        give_up_s = time.monotonic() + _STALLED_S
        while True:
            try:
                return await self._node.ask(
                    "captured_frames", {key: last.result[key] for key in ("tape", "count")}
                )
            except FrozenError:
                if time.monotonic() > give_up_s:
                    raise
                await asyncio.sleep(_POLL_S)
