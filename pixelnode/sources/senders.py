"""How a sender's packets become frames: by its sync packets if it sends any, otherwise by their timing."""

from typing import Generic

from pixelnode.sources.frames import FrameAssembler, Key
from pixelnode.sources.streams import Sender, Stream
from pixelnode.sources.sync import SyncHold


class FramingSender(Sender, Generic[Key]):
    def __init__(self, ip: str, name: str = "") -> None:
        super().__init__(ip, name)
        self.assembler = FrameAssembler[Key](self.show)

    @property
    def incomplete_frames(self) -> int:
        return self.assembler.incomplete

    def show(self, frame: dict[Key, bytes]) -> None:
        raise NotImplementedError

    def synchronise(self, hold: SyncHold[Key], now_s: float) -> None:
        """The first sync packet also ends the frame that came before we knew of it."""
        self.assembler.flush()
        was_active = hold.active
        if (held := hold.sync(now_s)) or was_active:
            self.show(held)


class SingleSyncSender(FramingSender[Key]):
    """In Art-Net and DDP one sync covers all that a sender sends."""

    def __init__(self, ip: str, lapse_s: float) -> None:
        super().__init__(ip)
        self.hold = SyncHold[Key](lapse_s)

    def settle(self, now_s: float, hold_s: float) -> float:
        if self.hold.has_lapsed(now_s):
            self.leave_sync()
        return self.assembler.settle(now_s, hold_s)

    def sync_state(self, stream: Stream) -> str:
        return "synced" if self.hold.active else "none"

    def leave_sync(self) -> None:
        if held := self.hold.leave():
            self.show(held)
