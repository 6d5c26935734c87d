"""The node's state as plain data, which is what /api/status serves."""

import time
from collections.abc import Hashable
from dataclasses import asdict
from itertools import pairwise
from typing import Any

from pixelnode import __version__
from pixelnode.hardware.rates import ceiling_fps
from pixelnode.hardware.vitals import Vitals
from pixelnode.node.engine import Engine
from pixelnode.node.report.findings.outputs import Finding, node_findings, vitals_findings
from pixelnode.node.report.findings.rates import rate_findings
from pixelnode.node.report.findings.silence import source_findings
from pixelnode.node.report.meter import Meter
from pixelnode.outputs.bank import Port
from pixelnode.rig.power import Load
from pixelnode.sources.senders import Sender
from pixelnode.sources.streams import Stream
from pixelnode.sources.universe import Universe

_LEVELS = ("error", "warning", "info")


class Status:
    def __init__(self, engine: Engine) -> None:
        self.reloads = 0  # that were taken up; a reader that keeps the layout fetches it again
        self.failed_reloads = 0
        self.reload_error: str | None = None
        self.vitals: Vitals | None = None  # set from another thread, on a Pi
        self._engine = engine
        self._meter = Meter()
        self._started_s = time.monotonic()

    def measure(self, now_s: float) -> None:
        """Call about once a second."""
        engine = self._engine
        counts: dict[Hashable, int] = {
            "frames": engine.times.frames,
            "late_frames": engine.times.late_frames,
            "dropped": engine.hub.mixer.dropped,
        }
        counts.update({port: port.frames for port in engine.bank.ports})
        for listener in engine.network.listeners.values():
            counts[listener] = listener.packets
            counts["overflows", listener] = listener.overflows()
        for sender in engine.hub.roster.senders:
            counts[sender] = sender.frames
            counts.update({stream: stream.packets for stream in sender.streams.values()})
        self._meter.read(counts, now_s)

    def findings(self, now_s: float) -> list[Finding]:
        engine = self._engine
        found = [
            *node_findings(engine, self._meter, self.reload_error),
            *vitals_findings(self.vitals),
            *rate_findings(engine, self._meter, now_s),
            *source_findings(engine.rig, engine.hub, now_s),
        ]
        return sorted(found, key=lambda finding: _LEVELS.index(finding.level))

    def health(self) -> dict[str, Any]:
        """A node without a desk is healthy. One that could not show a desk is not."""
        engine = self._engine
        faults = [f"{port}: {port.fault}" for port in engine.bank.ports if port.fault]
        faults += engine.network.problems.values()
        return {"healthy": not faults, "faults": faults}

    def snapshot(self, now_s: float) -> dict[str, Any]:
        engine = self._engine
        rig, hub, power = engine.rig, engine.hub, engine.renderer.power
        ports = {output: port for port in engine.bank.ports for output in port.route.outputs}
        return {
            "name": rig.name,
            "version": __version__,
            "board": rig.board.name,
            "simulated": engine.simulate,
            "uptime_s": round(now_s - self._started_s, 1),
            **self.health(),
            "patch": {
                "file": str(rig.path),
                "reloads": self.reloads,
                "failed_reloads": self.failed_reloads,
                "error": self.reload_error,
            },
            "pi": asdict(self.vitals or Vitals()),
            "override": self.override(now_s),
            "findings": [asdict(finding) for finding in self.findings(now_s)],
            "frames": self._frames(),
            "outputs": [self._output(index, ports[index]) for index in range(len(rig.outputs))],
            "supplies": [
                {"name": supply.name, **self._load(load)}
                for supply, load in zip(rig.patch.supplies, power.supplies, strict=True)
            ],
            "inputs": self._inputs(),
            "sources": [self._sender(sender) for sender in hub.roster.senders],
            "universes": [self._universe(universe, now_s) for universe in hub.roster.universes.values()],
            "unpatched": [
                {"protocol": protocol, "universe": number, "ip": stray.ip, "name": stray.name}
                for protocol, strays in hub.tally.strays.items()
                for number, stray in strays.items()
            ],
        }

    def override(self, now_s: float) -> dict[str, Any]:
        overrides = self._engine.overrides
        _, _, pattern, step = overrides.look(now_s)
        described = None
        if pattern:
            described = {
                "name": pattern.name,
                "subject": overrides.subject,
                "seconds_left": round(overrides.pattern_ends_s - now_s, 1),
            }
            if pattern.name == "walk" and pattern.leds:
                output = next(each for each in self._engine.rig.outputs if each.name == overrides.subject)
                described["led"] = pattern.leds[step % len(pattern.leds)] - output.leds.start
        return {
            "owner": overrides.owner,
            "blackout": overrides.blackout,
            "master": overrides.master,
            "pattern": described,
        }

    def _frames(self) -> dict[str, Any]:
        engine, times, mixer = self._engine, self._engine.times, self._engine.hub.mixer
        cadence = engine.locked.cadence if engine.locked else None
        return {
            "clock": engine.rig.patch.clock,
            "target_fps": engine.rig.fps,
            "fps": self._meter.rate("frames"),
            "count": times.frames,
            "late": times.late_frames,
            "locked": cadence is not None,
            "locked_fps": round(1 / cadence.period_s, 2) if cadence else None,
            "period_us": int(1e6 * engine.clock.period_s),
            "delay_ms": round(1000 * engine.locked.delay_s, 1) if engine.locked else 0,
            "dropped": mixer.dropped,
            "repeated": mixer.repeated,
            "overruns": mixer.dropped,
            "intervals_us": [int(1e6 * (second - first)) for first, second in pairwise(times.starts_s)],
            "lateness_us": [int(1e6 * late_s) for late_s in times.lateness_s],
        }

    def _output(self, index: int, port: Port) -> dict[str, Any]:
        output = self._engine.rig.outputs[index]
        return {
            "name": output.name,
            "gpio": output.settings.gpio,
            "bus": port.route.bus.kind,
            "chip": output.chip.name,
            "leds": output.leds.stop - output.leds.start,
            "fps": self._meter.rate(port),
            "max_fps": ceiling_fps(port.route.shortest_frame_s),
            "frames": port.frames,
            "fault": port.fault,
            "faults": port.faults,
            **self._load(self._engine.renderer.power.outputs[index]),
        }

    def _load(self, load: Load) -> dict[str, Any]:
        renderer = self._engine.renderer
        return {
            "amps": round(renderer.power.amps(load, renderer.wire), 3),
            "max_amps": load.max_amps,
            "peak_amps": round(load.peak_amps, 3),
            "limiter_scale": round(renderer.limiter.scales.get(load, 1.0), 3),
        }

    def _inputs(self) -> list[dict[str, Any]]:
        drops = self._engine.hub.tally.drops
        return [
            {
                "protocol": protocol,
                "port": listener.port,
                "interface": listener.interface,
                "packets": listener.packets,
                "packets_per_s": self._meter.rate(listener),
                "dropped": {"overflow": listener.overflows()}
                | {reason: each.count for (owner, reason), each in drops.items() if owner == protocol},
            }
            for protocol, listener in sorted(self._engine.network.listeners.items())
        ]

    def _sender(self, sender: Sender) -> dict[str, Any]:
        return {
            "protocol": sender.protocol,
            "ip": sender.ip,
            "name": sender.name,
            "fps": self._meter.rate(sender),
            "frames": sender.frames,
            "incomplete_frames": sender.assembler.partial_frames,
            "guessed_frames": sender.assembler.guessed_frames,
            "sequence": sender.sequence_habit,
        }

    def _universe(self, universe: Universe, now_s: float) -> dict[str, Any]:
        return {
            "universe": universe.number,
            "state": "live" if universe.streams else "lost" if universe.was_heard else "silent",
            "merge": "ltp" if universe.ltp else "htp",
            "dropped": universe.drops,
            "sources": [self._stream(stream, sender, now_s) for stream, sender in universe.streams.items()],
        }

    def _stream(self, stream: Stream, sender: Sender, now_s: float) -> dict[str, Any]:
        return {
            "protocol": sender.protocol,
            "ip": sender.ip,
            "name": sender.name,
            "priority": stream.priority,
            "per_address_priority": stream.layer.slot_priorities is not None,
            "winning": stream.layer.winning,
            "packets": stream.packets,
            "packets_per_s": self._meter.rate(stream),
            "sync": sender.sync_state(stream),
            "silent_ms": int(1000 * (now_s - stream.heard_s)),
        }
