"""What the monitor can ask of the node. A request is {"id", "op", "arguments"}; a reply has the same
id, and either "result" or "error"."""

import logging
import pickle
import time

from pixelnode.errors import InputError
from pixelnode.node.control.link import Answer, Link
from pixelnode.node.control.messages import Message
from pixelnode.node.control.reload import Reloader
from pixelnode.node.engine import Engine
from pixelnode.node.overrides import CONTROLS
from pixelnode.node.readings import Readings

log = logging.getLogger(__name__)

_MOST_WAITING_RELOADS = 16


class Requests:
    def __init__(self, engine: Engine, readings: Readings, reloader: Reloader) -> None:
        self._engine = engine
        self._readings = readings
        self._reloader = reloader
        self._waiting_reloads: list[tuple[int, Link, Message]] = []

    def answer(self, link: Link, request: Message) -> Answer | None:
        """None if the reply comes later."""
        engine, readings, now_s = self._engine, self._readings, time.monotonic()
        operation, arguments = request.get("op"), request.get("arguments", {})
        patch = {"reloads": readings.reloads}
        if operation == "faults":
            return {"result": {"faults": readings.faults()}}, b""
        if operation == "counters":
            return {"result": patch}, pickle.dumps(readings.counters(now_s))
        if operation == "outline":
            return {"result": patch}, engine.prepared.pickled_outline
        if operation == "frame":
            wire, levels = engine.renderer.wire, engine.hub.roster.levels[:-1]
            return {"result": patch | {"wire_bytes": len(wire)}}, wire.tobytes() + levels.tobytes()
        if operation == "reload":
            if len(self._waiting_reloads) >= _MOST_WAITING_RELOADS:
                return {"error": "a reload is already under way"}, b""
            self._waiting_reloads.append((self._reloader.request(), link, request))
            return None
        if operation not in CONTROLS or not isinstance(arguments, dict):
            return {"error": "unknown request"}, b""
        owner = engine.overrides.owner
        try:
            engine.overrides.apply(operation, arguments, engine.rig, now_s)
        except InputError as error:
            return {"error": str(error)}, b""
        if engine.overrides.owner != owner:
            log.info("the monitor gave the LEDs to the %s", engine.overrides.owner)
        return {"result": engine.overrides.state(engine.rig, now_s)}, b""

    def reload_finished(self, answered_requests: int) -> None:
        error = self._readings.reload_error
        reply: Message = {"error": error} if error else {"result": {"reloads": self._readings.reloads}}
        while self._waiting_reloads and self._waiting_reloads[0][0] <= answered_requests:
            _, link, request = self._waiting_reloads.pop(0)
            link.reply(request, reply)
