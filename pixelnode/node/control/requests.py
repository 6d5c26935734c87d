"""What the monitor can ask of the node. A request is {"id", "op", "arguments"}; a reply has the same
id, and either "result" or "error"."""

import logging
import pickle
import time
from functools import partial

from pixelnode.compositor.overrides import CONTROLS
from pixelnode.errors import InputError
from pixelnode.node.control.capture import Capture, Reply
from pixelnode.node.control.changes import Changes
from pixelnode.node.control.link import Answer, Link
from pixelnode.node.control.messages import Message
from pixelnode.node.control.reload import Compiled, Trial
from pixelnode.node.engine import Engine
from pixelnode.node.readings import Readings

log = logging.getLogger(__name__)

_MOST_WAITING_RELOADS = 16
_CAPTURING = ("start_capture", "captured_frames", "stop_capture", "look")
_RELOADS = {"reload": None, "try": Trial(60.0, is_guide=False), "guide": Trial(120.0, is_guide=True)}


class Requests:
    def __init__(self, engine: Engine, readings: Readings, changes: Changes) -> None:
        self._engine = engine
        self._readings = readings
        self._changes = changes
        self._capture = Capture(engine)
        self._waiting_reloads: dict[int, tuple[Link, Message]] = {}

    def answer(self, link: Link, request: Message) -> Answer | None:
        """None if the reply comes later."""
        engine, readings, now_s = self._engine, self._readings, time.monotonic()
        operation, arguments = str(request.get("op")), request.get("arguments", {})
        patch = {"reloads": readings.reloads}
        if operation == "faults":
            return {"result": {"faults": readings.faults()}}, b""
        if operation == "counters":
            return {"result": patch}, pickle.dumps(readings.counters(now_s))
        if operation == "outline":
            return {"result": patch}, engine.prepared.pickled_outline
        if operation == "frame":
            wire, levels = engine.renderer.wire, engine.inputs.merger.levels[:-1]
            return {"result": patch | {"wire_bytes": len(wire)}}, wire.tobytes() + levels.tobytes()
        if operation in _RELOADS:
            if len(self._waiting_reloads) >= _MOST_WAITING_RELOADS:
                return {"error": "a reload is already under way"}, b""
            self._waiting_reloads[self._changes.reloader.request(_RELOADS[operation])] = link, request
            return None
        if operation in _CAPTURING and isinstance(arguments, dict):
            return self._answer_capture(operation, arguments, partial(link.reply, request), now_s)
        if operation == "keep_trial":
            return {"result": {"runs": self._changes.keep_trial()} | patch}, b""
        if operation == "end_trial":
            self._changes.end_trial()
            return {"result": {}}, b""
        if operation not in CONTROLS or not isinstance(arguments, dict):
            return {"error": "unknown request"}, b""
        return self._control(operation, arguments, now_s), b""

    def maintain(self, now_s: float) -> None:
        self._changes.maintain(now_s)
        self._capture.maintain()

    def monitor_has_gone(self) -> None:
        self._capture.stop()
        self._changes.abandon_trial()

    def _answer_capture(
        self, operation: str, arguments: Message, reply: Reply, now_s: float
    ) -> Answer | None:
        if operation == "captured_frames":
            return self._capture.frames(arguments.get("tape"), arguments.get("count"), now_s)
        if operation == "stop_capture":
            self._capture.stop()
            return {"result": {}}, b""
        try:
            if operation == "look":
                self._capture.look(reply)
            else:
                self._capture.start(reply, now_s)
        except InputError as error:
            return {"error": str(error)}, b""
        return None

    def _control(self, operation: str, arguments: Message, now_s: float) -> Message:
        engine, overrides = self._engine, self._engine.overrides
        owner = engine.override_state(now_s)["owner"]
        named = (each for each in engine.rig.scenes if each.name == arguments.get("scene"))
        if operation == "play" and (problem := next(map(engine.compositor.problem_of, named), None)):
            return {"error": problem}
        try:
            overrides.apply(operation, arguments, engine.rig, now_s)
        except InputError as error:
            return {"error": str(error)}
        if operation == "release" and overrides.is_guided:
            self._changes.end_trial()
        self._changes.prolong_guide()
        if operation in ("play", "release"):
            engine.compositor.choose(engine.inputs.merger, overrides.played)
        state = engine.override_state(now_s)
        if state["owner"] != owner:
            log.info("the monitor gave the LEDs to the %s", state["owner"].replace("idle", "idle scene"))
        return {"result": state}

    def reload_finished(self, compiled: Compiled, reply: Message) -> None:
        for number, (link, request) in list(self._waiting_reloads.items()):
            is_plain = request["op"] == "reload"
            if (number == compiled.request) if compiled.trial else (is_plain and number <= compiled.request):
                del self._waiting_reloads[number]
                link.reply(request, reply)
