"""A running node whose patch may be edited."""

import contextlib
import subprocess

import psutil
import yaml

from tests.monitor.monitored import BEARER, MonitoredNode, with_token
from tests.support.commands import require
from tests.support.http import request


class EditedNode(MonitoredNode):
    def __init__(self, folder, *patch, **options):
        folder.mkdir(exist_ok=True)
        super().__init__(folder, with_token(folder, *patch, edit=True), **options)

    def put(self, text, etag=None, headers=BEARER):
        etag = etag or self.get("/api/patch", BEARER).headers["ETag"]
        body = text.encode() if isinstance(text, str) else text
        return request(self.web, "PUT", "/api/patch", body, headers | {"If-Match": etag})

    def ask(self, name, **body):
        return self.post(f"/api/editor/{name}", body, BEARER)

    def text_with(self, *outputs, **keys):
        return yaml.safe_dump(self.patch | ({"outputs": list(outputs)} if outputs else {}) | keys)

    def leds(self):
        return [output["leds"] for output in self.status()["outputs"]]

    def editor_process(self):
        (process,) = psutil.Process(self.monitor_process().pid).children()
        return process


@contextlib.contextmanager
def small_card(folder, size):
    require("mount", root=True)
    subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", folder], check=True)
    try:
        yield
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)
