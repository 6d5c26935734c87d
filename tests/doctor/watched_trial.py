"""Runs a short trial, and prints each universe's sources as of the first and the last frame that it timed.

python -m tests.doctor.watched_trial PATCH_AS_JSON [--without-backup]
"""

import json
import sys
import time
from unittest import mock

from pixelnode.doctor import load, trial
from pixelnode.node.report.facts import Facts
from pixelnode.node.report.status import status
from tests.support.rigs import rig_of

_TRIAL_S = 2.0


def sources_of(node):
    state = status(Facts(node.engine.prepared.outline, node.readings.counters(time.monotonic())))
    return [{source["ip"]: source for source in universe["sources"]} for universe in state["universes"]]


def watch(rig):
    snapshots = []

    class WatchingStopwatch(trial._Stopwatch):
        def after_frame(self):
            super().after_frame()
            if len(self.samples.starts_s) == 1 or self.is_done:
                snapshots.append(sources_of(self._node))

    with mock.patch.object(trial, "_Stopwatch", WatchingStopwatch):
        trial.run_trial(rig, _TRIAL_S)
    print(json.dumps(snapshots))


def watch_without_backup(rig):
    """The backup sends from an address that the node refuses, and the trial gives up early."""
    main, backup = load.DESKS
    real_sending = load.sending
    real_wait = trial._Stopwatch._wait_for_the_desks

    def sending_from_elsewhere(plan, fps):
        load.DESKS = (main, backup._replace(ip="127.0.0.3"))
        return real_sending(plan, fps)

    def wait_impatiently(stopwatch, now_s):
        if any(sources_of(stopwatch._node)):
            stopwatch._give_up_s = now_s
        real_wait(stopwatch, now_s)

    load.sending = sending_from_elsewhere
    trial._Stopwatch._wait_for_the_desks = wait_impatiently
    trial.run_trial(rig, _TRIAL_S)


if __name__ == "__main__":
    run = watch_without_backup if "--without-backup" in sys.argv else watch
    run(rig_of(json.loads(sys.argv[1])))
