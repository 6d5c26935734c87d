import sys

import pytest

from tests.support.commands import REPOSITORY
from tests.support.images import run


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(
        [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder],
        cwd=REPOSITORY,
    )
    return next(folder.glob("*.whl"))
