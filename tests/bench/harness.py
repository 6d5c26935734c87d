"""What the benchmarks share."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.support.commands import REPOSITORY, wait_for
from tests.support.http import get
from tests.support.node import RunningNode

WEB_PORT = 8512


def report(measure, result, target=None, met=None):
    verdict = "" if met is None else f"   [{'met' if met else 'MISSED'}: {target}]"
    print(f"{measure}\n    {result}{verdict}", flush=True)


@contextlib.contextmanager
def program(name, *arguments, namespace=None, environment=None):
    command = [*(namespace.prefix if namespace else []), sys.executable, "-m", "tests.bench.programs", name]
    options = {"stdout": subprocess.PIPE, "text": True, "cwd": REPOSITORY, "env": environment}
    with subprocess.Popen([*command, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def result_of(name, *arguments, **options):
    with program(name, *arguments, **options) as process:
        return json.loads(process.communicate()[0] or "null")


@contextlib.contextmanager
def node_in(lab, patch, *options, pi=None):
    with (
        tempfile.TemporaryDirectory() as folder,
        RunningNode(Path(folder), patch, *options, pi=pi, namespace=lab.node) as node,
    ):
        if patch.get("web") is not False:
            wait_for(lambda: status(lab))
        yield node


def status(lab):
    with lab.node.entered():
        code, body = get(WEB_PORT, "/api/status")
    return json.loads(body) if code == 200 else None


def cpu_seconds(pid):
    """Of the process and its children, all threads, from the kernel's exact clocks."""
    family = [pid, *(child.pid for child in psutil.Process(pid).children(recursive=True))]
    return sum(time.clock_gettime(~each << 3 | 2) for each in family)


def two_lines(**keys):
    """2 x 1,024 pixels on 13 universes, with gamma and a limiter that has work to do."""
    shared = {"gamma": 2.2, "max_amps": 10}
    first, second = {"pixels": 1024, "universe": 1}, {"pixels": 1024}
    outputs = [{"gpio": 18, **shared, "fixtures": [first]}, {"gpio": 13, **shared, "fixtures": [second]}]
    return {"fps": 30, "outputs": outputs, **keys}
