import subprocess
import sys

import pytest

from tests.support.commands import REPOSITORY, require
from tests.support.hosts import target_image
from tests.support.hosts.images import run
from tests.support.hosts.stage import Stage
from tests.support.hosts.target import Target
from tests.support.lab import DESK_IP, NODE_IP, Lab
from tests.support.pi.virtual_pi import VirtualPi


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(
        [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder],
        cwd=REPOSITORY,
    )
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def is_managed():
    return False


@pytest.fixture(scope="module")
def blank(tmp_path_factory, wheel, is_managed):
    """A Pi 4 with a new card. If it `is_managed`, it has NetworkManager, and the desk serves DHCP."""
    require("systemd-nspawn", "ssh", "ip", root=True)
    image, wheelhouse = target_image.build()
    folder = tmp_path_factory.mktemp("stage")
    with Lab() as lab, VirtualPi("pi4") as pi, DhcpServer(lab, folder) as dhcp:
        if is_managed:
            dhcp.start()
        with Target(image, folder, lab, pi, is_managed) as target:
            stage = Stage(lab, target, folder, wheel, wheelhouse)
            stage.dhcp, stage.wheelhouse = dhcp, wheelhouse
            yield stage


class DhcpServer:
    def __init__(self, lab, folder):
        self._lab, self._folder, self._process = lab, folder, None

    def start(self):
        require("busybox")
        settings = f"start {NODE_IP}\nend {NODE_IP}\ninterface d0\nlease_file leases\npidfile pid\n"
        settings += f"option subnet 255.255.255.0\noption router {DESK_IP}\n"
        (self._folder / "dhcp.conf").write_text(settings)
        command = [*self._lab.desk.prefix, "busybox", "udhcpd", "-f", "-a", "1", "dhcp.conf"]
        self._process = subprocess.Popen(command, cwd=self._folder, stderr=subprocess.DEVNULL)

    def stop(self):
        if self._process:
            self._process.terminate()
            self._process.wait(10)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
