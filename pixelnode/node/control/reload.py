"""Compiles a changed patch away from the frame loop, which only picks up the finished result."""

import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from pixelnode import __version__
from pixelnode.node.prepared import Prepared
from pixelnode.patch.files import trial_file
from pixelnode.rig.model import Rig

_WATCH_S = 0.25
_COMPILE_LIMIT_S = 60


class Trial(NamedTuple):
    """The editor's changed patch runs this long, unless it is kept. Then the patch file is read again."""

    seconds: float
    is_guide: bool  # it is only there to carry test patterns


class Compiled(NamedTuple):
    result: Prepared | str  # or the reason why there is none
    request: int  # it answers this one, and the plain ones before it
    trial: Trial | None


class Reloader:
    def __init__(self, running: Callable[[], Prepared], watch: bool, adjust: Callable[[Rig], Rig]) -> None:
        rig = running().rig
        self._running = running
        self.results: queue.SimpleQueue[Compiled] = queue.SimpleQueue()
        self.requests = 0
        self._rig = rig
        self._watch = watch
        self._adjust = adjust
        self._wake: queue.SimpleQueue[tuple[int, Trial | None]] = queue.SimpleQueue()
        self._files = rig.files()
        self._compiled = _fingerprint(self._files)

    def start(self) -> None:
        threading.Thread(target=self._serve, name="reload", daemon=True).start()

    def request(self, trial: Trial | None = None) -> int:
        """Safe in a signal handler."""
        self.requests += 1
        self._wake.put((self.requests, trial))
        return self.requests

    def _serve(self) -> None:
        answered = 0
        while True:
            try:
                request, trial = self._wake.get(timeout=_WATCH_S if self._watch else None)
            except queue.Empty:
                if self._has_changed_and_settled():
                    self.results.put(Compiled(self._compile_file(), answered, None))
                continue
            if trial:
                self.results.put(Compiled(self._compile(trial_file(self._rig.path)), request, trial))
            elif request > answered:
                answered = self.requests
                self.results.put(Compiled(self._compile_file(), answered, None))

    def _compile_file(self) -> Prepared | str:
        self._compiled = _fingerprint(self._files)
        result = self._compile(self._rig.path)
        if isinstance(result, Prepared):
            self._files = result.rig.files()
            self._compiled = _fingerprint(self._files) | {
                path: mark for path, mark in self._compiled.items() if path in self._files
            }
        return result

    def _has_changed_and_settled(self) -> bool:
        """An editor may save in several steps, and half a patch can be a valid one."""
        seen = _fingerprint(self._files)
        if seen == self._compiled:
            return False
        time.sleep(_WATCH_S)
        return seen == _fingerprint(self._files)

    def _compile(self, source: Path) -> Prepared | str:
        command = [
            sys.executable,
            "-P",
            "-m",
            "pixelnode.loader",
            str(self._rig.path),
            self._rig.board.name,
            __version__,
            str(source),
        ]
        try:
            done = subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_COMPILE_LIMIT_S, check=True
            )
        except (OSError, subprocess.SubprocessError) as error:
            return f"the patch could not be compiled: {error}"
        answer: Rig | str = pickle.loads(done.stdout)
        if isinstance(answer, str):
            return answer
        prepared = Prepared.of(self._adjust(answer))
        prepared.compositor.prepare_to_follow(self._running().compositor)
        return prepared


def _fingerprint(files: set[Path]) -> dict[Path, tuple[int, int, int] | None]:
    marks: dict[Path, tuple[int, int, int] | None] = {}
    for path in files:
        try:
            status = path.stat()
            marks[path] = (status.st_ino, status.st_size, status.st_mtime_ns)
        except OSError:
            marks[path] = None
    return marks
