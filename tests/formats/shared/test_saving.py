import os
import resource
import signal

import pytest

from pixelnode.errors import InputError
from pixelnode.formats.shared.saving import save
from tests.support.commands import pixelnode

PATCH = "outputs: [{gpio: 18, fixtures: [{pixels: 300, universe: 1}]}]"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "patch.yaml").write_text(PATCH)
    (tmp_path / "grid.csv").write_text("0,1\n3,2\n")
    return tmp_path


@pytest.mark.parametrize(
    "command",
    [
        "import grid.csv -o",
        "export qlcplus patch.yaml -o",
        "export madmapper patch.yaml -o",
        "export csv patch.yaml -o",
        "check patch.yaml --svg",
    ],
)
def test_a_file_is_replaced_only_with_force(command, folder):
    target = folder / "out.mmfl"
    target.write_text("mine")
    refused = pixelnode(*command.split(), target, cwd=folder)
    assert (refused.returncode, "--force" in refused.stderr, target.read_text()) == (2, True, "mine")
    assert len(list(folder.iterdir())) == 3
    assert pixelnode(*command.split(), target, "--force", cwd=folder).returncode == 0
    assert target.read_text() != "mine"


def test_a_write_that_fails_halfway_leaves_the_old_file(folder):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    (folder / "out.qxw").write_text("mine")
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}
    arguments = ["export", "qlcplus", "patch.yaml", "-o", "out.qxw", "--force"]
    result = pixelnode(*arguments, cwd=folder, env=environment, preexec_fn=limit_file_size)
    assert (result.returncode, result.stderr) == (1, "out.qxw: cannot be written: File too large\n")
    assert (folder / "out.qxw").read_text() == "mine"
    assert len(list(folder.iterdir())) == 3


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("patch.yaml", "is what this command reads"),
        (".", "is a folder"),
        ("missing/out", "there is no folder"),
    ],
)
def test_force_does_not_excuse_a_wrong_target(name, cause, folder):
    with pytest.raises(InputError, match=cause):
        save({folder / "first": "new", folder / name: "new"}, force=True, sources=[folder / "patch.yaml"])
    assert (folder / "patch.yaml").read_text() == PATCH
    assert not (folder / "first").exists()


def test_without_a_target_the_patch_is_printed_in_utf8_whatever_the_locale(samples):
    environment = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONIOENCODING": "ascii"}
    result = pixelnode("import", samples / "hook.xmodel", env=environment, encoding="utf-8")
    assert 'name: "Häkchen"' in result.stdout
    assert "Note:" in result.stderr
    assert "Note:" not in result.stdout
