"""The frame loop's work: packets in, one frame out, and the swap to a new patch.

A frame is prepared a little ahead of its start, so that reading and rendering never make it late.
After each sleep the processor's caches are cold, so on a small rig the cost lies in how much different code
a frame touches. What runs on every frame therefore keeps to plain loops and attributes.
"""

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pixelnode.node.clocks.pacing import DeskClock, FixedClock, FrameTimes
from pixelnode.node.clocks.render_ahead import RenderAhead
from pixelnode.node.network.sockets import Network
from pixelnode.node.overrides import OverrideLook, Overrides
from pixelnode.node.prepared import Prepared
from pixelnode.outputs.bank import Bank, sleep_until
from pixelnode.outputs.drivers import open_driver
from pixelnode.outputs.virtual import NoPins
from pixelnode.render.patterns import Pattern, pattern_colors
from pixelnode.rig.model import Rig
from pixelnode.rig.power import Light
from pixelnode.sources.input_stage import InputStage

if TYPE_CHECKING:
    from pixelnode.node.clocks.locked import LockedClock
    from pixelnode.scenes.show import Show

# However slow the frames, packets are read and chores are done this often.
LONGEST_SLEEP_S = 0.04
_SHORTEST_READ_S = 0.002
_JUST_READ_S = 0.0003  # as when a desk's frame has woken the loop
# Under a flood, a loop of real-time priority must still let the rest of the Pi run.
_READS_BETWEEN_RESTS = 8
_LOCATE = Pattern("locate")


class Engine:
    def __init__(self, prepared: Prepared, simulate: bool) -> None:
        self.simulate = simulate
        self.inputs = InputStage()
        self.network = Network(self.inputs)
        self.bank = Bank(NoPins if simulate else open_driver)
        self.overrides = Overrides()
        self.times = FrameTimes()
        self.prepared, self.rig, self.renderer = prepared, prepared.rig, prepared.renderer
        self.locked: LockedClock | None = None
        self.show: Show | None = None
        self._moves = False  # whether the patch has anything that changes the light without the desk
        self._render_ahead = RenderAhead()
        self._hands_over_early = False  # to hardware that starts each frame by itself
        self._look: OverrideLook | None = None
        self._frame_due_s = math.inf
        self._read_until_s = -math.inf
        self._reads_without_rest = 0
        self._locate_until_s = -math.inf

    def open(self) -> None:
        self.bank.open(self.rig.routes)
        self.network.open(self.rig.patch.inputs)
        self.inputs.configure(self.prepared.setup, time.monotonic())
        self.network.maintain()
        self.network.watcher.start()
        self._take_up_show(self.prepared.show)
        self._start_clock(time.monotonic())

    def swap(self, prepared: Prepared, is_guide: bool = False) -> None:
        """Between two frames. If an input cannot be opened, raise MachineError and keep the old patch."""
        old, now_s = self.rig, time.monotonic()
        self.network.open(prepared.rig.patch.inputs)
        self.prepared, self.rig, self.renderer = prepared, prepared.rig, prepared.renderer
        self.inputs.configure(prepared.setup, now_s)
        self.network.maintain()
        self.overrides.fit(self.rig, is_guide)
        self._take_up_show(prepared.show)
        self.choose_scene()
        self._render(now_s, force=True)
        self.bank.change(self.rig.routes, self.renderer.lines)
        self._hands_over_early = False
        if _timing(old) != _timing(self.rig):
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
        self._render(now_s, self._moves and self._move(start_s))

    def override_state(self, now_s: float) -> dict[str, Any]:
        return self.overrides.state(self.rig, now_s, self.show.playing() if self.show else None)

    def choose_scene(self) -> None:
        """Between frames, so that the status is true at once."""
        if self.show and self.show.choose(self.inputs.merger, self.overrides.played):
            self._look = None

    def present_light(self) -> Light:
        """Of the desk and the scenes, as between two flashes of any strobe."""
        if self.renderer.controls:
            self.renderer.controls.open_strobes()
            self._look = None
        merger = self.inputs.merger
        return (self.show.light(merger) if self.show else self.renderer.light_of(merger.levels)).copy()

    def _take_up_show(self, show: "Show | None") -> None:
        if show:
            show.take_over(self.show)
        elif self.show:
            self.show.stop()
        self.show, self._moves = show, bool(show or self.renderer.controls)

    def _move(self, start_s: float) -> bool:
        """Bring scenes and strobes to the frame that starts then, and return whether that changes it."""
        merger, controls = self.inputs.merger, self.renderer.controls
        has_moved = bool(self.show and self.show.advance(merger, self.overrides.played, start_s))
        if controls:
            has_moved |= controls.tick(merger.levels, self.times.frames, self.clock.period_s, self._has_desk)
        return has_moved

    def _has_desk(self, row: int) -> bool:
        return bool(self.inputs.merger.universes[self.rig.mapping.universes[row]].winners)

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
        has_news = self._follows_desk and (
            self.inputs.merger.has_changed or self._is_stale(self._look_at(now_s))
        )
        start_s = max(self.clock.next_start_s(has_news), self.bank.free_at_s)
        if self._moves and self._follows_desk and not has_news:
            moves_s = max(self._next_move_s(), self.clock.next_start_s(True), self.bank.free_at_s, now_s)
            start_s = min(start_s, moves_s)
        return max(start_s, now_s) if has_news else start_s

    def _next_move_s(self) -> float:
        if self.renderer.controls and self.renderer.controls.is_strobing:
            return -math.inf
        return self.show.next_change_s if self.show else math.inf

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

    def _is_stale(self, look: OverrideLook) -> bool:
        """Whether the frame needs rendering although the desk's levels are the same."""
        return self.renderer.dithers or look != self._look

    def _look_at(self, now_s: float) -> OverrideLook:
        """A desk's locate counts as a test pattern."""
        artnet = self.inputs.artnet
        until_s = artnet.discovery.locate_until_s if artnet else -math.inf
        if until_s != self._locate_until_s:
            self._locate_until_s = until_s
            if until_s > now_s:
                self.overrides.start_pattern(_LOCATE, None, until_s - now_s, now_s)
            elif self.overrides.pattern is _LOCATE:
                self.overrides.stop_pattern()
        return self.overrides.look(now_s)

    def _render(self, now_s: float, force: bool = False) -> None:
        look = blackout, master, pattern, step = self._look_at(now_s)
        desk_changed = self.inputs.merger.has_changed and not (blackout or pattern)
        if not (desk_changed or force or self._is_stale(look)):
            return
        self._look = look
        if pattern and not blackout:
            self.renderer.render_colors(pattern_colors(self.rig, pattern, step))
        elif self.show:
            self.show.render(self.inputs.merger, 0 if blackout else master)
        else:
            self.renderer.render(self.inputs.merger.levels, 0 if blackout else master)


def _timing(rig: Rig) -> tuple[object, ...]:
    ceiling_fps = rig.ceiling_fps if rig.patch.clock == "locked" else None
    return rig.patch.clock, rig.fps, ceiling_fps, rig.patch.delay_ms
