"""The real QLC+, without a screen."""

import contextlib
import os
import subprocess

from tests.support.commands import require


@contextlib.contextmanager
def running_qlcplus(namespace, workspace_path, home_folder):
    """QLC+ in operate mode, running the workspace's `Autostart` function. Yields its process.

    It broadcasts, so it needs a namespace of tests.support.lab. Its log is qlcplus.log in the home folder.
    """
    require("qlcplus", "ip", root=True)
    home_folder.mkdir(parents=True, exist_ok=True)
    home = {"HOME": str(home_folder), "XDG_RUNTIME_DIR": str(home_folder)}
    environment = {"PATH": os.environ["PATH"], "QT_QPA_PLATFORM": "offscreen", **home}
    command = [*namespace.prefix, "qlcplus", "--nowm", "--nogui", "--operate", "--open", str(workspace_path)]
    with (home_folder / "qlcplus.log").open("wb") as log:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment)
    try:
        yield process
    finally:
        process.kill()  # it keeps nothing worth a clean exit, and sends no last packet either way
        process.wait()
