"""A running node with its monitor, and plain clients for that."""

import json
import signal
import socket
from contextlib import suppress
from http.client import HTTPException

import psutil

from tests.support.commands import free_port, wait_for
from tests.support.http import request
from tests.support.node import RunningNode, on_loopback

TOKEN = "open-sesame"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
ONE_STRIP = {
    "name": "truss",
    "outputs": [
        {
            "name": "line",
            "gpio": 18,
            "order": "rgb",
            "fixtures": [{"name": "bar", "pixels": 4, "universe": 1}],
        }
    ],
}


def with_monitor(patch=ONE_STRIP, **web):
    return on_loopback(patch | {"web": {"port": free_port(socket.SOCK_STREAM), **web}})


def with_token(folder, patch=ONE_STRIP, **web):
    (folder / "token").write_text(f"{TOKEN}\n")
    (folder / "token").chmod(0o600)
    return with_monitor(patch, token_file="token", **web)


class MonitoredNode(RunningNode):
    def __init__(self, folder, patch, pi=None, namespace=None, serving=True, port=None):
        """A patch that is given as text needs its monitor's `port`."""
        super().__init__(folder, patch, *([] if pi else ["--simulate"]), pi=pi, namespace=namespace)
        self.web = "127.0.0.1", port or patch["web"]["port"]
        self.url = f"http://127.0.0.1:{self.web[1]}"
        self._namespace = namespace
        if serving:
            try:
                wait_for(self.is_healthy, 40)
            except BaseException:
                self.stop()
                raise

    def get(self, path, headers=None):
        return request(self.web, "GET", path, None, headers, self._namespace)

    def post(self, path, body=None, headers=None):
        return request(self.web, "POST", path, body, headers, self._namespace)

    def status(self):
        return self.get("/api/status").json

    def is_healthy(self):
        with suppress(OSError, HTTPException):
            return self.get("/healthz").status == 200
        return False

    def reload_and_wait_for_new_monitor(self):
        old = self.monitor_process()
        self.process.send_signal(signal.SIGHUP)
        wait_for(lambda: has_ended(old))
        wait_for(self.is_healthy, 40)

    def monitor_process(self):
        (process,) = (
            each
            for each in psutil.Process(self.process.pid).children()
            if "pixelnode.monitor" in each.cmdline()
        )
        return process


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class RawViewer:
    """A client of the WebSocket that reads only when it is told to."""

    def __init__(self, address):
        self.socket = socket.create_connection(address, timeout=30)
        lines = ["GET /api/live HTTP/1.1", "Host: 127.0.0.1", *(f"{key}: {UPGRADE[key]}" for key in UPGRADE)]
        self.socket.sendall("\r\n".join([*lines, "", ""]).encode())
        self._file = self.socket.makefile("rb")
        self.status = int(self._file.readline().split()[1])
        while self._file.readline().strip():
            pass

    def ask(self, word):
        # One text frame, masked with zeros.
        self.socket.sendall(bytes([0x81, 0x80 | len(word), 0, 0, 0, 0]) + word.encode())

    def receive(self):
        """The message and its payload, or None when the monitor closes."""
        opcode, size = self._file.read(2)
        if size > 125:
            size = int.from_bytes(self._file.read(2 if size == 126 else 8))
        data = self._file.read(size)
        if opcode == 0x88:
            return None
        end = 8 + int.from_bytes(data[:4])
        return json.loads(data[8:end]), data[end:]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._file.close()
        self.socket.close()
