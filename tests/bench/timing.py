"""When frames start: against their deadlines, and after a sync packet."""

import contextlib
import json
import shutil
import socket
import time

import numpy as np
from playwright.sync_api import sync_playwright

from tests.bench.harness import WEB_PORT, node_in, program, releases, report, status, two_lines
from tests.support.desks import strip, udp
from tests.support.lab import Lab
from tests.support.packets import sacn, sacn_sync
from tests.support.pi.virtual_pi import VirtualPi

FPS, SECONDS = 30, 60


@contextlib.contextmanager
def browsers(lab, count):
    with contextlib.ExitStack() as stack:
        with lab.node.entered():
            playwright = stack.enter_context(sync_playwright())
        browser = stack.enter_context(playwright.chromium.launch(executable_path=shutil.which("chromium")))
        for _ in range(count):
            browser.new_page().goto(f"http://127.0.0.1:{WEB_PORT}/")
        yield


def lateness_of_node(lab, seconds):
    """The status holds only the last few seconds, so it is read again and again."""
    end_s, seen, lateness = time.monotonic() + seconds, status(lab)["frames"]["count"], []
    while time.monotonic() < end_s:
        time.sleep(3)
        frames = status(lab)["frames"]
        lateness += frames["lateness_us"][seen - frames["count"] :]
        seen = frames["count"]
    return lateness


def lateness():
    for realtime in (True, False):
        with (
            Lab() as lab,
            VirtualPi("pi4") as pi,
            node_in(lab, two_lines(), *[] if realtime else ["--no-realtime"], pi=pi),
            browsers(lab, 5),
            program("desk", "sacn", 13, SECONDS + 9, namespace=lab.desk),
            program("busy_loop", SECONDS + 9),
            program("busy_loop", SECONDS + 9),
            program("sleeping_loop", FPS, FPS * SECONDS, realtime) as bare,
        ):
            ours = np.percentile(lateness_of_node(lab, SECONDS), [50, 99]) / 1000
            theirs = np.percentile(json.loads(bare.communicate()[0]), [50, 99]) / 1000
        report(
            "Frame-start lateness with a desk, two busy loops and five browsers, "
            f"{'real-time' if realtime else 'normal'} priority",
            f"median {ours[0]:.2f} ms against a bare loop's {theirs[0]:.2f}; "
            f"99th percentile {ours[1]:.2f} against {theirs[1]:.2f}",
            "within 0.2 ms and 1.5 x",
            ours[0] - theirs[0] <= 0.2 and ours[1] <= 1.5 * theirs[1],
        )


def latencies_ms(node_count, source=None, frames=450):
    """From each multicast sync packet to the start of each node's transfer."""
    with contextlib.ExitStack() as stack:
        labs = [stack.enter_context(Lab()) for _ in range(node_count)]
        pis = [stack.enter_context(VirtualPi("pi4")) for _ in labs]
        for lab, pi in zip(labs, pis, strict=True):
            patch = {"clock": "desk", "fps": 60, "web": False, "outputs": [strip(pixels=340, gamma=2.2)]}
            stack.enter_context(node_in(lab, patch, pi=pi, source=source))
        join_desks(labs)
        desk, sent_ns = stack.enter_context(udp(labs[0].desk)), []
        desk.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("10.77.0.100"))
        for frame in range(frames):
            for universe in (1, 2):
                desk.sendto(
                    sacn(universe, [frame & 255] * 510, frame, sync=1), (f"239.255.0.{universe}", 5568)
                )
            time.sleep(0.002)
            packet = sacn_sync(1, frame)
            sent_ns.append(time.monotonic_ns())
            desk.sendto(packet, ("239.255.0.1", 5568))
            time.sleep(0.023)
        syncs = np.array(sent_ns[50:])
        starts = [np.array([frame.start_ns for frame in pi.frames()]) for pi in pis]
        return (
            np.array([each[np.searchsorted(each, syncs).clip(max=len(each) - 1)] - syncs for each in starts])
            / 1e6
        )


def join_desks(labs):
    """Put all the nodes' cables on one switch in the first desk's namespace."""
    switch = labs[0].desk
    switch.ip("link add switch type bridge mcast_snooping 0")
    for number, lab in enumerate(labs):
        lab.desk.ip("link set d0 down")
        lab.desk.ip("addr flush dev d0")
        lab.desk.ip(f"link set d0 name port{number} netns {switch.name}")
        switch.ip(f"link set port{number} master switch up")
    switch.ip("addr add 10.77.0.100/24 dev switch")
    switch.ip("link set switch up")


def sync():
    with releases() as sources:
        turns = [[latencies_ms(1, source, 200) for source in sources] for _ in range(5)]
    (median, worst), (before, _) = (np.percentile(each, [50, 99]) for each in zip(*turns, strict=True))
    report(
        "Sync packet to the start of the transfer, clock: desk",
        f"median {median:.2f} ms, 99th percentile {worst:.2f}; "
        f"{median / before:.2f} x release 0.2's {before:.2f} ms",
        "at most 1.1",
        median <= 1.1 * before,
    )
    median, worst = np.percentile(np.ptp(latencies_ms(3), axis=0), [50, 99])
    report(
        "Spread of three nodes' frame starts on one sync packet",
        f"median {median:.2f} ms, 99th percentile {worst:.2f}",
    )
