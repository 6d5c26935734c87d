"""An error that carries its own HTTP answer."""

from pixelnode.node.control.messages import Message


class RefusedError(Exception):
    def __init__(self, status: int, body: Message) -> None:
        super().__init__(body["error"])
        self.status = status
        self.body = body
