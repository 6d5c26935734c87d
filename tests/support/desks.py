"""Desks for tests that use real sockets."""

import contextlib
import socket
import threading

from tests.support.commands import wait_for
from tests.support.packets import sacn


@contextlib.contextmanager
def repeating(action, interval_s=0.025):
    """Call `action(count)` on a thread until the block ends."""
    stop = threading.Event()

    def loop():
        count = 0
        while not stop.is_set():
            action(count)
            count += 1
            stop.wait(interval_s)

    thread = threading.Thread(target=loop)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def udp(namespace=None):
    with namespace.entered() if namespace else contextlib.nullcontext():
        sock = socket.socket(type=socket.SOCK_DGRAM)
    sock.settimeout(10)
    return sock


@contextlib.contextmanager
def sacn_desk(node, universes):
    """Stream {universe: slots} to a node on loopback."""
    address = node.address("sacn")

    def send(count):
        for universe, slots in universes.items():
            sock.sendto(sacn(universe, slots, count), address)

    with udp() as sock, repeating(send):
        yield


def shows(pi, data, line="pwm0"):
    """Whether the newest frame is these bytes."""
    frames = pi.frames(line)
    return bool(frames) and frames[-1].data == bytes(data)


def wait_for_frames(pi, count, line="pwm0"):
    """Until that many more have gone out."""
    before = len(pi.frames(line))
    wait_for(lambda: len(pi.frames(line)) >= before + count)


def strip(gpio=18, pixels=4, universe=1, **keys):
    """An output whose bytes are the desk's own."""
    return {"gpio": gpio, "order": "rgb", **keys, "fixtures": [{"pixels": pixels, "universe": universe}]}
