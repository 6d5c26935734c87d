"""Runs the web server for as long as the line to the node is open."""

import asyncio
import codecs
import logging
import os
import socket
import sys

from aiohttp import web

from pixelnode.monitor.access import Access
from pixelnode.monitor.connections import accept_forever
from pixelnode.monitor.editing.editing import Editing
from pixelnode.monitor.editing.link import EditorProcess
from pixelnode.monitor.frame_stream import CapturedFrames
from pixelnode.monitor.gateway import Gateway
from pixelnode.monitor.node_link import NodeLink
from pixelnode.monitor.routes import Routes, read_page_files, refusing_odd_expectations

_KEEP_ALIVE_S = 15.0


class Server:
    def __init__(self, host: str, token: str | None, editor: EditorProcess | None) -> None:
        """Reads all that it will need from the disk."""
        self._access = Access(host, token)
        self._editor = editor
        self._page_files = read_page_files()
        for codec in ("idna", "punycode"):  # or Python imports them at the first URL with a foreign name
            codecs.lookup(codec)

    def run(self, link_socket: socket.socket, listener: socket.socket) -> None:
        # Malformed requests are routine, and aiohttp would format a traceback for each.
        logging.getLogger("aiohttp").setLevel(logging.CRITICAL)
        asyncio.run(self._serve(link_socket, listener))

    async def _serve(self, link_socket: socket.socket, listener: socket.socket) -> None:
        link = NodeLink(*await asyncio.open_connection(sock=link_socket))
        tasks: list[asyncio.Task[str | None]] = [asyncio.create_task(link.read_until_closed())]
        frames = CapturedFrames(link)
        editing = await Editing.connect(self._editor, link, frames) if self._editor else None
        if editing:
            tasks.append(asyncio.create_task(editing.run()))
        routes = Routes(Gateway(link), self._access, self._page_files, frames, editing)
        runner = web.AppRunner(
            routes.application(),
            access_log=None,
            auto_decompress=False,
            handler_cancellation=True,
            keepalive_timeout=_KEEP_ALIVE_S,
        )
        await runner.setup()
        assert runner.server
        runner.server.request_handler = refusing_odd_expectations(runner.server.request_handler)
        tasks.append(asyncio.create_task(accept_forever(listener, runner.server, routes.viewers)))
        if cause := await next(asyncio.as_completed(tasks)):
            print(cause, file=sys.stderr, flush=True)  # the node logs our last line
        # The node or the editor has gone. The next monitor needs the port, so no client is waited for.
        os._exit(0)
