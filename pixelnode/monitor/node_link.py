"""The monitor's end of the line to the node."""

import asyncio
import itertools
import json
from contextlib import suppress
from typing import NamedTuple

from pixelnode.errors import InputError
from pixelnode.node.control.messages import HEADER, Message, encode

_REPLY_S = 2.0
_RELOAD_S = 90.0  # longer than the node lets a patch compile


class FrozenError(Exception):
    def __init__(self) -> None:
        super().__init__("the node's frame loop does not answer; if this lasts, restart the node")


class Reply(NamedTuple):
    result: Message
    payload: bytes
    size: int  # of the whole message, which is a measure of the node's work


class NodeLink:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer
        self._ids = itertools.count()
        self._waiting: dict[int, asyncio.Future[tuple[bytes, Message, int]]] = {}
        self._is_overdue = False

    async def ask(self, operation: str, arguments: Message | None = None) -> Reply:
        """Raises InputError if the node refuses, and FrozenError if it does not answer."""
        # Nothing piles up for a frozen node, which would obey all of it when it wakes.
        if self._is_overdue:
            raise FrozenError
        request_id = next(self._ids)
        answered = self._waiting[request_id] = asyncio.get_running_loop().create_future()
        self._writer.write(encode({"id": request_id, "op": operation, "arguments": arguments or {}}))
        await asyncio.wait([answered], timeout=_RELOAD_S if operation == "reload" else _REPLY_S)
        if not answered.done():
            self._is_overdue = operation != "reload"
            raise FrozenError
        payload, reply, size = answered.result()
        if "error" in reply:
            raise InputError(reply["error"])
        return Reply(reply["result"], payload, size)

    async def read_until_closed(self) -> None:
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                text_size, payload_size = HEADER.unpack(await self._reader.readexactly(HEADER.size))
                reply = json.loads(await self._reader.readexactly(text_size))
                payload = await self._reader.readexactly(payload_size)
                self._is_overdue = False
                self._waiting.pop(reply["id"]).set_result((payload, reply, text_size + payload_size))
