"""Which share of a frame each stage takes, by `doctor --measure`: here, and as an emulated ARM program."""

import json
import os
import subprocess
import tempfile
from pathlib import Path
from unittest import mock

import yaml

from tests.bench.harness import full_rig, pi_with_display, report, two_lines
from tests.support.commands import PIXELNODE
from tests.support.lab import Lab
from tests.support.pi.arm import SYSTEMS, ArmPython


def _measure(title, command, patch, folder):
    (folder / "patch.yaml").write_text(yaml.safe_dump(patch))
    with Lab() as lab, pi_with_display() as (pi, _):
        environment = {name: value for name, value in pi.environment.items() if not name.startswith("PYTHON")}
        arguments = [*lab.node.prefix, command, "doctor", "--measure", "--json", folder / "patch.yaml"]
        done = subprocess.run(arguments, env=environment, capture_output=True, text=True, check=False)
    assert done.stdout, done.stderr
    measured = json.loads(done.stdout)["measured"]
    stages = {name: each["median"] for name, each in measured["stages_ms"].items() if name != "total"}
    shares = ", ".join(f"{name} {ms / sum(stages.values()):.0%}" for name, ms in stages.items())
    report(title, f"{sum(stages.values()):.2f} ms a frame at {measured['fps']:g} fps: {shares}")


def stages():
    rigs = {"2 x 1,024 pixels by PWM": two_lines(), "24 x 800 pixels by DPI": full_rig()}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for title, patch in rigs.items():
            _measure(f"{title}, on this machine", PIXELNODE, patch, folder)
        arm = ArmPython(SYSTEMS["arm64"], folder / "arm")
        arm.run("-c", "import pixelnode.cli.doctor, pixelnode.doctor.trial")  # makes the bytecode
        with mock.patch.dict(os.environ, PI_CC=arm.system.compiler):
            for title, patch in rigs.items():
                _measure(
                    f"{title}, as arm64 under qemu", arm.executable.with_name("pixelnode"), patch, folder
                )
