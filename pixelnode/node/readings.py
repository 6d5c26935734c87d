"""The frame loop's side of the status: it copies out plain counters, and report/ words them elsewhere."""

import time
from collections.abc import Hashable
from itertools import compress
from typing import Any

from pixelnode.diagnosis import Finding
from pixelnode.hardware.vitals import Vitals
from pixelnode.node.engine import Engine
from pixelnode.node.meter import Meter
from pixelnode.node.report import facts
from pixelnode.patch.effects import EffectValues
from pixelnode.rig.scenes import EffectScene, FileScene, PlacedScene
from pixelnode.sources.drops import DropCount
from pixelnode.sources.source import Source


class Readings:
    def __init__(self, engine: Engine) -> None:
        self.reloads = 0  # that were taken up; a reader that keeps the outline fetches it again
        self.failed_reloads = 0
        self.reload_error: str | None = None
        self.vitals: Vitals | None = None  # set from another thread, on a Pi
        # Another thread puts here what else on the Pi disturbs the patch's outputs, such as onboard audio.
        self.output_warnings: list[Finding] = []
        self._engine = engine
        self._meter = Meter()
        self._started_s = time.monotonic()

    def measure(self, now_s: float) -> None:
        """Call about once a second."""
        engine = self._engine
        counts: dict[Hashable, int] = {
            "frames": engine.times.frames,
            "late": engine.times.late_frames,
            "dropped": engine.inputs.playout.dropped,
        }
        counts.update({port: port.frames for port in engine.bank.ports})
        for listener in engine.network.listeners.values():
            counts[listener] = listener.packets
            counts["overflows", listener] = listener.overflows()
        for source in engine.inputs.table.sources:
            counts[source] = source.jitter_buffer.frame_count
            counts.update({stream: stream.packets for stream in source.streams.values()})
        self._meter.read(counts, now_s)

    def faults(self) -> list[str]:
        """A node without a desk is healthy. One that could not show a desk is not."""
        engine = self._engine
        faults = [f"{port}: {port.fault}" for port in engine.bank.ports if port.fault]
        return [*faults, *engine.network.problems.values()]

    def counters(self, now_s: float) -> facts.Counters:
        engine, recent = self._engine, self._meter.recent
        table = engine.inputs.table
        merger = engine.inputs.merger
        drops = engine.inputs.drops
        watcher = engine.network.watcher
        mapping = engine.rig.mapping
        master_slot = mapping.master_slot
        return facts.Counters(
            now_s=now_s,
            span_s=self._meter.span_s,
            uptime_s=now_s - self._started_s,
            simulated=engine.simulate,
            faults=self.faults(),
            reloads=self.reloads,
            failed_reloads=self.failed_reloads,
            reload_error=self.reload_error,
            override=engine.override_state(now_s),
            scenes=list(map(self._condition_of, engine.rig.scenes)),
            vitals=self.vitals,
            output_warnings=self.output_warnings,
            frames=self._frames(),
            lock=self._lock(),
            ports=[
                facts.Port(
                    str(port),
                    port.route.outputs,
                    port.frames,
                    recent.get(port, 0),
                    port.fault,
                    port.faults,
                    port.driver.trouble if port.driver else None,
                )
                for port in engine.bank.ports
            ],
            loads=self._loads(),
            inputs=self._inputs(),
            input_problems=list(engine.network.problems.values()),
            join_problem=watcher.join_problem,
            interfaces=list(watcher.interfaces),
            addresses=self._addresses(),
            filtering_interfaces=watcher.filtered,
            drops=[_drop(*key, count) for key, count in drops.by_reason.items()],
            wrong_colors=_drop("ddp", "type", drops.wrong_colors),
            unpatched=[
                (protocol, number, universe.ip, universe.name)
                for protocol, universes in drops.unpatched.items()
                for number, universe in universes.items()
            ],
            announcements=self._announcements(now_s),
            sources=list(map(self._source, table.sources)),
            streams=list(map(self._streams, table.sources)),
            universes=self._universes(),
            dark_streams=self._dark_streams(),
            is_all_zero=not merger.levels.any(),
            master_level=None if master_slot is None else int(merger.levels[master_slot]),
            select_level=None if mapping.select_slot is None else int(merger.levels[mapping.select_slot]),
            shut_dimmers=engine.compositor.controls.shut_dimmers(merger.levels),
            looks=self._looks(),
            deskless=self._deskless(),
            is_scene_black=self._is_scene_black(),
        )

    def _universes(self) -> list[tuple[Any, ...]]:
        table = self._engine.inputs.table
        merger = self._engine.inputs.merger
        indices: dict[Source | None, int] = {source: index for index, source in enumerate(table.sources)}
        return [
            (
                patched.number,
                patched.was_heard,
                merged.ltp,
                merged.on_loss is None,
                patched.drops,
                None if patched.streams else indices.get(patched.kept_for),
            )
            for patched, merged in zip(table.universes.values(), merger.universes.values(), strict=True)
        ]

    def _looks(self) -> dict[facts.ControlsKey, tuple[Any, ...]]:
        merger = self._engine.inputs.merger
        last_effect_value = self._engine.prepared.outline.last_effect_value
        looks = {}
        for controls, values, phase in self._engine.compositor.controls.readings(merger.levels):
            effect_value = 0
            if "effect" in controls.functions:
                levels = merger.universes[controls.universe].levels
                effect_value = int(levels[controls.channel_of("effect") - 1])
            looks[controls.universe, controls.channel, tuple(controls.channels)] = (
                values is not None,
                values.effect if values else None,
                _darkness(values, phase) if values else None,
                effect_value if effect_value > last_effect_value else None,
            )
        return looks

    def _is_scene_black(self) -> bool:
        choice = self._engine.compositor.choice
        scene = choice.scene if choice else None
        return isinstance(scene, EffectScene) and _darkness(scene.values, phase=None) is not None

    def _deskless(self) -> set[int]:
        if (choice := self._engine.compositor.choice) is None:
            return set()
        return set(compress(self._engine.rig.mapping.universes, choice.lacks_desk.tolist()))

    def _condition_of(self, scene: PlacedScene) -> dict[str, Any]:
        player = self._engine.compositor.player
        return player.condition_of(scene) if player and isinstance(scene, FileScene) else {"playable": True}

    def _frames(self) -> facts.Frames:
        times, playout, recent = self._engine.times, self._engine.inputs.playout, self._meter.recent
        return facts.Frames(
            total=times.frames,
            recent=recent.get("frames", 0),
            late=times.late_frames,
            recent_late=recent.get("late", 0),
            dropped=playout.dropped,
            recent_dropped=recent.get("dropped", 0),
            repeated=playout.repeated,
            period_s=self._engine.clock.period_s,
            starts_s=list(times.starts_s),
            lateness_s=list(times.lateness_s),
        )

    def _lock(self) -> facts.Lock | None:
        if (clock := self._engine.locked) is None:
            return None
        if (recovery := clock.recovery) is None:
            return facts.Lock(clock.delay_s, None, 0.0, False, clock.swing)
        return facts.Lock(clock.delay_s, recovery.period_s, recovery.network_jitter_s, clock.is_over_ceiling)

    def _loads(self) -> list[tuple[float, float]]:
        renderer, power = self._engine.renderer, self._engine.rig.power
        return [
            (power.amps(load, renderer.wire), renderer.limiter.scales.get(load, 1.0))
            for load in (*power.outputs, *power.supplies)
        ]

    def _inputs(self) -> list[facts.Input]:
        recent = self._meter.recent
        return [
            facts.Input(
                protocol=protocol,
                port=each.port,
                interface=each.interface,
                lacks_interface=each.lacks_interface,
                buffer_bytes=each.buffer_bytes,
                packets=each.packets,
                recent=recent.get(each, 0),
                overflows=each.overflows(),
                recent_overflows=recent.get(("overflows", each), 0),
            )
            for protocol, each in sorted(self._engine.network.listeners.items())
        ]

    def _addresses(self) -> list[facts.OwnAddress]:
        interfaces = self._engine.network.watcher.interfaces
        return [
            facts.OwnAddress(name.partition(":")[0], ip, subnet.prefixlen)
            for name in interfaces
            for ip, subnet in zip(interfaces[name].addresses, interfaces[name].subnets, strict=True)
        ]

    def _announcements(self, now_s: float) -> list[tuple[Any, ...]]:
        """The lists may be long, and they matter only while a universe is missing."""
        sacn = self._engine.inputs.sacn
        if sacn is None or not sacn.lacks_a_universe():
            return []
        return list(map(tuple, sacn.discovery.announcements(now_s)))

    def _source(self, source: Source) -> facts.Source:
        return facts.Source(
            protocol=source.protocol,
            ip=source.ip,
            name=source.name,
            frames=source.jitter_buffer.frame_count,
            recent=self._meter.recent.get(source, 0),
            partial_frames=source.assembler.partial_frames,
            guessed_frames=source.assembler.guessed_frames,
            sequence=source.numbering,
            arrivals_s=list(source.jitter_buffer.arrivals_s),
        )

    def _streams(self, source: Source) -> list[tuple[Any, ...]]:
        recent, sync_state = self._meter.recent.get, source.sync_state
        return [
            (
                each.universe,
                each.priority,
                each.layer.priority,
                each.layer.slot_priorities is not None,
                each.layer.is_winning,
                each.packets,
                recent(each, 0),
                sync_state(each),
                each.heard_s,
            )
            for each in source.streams.values()
        ]

    def _dark_streams(self) -> set[tuple[int, int]]:
        table = self._engine.inputs.table
        if len(table.sources) < 2:
            return set()
        return {
            (index, stream.universe)
            for index, source in enumerate(table.sources)
            for stream in source.streams.values()
            if stream.layer.levels == bytes(len(stream.layer.levels))
        }


def _darkness(values: EffectValues, phase: int | None) -> str | None:
    """Return the kind of finding that says why a colour or an effect gives no light, if it gives none."""
    if values.effect == "rainbow" or any(values.color2):
        return None
    if not any(values.color):
        return "black_effect"
    return "still_wipe" if values.effect == "wipe" and not values.speed and phase == 0 else None


def _drop(protocol: str, reason: str, drops: DropCount) -> facts.Drop:
    return facts.Drop(protocol, reason, drops.count, drops.last_s, drops.ip, drops.detail)
