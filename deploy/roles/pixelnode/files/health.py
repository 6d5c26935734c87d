"""health.py STEP SETTLE_S TIMEOUT_S: restarts or reloads the node if STEP says so, and waits for health.

A node is healthy once it has run for SETTLE_S, has no fault, and is sending frames. If it is not,
this exits with the reason and the end of the node's log.
"""

import http.client
import json
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

Status = dict[str, Any]
POLL_S = 0.25
MOST_RESTARTS = 2  # then there is no point in keeping the stage dark until the time is up
LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class UnhealthyError(Exception):
    pass


def systemctl(*arguments: str) -> str:
    done = subprocess.run(["systemctl", *arguments, "pixelnode"], capture_output=True, text=True, check=False)
    if done.returncode:
        raise UnhealthyError(f"it would not {arguments[0]}")
    return done.stdout.strip()


def restarts() -> int:
    return int(systemctl("show", "--property=NRestarts", "--value"))


def read_status() -> Status:
    """The monitor's address is taken from the process, as a rollback may have brought back another."""
    pid = systemctl("show", "--property=MainPID", "--value")
    try:
        command = Path("/proc", pid, "cmdline").read_text().split("\0")
        host, port = (command[command.index(option) + 1] for option in ("--web-host", "--web-port"))
    except (OSError, ValueError) as error:
        raise UnhealthyError("it does not keep running") from error
    try:
        with closing(http.client.HTTPConnection(LOOPBACK.get(host, host), int(port), timeout=5)) as monitor:
            monitor.request("GET", "/api/status")
            status: Status = json.load(monitor.getresponse())
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise UnhealthyError(f"its monitor does not answer on port {port}") from error
    if "healthy" not in status:
        raise UnhealthyError(status.get("error", "its monitor gives no status"))
    return status


def wait_for(objection: Callable[[Status], str | None], timeout_s: float) -> Status:
    deadline_s, last_restart = time.monotonic() + timeout_s, restarts() + MOST_RESTARTS
    while True:
        try:
            status = read_status()
            if reason := objection(status):
                raise UnhealthyError(reason)
            return status
        except UnhealthyError as error:
            if restarts() >= last_restart:
                raise UnhealthyError("it does not keep running") from error
            if time.monotonic() > deadline_s:
                raise
        time.sleep(POLL_S)


def reload(timeout_s: float) -> None:
    def outcomes(status: Status) -> int:
        return int(status["patch"]["reloads"] + status["patch"]["failed_reloads"])

    before = outcomes(wait_for(lambda _: None, timeout_s))
    systemctl("reload")
    status = wait_for(
        lambda now: "it did not take up the patch" if outcomes(now) == before else None, timeout_s
    )
    if error := status["patch"]["error"]:
        raise UnhealthyError(f"it refused the patch: {error}")


def wait_for_health(settle_s: float, timeout_s: float) -> None:
    last_frames: list[int] = []

    def objection(status: Status) -> str | None:
        frames = [output["frames"] for output in status["outputs"]]
        is_sending = bool(last_frames) and all(
            now > last for now, last in zip(frames, last_frames, strict=False)
        )
        last_frames[:] = frames
        if status["faults"]:
            return "; ".join(status["faults"])
        if status["uptime_s"] < settle_s:
            return "it does not keep running"
        return None if is_sending else "it sends no frames"

    wait_for(objection, settle_s + timeout_s)


def main(step: str, settle_s: float, timeout_s: float) -> None:
    try:
        if step == "restart":
            systemctl("restart")
        elif step == "reload":
            reload(timeout_s)
        wait_for_health(settle_s, timeout_s)
    except UnhealthyError as error:
        query = ["journalctl", "--boot", "--identifier=pixelnode", "--lines=8", "--output=cat", "--quiet"]
        log = subprocess.run(query, capture_output=True, text=True, check=False).stdout
        sys.exit(f"The node is not healthy: {error}. Its log ends with:\n{log}")


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), float(sys.argv[3]))
