"""One deployed node as its technician sees it: an inventory, a patch, a desk, and the light on the pins."""

import hashlib
import os

import yaml

from tests.support.commands import pixelnode, wait_for
from tests.support.hosts.playbook import Play
from tests.support.hosts.target import USER
from tests.support.http import bearer, request
from tests.support.lab import NODE_IP

PIXELS = 8


def strip(gpio, **output):
    return {"outputs": [{"gpio": gpio, "fixtures": [{"pixels": PIXELS, "universe": 1}], **output}]}


class Stage:
    def __init__(self, lab, target, folder, wheel, wheelhouse):
        self.lab, self.target, self.folder = lab, target, folder
        self.patch = None  # the last one that was deployed
        self.variables = {
            "ansible_user": USER,
            "pixelnode_patch": "patch.yaml",
            "pixelnode_wheel": str(wheel),
            "pixelnode_wheelhouse": str(wheelhouse),
            "pixelnode_build_packages": [],
            "pixelnode_environment": target.environment,
            "pixelnode_watchdog_seconds": 3,
            "pixelnode_settle_seconds": 2,
        }

    @property
    def gpio(self):
        return self.patch["outputs"][0]["gpio"]

    def play(self, patch, *options, playbook="site.yml", next_host=None, **variables):
        (self.folder / "patch.yaml").write_text(f"# A comment, too, reaches the Pi.\n{yaml.safe_dump(patch)}")
        hosts = {"first": self.variables | {"pixelnode_board": self.target.board} | variables}
        if next_host is not None:
            hosts["second"] = hosts["first"] | next_host
        return Play(
            self.lab, self.folder, hosts, *options, playbook=playbook, ssh_options=self.target.ssh_options
        )

    def deploy(self, patch, *options, **variables):
        play = self.play(patch, *options, **variables)
        assert play.succeeded, play.output
        self.patch = patch
        return play

    def service(self, name):
        return self.target.ssh(f"systemctl show --value --property={name} pixelnode").stdout.strip()

    def process(self, pid="$(systemctl show --value --property=MainPID pixelnode)"):
        rows = self.target.ssh(f"cat /proc/{pid}/status").stdout.splitlines()
        return {row.partition(":")[0]: row.partition(":")[2].split() for row in rows}

    def wait_for_another_process(self, pid):
        wait_for(
            lambda: self.service("MainPID") not in (pid, "0") and self.service("ActiveState") == "active", 40
        )

    def ask(self, path, body=None, token=None):
        """The monitor, from the desk's side of the cable."""
        method = "GET" if body is None else "POST"
        answer = request((NODE_IP, 8512), method, path, body, bearer(token), self.lab.desk)
        return answer.status, answer.json

    def wait_for_light(self, read, expected):
        """Send #102030 by multicast until the pins carry `expected`."""
        (self.target.pi.root / "capture").write_bytes(b"")

        def arrived():
            with self.lab.desk.entered():
                desk = pixelnode("send", "--to", "multicast", "--color", "#102030", "--seconds", 0.3)
            assert desk.returncode == 0, desk.stderr
            return read() == expected

        wait_for(arrived, 40)

    def wait_for_wire(self, line, pixel=b"\x20\x10\x30"):
        def last_frame():
            frames = self.target.pi.frames(line)
            return frames and frames[-1].data

        self.wait_for_light(last_frame, pixel * PIXELS)

    def card(self, *folders):
        """What the role manages on the SD card, by content."""
        found = {}
        for folder in folders or ("/etc", "/boot", "/usr/local", "/opt"):
            for parent, children, files in os.walk(self.target.path(folder)):
                if parent.endswith("/releases"):
                    children.clear()
                for path in (self.target.root / parent / name for name in children + files):
                    if path.is_symlink():
                        found[path] = path.readlink()
                    elif path.is_file():
                        found[path] = hashlib.sha256(path.read_bytes()).hexdigest()
        return found

    def releases(self):
        return sorted(
            path.name.partition("-")[0] for path in self.target.path("/opt/pixelnode/releases").iterdir()
        )
