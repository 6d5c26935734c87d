"""The frame loop's work: packets in, one frame out, and the swap to a new patch.

A frame is prepared a little ahead of its start, so that reading and rendering never make it late.
After each sleep the processor's caches are cold, so on a small rig the cost lies in how much different code
a frame touches. What runs on every frame therefore keeps to plain loops and attributes.
"""

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pixelnode.compositor.overrides import Overrides
from pixelnode.node.clocks.pacing import DeskClock, FixedClock, FrameTimes
from pixelnode.node.clocks.render_ahead import RenderAhead
from pixelnode.node.network.sockets import Network
from pixelnode.node.prepared import Prepared
from pixelnode.outputs.bank import Bank, sleep_until
from pixelnode.outputs.drivers import open_driver
from pixelnode.outputs.virtual import NoPins
from pixelnode.rig.model import Rig
from pixelnode.sources.input_stage import InputStage

if TYPE_CHECKING:
    from pixelnode.node.clocks.locked import LockedClock

# However slow the frames, packets are read and chores are done this often.
LONGEST_SLEEP_S = 0.04
_SHORTEST_READ_S = 0.002
_JUST_READ_S = 0.0003  # as when a desk's frame has woken the loop
# Under a flood, a loop of real-time priority must still let the rest of the Pi run.
_READS_BETWEEN_RESTS = 8


class Engine:
    def __init__(self, prepared: Prepared, simulate: bool) -> None:
        self.simulate = simulate
        self.inputs = InputStage()
        self.network = Network(self.inputs)
        self.bank = Bank(NoPins if simulate else open_driver)
        self.overrides = Overrides()
        self.times = FrameTimes()
        self._take_up(prepared)
        self.locked: LockedClock | None = None
        self._render_ahead = RenderAhead()
        self._hands_over_early = False  # to hardware that starts each frame by itself
        self._frame_due_s = math.inf
        self._read_until_s = -math.inf
        self._reads_without_rest = 0

    def _take_up(self, prepared: Prepared) -> None:
        self.prepared = prepared
        self.rig = prepared.rig
        self.compositor = prepared.compositor
        self.renderer = prepared.compositor.renderer

    def open(self) -> None:
        self.bank.open(self.rig.routes)
        self.network.open(self.rig.patch.inputs)
        self.inputs.configure(self.prepared.setup, time.monotonic())
        self.network.maintain()
        self.network.watcher.start()
        self.compositor.take_over(None, self.inputs.merger, None)
        self._start_clock(time.monotonic())

    def swap(self, prepared: Prepared, is_guide: bool = False) -> None:
        """Between two frames. If an input cannot be opened, raise MachineError and keep the old patch."""
        old = self.prepared
        now_s = time.monotonic()
        self.network.open(prepared.rig.patch.inputs)
        self._take_up(prepared)
        self.inputs.configure(prepared.setup, now_s)
        self.inputs.merger.merge(now_s)
        self.network.maintain()
        self.overrides.fit(self.rig, is_guide, now_s)
        self.compositor.take_over(old.compositor, self.inputs.merger, self.overrides.played)
        self.compositor.render(self.inputs.merger, self.overrides)
        self.bank.change(self.rig.routes, self.renderer.lines)
        self._hands_over_early = False
        if _timing(old.rig) != _timing(self.rig):
            self._start_clock(now_s + 1 / self.rig.fps)

    def wait_for_frame(self, chores: Callable[[], bool]) -> float | None:
        """Return when the next frame should start, once it is time to prepare it. `chores` may say stop."""
        while chores():
            chores_due_s = time.monotonic() + LONGEST_SLEEP_S
            while (now_s := time.monotonic()) < chores_due_s:
                start_s = self._next_start_s(now_s)
                wake_s = start_s - self._render_ahead.seconds
                if self._hands_over_early:  # so that one sleep is enough
                    wake_s = max(wake_s, self.bank.free_at_s)
                if now_s >= wake_s:
                    return start_s
                if self._follows_desk or not self.network.holds_a_period:
                    self.bank.get_ready(now_s)
                    self._listen(min(wake_s, chores_due_s))
                elif wake_s <= chores_due_s:
                    time.sleep(wake_s - now_s)
                    return start_s
                else:
                    time.sleep(LONGEST_SLEEP_S / 2)
                    self._receive(min(wake_s, chores_due_s))
                    break
        return None

    def send_frame(self, start_s: float) -> None:
        began_s = time.monotonic()
        packets_left = False
        if began_s - self._read_until_s > _JUST_READ_S:
            packets_left = self._receive(began_s + max(0.8 * self._render_ahead.seconds, _SHORTEST_READ_S))
        if self.locked:
            start_s, waited_s = self._take_locked_frames(self.locked, start_s)
            began_s += waited_s
        self.render_frame(began_s, start_s)
        self._render_ahead.learn(time.monotonic() - began_s, packets_left, self.clock.period_s)
        if not self._hands_over_early:
            sleep_until(start_s)
        now_s = time.monotonic()
        self.bank.send(self.renderer.lines)
        self.clock.started(now_s)
        self._hands_over_early = False
        if self.bank.beat_s and isinstance(self.clock, FixedClock):
            self.clock.follow(self.bank.beat_s)
            self._hands_over_early = self.bank.keeps_own_time
        self.times.record(max(now_s, start_s), max(now_s - start_s, 0), self.clock.period_s)
        self.inputs.playout.frame_went_out(now_s)

    def render_frame(self, now_s: float, start_s: float) -> None:
        self._advance_overrides(now_s)
        self.compositor.compose(self.inputs.merger, self.overrides, start_s, self.clock.period_s)

    def override_state(self, now_s: float) -> dict[str, Any]:
        return self.overrides.state(self.rig, now_s, self.compositor.playing())

    def _take_locked_frames(self, clock: "LockedClock", start_s: float) -> tuple[float, float]:
        """Return the frame's start, which a desk frame that is late puts off, and how long that took."""
        began_s = time.monotonic()
        while (now_s := time.monotonic()) < (until_s := clock.waits_until_s()):
            self._listen(until_s)
            start_s = max(start_s, time.monotonic())
        clock.take_frames(start_s)
        self.inputs.playout.refresh(self._read_until_s)
        return start_s, now_s - began_s

    def _start_clock(self, first_s: float) -> None:
        kind = self.rig.patch.clock
        self._follows_desk, self.locked = kind == "desk", None
        if kind == "locked":
            from pixelnode.node.clocks.locked import LockedClock

            self.locked = LockedClock(self.inputs, self.rig, self._render_ahead, first_s)
        self.clock = self.locked or (DeskClock if self._follows_desk else FixedClock)(self.rig.fps, first_s)

    def _next_start_s(self, now_s: float) -> float:
        if not self._follows_desk:
            return max(self.clock.next_start_s(False), self.bank.free_at_s)
        self._advance_overrides(now_s)
        soonest_s = max(self.clock.next_start_s(True), self.bank.free_at_s, now_s)
        if self.inputs.merger.has_changed or self.compositor.is_stale(self.overrides):
            return soonest_s
        repeat_s = max(self.clock.next_start_s(False), self.bank.free_at_s)
        return min(repeat_s, max(self.compositor.next_change_s, soonest_s))

    def _listen(self, until_s: float) -> None:
        """Wait for packets, and read them as soon as they come."""
        if self._reads_without_rest > _READS_BETWEEN_RESTS:
            self._reads_without_rest = 0
            sleep_until(min(until_s, time.monotonic() + _SHORTEST_READ_S))
        self.network.wait(min(until_s, self._frame_due_s) - time.monotonic())
        packets_left = self._receive(min(until_s, time.monotonic() + _SHORTEST_READ_S))
        self._reads_without_rest = self._reads_without_rest + 1 if packets_left else 0

    def _receive(self, stop_s: float) -> bool:
        self._read_until_s, packets_left = self.network.read(stop_s)
        self._frame_due_s = self.inputs.playout.advance(self._read_until_s)
        return packets_left

    def _advance_overrides(self, now_s: float) -> None:
        artnet = self.inputs.artnet
        self.overrides.advance(now_s, artnet.discovery.locate_until_s if artnet else -math.inf)


def _timing(rig: Rig) -> tuple[object, ...]:
    ceiling_fps = rig.ceiling_fps if rig.patch.clock == "locked" else None
    return rig.patch.clock, rig.fps, ceiling_fps, rig.patch.delay_ms
