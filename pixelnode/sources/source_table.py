"""The table of sources: who may join a universe, and who has gone."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from pixelnode.protocols.sacn import DEFAULT_PRIORITY
from pixelnode.sources.drops import DropCounters
from pixelnode.sources.fast_path import HeaderCache
from pixelnode.sources.framing.frame import LONGEST_WAIT_S, Frame
from pixelnode.sources.merging.merger import Merger
from pixelnode.sources.source import Source, Stream

MAX_STREAMS_PER_UNIVERSE = 8
MAX_SOURCES = 128
# When we begin to listen, a backup desk may be heard before its main desk. ETC's receivers wait as long.
SAMPLING_S = 1.5
# When desks come back after a loss, the backup may be heard first. If it is alone, it must not wait long.
_RETURN_S = 0.15
_MOST_EARLY_TIMEOUT = 0.4  # A stream that is lost together with others loses at most this share of its time.


@dataclass(slots=True, eq=False)
class PatchedUniverse:
    number: int
    listening_since_s: float
    streams: list[Stream] = field(default_factory=list)
    was_heard: bool = False
    drops: int = 0
    # A desk may stop repeating a still universe. That stays its own, until it ends it or is lost altogether.
    kept_for: Source | None = None


class SourceTable:
    def __init__(self, merger: Merger, drops: DropCounters, log: deque[str]) -> None:
        self.universes: dict[int, PatchedUniverse] = {}
        self.sources: dict[Source, None] = {}  # This is a set that keeps the order of arrival.
        self.headers = HeaderCache()
        self.next_timer_s = math.inf
        self._merger = merger
        self._drops = drops
        self._log = log
        self._lost_priority = 0  # The highest that has timed out since a new source last came.
        self._awaited_priority = 0
        self._awaited_until_s = -math.inf

    def configure(self, numbers: Sequence[int], now_s: float) -> None:
        """Take a new patch. The universes that stay keep their streams."""
        for number in self.universes.keys() - set(numbers):
            for stream in list(self.universes[number].streams):
                self.remove(stream, "left the patch", now_s)
        self.universes = {each: self.universes.get(each) or PatchedUniverse(each, now_s) for each in numbers}
        self.headers.clear()
        self.set_timer(-math.inf)

    def restart_sampling(self, now_s: float) -> None:
        """Say that an input or a link has come up, so that desks which were sending all along will appear."""
        for universe in self.universes.values():
            universe.listening_since_s = now_s

    def has(self, stream: Stream) -> bool:
        return stream.source.streams.get(stream.key) is stream

    def admit(self, stream: Stream, now_s: float) -> bool:
        """Add the stream unless a limit is reached. In a full universe it replaces one of lower priority."""
        source = stream.source
        universe = self.universes[stream.universe]
        if source not in self.sources and len(self.sources) >= MAX_SOURCES:
            return self._refuse(source, f"the node already has {MAX_SOURCES} sources", now_s)
        replaced = None
        if len(universe.streams) >= MAX_STREAMS_PER_UNIVERSE:
            replaced = min(universe.streams, key=lambda each: each.priority)
            if replaced.priority >= stream.priority:
                universe.drops += 1
                detail = f"universe {universe.number} already has {MAX_STREAMS_PER_UNIVERSE} sources"
                return self._refuse(source, detail, now_s)
        if source not in self.sources:
            self._add_source(source, universe, now_s)
        stream.layer.yields_until_s = self._yield_until_s(stream, universe, now_s)
        source.add(stream, covers_the_patch=len(source.streams) + 1 >= len(self.universes))
        universe.streams.append(stream)
        universe.was_heard = True
        self._merger.add(stream.layer)
        self.set_timer(min(stream.end_s, stream.layer.yields_until_s or math.inf))
        if replaced:
            self.remove(replaced, "made way for one of higher priority", now_s)
        return True

    def remove(self, stream: Stream, why: str, now_s: float) -> None:
        source = stream.source
        self.headers.forget(stream)
        self._merger.remove(stream.layer)
        self.universes[stream.universe].streams.remove(stream)
        # After a cable is pulled, the backup may time out last. It lives only if it was heard much later.
        has_timed_out = stream.ended_s is None and now_s >= stream.end_s
        alive_after_s = stream.heard_s + stream.timeout_s / 2 if has_timed_out else -math.inf
        self.suspend_silent_backups(stream, now_s, alive_after_s)
        source.remove(stream)
        if stream.layer.is_winning:
            self._keep(self.universes[stream.universe], source if has_timed_out else None)
        if not source.streams:
            del self.sources[source]
            for universe in self.universes.values():
                self.release(universe.number, source)
            self._log.append(f"source lost: {source} {why}")

    def release(self, number: int, source: Source) -> None:
        """Stop keeping the universe for that source."""
        if self.universes[number].kept_for is source:
            self._keep(self.universes[number], None)

    def _keep(self, universe: PatchedUniverse, source: Source | None) -> None:
        universe.kept_for = source
        self._merger.set_kept(universe.number, source is not None)

    def suspend_silent_backups(self, leaver: Stream, now_s: float, alive_after_s: float = -math.inf) -> None:
        """Call this when a stream gives up slots. They then hold, rather than show a dead desk's old look."""
        if not (leaver.layer.is_winning or leaver.layer.is_suspended):
            return
        for stream in self.universes[leaver.universe].streams:
            is_ending = stream.ended_s is not None and not stream.layer.is_winning
            is_silent = stream.heard_s <= alive_after_s or stream.source.has_fallen_silent(stream, now_s)
            stream.layer.is_suspended |= stream is not leaver and (is_ending or is_silent)

    def set_timer(self, when_s: float) -> None:
        """Make sure that `run_timers` is called no later than that."""
        self.next_timer_s = min(self.next_timer_s, when_s)

    def run_timers(self, shown_s: float, now_s: float) -> None:
        """Apply every timeout up to `shown_s`, the time that the LEDs show. A delay puts it before now."""
        self.next_timer_s = math.inf
        for source in list(self.sources):
            for stream in self._lost_streams(source, shown_s, now_s):
                if stream.ended_s is None:
                    self._lost_priority = max(self._lost_priority, stream.priority)
                self.remove(stream, "fell silent" if stream.ended_s is None else "ended its stream", now_s)
        for source in self.sources:
            for stream in source.streams.values():
                self._run_layer_timers(stream, shown_s, now_s)

    def _refuse(self, source: Source, detail: str, now_s: float) -> bool:
        self._drops.drop(source.protocol, "too_many_sources", source.ip, detail, now_s)
        return False

    def _add_source(self, source: Source, universe: PatchedUniverse, now_s: float) -> None:
        self.sources[source] = None
        self._log.append(f"new source: {source}, first heard on universe {universe.number}")
        if self._lost_priority:
            self._awaited_priority = self._lost_priority
            self._awaited_until_s = now_s + _RETURN_S
            self._lost_priority = 0

    def _yield_until_s(self, stream: Stream, universe: PatchedUniverse, now_s: float) -> float | None:
        """Return until when a new stream waits for a main desk that may not have been heard yet."""
        sampled_s = universe.listening_since_s + SAMPLING_S
        if stream.priority < DEFAULT_PRIORITY and now_s < sampled_s:
            return sampled_s
        if (
            stream.priority < self._awaited_priority
            and now_s < self._awaited_until_s
            and not universe.streams
        ):
            return self._awaited_until_s
        return None

    def _lost_streams(self, source: Source, shown_s: float, now_s: float) -> list[Stream]:
        streams = source.streams.values()
        if not any(shown_s >= stream.end_s for stream in streams):
            return []
        # Wi-Fi may have held up part of a desk's last frame, yet its universes must all go at once.
        over = [
            stream
            for stream in streams
            if shown_s >= stream.end_s - min(LONGEST_WAIT_S, _MOST_EARLY_TIMEOUT * stream.timeout_s)
        ]
        source.finish_frames({stream.key for stream in over}, now_s)
        for stream in over:
            if stream.layer.waits_until_s is not None:
                # No per-address priorities will come now. The empty frame keeps the stream until it is shown.
                stream.layer.waits_until_s = None
                source.jitter_buffer.staged = Frame({}, stream.heard_s, stream.heard_s)
                self._merger.invalidate(stream.universe)
        # Every look that the desk sent is shown before its streams go.
        heard_s = max(stream.heard_s for stream in over)
        return over if source.unshown_since_s > heard_s and not source.is_resuming(heard_s) else []

    def _run_layer_timers(self, stream: Stream, shown_s: float, now_s: float) -> None:
        layer = stream.layer
        if shown_s >= layer.priorities_end_s:
            layer.slot_priorities = None
            layer.priorities_end_s = math.inf
            self.suspend_silent_backups(stream, now_s)
            self._merger.invalidate(stream.universe)
        if layer.waits_until_s is not None and shown_s >= layer.waits_until_s:
            layer.waits_until_s = None
            self._merger.invalidate(stream.universe)
        if layer.yields_until_s is not None and shown_s >= layer.yields_until_s:
            layer.yields_until_s = None
            self._merger.invalidate(stream.universe)
        waits_s = (each for each in (layer.waits_until_s, layer.yields_until_s) if each is not None)
        self.set_timer(min(stream.end_s, layer.priorities_end_s, *waits_s))
