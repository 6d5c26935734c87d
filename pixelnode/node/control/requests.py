"""What the monitor can ask of the node. A request is {"id", "op", "arguments"}; a reply has the same
id, and either "result" or "error"."""

import logging
import time
from typing import Any

import numpy as np

from pixelnode.errors import InputError
from pixelnode.node.control.link import Answer, Link
from pixelnode.node.control.messages import Message
from pixelnode.node.control.reload import Reloader
from pixelnode.node.engine import Engine
from pixelnode.node.overrides import CONTROLS
from pixelnode.node.report.status import Status
from pixelnode.rig.model import Rig

log = logging.getLogger(__name__)

_MOST_WAITING_RELOADS = 16


class Requests:
    def __init__(self, engine: Engine, status: Status, reloader: Reloader) -> None:
        self._engine = engine
        self._status = status
        self._reloader = reloader
        self._waiting_reloads: list[tuple[int, Link, Message]] = []

    def answer(self, link: Link, request: Message) -> Answer | None:
        """None if the reply comes later."""
        engine, status, now_s = self._engine, self._status, time.monotonic()
        operation, arguments = request.get("op"), request.get("arguments", {})
        if operation == "health":
            return {"result": status.health()}, b""
        if operation == "status":
            return {"result": status.snapshot(now_s)}, b""
        if operation == "frame":
            wire, levels = engine.renderer.wire, engine.hub.roster.levels[:-1]
            return {
                "result": {"reloads": status.reloads, "wire_bytes": len(wire)}
            }, wire.tobytes() + levels.tobytes()
        if operation == "layout":
            described, payload = _layout(engine.rig)
            return {"result": {"reloads": status.reloads} | described}, payload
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
        return {"result": status.override(now_s)}, b""

    def reload_finished(self, answered_requests: int) -> None:
        error = self._status.reload_error
        reply: Message = {"error": error} if error else {"result": {"reloads": self._status.reloads}}
        while self._waiting_reloads and self._waiting_reloads[0][0] <= answered_requests:
            _, link, request = self._waiting_reloads.pop(0)
            link.reply(request, reply)


def _layout(rig: Rig) -> tuple[dict[str, Any], bytes]:
    """The payload is each LED's x and y as float32, then each LED's address as int32, all little-endian."""
    described = {
        "leds": len(rig.points),
        "universes": rig.mapping.universes,
        "outputs": [output.name for output in rig.outputs],
        "fixtures": [
            {
                "name": fixture.name,
                "output": fixture.output,
                "first_led": fixture.first_led,
                "leds": fixture.leds,
                "order": fixture.look.order,
                "channels": None if fixture.is_skip else fixture.form.name,
            }
            for fixture in rig.fixtures
        ],
    }
    return described, np.asarray(rig.points, "<f4").tobytes() + rig.mapping.address_of_led.astype(
        "<i4"
    ).tobytes()
