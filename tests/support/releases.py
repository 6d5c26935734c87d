"""The source of earlier releases, from the repository's history."""

import pytest

from tests.support.commands import REPOSITORY, require
from tests.support.hosts.images import run

COMMITS = {"0.1": "d563be1", "0.2": "96c7db6"}


def unpack_release(version, folder):
    require("git", "tar")
    commit = COMMITS[version]
    try:
        run(["git", "archive", f"--output={folder}/source.tar", commit], cwd=REPOSITORY)
    except AssertionError:
        pytest.skip(f"release {version} is built from commit {commit}, which needs a clone with its history")
    run(["tar", "--extract", "--file=source.tar"], cwd=folder)
