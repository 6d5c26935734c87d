"""The node's status as Prometheus metrics.

Labels come from the patch or from fixed words, never from the network, so the series are bounded.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from pixelnode.node.control.messages import Message

_OWNERS = ("desk", "pattern", "blackout", "scene", "idle")
CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

# Each is a metric's name, its key in the status, and its help. Names that end in _total are counters.
_Figures = tuple[tuple[str, str, str], ...]
_NODE: _Figures = (
    ("healthy", "healthy", "1 while every output and input is open"),
    ("uptime_seconds", "uptime_s", "Time since the node started"),
)
_PATCH: _Figures = (
    ("reloads_total", "reloads", "Patches taken up since the start"),
    ("failed_reloads_total", "failed_reloads", "Patches refused since the start"),
)
_PI: _Figures = (
    ("under_voltage", "under_voltage", "1 while the Pi's supply voltage is too low"),
    ("under_voltage_since_boot", "under_voltage_since_boot", "1 if it has been too low since the Pi started"),
    ("throttled", "throttled", "1 while the Pi slows its processor"),
    ("throttled_since_boot", "throttled_since_boot", "1 if it has slowed it since it started"),
    ("temperature_celsius", "temperature_c", "The temperature of the Pi's processor"),
)
_OVERRIDE: _Figures = (("master_ratio", "master", "The monitor's master"),)
_FRAMES: _Figures = (
    ("frames_total", "count", "Frames started"),
    ("late_frames_total", "late", "Frames that started more than half a period late"),
    ("dropped_frames_total", "dropped", "Desk frames replaced by a newer one before they were shown"),
    ("overruns_total", "overruns", "The same as dropped_frames_total"),
    ("repeated_frames_total", "repeated", "Frames without a new desk frame, while the desk was sending"),
    ("clock_locked", "locked", "1 while the clock is locked to a desk"),
    ("fps", "fps", "Frames in the last second"),
    ("target_fps", "target_fps", "The patch's frame rate"),
)
_LOAD: _Figures = (
    ("amperes", "amps", "Estimated current"),
    ("limit_amperes", "max_amps", "The patch's limit on current"),
    ("limiter_ratio", "limiter_scale", "What the limiter leaves of the brightness"),
)
_OUTPUT: _Figures = (
    ("leds", "leds", "LEDs on the output"),
    ("frames_total", "frames", "Frames sent"),
    ("faults_total", "faults", "Times that the output failed"),
    *_LOAD,
)
_INPUT: _Figures = (("packets_total", "packets", "Packets read"),)
_UNIVERSE: _Figures = (
    ("sources", "sources", "Sources that send the universe"),
    ("kept", "kept", "1 while a desk that still sends others has stopped repeating the universe"),
    ("packets_per_second", "rate", "Packets in the last second, from all sources"),
    ("dropped_packets_total", "dropped", "Packets of the universe that were ignored"),
)


def metrics_text(status: Message) -> bytes:
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_StatusCollector(status))
    return generate_latest(registry)


class _StatusCollector(Collector):
    def __init__(self, status: Message) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status = self._status
        for figures, section in (
            (_NODE, status),
            (_PATCH, status["patch"]),
            (_PI, status["pi"]),
            (_OVERRIDE, status["override"]),
            (_FRAMES, status["frames"]),
        ):
            for name, key, help_text in figures:
                if section[key] is not None:
                    yield _family(name, help_text, [], {(): section[key]})
        universes = [
            each
            | {"sources": len(each["sources"]), "rate": sum(one["packets_per_s"] for one in each["sources"])}
            | {"kept": each["kept_for"] is not None}
            for each in status["universes"]
        ]
        yield from _per_row("output", "output", _OUTPUT, {each["name"]: each for each in status["outputs"]})
        yield from _per_row("supply", "supply", _LOAD, {each["name"]: each for each in status["supplies"]})
        yield from _per_row(
            "input", "protocol", _INPUT, {each["protocol"]: each for each in status["inputs"]}
        )
        yield from _per_row(
            "universe", "universe", _UNIVERSE, {str(each["universe"]): each for each in universes}
        )
        yield from _states(status)


def _states(status: Message) -> Iterator[Metric]:
    identity = (status["name"], status["version"], status["board"], str(status["simulated"]).lower())
    yield _family("info", "What this node is", ["name", "version", "board", "simulated"], {identity: 1})
    owners = {(owner,): owner == status["override"]["owner"] for owner in _OWNERS}
    yield _family("owner", "1 for what the LEDs show", ["owner"], owners)
    working = {(each["name"],): not (each["fault"] or each["trouble"]) for each in status["outputs"]}
    yield _family("output_up", "1 while frames reach the output", ["output"], working)
    drops = {
        (each["protocol"], reason): count
        for each in status["inputs"]
        for reason, count in each["dropped"].items()
    }
    yield _family("input_dropped_packets_total", "Packets lost or ignored", ["protocol", "reason"], drops)
    findings = Counter((each["kind"], each["level"]) for each in status["findings"])
    yield _family("findings", "Findings that are shown now", ["kind", "level"], findings)
    delay_s = status["frames"]["delay_ms"] / 1000
    yield _family("delay_seconds", "How far a locked clock runs behind the desk", [], {(): delay_s})
    yield _family("sources", "Desks that are heard", [], {(): len(status["sources"])})


def _per_row(prefix: str, label: str, figures: _Figures, rows: dict[str, Message]) -> Iterator[Metric]:
    for name, key, help_text in figures:
        values = {(value,): row[key] for value, row in rows.items() if row[key] is not None}
        yield _family(f"{prefix}_{name}", help_text, [label], values)


def _family(name: str, help_text: str, labels: list[str], values: Mapping[Any, float]) -> Metric:
    """`values` is keyed by tuples of label values."""
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"pixelnode_{name}", help_text, labels=labels)
    for label_values, value in values.items():
        family.add_metric(label_values, float(value))
    return family
