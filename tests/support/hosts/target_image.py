"""A Debian root file system for the deployment tests, and a wheelhouse for it."""

import sys
from concurrent.futures import ThreadPoolExecutor

from tests.support.commands import require
from tests.support.hosts.images import bootstrap, cached, dependencies, run

SUITE, PYTHON = "bookworm", "python3.11"
PACKAGES = (
    "avahi-daemon,dbus,device-tree-compiler,iproute2,libstdc++6,make,mount,network-manager,openssh-server,"
    "procps,python3-venv,sudo,systemd,systemd-sysv,udev"
)


def build():
    """Returns the folders of the root file system and of the wheelhouse."""
    require("mmdebstrap", "apt-get", "gcc", root=True)
    with ThreadPoolExecutor() as pool:
        root = pool.submit(
            cached, "deploy/root", bootstrap, [SUITE, "--variant=essential", f"--include={PACKAGES}"]
        )
        wheels = pool.submit(cached, "deploy/wheels", _build_wheels, [PYTHON, *dependencies()])
        return root.result(), wheels.result()


def installer_wheels():
    """What `make install` fetches for itself."""
    return cached("deploy/installer-wheels", _build_wheels, [PYTHON, "ansible-core>=2.19", "hatchling"])


def _build_wheels(folder, python, *wanted):
    """They must suit the target's Python."""
    if python.endswith(f".{sys.version_info.minor}"):
        python = sys.executable
    require(python)
    run([python, "-m", "pip", "wheel", "--quiet", "--wheel-dir", folder, *wanted])
