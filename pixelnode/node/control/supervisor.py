"""Keeps the monitor's process running, from a thread, as starting a process takes time."""

import logging
import os
import queue
import signal
import socket
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

from pixelnode.node.control.link import Link
from pixelnode.rig.model import Rig
from pixelnode.text import printable

log = logging.getLogger(__name__)

FIRST_RESTART_S, LAST_RESTART_S = 0.5, 10.0
_STABLE_S = 30.0
_EDITOR_EXIT_S = 1.0


@dataclass(frozen=True)
class _Settings:
    host: str
    port: int
    token_file: str
    token_stamp: tuple[int, int] | None  # so that a reload takes up a changed token
    editing: tuple[str, ...]  # if that is on: the patch, the board, and whether the pins are real


class MonitorSupervisor:
    def __init__(self, simulate: bool) -> None:
        self._pins = "simulated" if simulate else "real"
        self.links: queue.SimpleQueue[Link] = queue.SimpleQueue()  # one for each process that is started
        self._settings: _Settings | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._connection: socket.socket | None = None
        self._changed = threading.Event()
        self._thread = threading.Thread(target=self._supervise, name="monitor", daemon=True)

    def follow(self, rig: Rig | None) -> None:
        """Run the monitor that the rig asks for, if any."""
        settings = None
        if rig and (web := rig.patch.web) and sys.platform != "win32":
            token_file = str(rig.beside_patch(web.token_file)) if web.token_file else ""
            editing = (str(rig.path.absolute()), rig.board.name, self._pins) if web.edit else ()
            settings = _Settings(web.host, web.port, token_file, _stamp(token_file), editing)
        if settings != self._settings:
            self._settings = settings
            self._changed.set()
            self._end_process()
            if self._thread.ident is None:
                self._thread.start()

    def stop(self) -> None:
        self.follow(None)
        if process := self._process:
            with suppress(subprocess.TimeoutExpired):
                process.wait(1)

    def _end_process(self) -> None:
        # Root without CAP_KILL may not signal another user's process. That one ends with its link.
        if process := self._process:
            with suppress(PermissionError):
                process.kill()
        if connection := self._connection:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def _supervise(self) -> None:
        delay_s, last_complaint = FIRST_RESTART_S, None
        while True:
            self._changed.clear()
            if (settings := self._settings) is None:
                self._changed.wait()
                continue
            started_s = time.monotonic()
            complaint = self._run_once(settings)
            if self._changed.is_set() or time.monotonic() - started_s > _STABLE_S:
                delay_s, last_complaint = FIRST_RESTART_S, None
            if not self._changed.is_set() and complaint != last_complaint:
                log.warning(
                    "the monitor stopped and will be restarted; the LEDs are not affected: %s", complaint
                )
                last_complaint = complaint
            if not self._changed.wait(delay_s):
                delay_s = min(2 * delay_s, LAST_RESTART_S)

    def _run_once(self, settings: _Settings) -> str:
        """Return the monitor's last words."""
        try:
            ours, theirs = socket.socketpair()
            self._connection = ours
            with theirs:
                self.links.put(Link(ours))
                arguments = [str(theirs.fileno()), settings.host, str(settings.port), settings.token_file]
                self._process = process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "pixelnode.monitor", *arguments, *settings.editing],
                    pass_fds=[theirs.fileno()],
                    stdin=subprocess.DEVNULL,
                    stderr=subprocess.PIPE,
                    start_new_session=True,  # Ctrl-C and a closed terminal are for the node to handle
                )
        except OSError as error:
            return str(error)
        if self._changed.is_set():
            self._end_process()
        # The editor's process writes to the same pipe, so the pipe can outlast the monitor.
        lines: deque[bytes] = deque([b""], maxlen=1)
        reader = threading.Thread(target=_read_lines, args=(process.stderr, lines), daemon=True)
        reader.start()
        process.wait()
        reader.join(_EDITOR_EXIT_S)
        if reader.is_alive():
            # A busy or stalled editor would keep the show folder's lock from the next one.
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
        if process.returncode < 0:
            return f"signal {-process.returncode}"
        return printable(lines[-1].decode(errors="replace")) or f"exit status {process.returncode}"


def _read_lines(pipe: IO[bytes], lines: deque[bytes]) -> None:
    with pipe:
        while line := pipe.readline(4096):
            if line.strip():
                lines.append(line.strip())


def _stamp(file: str) -> tuple[int, int] | None:
    try:
        status = os.stat(file)
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns
