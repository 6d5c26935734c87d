"""Gives the monitor what it needs to make scenes: the desks' frames, the present look, and channel maps.

Frames are buffered from the monitor's first request until it says that nobody records any more, or goes away.
No timer ends that, so a recording that is kept waiting by a slow card loses nothing while the buffer lasts.
"""

import base64
import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pixelnode.errors import InputError
from pixelnode.node.control.link import Answer
from pixelnode.node.control.messages import Message
from pixelnode.node.engine import Engine
from pixelnode.rig.model import Rig
from pixelnode.rig.power import Light
from pixelnode.scenes.capture_buffer import CaptureBuffer

Reply = Callable[[Message, bytes], None]


@dataclass
class _Capture:
    """The frames of one arrangement of channels. A patch with other channels ends it."""

    number: int
    buffer: CaptureBuffer
    rig: Rig
    has_ended: bool = False


class Capture:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._captures: list[_Capture] = []  # the newest, and the one before it, which may still be fetched
        self._started = 0
        self._finished: queue.SimpleQueue[tuple[Reply, Answer]] = queue.SimpleQueue()

    def start(self, reply: Reply, now_s: float) -> None:
        """Reply with the first batch, which also has the channel map. Raises InputError."""
        rig = self._rig_to_record()
        if not len(rig.mapping.desk_slots):
            raise InputError(
                "a recording holds the desks' pixel channels, and every fixture has `channels: none`; "
                "take a snapshot instead, or give a fixture pixel channels"
            )
        self._follow_patch()
        if not self._captures or self._captures[-1].has_ended:
            self._started += 1
            buffer = CaptureBuffer(self._engine.inputs.merger, rig.mapping.desk_slots)
            self._captures = [*self._captures[-1:], _Capture(self._started, buffer, rig)]
            self._engine.inputs.playout.tap = self._add_frame
        batch, levels = self._batch(self._captures[-1], None, now_s)
        self._reply_from_thread(reply, lambda: ({"result": batch | {"map": _encoded_map(rig)}}, levels))

    def frames(self, number: object, count: object, now_s: float) -> Answer:
        self._follow_patch()
        capture = next((each for each in self._captures if each.number == number), None)
        if capture is None or not isinstance(count, int):
            return {"result": {"has_ended": True}}, b""
        batch, levels = self._batch(capture, count, now_s)
        return {"result": batch | {"has_ended": capture.has_ended and not batch["times_s"]}}, levels

    def stop(self) -> None:
        self._captures = []
        self._engine.inputs.playout.tap = None

    def look(self, reply: Reply) -> None:
        """Reply with a frame that gives the present light, and its channel map. Raises InputError."""
        rig = self._rig_to_record()
        light = self._engine.compositor.visible_light(self._engine.inputs.merger, self._engine.overrides)
        self._reply_from_thread(reply, lambda: _snapshot_answer(rig, light))

    def maintain(self) -> None:
        while not self._finished.empty():
            reply, answer = self._finished.get()
            reply(*answer)

    def _rig_to_record(self) -> Rig:
        if self._engine.overrides.is_guided:
            raise InputError("a guided step has the LEDs; finish it, or press Release")
        if not self._engine.rig.mapping.can_light.any():
            raise InputError("the patch has only dark LEDs, so there is nothing to record; add a fixture")
        return self._engine.rig

    def _add_frame(self, arrived_s: float, continues: bool) -> None:
        self._follow_patch()
        if not self._captures[-1].has_ended:
            self._captures[-1].buffer.add(arrived_s, continues)

    def _follow_patch(self) -> None:
        """After a reload a recording goes on, if its channels are still where they were."""
        rig = self._engine.rig
        if self._captures and (capture := self._captures[-1]).rig is not rig:
            capture.rig = rig
            if not np.array_equal(capture.buffer.slots, rig.mapping.desk_slots):
                capture.has_ended = True

    def _batch(self, capture: _Capture, count: int | None, now_s: float) -> Answer:
        engine = self._engine
        # Frames that have arrived since this time may not be in the levels yet.
        mixed_s = now_s - engine.clock.period_s - (engine.locked.delay_s if engine.locked else 0)
        batch, levels = capture.buffer.batch_after(count, mixed_s)
        return batch | {"tape": capture.number, "fps": engine.rig.fps}, levels

    def _reply_from_thread(self, reply: Reply, work: Callable[[], Answer]) -> None:
        """A map or a snapshot takes several times as long as a frame, so the frame loop does not make it."""
        threading.Thread(
            target=lambda: self._finished.put((reply, work())), name="capture", daemon=True
        ).start()


def _snapshot_answer(rig: Rig, light: Light) -> Answer:
    # Imported here, so that a node which records nothing starts sooner.
    from pixelnode.scenes.channel_map import pack
    from pixelnode.scenes.snapshot import snapshot_of

    snapshot = snapshot_of(rig, light)
    return {"result": {"map": base64.b64encode(pack(snapshot.map)).decode()}}, snapshot.frame


def _encoded_map(rig: Rig) -> str:
    # Imported here, so that a node which records nothing starts sooner.
    from pixelnode.scenes.channel_map import pack
    from pixelnode.scenes.patch_channels import PatchChannels

    return base64.b64encode(pack(PatchChannels(rig).map)).decode()
