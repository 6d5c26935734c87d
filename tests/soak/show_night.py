"""DPI and a network output on a locked clock, under a desk on Wi-Fi that trades places with scenes.

Meanwhile the receiver dies and returns, and the page records, deletes, plays and saves.
"""

import contextlib
import os
import re
import subprocess
import sys
import time
from collections import Counter, deque

import numpy as np

from tests.bench.harness import WEB_PORT, node_in, pi_with_display
from tests.soak import wifi_desk
from tests.soak.current import amps_of
from tests.support.commands import REPOSITORY
from tests.support.desks import repeating, udp
from tests.support.fseq import fseq, read_raw_fseq
from tests.support.http import request
from tests.support.lab import Lab
from tests.support.pi.virtual_display import TORN

UNIVERSES = wifi_desk.UNIVERSES
PLACES = ("on the pins", "on the network", "in a recording")
MARKERS_GPIO, PIXELS, MAX_AMPS, SCENE_MARK, RECEIVER_PORT = 4, 100, 2, 100, 4049


def _patch():
    markers = [{"name": f"marker-{each}", "pixels": 1, "universe": each} for each in UNIVERSES]
    outputs = [{"gpio": MARKERS_GPIO, "order": "rgb", "fixtures": markers}]
    for each in UNIVERSES:
        fixtures = [{"pixels": PIXELS, "universe": each, "channel": 4}]
        outputs.append(
            {"gpio": MARKERS_GPIO + each, "gamma": 1.2, "max_amps": MAX_AMPS, "fixtures": fixtures}
        )
    mirrors = [{"mirror": marker["name"]} for marker in markers]
    outputs.append({"driver": "ddp", "host": "127.0.0.1", "port": RECEIVER_PORT, "fixtures": mirrors})
    return {"clock": "locked", "delay_ms": 150, "web": {"edit": True}, "outputs": outputs}


def _scene():
    noise = np.random.default_rng(1)
    frames = (
        bytes([0, n, SCENE_MARK]) * len(UNIVERSES) + noise.bytes(3 * PIXELS * len(UNIVERSES))
        for n in range(90)
    )
    return fseq(frames, compression="zstd")


def _is_mixed(markers):
    return markers != markers[:3] * len(UNIVERSES)


def _bytes_on(picture, gpio, pixels):
    """A bit is eight clocks, and one that is high for four or more of them is a 1."""
    levels = picture[1:, :640].reshape(-1, 8)[: 24 * pixels] >> gpio - 4 & 1
    return np.packbits(levels.sum(axis=1) >= 4).tobytes()


class ShowNight:
    title = "DPI and DDP on a locked clock, Wi-Fi, scenes and the page"

    def __init__(self, stack):
        self.counts, self.faults = Counter(), Counter({f"mixed {where}": 0 for where in PLACES})
        self._lab = lab = stack.enter_context(Lab())
        pi, self._display = stack.enter_context(pi_with_display())
        self.node = stack.enter_context(node_in(lab, _patch(), pi=pi))
        self._ask("PUT", "/api/scenes/upload?name=lobby", _scene())
        self._ask("POST", "/api/scenes/idle", {"scene": "lobby"})
        command = [*lab.desk.prefix, sys.executable, "-m", wifi_desk.__name__]
        self._desk = subprocess.Popen(command, cwd=REPOSITORY, stdout=subprocess.PIPE)
        stack.callback(self._desk.kill)
        os.set_blocking(self._desk.stdout.fileno(), False)
        self._held_up, self._mixed = set(), deque()
        self._receiver = stack.enter_context(contextlib.ExitStack())
        self._recordings = []
        self._owner = None

    def stir(self, number):
        if number % 4 == 0:
            self._start_receiver()
        elif number % 4 == 3:
            self._receiver.close()
            self.counts["deaths of the receiver"] += 1
        [self._record, self._stop_recording, self._play, self._save, self._delete][number % 5](number)

    def judge(self):
        for scan in self._display.take_scans():
            self.faults["torn"] += scan.kind == TORN
            if not scan.is_flip:
                continue
            markers = _bytes_on(scan.picture, MARKERS_GPIO, len(UNIVERSES))
            self.counts["frames"] += 1
            self.counts["changes between desk and scene"] += markers[2] != self._owner
            self._owner = markers[2]
            self._look_at(markers, "on the pins")
            lines = (_bytes_on(scan.picture, MARKERS_GPIO + each, PIXELS) for each in UNIVERSES)
            self.faults["over the limit"] += any(amps_of(line) > MAX_AMPS for line in lines)
        self._judge_mixed()

    def _look_at(self, markers, where):
        if _is_mixed(markers):
            self._mixed.append((markers, where))

    def _judge_mixed(self):
        suspects = [self._mixed.popleft() for _ in range(len(self._mixed))]
        time.sleep(0.5 * bool(suspects))  # the desk may still be stopped
        self._held_up.update(map(int, (self._desk.stdout.read() or b"").split()))
        self.counts["frames in which the desk stood still"] = len(self._held_up)
        for markers, where in suspects:
            pixels = (markers[at : at + 3] for at in range(0, len(markers), 3))
            if any(
                each[2] == wifi_desk.MARK and int.from_bytes(each[:2]) in self._held_up for each in pixels
            ):
                self.counts["mixed for that reason"] += 1
            else:
                self.faults[f"mixed {where}"] += 1
                print(f"mixed {where}: {markers.hex(' ', 3)}", flush=True)

    def _start_receiver(self):
        receiver = self._receiver.enter_context(udp(self._lab.node))
        receiver.bind(("127.0.0.1", RECEIVER_PORT))

        def receive(_):
            self._look_at(receiver.recv(1500)[10:], "on the network")
            self.counts["frames received"] += 1

        self._receiver.enter_context(repeating(receive, 0))

    def _record(self, number):
        self._ask("POST", "/api/scenes/record", {"name": f"take-{number}"})

    def _stop_recording(self, _):
        made = self._ask("POST", "/api/scenes/stop").json
        self._recordings.append(made["name"])
        _, frames = read_raw_fseq((self.node.path.parent / made["file"]).read_bytes())
        self.counts["recordings"] += 1
        for frame in frames:
            self._look_at(frame[: 3 * len(UNIVERSES)], "in a recording")
        self.faults["lost by a recording"] += made["lost"]

    def _play(self, _):
        self._ask("POST", "/api/play", {"scene": self._recordings[-1]})

    def _save(self, number):
        self._ask("POST", "/api/release")
        patch = self._ask("GET", "/api/patch")
        text = f"name: night-{number}\n" + re.sub(r"^name: .*\n", "", patch.text)
        self._ask("PUT", "/api/patch", text, {"If-Match": patch.headers["ETag"]})
        self.counts["saves"] += 1

    def _delete(self, _):
        self._ask("POST", "/api/scenes/delete", {"scene": self._recordings.pop()})

    def _ask(self, method, path, body=None, headers=None):
        answer = request(("127.0.0.1", WEB_PORT), method, path, body, headers, self._lab.node)
        assert answer.status == 200, answer.text
        return answer
