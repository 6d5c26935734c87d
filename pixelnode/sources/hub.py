"""The whole receiving side behind one face: datagrams and the time in, levels out."""

from typing import Any, cast

from pixelnode.sources.mixer import Mixer
from pixelnode.sources.receivers.artnet import ArtnetReceiver
from pixelnode.sources.receivers.base import Receiver, Setup
from pixelnode.sources.receivers.ddp import DdpReceiver
from pixelnode.sources.receivers.sacn import SacnReceiver
from pixelnode.sources.roster import Roster
from pixelnode.sources.tally import Tally

_RECEIVERS: dict[str, type[Receiver[Any]]] = {
    "sacn": SacnReceiver,
    "artnet": ArtnetReceiver,
    "ddp": DdpReceiver,
}


class Hub:
    def __init__(self) -> None:
        self.tally = Tally()
        self.roster = Roster(self.tally)
        self.mixer = Mixer(self.roster)
        self.receivers: dict[str, Receiver[Any]] = {}
        self.sacn: SacnReceiver | None = None
        self.artnet: ArtnetReceiver | None = None

    def configure(self, setup: Setup, now_s: float) -> None:
        """Take a new patch. Sources and levels stay wherever the patch still has a place for them."""
        patch = setup.patch
        enabled = patch.inputs.enabled()
        for protocol in self.receivers.keys() - enabled.keys():
            self.receivers.pop(protocol).close(now_s)
        self.roster.configure(setup.universes, setup.fades, now_s)
        for universe in self.roster.universes.values():
            universe.ltp = patch.merge == "ltp"
        for protocol in enabled:
            if protocol not in self.receivers:
                self.receivers[protocol] = _RECEIVERS[protocol](self.roster, self.tally)
                self.roster.listen_afresh(now_s)
            self.receivers[protocol].configure(setup, now_s)
        self.sacn = cast(SacnReceiver | None, self.receivers.get("sacn"))
        self.artnet = cast(ArtnetReceiver | None, self.receivers.get("artnet"))
        self.mixer.period_s = 1 / setup.fps
        self.mixer.is_scheduled = patch.clock == "locked"
        self.mixer.delay_s = (patch.delay_ms or 0) / 1000
