"""Release one's source, from the repository's history."""

import pytest

from tests.support.commands import REPOSITORY, require
from tests.support.hosts.images import run

COMMIT = "d563be1"


def unpack_release_one(folder):
    require("git", "tar")
    try:
        run(["git", "archive", f"--output={folder}/source.tar", COMMIT], cwd=REPOSITORY)
    except AssertionError:
        pytest.skip(f"release one is built from commit {COMMIT}, which needs a clone with all its history")
    run(["tar", "--extract", "--file=source.tar"], cwd=folder)
