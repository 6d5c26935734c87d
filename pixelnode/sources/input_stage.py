"""Joins the steps of the receive path, and gives them a new patch."""

from collections import deque
from typing import Any, cast

from pixelnode.sources.drops import DropCounters
from pixelnode.sources.merging.merger import Merger
from pixelnode.sources.playout import Playout
from pixelnode.sources.receivers.artnet import ArtnetReceiver
from pixelnode.sources.receivers.base import Receiver, Setup
from pixelnode.sources.receivers.ddp import DdpReceiver
from pixelnode.sources.receivers.sacn import SacnReceiver
from pixelnode.sources.source_table import SourceTable

_RECEIVERS: dict[str, type[Receiver[Any]]] = {
    "sacn": SacnReceiver,
    "artnet": ArtnetReceiver,
    "ddp": DdpReceiver,
}
_MOST_LOG_LINES = 100


class InputStage:
    def __init__(self) -> None:
        self.log: deque[str] = deque(maxlen=_MOST_LOG_LINES)  # The node writes these out between frames.
        self.drops = DropCounters(self.log)
        self.merger = Merger()
        self.table = SourceTable(self.merger, self.drops, self.log)
        self.playout = Playout(self.table, self.merger)
        self.receivers: dict[str, Receiver[Any]] = {}
        self.sacn: SacnReceiver | None = None
        self.artnet: ArtnetReceiver | None = None

    def configure(self, setup: Setup, now_s: float) -> None:
        """Take a new patch. Sources and levels stay wherever the patch still has a place for them."""
        patch = setup.patch
        enabled = patch.inputs.enabled()
        for protocol in self.receivers.keys() - enabled.keys():
            self.receivers.pop(protocol).close(now_s)
        self.table.configure(setup.universes, now_s)
        self.merger.configure(setup.universes, setup.loss_rules, ltp=patch.merge == "ltp")
        for protocol in enabled:
            if protocol not in self.receivers:
                self.receivers[protocol] = _RECEIVERS[protocol](self.table, self.merger, self.drops)
                self.table.restart_sampling(now_s)
            self.receivers[protocol].configure(setup, now_s)
        self.sacn = cast(SacnReceiver | None, self.receivers.get("sacn"))
        self.artnet = cast(ArtnetReceiver | None, self.receivers.get("artnet"))
        self.playout.period_s = 1 / setup.fps
        self.playout.is_scheduled = patch.clock == "locked"
        self.playout.delay_s = (patch.delay_ms or 0) / 1000
