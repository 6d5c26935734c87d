"""The installed `pixelnode run` as a process."""

import signal
import subprocess

import yaml

from tests.support.commands import PIXELNODE, free_port, wait_for


def on_loopback(patch, protocols=("sacn", "artnet"), **settings):
    """The patch with inputs on free loopback ports, and no monitor unless it names one."""
    inputs = {name: {"port": free_port(), "interface": "lo", **settings} for name in protocols}
    return {"inputs": inputs, "web": False, **patch}


class RunningNode:
    def __init__(self, folder, patch, *options, pi=None, namespace=None, environment=None, ready=True):
        """`patch` is a dict. Outside a namespace it must come from on_loopback()."""
        folder.mkdir(exist_ok=True)
        self.path = folder / "patch.yaml"
        self._log = folder / "node.log"
        self.write(patch)
        command = [*(namespace.prefix if namespace else []), PIXELNODE, "run", str(self.path), *options]
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                command, stdout=log, stderr=log, env=environment or (pi.environment if pi else None)
            )
        if ready:
            try:
                self.wait_for_log(" is running")
            except BaseException:
                self.stop()
                raise

    def write(self, patch):
        self.patch = patch
        self.path.write_text(patch if isinstance(patch, str) else yaml.safe_dump(patch))

    def address(self, protocol):
        return "127.0.0.1", self.patch["inputs"][protocol]["port"]

    @property
    def log(self):
        return self._log.read_text()

    def wait_for_log(self, text, count=1):
        wait_for(lambda: self.log.count(text) >= count or self.process.poll() is not None)
        assert self.log.count(text) >= count, self.log

    def stop(self, signal_number=signal.SIGTERM):
        self.process.send_signal(signal_number)
        try:
            return self.process.wait(10)
        finally:
            self.process.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
