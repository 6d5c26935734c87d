"""Two lines by PWM under two desks that come and go. Their packets are lost, reordered and mixed with bad
ones, and good and bad patches are reloaded."""

import random
import signal
from collections import Counter

from tests.bench.harness import node_in, status, two_lines
from tests.soak.current import amps_of
from tests.support.desks import repeating, udp
from tests.support.lab import NODE_IP, Lab
from tests.support.packets import art_dmx, art_poll, sacn
from tests.support.pi.virtual_pi import VirtualPi

MAX_AMPS = 10


class Desks:
    def __init__(self, lab):
        self._socket, self._chance = udp(lab.desk), random.Random(1)
        self._late = []
        self._cid = bytes(16)

    def frame(self, count):
        chance, seconds = self._chance, count / 44
        packets, self._late = self._late, []
        if seconds % 23 < 17:
            packets += [(sacn(u, chance.randbytes(512), count, 120, self._cid), 5568) for u in range(1, 14)]
        else:
            self._cid = chance.randbytes(16)  # it comes back as a new source
        if seconds % 41 < 27:
            packets += [(art_dmx(u, chance.randbytes(512), count % 255 + 1), 6454) for u in range(1, 14)]
        if count % 130 == 0:
            packets.append((art_poll(0x02), 6454))
        chance.shuffle(packets)
        for packet, port in packets:
            fate = chance.random()
            if fate < 0.02:
                self._late.append((packet, port))
            elif fate < 0.04:
                self._socket.sendto(self._mangled(packet), (NODE_IP, port))
            elif fate > 0.09:  # 5% are lost
                self._socket.sendto(packet, (NODE_IP, port))

    def _mangled(self, packet):
        damaged = bytearray(packet[: self._chance.choice([20, 100, 700])])
        damaged[self._chance.randrange(min(len(damaged), 126))] = self._chance.randrange(256)
        return damaged


class BadNight:
    title = "Two lines by PWM, bad packets and reloads"

    def __init__(self, stack):
        self.counts, self.faults = Counter(), Counter()
        self._lab, self._pi = stack.enter_context(Lab()), stack.enter_context(VirtualPi("pi4"))
        self.node = stack.enter_context(node_in(self._lab, two_lines(), pi=self._pi))
        stack.enter_context(repeating(Desks(self._lab).frame, 1 / 48))
        shorter = two_lines(merge="ltp", on_loss={"fade": 2})
        shorter["outputs"][1]["fixtures"][0]["pixels"] = 700
        self._patches = [shorter, "outputs: [{gpio: 18, fixtures: [{pixles: 3}]}]", two_lines()]

    def stir(self, number):
        self.node.write(self._patches[number % len(self._patches)])
        self.node.process.send_signal(signal.SIGHUP)

    def judge(self):
        """The captured frames are then forgotten, so that they do not fill the memory."""
        lines = [self._pi.frames(line) for line in ("pwm0", "pwm1")]
        (self._pi.root / "capture").write_bytes(b"")
        for frames in lines:
            self.counts["frames"] += len(frames)
            self.faults["torn"] += sum(frame.torn for frame in frames)
            self.faults["short gaps"] += sum(frame.gap_ns < 300_000 for frame in frames[1:])
            self.faults["over the limit"] += sum(amps_of(frame.data) > MAX_AMPS for frame in frames)
        patch = status(self._lab)["patch"]
        self.counts["reloads"], self.counts["refused reloads"] = patch["reloads"], patch["failed_reloads"]
