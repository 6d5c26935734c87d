"""What `run` adds for deployment: doctor's warnings, and the monitor's options."""

import signal
import socket

import pytest

from tests.support.commands import free_port, wait_for
from tests.support.http import bearer, request
from tests.support.node import RunningNode
from tests.support.pi.firmware import put


def test_run_logs_each_of_doctors_warnings_once_and_those_of_a_reloaded_patch(bench):
    pi = bench("pi4", 10, 18)
    pi.boot_with(["dtparam=spi=on"], ["spidev.bufsiz=65536"])
    put(pi.pi, "proc/sys/net/core/rmem_max", "212992\n")
    put(pi.pi, "firmware/get_throttled", "throttled=0x10000\n")
    warnings = {kind: each["message"] for kind, each in pi.problems().items()}
    assert set(warnings) == {"audio", "core_clock", "buffers", "power"}
    assert "limited to 208 KB" in warnings["buffers"]

    with RunningNode(pi.folder, pi.patch | {"outputs": pi.patch["outputs"][:1]}, pi=pi.pi) as node:
        node.wait_for_log(warnings["power"])
        assert warnings["audio"] not in node.log
        node.write(pi.patch)
        node.process.send_signal(signal.SIGHUP)
        node.wait_for_log(warnings["audio"])
    assert [node.log.count(f"WARNING {message}") for message in warnings.values()] == [1] * 4


def ask(port, path, body=None, token=None):
    try:
        answer = request(("127.0.0.2", port), "POST" if body else "GET", path, body, bearer(token))
    except OSError:
        return None
    return answer.json if answer.status == 200 else answer.status


@pytest.mark.parametrize("web", [False, {"host": "127.0.0.1", "token_file": "missing"}])
def test_the_web_options_replace_the_patchs_and_outlast_a_reload(bench, monkeypatch, web):
    pi, port = bench("pi4", 21), free_port(socket.SOCK_STREAM)
    monkeypatch.chdir(pi.folder)
    (pi.folder / "token").write_text("open-sesame\n")
    options = ["--web-host", "127.0.0.2", "--web-port", str(port), "--web-token-file", "token"]
    with RunningNode(pi.folder / "elsewhere", pi.patch | {"web": web}, *options, pi=pi.pi) as node:
        node.process.send_signal(signal.SIGHUP)
        node.wait_for_log("patch reloaded")
        assert wait_for(lambda: ask(port, "/api/status"))["patch"]["reloads"] == 1
        assert ask(port, "/api/blackout", b'{"on": true}') == 401
        ask(port, "/api/blackout", b'{"on": true}', "open-sesame")
        wait_for(lambda: ask(port, "/api/status")["override"]["blackout"])
