"""The other nodes on the network, for the page's links. The search waits until a page wants it."""

import asyncio
import math
import subprocess
import sys
import time
from contextlib import suppress

from aiohttp import web

_FRESH_S = 10.0
_PATIENCE_S = 60.0


class Neighbours:
    def __init__(self) -> None:
        self._search: asyncio.Task[bytes | None] | None = None
        self._stale_s = -math.inf

    async def handle(self, request: web.Request) -> web.Response:
        if self._search is None or (self._search.done() and time.monotonic() >= self._stale_s):
            self._search = asyncio.create_task(self._find())
        if found := await asyncio.shield(self._search):
            return web.Response(body=found, content_type="application/json")
        reason = "this node cannot search the network; run `pixelnode find` on another computer"
        return web.json_response({"error": reason}, status=503)

    async def _find(self) -> bytes | None:
        """In a process of its own, so that the monitor need not carry an mDNS library for good."""
        found, command = None, [sys.executable, "-P", "-m", "pixelnode", "find", "--json"]
        with suppress(OSError):
            process = await asyncio.create_subprocess_exec(
                *command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            )
            try:
                found, _ = await asyncio.wait_for(process.communicate(), _PATIENCE_S)
            except TimeoutError:
                process.kill()
        self._stale_s = time.monotonic() + _FRESH_S
        return found
