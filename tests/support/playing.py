"""The frame loop's work without sockets or pins, on a clock that the test sets."""

from unittest import mock

import yaml

from pixelnode.loader import rig_from_text
from pixelnode.node.engine import Engine
from pixelnode.node.prepared import Prepared
from pixelnode.node.readings import Readings
from pixelnode.node.report.facts import Facts
from pixelnode.node.report.status import status
from pixelnode.sources.batch import Batch
from tests.support.commands import wait_for
from tests.support.packets import TERMINATED, sacn


class Playing:
    def __init__(self, folder, patch):
        self._path, self._packets, self.now_s = folder / "patch.yaml", 0, 100.0
        self.desk = {}  # the universes that are sent before each frame
        self.engine = engine = Engine(self._prepared(patch), simulate=True)
        engine.network = mock.MagicMock(problems={}, listeners={})
        engine.network.watcher.configure_mock(join_problem=None, interfaces=[], filtered=[])
        with mock.patch("time.monotonic", return_value=self.now_s):
            engine.open()

    def _prepared(self, patch):
        return Prepared.of(rig_from_text(yaml.safe_dump(patch), self._path))

    def reload(self, patch):
        prepared = self._prepared(patch)
        prepared.compositor.prepare_to_follow(self.engine.compositor)
        with mock.patch("time.monotonic", return_value=self.now_s):
            self.engine.swap(prepared)

    def terminate(self, universe):
        self._send(universe, self.desk.pop(universe), TERMINATED)

    def control(self, name, /, **arguments):
        self.engine.overrides.apply(name, arguments, self.engine.rig, self.now_s)

    def frame(self, waits_for_the_card=True):
        engine = self.engine
        self.now_s += engine.clock.period_s
        for universe, slots in self.desk.items():
            self._send(universe, slots)
        self._packets += 1
        engine.inputs.playout.advance(self.now_s + 0.012)
        if engine.compositor.player and waits_for_the_card:
            engine.compositor.choose(engine.inputs.merger, engine.overrides.played)
            wait_for(self._card_has_caught_up)
        engine.render_frame(self.now_s, self.now_s)
        engine.times.frames += 1
        engine.inputs.playout.frame_went_out(self.now_s)
        return engine.renderer.wire.tolist()

    def frames(self, count, byte=0):
        return [self.frame()[byte] for _ in range(count)]

    def after(self, seconds):
        return [self.frame() for _ in range(round(seconds / self.engine.clock.period_s))][-1]

    def status(self):
        return status(Facts(self.engine.prepared.outline, Readings(self.engine).counters(self.now_s)))

    def findings(self):
        return {each["kind"]: each["text"] for each in self.status()["findings"]}

    def _send(self, universe, slots, options=0):
        packet = sacn(universe, slots, self._packets, options=options)
        batch = Batch.of("sacn", [packet], [("192.0.2.1", 40000)], [self.now_s])
        self.engine.inputs.receivers["sacn"].receive(batch)

    def _card_has_caught_up(self):
        """The card is real, and must keep up with a clock that runs far faster than its own."""
        player = self.engine.compositor.player
        if (playhead := player._playhead) is None or (reel := playhead.reel).is_spent:
            return True
        player._projector.play(reel)
        numbers = [number for number, _ in reel.ready.copy()]
        return (
            reel.wanted >= reel.last
            if player.frame is not None and not numbers
            else len(numbers) > 3 or reel.last in numbers
        )
