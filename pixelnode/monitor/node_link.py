"""The monitor's end of the line to the node."""

import asyncio
import itertools
import json
from typing import NamedTuple

from pixelnode.errors import InputError
from pixelnode.node.control.messages import HEADER, Message, encode

_REPLY_S = 2.0
_RELOAD_S = 90.0  # longer than the node lets a patch compile
_SLOW_OPERATIONS = ("reload", "try", "guide", "start_capture", "look")  # done away from the frame loop


class NeedsSetupError(InputError):
    """The node cannot open a patch's outputs with the boot settings and the rights that it has."""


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
        self._waiting: dict[int, asyncio.Future[tuple[Message, bytes, int]]] = {}
        self._is_overdue = False

    async def ask(self, operation: str, arguments: Message | None = None) -> Reply:
        """Raises InputError if the node refuses, and FrozenError if it does not answer."""
        # Nothing piles up for a frozen node, which would obey all of it when it wakes.
        if self._is_overdue:
            raise FrozenError
        request_id = next(self._ids)
        answered = self._waiting[request_id] = asyncio.get_running_loop().create_future()
        self._writer.write(encode({"id": request_id, "op": operation, "arguments": arguments or {}}))
        is_slow = operation in _SLOW_OPERATIONS
        await asyncio.wait([answered], timeout=_RELOAD_S if is_slow else _REPLY_S)
        if not answered.done():
            self._is_overdue = not is_slow
            raise FrozenError
        reply, payload, size = answered.result()
        if "error" in reply:
            raise (NeedsSetupError if reply.get("needs_setup") else InputError)(reply["error"])
        return Reply(reply["result"], payload, size)

    async def read_until_closed(self) -> None:
        while message := await read_message(self._reader):
            self._is_overdue = False
            self._waiting.pop(message[0]["id"]).set_result(message)


async def read_message(reader: asyncio.StreamReader) -> tuple[Message, bytes, int] | None:
    """With its payload and its whole size. None once the other end has gone."""
    try:
        text_size, payload_size = HEADER.unpack(await reader.readexactly(HEADER.size))
        message = json.loads(await reader.readexactly(text_size))
        return message, await reader.readexactly(payload_size), text_size + payload_size
    except (asyncio.IncompleteReadError, ConnectionError):
        return None
