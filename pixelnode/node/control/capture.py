"""Hands the monitor what it needs to make scenes: the desks' frames as they come, or the present look."""

import queue
import threading
from collections.abc import Callable

import numpy as np

from pixelnode.node.control.link import Answer
from pixelnode.node.engine import Engine
from pixelnode.scenes.tape import Tape


class Capture:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._tape: Tape | None = None
        self._finished: queue.SimpleQueue[tuple[Callable[..., None], bytes]] = queue.SimpleQueue()

    def frames(self, count: object, now_s: float) -> Answer:
        engine = self._engine
        slots = engine.rig.mapping.desk_slots
        # After a reload a recording goes on, if its channels are still where they were.
        if self._tape and self._tape.slots is not slots and np.array_equal(self._tape.slots, slots):
            self._tape.slots = slots
        if self._tape is None or self._tape.slots is not slots:
            self._tape = Tape(engine.hub.roster, slots, now_s)
            engine.hub.mixer.tap = self._tape.add
        # Frames that have arrived since then may not be in the levels yet.
        mixed_s = now_s - engine.clock.period_s - (engine.locked.delay_s if engine.locked else 0)
        batch, levels = self._tape.since(count if isinstance(count, int) else None, mixed_s)
        return {"result": batch | {"fps": engine.rig.fps}}, levels

    def look(self, reply: Callable[..., None]) -> None:
        """Worked out on a thread, as it takes several times as long as a frame's rendering."""
        renderer, slots = self._engine.renderer, self._engine.rig.mapping.desk_slots
        light = self._engine.present_light()

        def work() -> None:
            self._finished.put((reply, renderer.levels_showing(light)[slots].tobytes()))

        threading.Thread(target=work, name="snapshot", daemon=True).start()

    def maintain(self, now_s: float) -> None:
        if self._tape and self._tape.is_unattended(now_s):
            self._tape = self._engine.hub.mixer.tap = None
        while not self._finished.empty():
            reply, levels = self._finished.get()
            reply({"result": {}}, levels)
