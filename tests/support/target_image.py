"""A Debian root file system and a wheelhouse for it, built on first use from this machine's own sources."""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.commands import REPOSITORY, require

CACHE = REPOSITORY / ".cache" / "deploy"
SUITE, PYTHON = "bookworm", "python3.11"
PACKAGES = "dbus,libstdc++6,mount,openssh-server,procps,python3-venv,sudo,systemd,systemd-sysv,udev"


def build():
    """Returns the folders of the root file system and of the wheelhouse."""
    require("mmdebstrap", "apt-get", "gcc", root=True)
    dependencies = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]["dependencies"]
    with ThreadPoolExecutor() as pool:
        root = pool.submit(_cached, "root", _bootstrap, [SUITE, PACKAGES])
        wheels = pool.submit(_cached, "wheels", _build_wheels, dependencies)
        return root.result(), wheels.result()


def _python():
    """The wheels must suit the target's Python."""
    if PYTHON.endswith(f".{sys.version_info.minor}"):
        return sys.executable
    require(PYTHON)
    return PYTHON


def _cached(name, make, arguments):
    folder = (
        CACHE
        / f"{name}-{hashlib.sha256(repr([platform.machine(), PYTHON, *arguments]).encode()).hexdigest()[:10]}"
    )
    if not folder.exists():
        draft = folder.with_suffix(".draft")
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        make(draft, *arguments)
        draft.rename(folder)
    return folder


def _bootstrap(folder, suite, packages):
    query = ["apt-get", "indextargets", "--no-release-info", "--format", "$(RELEASE) $(REPO_URI)"]
    sources = [line.split() for line in run(query).splitlines()]
    mirrors = [uri for release, uri in sources if release == suite]
    if not mirrors:
        pytest.skip(f"apt has no source for Debian {suite}")
    proxy = run(["apt-config", "dump", "--format", "%v", "Acquire::http::Proxy"])
    # In a mount namespace of its own, so that an interrupted build leaves nothing mounted.
    command = ["unshare", "--mount", "mmdebstrap", "--variant=essential", f"--include={packages}"]
    run([*command, suite, folder, mirrors[0]], env=os.environ | ({"http_proxy": proxy} if proxy else {}))


def _build_wheels(folder, *dependencies):
    run([_python(), "-m", "pip", "wheel", "--quiet", "--wheel-dir", folder, *dependencies])


def run(command, **options):
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False, **options
    )
    assert done.returncode == 0, f"{command} failed:\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done.stdout
