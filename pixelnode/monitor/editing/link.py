"""The monitor's connection to the editor's process, which has the files that the monitor may not touch."""

import asyncio
import socket
import subprocess
import sys
import time
from collections import deque
from typing import NamedTuple

from pixelnode.monitor.gateway import BusyError
from pixelnode.monitor.node_link import Reply, read_message
from pixelnode.monitor.refusal import RefusedError
from pixelnode.node.control.messages import Message, encode

_MOST_WAITING = 8
# An editor that owes an answer and is silent for this long makes the node unhealthy, and is then restarted.
# The largest patch compiles well within the first, and longer operations send a heartbeat.
UNHEALTHY_AFTER_S = 30.0
GIVE_UP_AFTER_S = 60.0


class EditorProcess(NamedTuple):
    process: "subprocess.Popen[bytes]"
    requests: socket.socket
    recording: socket.socket


def start_editor(settings: list[str], token: str | None) -> EditorProcess:
    """Call this while the monitor still has the node's rights. The process ends when its sockets close."""
    requests, their_requests = socket.socketpair()
    recording, their_recording = socket.socketpair()
    with their_requests, their_recording:
        descriptors = [their_requests.fileno(), their_recording.fileno()]
        command = [sys.executable, "-P", "-m", "pixelnode.editor", *map(str, descriptors), *settings]
        process = subprocess.Popen(command, pass_fds=descriptors, stdin=subprocess.DEVNULL)
    requests.sendall(encode({"token": token}))
    return EditorProcess(process, requests, recording)


class EditorLink:
    """One of the editor's two sockets. Its requests are answered in their order."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader = reader
        self._writer = writer
        self._waiting: deque[asyncio.Future[tuple[Message, bytes]]] = deque()
        self._heard_s = 0.0

    @property
    def silence_s(self) -> float:
        """Return for how long the editor has owed an answer and sent nothing."""
        return time.monotonic() - self._heard_s if self._waiting else 0.0

    async def ask(self, operation: str, arguments: Message | None = None, payload: bytes = b"") -> Reply:
        """Raises RefusedError."""
        if not self._waiting:
            self._heard_s = time.monotonic()
        answered = asyncio.get_running_loop().create_future()
        self._waiting.append(answered)
        self._writer.write(encode({"op": operation, "arguments": arguments or {}}, payload))
        reply, answer = await asyncio.shield(answered)
        if "refusal" in reply:
            raise RefusedError(reply["status"], reply["refusal"])
        return Reply(reply["result"], answer, len(answer))

    async def relay(self, operation: str, body: bytes = b"") -> bytes:
        """Pass a page's JSON to the editor, and return the JSON of its answer. Neither is read here."""
        if len(self._waiting) >= _MOST_WAITING:
            raise BusyError
        return (await self.ask(operation, payload=body)).payload

    async def read_until_closed(self) -> None:
        while message := await read_message(self._reader):
            self._heard_s = time.monotonic()
            if "is_working" not in message[0]:
                self._waiting.popleft().set_result(message[:2])

    def refuse_all(self, reason: str) -> None:
        """Answer the requests that wait, as the editor never will."""
        while self._waiting:
            self._waiting.popleft().set_result(({"status": 503, "refusal": {"error": reason}}, b""))
