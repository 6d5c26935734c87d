"""The monitor's end of the line to the editor's process, which has the files that it may not touch."""

import asyncio
import socket
import subprocess
import sys

from pixelnode.monitor.gateway import BusyError
from pixelnode.monitor.node_link import Reply, read_message
from pixelnode.node.control.messages import Message, encode

_MOST_WAITING = 8


class RefusedError(Exception):
    def __init__(self, status: int, body: Message) -> None:
        super().__init__(body["error"])
        self.status, self.body = status, body


def start_editor(settings: list[str], token: str | None) -> socket.socket:
    """While the monitor still has the node's rights. The process ends when this socket closes."""
    ours, theirs = socket.socketpair()
    with theirs:
        command = [sys.executable, "-P", "-m", "pixelnode.editor", str(theirs.fileno()), *settings]
        subprocess.Popen(command, pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL)
    ours.sendall(encode({"token": token}))
    return ours


class EditorLink:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer
        self._waiting: list[asyncio.Future[tuple[Message, bytes]]] = []

    @property
    def is_busy(self) -> bool:
        return len(self._waiting) >= _MOST_WAITING

    async def ask(self, operation: str, arguments: Message | None = None, payload: bytes = b"") -> Reply:
        """Raises RefusedError."""
        answered = asyncio.get_running_loop().create_future()
        self._waiting.append(answered)
        self._writer.write(encode({"op": operation, "arguments": arguments or {}}, payload))
        reply, answer = await asyncio.shield(answered)
        if "refusal" in reply:
            raise RefusedError(reply["status"], reply["refusal"])
        return Reply(reply["result"], answer, len(answer))

    async def relay(self, operation: str, body: bytes) -> bytes:
        """A page's JSON there and back, unread."""
        if self.is_busy:
            raise BusyError
        return (await self.ask(operation, payload=body)).payload

    async def read_until_closed(self) -> None:
        while message := await read_message(self._reader):
            self._waiting.pop(0).set_result(message[:2])
