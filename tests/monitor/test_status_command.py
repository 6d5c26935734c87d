import json
import os
import signal
import socket
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from pixelnode.errors import InputError, MachineError
from pixelnode.monitor.client import fetch_status
from tests.support.commands import PIXELNODE, free_port, pixelnode, wait_for
from tests.support.desks import sacn_desk


@contextmanager
def answering(body, status=200):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def unused_address():
    return f"127.0.0.1:{free_port(socket.SOCK_STREAM)}"


def test_status_tells_findings_outputs_and_sources_and_ignores_a_proxy(node):
    environment = os.environ | {"http_proxy": f"http://{unused_address()}", "no_proxy": ""}
    with sacn_desk(node, {1: [9] * 12}):
        wait_for(lambda: node.status()["sources"])
        node.post("/api/blackout", {"on": True})
        done = pixelnode("status", "--url", node.url, env=environment)
    assert done.returncode == 0
    for words in ("truss: running", "Blackout is on", "line", "desk (sACN, 127.0.0.1)"):
        assert words in done.stdout


def test_json_is_the_status_route(node):
    printed = json.loads(pixelnode("status", "--json", "--url", f"{node.url}/api/status").stdout)
    assert printed.keys() == node.status().keys()
    assert printed["name"] == "truss"


@pytest.mark.parametrize(("options", "words"), [([], "truss: running"), (["--json"], '{"name": "truss"')])
def test_watch_repeats_until_ctrl_c(node, options, words):
    command = [PIXELNODE, "status", "--watch", "--url", node.url, *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            reports = (line for line in process.stdout if line.startswith(words))
            assert next(reports) != next(reports)
        finally:
            process.send_signal(signal.SIGINT)
        process.communicate()
    assert process.returncode == 0


def test_text_from_the_network_cannot_steer_the_terminal(node):
    status = node.status()
    status["name"] = status["outputs"][0]["name"] = status["findings"][0]["text"] = "[red]\x1b[2J\x9b:smile:"
    with answering(json.dumps(status)) as address:
        printed = pixelnode("status", "--url", address).stdout
    assert printed.count("[red]\ufffd[2J\ufffd:smile:") == 3


def test_no_node_is_a_failure_with_advice():
    done = pixelnode("status", "--url", unused_address())
    assert done.returncode == 1
    assert done.stderr.startswith("no node answers at 127.0.0.1 port")


def test_a_status_of_another_shape_is_a_failure_with_advice():
    with answering('{"healthy": true, "findings": 1, "universes": 2}') as address:
        done = pixelnode("status", "--url", address)
    assert done.returncode == 1
    assert "install the same version" in done.stderr


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ("<html>", 200, "not a pixelnode monitor"),
        ("[]", 200, "not a pixelnode monitor"),
        ('{"error": "frozen"}', 503, "gives no status: frozen"),
    ],
)
def test_an_answer_that_is_no_status_is_explained(body, status, words):
    with answering(body, status) as address, pytest.raises(MachineError, match=words):
        fetch_status(address)


@pytest.mark.parametrize("url", ["", "ftp://127.0.0.1", "127.0.0.1:port", "http://[::1", "a b", "a..b"])
def test_a_wrong_url_is_explained(url):
    with pytest.raises(InputError, match="write it like http"):
        fetch_status(url)
