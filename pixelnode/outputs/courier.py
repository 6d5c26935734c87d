"""Threads that do a driver's slow work, so that the frame loop never waits for a device or a receiver."""

import os
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress

_LAST_FRAME_S = 1.0


class Priority:
    """Keeps a thread at the frame loop's priority, which the loop takes only after its first frame."""

    def __init__(self, thread_id: int, below: int = 0) -> None:
        self._thread_id, self._below = thread_id, below
        self._policy: int | None = None

    def follow(self) -> None:
        """Call from the loop."""
        if hasattr(os, "sched_getscheduler") and (policy := os.sched_getscheduler(0)) != self._policy:
            self._policy = policy
            priority = os.sched_getparam(0).sched_priority
            with suppress(OSError):
                os.sched_setscheduler(self._thread_id, policy, os.sched_param(max(priority - self._below, 0)))


class Courier:
    """Runs jobs in order. If it falls behind, the oldest frames are dropped, and whole."""

    def __init__(self, name: str) -> None:
        self._jobs: deque[Callable[[], None]] = deque(maxlen=2)
        self._wake = threading.Event()
        self._last_job: Callable[[], None] | None = None
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()
        # Below the loop, so that on a single core it cannot hold up a frame.
        self._priority = Priority(self._thread.native_id or 0, below=1)

    def give(self, job: Callable[[], None]) -> None:
        self._priority.follow()
        self._jobs.append(job)
        self._wake.set()

    def finish(self, last_job: Callable[[], None]) -> None:
        self._last_job = last_job
        self._wake.set()
        self._thread.join(_LAST_FRAME_S)

    def _work(self) -> None:
        while self._wake.wait():
            self._wake.clear()
            last_job = self._last_job
            while self._jobs:
                self._jobs.popleft()()
            if last_job:
                last_job()
                return
