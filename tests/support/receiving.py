"""The receiving side with no sockets, on a clock that the test sets."""

from unittest import mock

from pixelnode.node.engine import Engine
from pixelnode.node.prepared import Prepared
from pixelnode.node.readings import Readings
from pixelnode.node.report.facts import Facts
from pixelnode.node.report.findings import find_all
from pixelnode.sources.batch import Batch
from pixelnode.sources.input_stage import InputStage
from tests.support.rigs import rig_of, virtual

MAIN_IP, BACKUP_IP = "192.0.2.1", "192.0.2.2"
ALL_INPUTS = {"sacn": {}, "artnet": {}, "ddp": {}}


class Receiving:
    """`patched` gives each of these universes a strip. The other keywords are the patch's own keys."""

    def __init__(self, patched=(1,), **patch):
        self.inputs = InputStage()
        self.load(patched, **patch)

    def load(self, patched=(1,), at=0.0, **patch):
        fixtures = [{"pixels": 170, "universe": universe} for universe in patched]
        self.rig = rig_of({"inputs": ALL_INPUTS, **virtual(*fixtures), **patch})
        self.inputs.configure(Prepared.of(self.rig).setup, at)

    def receive(self, datagram, at=0.0, ip=MAIN_IP, protocol=None):
        if protocol is None:
            protocol = "artnet" if datagram.startswith(b"Art-") else "sacn" if b"E1.17" in datagram else "ddp"
        self.inputs.receivers[protocol].receive(Batch.of(protocol, [datagram], [(ip, 40000)], [at]))

    def advance(self, at):
        """Let every frame that is whole by then go out."""
        for _ in range(4):
            self.inputs.playout.advance(at)
            self.inputs.playout.frame_went_out(at)

    def shown(self, at, universe=1, slots=3):
        self.advance(at)
        return self.inputs.merger.universes[universe].levels[:slots].tolist()

    def firsts(self, at):
        """The first slot of every universe."""
        self.advance(at)
        return [int(universe.levels[0]) for universe in self.inputs.merger.universes.values()]

    def dropped(self):
        return {
            reason: drops.count for (_, reason), drops in self.inputs.drops.by_reason.items() if drops.count
        }

    def findings(self, at):
        self.advance(at)
        engine = Engine(Prepared.of(self.rig), simulate=False)
        engine.inputs, engine.clock = self.inputs, mock.Mock(period_s=0.025)
        facts = Facts(engine.prepared.outline, Readings(engine).counters(at))
        return {each.kind: f"{each.text} {each.fix}" for each in find_all(facts)}

    def replies(self, at, protocol="artnet"):
        self.advance(at)
        return list(
            self.inputs.receivers[protocol].due_replies(at, lambda _: ("192.0.2.9", bytes(range(1, 7))))
        )

    @property
    def source(self):
        [source] = self.inputs.table.sources
        return source

    @property
    def log(self):
        return list(self.inputs.log)
