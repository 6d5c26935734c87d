"""The node's end of the line to the monitor. It never waits, whatever the other end does."""

import json
import socket
from collections.abc import Callable

from pixelnode.node.control.messages import HEADER, MAX_REQUEST_BYTES, Message, encode

Answer = tuple[Message, bytes]


class Link:
    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        self.is_open = True
        self._connection = connection
        self._incoming = bytearray()
        self._outgoing = bytearray()

    def serve(self, answer: Callable[[Message], Answer | None], has_time: Callable[[], bool]) -> bool:
        """Answer one request, and more while there is time. A monitor that does not read gets none.

        Return whether there was anything to do.
        """
        busy = bool(self._outgoing)
        try:
            self._flush()
            while not self._outgoing and (request := self._next_request()) is not None:
                busy = True
                if (answered := answer(request)) is not None:
                    self.reply(request, *answered)
                self._flush()
                if not has_time():
                    break
        except BlockingIOError:
            pass
        except OSError:
            self.close()
        return busy

    def reply(self, request: Message, message: Message, payload: bytes = b"") -> None:
        self._outgoing += encode({"id": request.get("id")} | message, payload)

    def close(self) -> None:
        self.is_open = False
        self._connection.close()

    def _flush(self) -> None:
        if self._outgoing:
            del self._outgoing[: self._connection.send(self._outgoing)]

    def _next_request(self) -> Message | None:
        while True:
            if len(self._incoming) >= HEADER.size:
                size = sum(HEADER.unpack_from(self._incoming))
                if size > MAX_REQUEST_BYTES:
                    raise ConnectionError("the request is too large")
                if len(self._incoming) >= HEADER.size + size:
                    return self._take(size)
            received = self._connection.recv(MAX_REQUEST_BYTES)
            if not received:
                raise ConnectionError("the monitor has gone")
            self._incoming += received

    def _take(self, size: int) -> Message:
        text = self._incoming[HEADER.size : HEADER.size + size]
        del self._incoming[: HEADER.size + size]
        try:
            request = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise ConnectionError("the request is not JSON") from error
        if not isinstance(request, dict):
            raise ConnectionError("the request is not an object")
        return request
