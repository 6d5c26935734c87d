"""The whole receiving side behind one face: datagrams and the time in, levels out."""

from typing import Any, cast

from pixelnode.sources.artnet import ArtnetReceiver
from pixelnode.sources.ddp import DdpReceiver
from pixelnode.sources.mixer import Mixer
from pixelnode.sources.receiver import Receiver, Setup
from pixelnode.sources.sacn import SacnReceiver
from pixelnode.sources.tally import Tally

_RECEIVERS: dict[str, type[Receiver[Any]]] = {
    "sacn": SacnReceiver,
    "artnet": ArtnetReceiver,
    "ddp": DdpReceiver,
}
# A little under a period, so that an unfinished frame never waits for a second output frame.
_HOLD_PERIODS = 0.8


class Hub:
    def __init__(self) -> None:
        self.tally = Tally()
        self.mixer = Mixer(self.tally)
        self.receivers: dict[str, Receiver[Any]] = {}
        self.sacn: SacnReceiver | None = None
        self.artnet: ArtnetReceiver | None = None
        self._hold_s = 0.0

    def configure(self, setup: Setup, now_s: float) -> None:
        """Take a new patch. Sources and levels stay wherever the patch still has a place for them."""
        enabled = setup.patch.inputs.enabled()
        for protocol in self.receivers.keys() - enabled.keys():
            self.receivers.pop(protocol).close()
        self.mixer.configure(setup.universes, setup.fades, now_s)
        for universe in self.mixer.universes.values():
            universe.ltp = setup.patch.merge == "ltp"
        for protocol in enabled:
            if protocol not in self.receivers:
                self.receivers[protocol] = _RECEIVERS[protocol](self.mixer, self.tally)
            self.receivers[protocol].configure(setup)
        self.sacn = cast(SacnReceiver | None, self.receivers.get("sacn"))
        self.artnet = cast(ArtnetReceiver | None, self.receivers.get("artnet"))
        self._hold_s = _HOLD_PERIODS / setup.fps

    def advance(self, now_s: float) -> float:
        """Bring the levels up to the given time, and return when a waiting frame is next due."""
        return self.mixer.advance(now_s, self._hold_s)
