"""A desk on Wi-Fi, as a program. It sends for a while and pauses for a while, for ever.

Each universe's first pixel is the frame's number and a mark, and the rest is noise. It prints the number of
any frame in which this machine itself has stopped it for longer than a node waits.
"""

import itertools
import os
import random
import socket
import time

from tests.support.lab import NODE_IP
from tests.support.packets import TERMINATED, sacn
from tests.support.traffic import Sent, clumps, stalls

UNIVERSES, FPS, MARK = range(1, 9), 40, 200
TOO_LONG_S = 0.145


def _turn(chance, first_frame, frames):
    for frame in range(frames):
        pixel = bytes([*((first_frame + frame) & 0xFFFF).to_bytes(2), MARK])
        for universe in UNIVERSES:
            datagram = sacn(universe, pixel + chance.randbytes(300), first_frame + frame)
            yield Sent(frame / FPS + universe * 0.00002, frame, universe, datagram, "sacn", "")


def main():
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(45))
    chance, desk, frame = random.Random(1), socket.socket(type=socket.SOCK_DGRAM), 0
    for network, says_goodbye in itertools.cycle(itertools.product([stalls, clumps], [False, True])):
        frames = chance.randrange(15 * FPS, 30 * FPS)
        packets = list(_turn(chance, frame, frames))
        frame += frames
        if says_goodbye:
            for again, universe in itertools.product(range(3), UNIVERSES):
                datagram = sacn(universe, bytes(303), frame + again, options=TERMINATED)
                packets.append(Sent((frames + again) / FPS, frames + again, universe, datagram, "sacn", ""))
        packets, zero_s = network(packets, chance), time.monotonic()
        last, sent_s = None, zero_s
        for packet in packets:
            if (left_s := zero_s + packet.at_s - time.monotonic()) > 0.0002:
                time.sleep(left_s)
            desk.sendto(packet.datagram, (NODE_IP, 5568))
            before_s, sent_s = sent_s, time.monotonic()
            if packet.frame == last and sent_s - before_s > TOO_LONG_S:
                print((frame - frames + min(last, frames - 1)) & 0xFFFF, flush=True)
            last = packet.frame
        frame += 3
        time.sleep(chance.uniform(1, 6))


if __name__ == "__main__":
    main()
