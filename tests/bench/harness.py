"""What the benchmarks share."""

import compileall
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.support.commands import REPOSITORY, wait_for
from tests.support.http import get
from tests.support.node import RunningNode
from tests.support.pi.virtual_display import VirtualDisplay
from tests.support.pi.virtual_pi import VirtualPi
from tests.support.releases import unpack_release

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
def node_in(lab, patch, *options, pi=None, source=None):
    """`source` is the folder of another release."""
    environment = (pi.environment if pi else os.environ) | {"PYTHONPATH": str(source or REPOSITORY)}
    with (
        tempfile.TemporaryDirectory() as folder,
        RunningNode(Path(folder), patch, *options, environment=environment, namespace=lab.node) as node,
    ):
        if patch.get("web") is not False:
            wait_for(lambda: status(lab))
        yield node


@contextlib.contextmanager
def releases():
    """Yield the folders of this source and of release 0.2, each with its bytecode."""
    with tempfile.TemporaryDirectory() as folder:
        unpack_release("0.2", folder)
        for each in (REPOSITORY, folder):
            compileall.compile_dir(f"{each}/pixelnode", quiet=1)
        yield REPOSITORY, folder


@contextlib.contextmanager
def pi_with_display():
    with (
        VirtualPi("pi4") as pi,
        tempfile.TemporaryDirectory() as folder,
        VirtualDisplay(pi, "pi4", Path(folder)) as display,
    ):
        yield pi, display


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


def full_rig():
    """24 x 800 pixels by DPI on 120 universes, with gamma and a limiter that has work to do on every line."""
    fixtures = ({"pixels": 800, "universe": 1 + 5 * line} for line in range(24))
    return {
        "outputs": [
            {"gpio": gpio, "gamma": 2.2, "max_amps": 10, "fixtures": [each]}
            for gpio, each in enumerate(fixtures, 4)
        ]
    }
