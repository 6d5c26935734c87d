"""Runs the web server for as long as the line to the node is open."""

import asyncio
import codecs
import logging
import os
import socket

from aiohttp import web

from pixelnode.monitor.access import Access
from pixelnode.monitor.connections import accept_forever
from pixelnode.monitor.editor_link import EditorLink
from pixelnode.monitor.gateway import Gateway
from pixelnode.monitor.node_link import NodeLink
from pixelnode.monitor.patch_routes import PatchRoutes
from pixelnode.monitor.routes import Routes, read_page_files, refusing_odd_expectations
from pixelnode.monitor.scene_routes import SceneRoutes

_KEEP_ALIVE_S = 15.0


class Server:
    def __init__(self, host: str, token: str | None, editor_socket: socket.socket | None) -> None:
        """Reads all that it will need from the disk."""
        self._access = Access(host, token)
        self._editor_socket = editor_socket
        self._page_files = read_page_files()
        for codec in ("idna", "punycode"):  # or Python imports them at the first URL with a foreign name
            codecs.lookup(codec)

    def run(self, link_socket: socket.socket, listener: socket.socket) -> None:
        # Malformed requests are routine, and aiohttp would format a traceback for each.
        logging.getLogger("aiohttp").setLevel(logging.CRITICAL)
        asyncio.run(self._serve(link_socket, listener))

    async def _serve(self, link_socket: socket.socket, listener: socket.socket) -> None:
        link = NodeLink(*await asyncio.open_connection(sock=link_socket))
        tasks, editing = [asyncio.create_task(link.read_until_closed())], []
        if self._editor_socket:
            editor = EditorLink(*await asyncio.open_connection(sock=self._editor_socket))
            tasks.append(asyncio.create_task(editor.read_until_closed()))
            patch = PatchRoutes(link, editor)
            editing = patch.routes() + SceneRoutes(link, editor, patch.save).routes()
        routes = Routes(Gateway(link), self._access, self._page_files, editing)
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
        await next(asyncio.as_completed(tasks))
        # The node or the editor has gone. The next monitor needs the port, so no client is waited for.
        os._exit(0)
