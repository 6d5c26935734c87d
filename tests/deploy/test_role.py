"""What can be tried without a Pi: the role's own files, and the checks on the control machine."""

import json
import sys
import zipfile

import pytest
import yaml

from pixelnode import __version__
from pixelnode.node.network.kernel import WANTED_BUFFER_BYTES
from pixelnode.patch.model import Web
from tests.support.commands import REPOSITORY, pixelnode, require
from tests.support.hosts.images import run
from tests.support.hosts.playbook import DEPLOY, Play, ansible
from tests.support.hosts.stage import strip
from tests.support.lab import Lab
from tests.support.pi.firmware import put

ROLE = DEPLOY / "roles/pixelnode"


def read(path):
    return yaml.safe_load(path.read_text())


def test_ansible_lint_passes(tmp_path):
    done = ansible(
        "ansible-lint", "--strict", "--config-file", REPOSITORY / ".ansible-lint", ".", folder=tmp_path
    )
    assert done.returncode == 0, done.stdout
    assert "Profile 'production' was required, and it passed" in done.stdout


def test_the_argument_spec_and_the_manual_have_every_variable_and_default():
    options = read(ROLE / "meta/argument_specs.yml")["argument_specs"]["main"]["options"]
    defaults = read(ROLE / "defaults/main.yml")
    assert set(defaults) == {name for name, option in options.items() if not option.get("required")}
    assert all(option["default"] == defaults[name] for name, option in options.items() if "default" in option)
    manual = (REPOSITORY / "docs/deploy.md").read_text()
    assert [name for name in options if f"`{name}`" not in manual] == []


def test_the_role_agrees_with_the_node_on_buffers_and_port():
    variables = read(ROLE / "vars/main.yml")
    assert variables["pixelnode_buffer_bytes"] == WANTED_BUFFER_BYTES
    assert f"default({Web().port})" in variables["pixelnode_monitor_port"]


@pytest.mark.parametrize(("architecture", "more"), [("arm64", []), ("armhf", ["libopenblas0-pthread"])])
def test_a_32_bit_system_gets_what_numpy_needs(tmp_path, pi, architecture, more):
    for name in ("config.txt", "cmdline.txt"):
        put(pi, f"boot/firmware/{name}", "")
    for program, answer in (("dpkg", architecture), ("dpkg-query", "not-installed")):
        (tmp_path / program).write_text(f"#!/bin/sh\necho {answer}\n")
        (tmp_path / program).chmod(0o755)
    command = [sys.executable, ROLE / "files/survey.py", tmp_path, "python3-venv"]
    survey = json.loads(run(command, env=pi.environment | {"PATH": str(tmp_path)}))
    assert survey["missing_packages"] == ["python3-venv", *more]


@pytest.mark.parametrize("board", ["pi3", "pi4", "pi5"])
def test_the_patch_that_make_install_starts_with_suits_every_board_and_can_be_edited(board):
    done = pixelnode("check", "--json", "--board", board, ROLE / "files/starter.yaml")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["patches"][0]["web"]["edit"]


def test_the_wheel_holds_the_source_of_the_overlay_that_the_role_compiles(wheel):
    assert [name for name in zipfile.ZipFile(wheel).namelist() if name.endswith(".dts")]


def test_make_deploy_says_how_to_get_an_inventory(tmp_path):
    require("make")
    command = ["make", "-C", REPOSITORY, "-o", "wheel", "-o", ".venv/demo-ready", "deploy"]
    done = ansible(*command, f"INVENTORY={tmp_path}/none.yml", folder=tmp_path)
    assert done.returncode == 2
    assert "none.yml. Run `cp -r deploy/example deploy/my-stage`" in done.stdout


def test_the_example_names_this_release_and_a_good_patch_for_each_board():
    group = read(DEPLOY / "example/inventory.yml")["pixelnodes"]
    assert group["vars"]["pixelnode_wheel"].endswith(f"/dist/pixelnode-{__version__}-py3-none-any.whl")
    universes = []
    for host in group["hosts"].values():
        patch = DEPLOY / "example" / host["pixelnode_patch"]
        done = pixelnode("check", "--json", "--board", host["pixelnode_board"], patch)
        assert done.returncode == 0, done.stderr
        universes += json.loads(done.stdout)["patches"][0]["universes"]
    assert len(set(universes)) == len(universes) > len(group["hosts"])


def test_each_mistake_in_the_inventory_is_named_before_any_pi_is_reached(tmp_path, wheel):
    (tmp_path / "patches").mkdir()
    (tmp_path / "bar.json").write_text("[[0, 0], [1, 0]]")
    (tmp_path / "patches/good.yaml").write_text(yaml.safe_dump(strip(18)))
    far = strip(18, fixtures=[{"layout": "../bar.json", "universe": 1}])
    (tmp_path / "patches/far.yaml").write_text(yaml.safe_dump(far))
    mistakes = {
        "must be one of: pi3, pi4, pi5": {"pixelnode_board": "pi6"},
        "Set either pixelnode_wheel, or pixelnode_git_url": {"pixelnode_wheel": ""},
        "with a tag or commit in pixelnode_git_ref": {
            "pixelnode_wheel": "",
            "pixelnode_git_url": "file:///none",
        },
        "missing.yaml: cannot be read": {"pixelnode_patch": "missing.yaml"},
        "or set pixelnode_control_python": {"pixelnode_control_python": "/no/python"},
        "old.whl is not a wheel of pixelnode": {"pixelnode_wheel": "old.whl"},
        "names ../bar.json, which would not be found": {"pixelnode_patch": "patches/far.yaml"},
        "holds no wheels": {"pixelnode_wheelhouse": "patches"},
        "Set pixelnode_patch and pixelnode_board": {"pixelnode_board": "auto"},
        "cannot watch over its own reboot": {"pixelnode_allow_reboot": True, "ansible_connection": "local"},
        "would get the address 2.0.0.5/8 too": {"pixelnode_address": "2.0.0.5/8"},
        "would get the address 2.0.0.5/16 too": {"pixelnode_address": "2.0.0.5/16"},
    }
    good = {"pixelnode_board": "pi4", "pixelnode_patch": "patches/good.yaml", "pixelnode_wheel": str(wheel)}
    hosts = {f"node{number}": good | mistake for number, mistake in enumerate(mistakes.values())}
    # Without any_errors_fatal, so that one run shows them all.
    checks = read(DEPLOY / "site.yml")[0] | {"any_errors_fatal": False}
    (tmp_path / "checks.yml").write_text(yaml.safe_dump([checks]))
    (tmp_path / "roles").symlink_to(DEPLOY / "roles")
    with Lab(connected=False) as lab:
        play = Play(lab, tmp_path, hosts | {"good": good}, playbook=tmp_path / "checks.yml")
    assert [words for words in mistakes if not play.said(words)] == [], play.output
    assert play.output.count("failed=1") == len(mistakes)
    assert "unreachable=1" not in play.output
