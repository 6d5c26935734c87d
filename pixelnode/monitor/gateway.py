"""Rations what is asked of the node, because every request costs its frame loop time.

Nothing is asked until a client wants it. Clients that want the same thing share one answer, and
a large answer earns the node a longer rest.
"""

import asyncio
import math
import pickle
import time

from pixelnode.monitor.node_link import NodeLink, Reply
from pixelnode.node.control.messages import Message
from pixelnode.node.report.facts import Facts, Outline
from pixelnode.node.report.status import health, status

_CONTROL_REST_S = 0.04
_RELOAD_REST_S = 0.5
_MOST_WAITING_CONTROLS = 32


class BusyError(Exception):
    def __init__(self) -> None:
        super().__init__("too many requests are waiting; send fewer, and try again")


class SharedQuestion:
    def __init__(self, link: NodeLink, operation: str, rest_s: float, bytes_per_s: float = math.inf) -> None:
        self._link, self._operation = link, operation
        self._rest_s, self._bytes_per_s = rest_s, bytes_per_s
        self._allowed_s = 0.0
        self._turn = asyncio.Lock()
        self._next: asyncio.Task[Reply] | None = None

    async def ask(self) -> Reply:
        """The answer is always newer than this call, so a client sees what its last control did."""
        if self._next is None:
            self._next = asyncio.create_task(self._ask_in_turn())
        return await asyncio.shield(self._next)

    async def _ask_in_turn(self) -> Reply:
        async with self._turn:
            await asyncio.sleep(self._allowed_s - time.monotonic())
            self._next, asked_s = None, time.monotonic()
            self._allowed_s = asked_s + self._rest_s
            reply = await self._link.ask(self._operation)
            self._allowed_s = max(self._allowed_s, asked_s + reply.size / self._bytes_per_s)
            return reply


class Gateway:
    def __init__(self, link: NodeLink) -> None:
        self._faults = SharedQuestion(link, "faults", 0.1)
        self._counters = SharedQuestion(link, "counters", 0.5, bytes_per_s=50_000)
        self.frame = SharedQuestion(link, "frame", 0.05, bytes_per_s=2_500_000)
        self.reload = SharedQuestion(link, "reload", _RELOAD_REST_S)
        self.link = link
        self._outline: tuple[int, Outline] | None = None
        self._outline_turn = asyncio.Lock()
        self._status: tuple[Reply, Message] | None = None
        self._control_turn = asyncio.Lock()
        self._control_allowed_s = 0.0
        self._waiting_controls = 0

    async def health(self) -> Message:
        return health((await self._faults.ask()).result["faults"])

    async def status(self) -> Message:
        """Worded here, once for all who share the answer, so that the frame loop only counts."""
        while True:
            counted = await self._counters.ask()
            reloads, outline = await self.outline(counted.result["reloads"])
            if reloads == counted.result["reloads"]:
                break
        if self._status is None or self._status[0] is not counted:
            self._status = counted, status(Facts(outline, pickle.loads(counted.payload)))
        return self._status[1]

    async def outline(self, reloads: int) -> tuple[int, Outline]:
        """The outline after that many reloads or a later one, and which it is."""
        async with self._outline_turn:
            if self._outline is None or self._outline[0] < reloads:
                reply = await self.link.ask("outline")
                self._outline = reply.result["reloads"], pickle.loads(reply.payload)
            return self._outline

    async def control(self, name: str, arguments: Message) -> Reply:
        """Controls reach the node in the order of their arrival."""
        if self._waiting_controls >= _MOST_WAITING_CONTROLS:
            raise BusyError
        self._waiting_controls += 1
        try:
            async with self._control_turn:
                await asyncio.sleep(self._control_allowed_s - time.monotonic())
                self._control_allowed_s = time.monotonic() + _CONTROL_REST_S
                return await self.link.ask(name, arguments)
        finally:
            self._waiting_controls -= 1
