"""`make soak`: two nodes have a hard night on the virtual Pi. `make soak ARGS=2` makes it 2 minutes, not 30.

Exits with 1 on a frame that is torn, mixed or over its current limit, on a short gap, or on growth in memory
or descriptors.
"""

import contextlib
import sys
import time

import psutil

from tests.soak.bad_night import BadNight
from tests.soak.show_night import ShowNight

ROUND_S = 10
MOST_GROWTH_MB = 3


def usage(night):
    node = psutil.Process(night.node.process.pid)
    family = [node]
    for child in node.children(recursive=True):
        with contextlib.suppress(psutil.Error):  # one that only compiles a patch
            family += [child] * bool({"pixelnode.monitor", "pixelnode.editor"} & set(child.cmdline()))
    return sum(each.memory_info().rss for each in family) / 1e6, sum(each.num_fds() for each in family)


def has_failed(night, samples):
    # The first quarter is warm-up. The lowest of a few samples leaves out what is only briefly held.
    warm, last = samples[len(samples) // 4 :][:5], samples[-5:]
    megabytes, descriptors = ([min(each[at] for each in part) for part in (warm, last)] for at in (0, 1))
    print(night.title)
    for counter in (night.counts, night.faults):
        print("    " + ", ".join(f"{count:,} {what}" for what, count in counter.items()))
    print("    {:.1f} to {:.1f} MB, {} to {} descriptors".format(*megabytes, *descriptors))
    grew = megabytes[1] - megabytes[0] > MOST_GROWTH_MB or descriptors[1] > descriptors[0]
    has_restarted = "the monitor stopped" in night.node.log
    return grew or has_restarted or any(night.faults.values()) or not night.counts["frames"]


def main(minutes):
    with contextlib.ExitStack() as stack:
        samples = {night: [] for night in (BadNight(stack), ShowNight(stack))}
        start_s = time.monotonic()
        for number in range(round(minutes * 60 / ROUND_S)):
            for night in samples:
                night.stir(number)
            time.sleep(max(start_s + (number + 1) * ROUND_S - time.monotonic(), 1))
            for night, own in samples.items():
                night.judge()
                own.append(usage(night))
        failures = [has_failed(night, own) for night, own in samples.items()]
    return any(failures) or any(night.node.process.returncode for night in samples)


sys.exit(main(float(sys.argv[1]) if sys.argv[1:] else 30))
