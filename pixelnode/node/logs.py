"""Logging that cannot block: lines wait in a short queue, and a thread writes them."""

import logging
import os
import queue
import threading
from contextlib import suppress

_WAITING_LINES = 500
_LAST_WORDS_S = 0.5


class QueuedLog(logging.Handler):
    def __init__(self, fd: int = 2) -> None:
        super().__init__()
        self.dropped = 0
        self._fd = fd
        self._lines: queue.Queue[str | None] = queue.Queue(_WAITING_LINES)
        self._thread = threading.Thread(target=self._write, name="log", daemon=True)
        self._thread.start()
        clock = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # the journal has its own
        self.setFormatter(logging.Formatter(f"{clock}%(levelname)s %(message)s", "%H:%M:%S"))

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self._lines.put_nowait(self.format(record))
        except queue.Full:
            self.dropped += 1

    def finish(self) -> None:
        with suppress(queue.Full):
            self._lines.put(None, timeout=_LAST_WORDS_S)
            self._thread.join(_LAST_WORDS_S)

    def _write(self) -> None:
        reported = 0
        while (line := self._lines.get()) is not None:
            if self.dropped > reported and self._lines.empty():
                line += f"\n({self.dropped - reported} lines were dropped while the log was blocked)"
                reported = self.dropped
            # Not through sys.stderr, whose lock a blocked write would hold against the node's exit.
            with suppress(OSError):
                os.write(self._fd, f"{line}\n".encode(errors="replace"))
