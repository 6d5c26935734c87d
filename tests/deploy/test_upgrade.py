"""From release one, as its own role installed it, to this release and back."""

import sys

import pytest

from pixelnode import __version__
from tests.support.hosts.images import run
from tests.support.hosts.stage import strip
from tests.support.releases import unpack_release

pytestmark = pytest.mark.timeout(900)


@pytest.fixture(scope="module")
def release_one(tmp_path_factory):
    """Its source, with its wheel in `dist` and a Python that runs it in `python`."""
    folder = tmp_path_factory.mktemp("release_one")
    unpack_release("0.1", folder)
    run([sys.executable, "-m", "hatchling", "build", "--target", "wheel"], cwd=folder)
    (folder / "python").write_text(f'#!/bin/sh\nPYTHONPATH={folder} exec {sys.executable} "$@"\n')
    (folder / "python").chmod(0o755)
    return folder


def test_the_patch_and_the_token_go_with_an_upgrade_and_with_the_way_back(release_one, blank):
    stage, target = blank, blank.target
    patch = release_one / "deploy/example/patches/stage-left.yaml"
    old = {"pixelnode_wheel": str(next((release_one / "dist").iterdir()))}

    def deploy(version, **variables):
        play = stage.deploy(strip(18), pixelnode_patch=str(patch), **variables)
        status = stage.ask("/api/status")[1]
        assert (status["version"], status["healthy"]) == (version, True)
        assert target.read("/etc/pixelnode/patch.yaml") == patch.read_text()
        stage.wait_for_light(
            lambda: [frame.data[:3] for frame in target.pi.frames("pwm0")[-1:]], [b"\x20\x10\x30"]
        )
        return play

    old_role = {
        "playbook": release_one / "deploy/site.yml",
        "pixelnode_control_python": f"{release_one}/python",
    }
    deploy("0.1.0", **old, **old_role)
    token, boot_files = target.read("/etc/pixelnode/token").strip(), stage.card("/boot")

    # The node has no record of what was installed, so a patch that differs is not taken for an edit.
    patch.write_text(f"{patch.read_text()}# Changed with the upgrade.\n")
    deploy(__version__)
    assert stage.ask("/api/blackout", {"on": False}, token)[0] == 200
    assert stage.releases() == ["0.1.0", __version__]
    assert target.ssh("stat --format='%U %a' /etc/pixelnode").stdout == "root 755\n"

    assert not deploy("0.1.0", **old).said("Make the virtual environment")
    assert stage.ask("/api/blackout", {"on": False}, token)[0] == 200
    assert stage.card("/boot") == boot_files
