"""The package as users get it, run away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support.commands import REPOSITORY, require


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture
def source(tmp_path):
    """A git repository of the working tree, so that changes are tested before they are committed."""
    require("git")
    folder = tmp_path / "source"
    for name in ("pixelnode", "mappings"):
        shutil.copytree(REPOSITORY / name, folder / name)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(REPOSITORY / name, folder)
    for step in ("init", "add .", "-c user.name=test -c user.email=test@example.org commit -m test"):
        run("git", *step.split(), cwd=folder)
    return folder


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_demo_runs_once_installed(tmp_path, source, route):
    requirement = f"git+{source.as_uri()}"
    if route == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--no-isolation", source)
        [requirement] = (source / "dist").iterdir()
    home = tmp_path / "environment"
    venv.create(home)
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation"]
    run(*pip, "--ignore-installed", "--prefix", home, requirement)
    shutil.rmtree(source)
    # The dependencies are borrowed. The checkout is not: a .pth file does not follow other .pth files.
    [packages] = home.glob("lib/python*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    python, options = home / "bin/python", {"cwd": tmp_path, "env": {"PATH": os.environ["PATH"]}}
    assert str(packages) in run(python, "-c", "import pixelnode; print(pixelnode.__file__)", **options)

    output = run(python, home / "bin/pixelnode", "demo", "--seconds", "2", **options)
    assert re.search(r"720 LEDs, [1-9]\d+ packets in", output)
    assert "@@" in output
    tracked = {
        path.relative_to(REPOSITORY)
        for path in (REPOSITORY / "pixelnode").rglob("*.*")
        if path.suffix != ".pyc"
    }
    assert [path for path in tracked if not (packages / path).exists()] == []
