"""The node's state as /api/status serves it."""

from dataclasses import asdict
from itertools import pairwise
from typing import Any

from pixelnode import __version__
from pixelnode.hardware.vitals import Vitals
from pixelnode.node.report.facts import Facts, Input, Source, Stream, Universe
from pixelnode.node.report.findings import find_all


def health(faults: list[str]) -> dict[str, Any]:
    return {"healthy": not faults, "faults": faults}


def status(facts: Facts) -> dict[str, Any]:
    outline, counters = facts.outline, facts.counters
    loads = [{"amps": round(amps, 3), "limiter_scale": round(scale, 3)} for amps, scale in counters.loads]
    ports = {
        output: {
            "fps": facts.rate(port.recent),
            "frames": port.frames,
            "fault": port.fault,
            "faults": port.faults,
            "trouble": port.trouble,
        }
        for port in counters.ports
        for output in port.outputs
    }
    return {
        "name": outline.name,
        "version": __version__,
        "board": outline.board,
        "simulated": counters.simulated,
        "uptime_s": round(counters.uptime_s, 1),
        **health(counters.faults),
        "patch": {
            "file": outline.file,
            "reloads": counters.reloads,
            "failed_reloads": counters.failed_reloads,
            "error": counters.reload_error,
        },
        "pi": asdict(counters.vitals or Vitals()),
        "override": counters.override,
        "scenes": facts.scenes,
        "findings": [asdict(finding) for finding in find_all(facts)],
        "frames": _frames(facts),
        "outputs": [output | ports[index] | loads[index] for index, output in enumerate(outline.outputs)],
        "supplies": [
            supply | loads[index] for index, supply in enumerate(outline.supplies, len(outline.outputs))
        ],
        "inputs": [_input(facts, each) for each in counters.inputs],
        "sources": [_source(facts, each) for each in counters.sources],
        "universes": [_universe(facts, each) for each in facts.universes],
        "unpatched": [each._asdict() for each in facts.unpatched],
    }


def _frames(facts: Facts) -> dict[str, Any]:
    frames, lock = facts.counters.frames, facts.counters.lock
    desk_period_s = lock.desk_period_s if lock else None
    return {
        "clock": facts.outline.clock,
        "target_fps": facts.outline.fps,
        "fps": facts.rate(frames.recent),
        "count": frames.total,
        "late": frames.late,
        "locked": desk_period_s is not None,
        "locked_fps": round(1 / desk_period_s, 2) if desk_period_s else None,
        "period_us": int(1e6 * frames.period_s),
        "delay_ms": round(1000 * lock.delay_s, 1) if lock else 0,
        "dropped": frames.dropped,
        "repeated": frames.repeated,
        "overruns": frames.dropped,
        "intervals_us": [int(1e6 * (second - first)) for first, second in pairwise(frames.starts_s)],
        "lateness_us": [int(1e6 * late_s) for late_s in frames.lateness_s],
    }


def _input(facts: Facts, listener: Input) -> dict[str, Any]:
    drops = {each.reason: each.packets for each in facts.counters.drops if each.protocol == listener.protocol}
    return {
        "protocol": listener.protocol,
        "port": listener.port,
        "interface": listener.interface,
        "packets": listener.packets,
        "packets_per_s": facts.rate(listener.recent),
        "dropped": {"overflow": listener.overflows} | drops,
    }


def _identity(source: Source) -> dict[str, Any]:
    return {"protocol": source.protocol, "ip": source.ip, "name": source.name}


def _source(facts: Facts, source: Source) -> dict[str, Any]:
    return _identity(source) | {
        "fps": facts.rate(source.recent),
        "frames": source.frames,
        "incomplete_frames": source.partial_frames,
        "guessed_frames": source.guessed_frames,
        "sequence": source.sequence,
    }


def _universe(facts: Facts, universe: Universe) -> dict[str, Any]:
    streams = facts.streams_on[universe.number]
    keeper = None if universe.kept_for is None else facts.counters.sources[universe.kept_for]
    return {
        "universe": universe.number,
        "state": "live" if streams else "lost" if universe.was_heard else "silent",
        "kept_for": _identity(keeper) if keeper else None,
        "merge": "ltp" if universe.ltp else "htp",
        "dropped": universe.drops,
        "sources": [_stream(facts, facts.counters.sources[source], stream) for source, stream in streams],
    }


def _stream(facts: Facts, source: Source, stream: Stream) -> dict[str, Any]:
    return _identity(source) | {
        "priority": stream.priority,
        "per_address_priority": stream.has_slot_priorities,
        "winning": stream.winning,
        "packets": stream.packets,
        "packets_per_s": facts.rate(stream.recent),
        "sync": stream.sync,
        "silent_ms": int(1000 * (facts.counters.now_s - stream.heard_s)),
    }
