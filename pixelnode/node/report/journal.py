"""Logs each kind of finding once an episode, from a thread."""

import logging
import queue
import threading

from pixelnode.node.report.facts import Facts
from pixelnode.node.report.findings import find_all

log = logging.getLogger(__name__)

_EPISODE_S = 60.0
_LOGGED_WHERE_THEY_ARISE = {
    "bad_patch",
    "output_fault",
    "dropped",
    "blackout",
    "pattern",
    "power",
    "throttled",
    "heat",
}


class Journal:
    def __init__(self) -> None:
        self._waiting: queue.SimpleQueue[Facts] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._write, name="findings", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def hand_over(self, facts: Facts) -> None:
        if self._waiting.empty():
            self._waiting.put(facts)

    def _write(self) -> None:
        seen_s: dict[tuple[int, str], float] = {}  # a new patch begins new episodes
        while True:
            facts = self._waiting.get()
            now_s, reloads = facts.counters.now_s, facts.counters.reloads
            seen_s = {key: when_s for key, when_s in seen_s.items() if now_s - when_s < _EPISODE_S}
            findings = [each for each in find_all(facts) if each.level != "info"]
            logged_elsewhere = _LOGGED_WHERE_THEY_ARISE | {
                each.kind for each in facts.counters.output_warnings
            }
            for finding in findings:
                if (reloads, finding.kind) not in seen_s and finding.kind not in logged_elsewhere:
                    log.warning("%s %s", finding.text, finding.fix)
            seen_s.update({(reloads, finding.kind): now_s for finding in findings})
