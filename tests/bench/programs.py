"""The small programs that benchmarks run beside the node: python -m tests.bench.programs NAME ARGUMENTS."""

import contextlib
import itertools
import json
import os
import signal
import socket
import sys
import time

from tests.bench.shapes import Shape, send_shape
from tests.support.lab import BROADCAST_IP, NODE_IP
from tests.support.packets import art_dmx, sacn

DESK_FPS = 44


def desk(route, universes, seconds, fps=DESK_FPS):
    """Every slot changes on every frame, and each frame is one burst. Prints an empty line as it begins,
    and the number of frames at the end."""
    sock = socket.socket(type=socket.SOCK_DGRAM)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    numbers = range(1, int(universes) + 1)
    if route == "sacn":
        slots_at, sequence_at = 126, 111
        packets = [(bytearray(sacn(n, bytes(512))), (f"239.255.{n >> 8}.{n & 255}", 5568)) for n in numbers]
    else:
        slots_at, sequence_at = 18, 12
        target = (BROADCAST_IP if route == "artnet-broadcast" else NODE_IP, 6454)
        packets = [(bytearray(art_dmx(n, bytes(512))), target) for n in numbers]
    print(flush=True)
    frames, start_s = int(float(fps) * float(seconds)), time.monotonic()
    for frame in range(frames):
        slots, sequence = os.urandom(512), frame & 255 if route == "sacn" else frame % 255 + 1
        time.sleep(max(0, start_s + frame / float(fps) - time.monotonic()))
        for packet, address in packets:
            packet[slots_at:], packet[sequence_at] = slots, sequence
            sock.sendto(packet, address)
    print(frames)


def shaped_desks(shape_json, seconds):
    send_shape(Shape(*json.loads(shape_json)), float(seconds))


def library_receiver(library, universes):
    """Counts packets, and prints the count on SIGTERM."""
    count = 0

    def received(_):
        nonlocal count
        count += 1

    signal.signal(signal.SIGTERM, lambda *_: (print(count, flush=True), os._exit(0)))
    if library == "python-sacn":
        from sacn import sACNreceiver

        receiver = sACNreceiver()
        receiver.start()
        for universe in range(1, int(universes) + 1):
            receiver.register_listener("universe", received, universe=universe)
            receiver.join_multicast(universe)
    else:
        from stupidArtnet import StupidArtnetServer

        receiver = StupidArtnetServer()
        for universe in range(1, int(universes) + 1):
            receiver.register_listener(universe, callback_function=received)
    print("ready", flush=True)
    time.sleep(300)


def plain_receiver(port, universes):
    """The usual way: forty times a second, show the latest value of each universe's first pixel."""
    from rpi_ws281x import WS2811_STRIP_RGB, Color, PixelStrip

    sock = socket.socket(type=socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
    sock.bind(("0.0.0.0", int(port)))
    strip = PixelStrip(int(universes), 18, strip_type=WS2811_STRIP_RGB)
    strip.begin()
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(40))
    print("ready", flush=True)
    for due_s in itertools.count(time.monotonic(), 1 / 40):
        time.sleep(max(0, due_s - time.monotonic()))
        with contextlib.suppress(BlockingIOError):
            while packet := sock.recv(999):
                strip.setPixelColor(int.from_bytes(packet[113:115]) - 1, Color(*packet[126:129]))
        strip.show()


def sleeping_loop(fps, frames, realtime):
    """Prints how late each wake-up was, in microseconds."""
    if realtime == "True":
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(40))
    start_s, lateness = time.monotonic(), []
    for frame in range(1, int(frames) + 1):
        deadline_s = start_s + frame / float(fps)
        time.sleep(max(0, deadline_s - time.monotonic()))
        lateness.append(1e6 * (time.monotonic() - deadline_s))
    print(json.dumps(lateness))


def busy_loop(seconds):
    end_s = time.monotonic() + float(seconds)
    while time.monotonic() < end_s:
        pass


def pixelstrip_flat_out(seconds):
    from rpi_ws281x import PixelStrip

    strip, end_s = PixelStrip(1024, 18), time.monotonic() + float(seconds)
    strip.begin()
    while time.monotonic() < end_s:
        strip.show()


def fill_buffers(patch):
    """Prints the median microseconds from 14 universes to the library's buffers: ours, then PixelStrip's."""
    import statistics
    import timeit
    from pathlib import Path

    import numpy as np
    from rpi_ws281x import Color, PixelStrip

    from pixelnode.loader import load_rig
    from pixelnode.outputs.drivers import open_driver
    from pixelnode.render.renderer import Renderer

    rig = load_rig(Path(patch))
    levels = np.random.default_rng(1).integers(0, 256, rig.mapping.dark_slot + 1, np.uint8)
    renderer, driver = Renderer(rig), open_driver(rig.routes[0].bus)
    slots = levels.tobytes()

    def ours():
        renderer.render(levels)
        driver.load(renderer.lines)

    def theirs():
        for pixel in range(2048):
            at = 3 * pixel
            strip.setPixelColor(pixel, Color(slots[at], slots[at + 1], slots[at + 2]))

    def median_us(step):
        return statistics.median(timeit.repeat(step, number=10, repeat=100)) * 1e5

    times = [median_us(ours)]
    driver.close()
    strip = PixelStrip(2048, 18)
    strip.begin()
    times.append(median_us(theirs))
    assert len(renderer.limiter.scales) == 2, "the limiter has to be at work"
    print(json.dumps(times))


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
