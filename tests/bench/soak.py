"""`make soak`: a bad night on the virtual Pi. `make soak ARGS=2` makes it 2 minutes, not 20.

Two desks come and go. Their packets are lost, reordered and mixed with bad ones, and good and bad
patches are reloaded. Exits with 1 on a torn frame, a short gap, or growth in memory or descriptors.
"""

import random
import signal
import sys
import time
from collections import Counter

import psutil

from tests.bench.harness import node_in, status, two_lines
from tests.support.desks import repeating, udp
from tests.support.lab import NODE_IP, Lab
from tests.support.packets import art_dmx, art_poll, sacn
from tests.support.virtual_pi import VirtualPi

ROUND_S = 10
MOST_GROWTH_MB = 2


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


def take_frames(pi, totals):
    """Count the captured frames and forget them, so that the capture does not fill the memory."""
    for line in ("pwm0", "pwm1"):
        frames = pi.frames(line)
        totals["frames"] += len(frames)
        totals["torn"] += sum(frame.torn for frame in frames)
        totals["short gaps"] += sum(frame.gap_ns < 300_000 for frame in frames[1:])
    (pi.root / "capture").write_bytes(b"")


def usage(process):
    family = [process, *(child for child in process.children() if "pixelnode.monitor" in child.cmdline())]
    return sum(each.memory_info().rss for each in family) / 1e6, sum(each.num_fds() for each in family)


def main(minutes):
    shorter = two_lines(merge="ltp", on_loss={"fade": 2})
    shorter["outputs"][1]["fixtures"][0]["pixels"] = 700
    patches = [shorter, "outputs: [{gpio: 18, fixtures: [{pixles: 3}]}]", two_lines()]
    totals, samples = Counter(), []
    with Lab() as lab, VirtualPi("pi4") as pi, node_in(lab, two_lines(), pi=pi) as node:
        with repeating(Desks(lab).frame, 1 / 48):
            for number in range(round(minutes * 60 / ROUND_S)):
                node.write(patches[number % len(patches)])
                node.process.send_signal(signal.SIGHUP)
                time.sleep(ROUND_S)
                state = status(lab)
                take_frames(pi, totals)
                samples.append(usage(psutil.Process(node.process.pid)))
        exit_status = node.stop()

    # The first quarter is warm-up. The lowest of a few samples leaves out what is only briefly held.
    warm, last = samples[len(samples) // 4 :][:3], samples[-3:]
    megabytes, descriptors = ([min(each[at] for each in part) for part in (warm, last)] for at in (0, 1))
    print(
        f"{minutes:g} minutes, both lines: " + ", ".join(f"{count} {what}" for what, count in totals.items())
    )
    print(f"{state['patch']['reloads']} reloads and {state['patch']['failed_reloads']} refused ones")
    for each in state["inputs"]:
        print(f"{each['protocol']}: {each['packets']} packets, dropped {each['dropped']}")
    print("node and monitor: {:.1f} to {:.1f} MB, {} to {} descriptors".format(*megabytes, *descriptors))
    grew = megabytes[1] - megabytes[0] > MOST_GROWTH_MB or descriptors[1] > descriptors[0]
    return bool(exit_status or grew or totals["torn"] or totals["short gaps"] or not totals["frames"])


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if sys.argv[1:] else 20))
