"""Debian systems and wheels for tests, built on first use from this machine's own sources."""

import hashlib
import os
import platform
import shutil
import subprocess
import tomllib

import pytest

from tests.support.commands import REPOSITORY

CACHE = REPOSITORY / ".cache"


def dependencies():
    return tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]["dependencies"]


def cached(name, make, arguments):
    """The folder that `make(folder, *arguments)` fills."""
    key = hashlib.sha256(repr([platform.machine(), *arguments]).encode()).hexdigest()[:10]
    folder = CACHE / f"{name}-{key}"
    if not folder.exists():
        draft = folder.with_suffix(".draft")
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        make(draft, *arguments)
        draft.rename(folder)
    return folder


def bootstrap(folder, suite, *options):
    query = ["apt-get", "indextargets", "--no-release-info", "--format", "$(RELEASE) $(REPO_URI)"]
    sources = [line.split() for line in run(query).splitlines()]
    mirrors = [uri for release, uri in sources if release in ("bookworm", "trixie")]
    if not mirrors:
        pytest.skip("apt has no source for Debian")
    proxy = run(["apt-config", "dump", "--format", "%v", "Acquire::http::Proxy"])
    # In a mount namespace of its own, so that an interrupted build leaves nothing mounted.
    command = ["unshare", "--mount", "mmdebstrap", "--dpkgopt=force-unsafe-io", *options, suite, folder]
    command.append(f"deb {mirrors[0]} {suite} main")
    run(command, env=os.environ | ({"http_proxy": proxy} if proxy else {}))


def run(command, **options):
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False, **options
    )
    assert done.returncode == 0, f"{command} failed:\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done.stdout
