import contextlib
import json
import os

import pytest
import yaml

from tests.support.commands import pixelnode, require
from tests.support.node import on_loopback
from tests.support.pi import firmware
from tests.support.pi.virtual_pi import VirtualPi


class Bench:
    """A virtual Pi as it boots from a new card, and a patch with an output on each of some pins."""

    def __init__(self, pi, board, folder, gpios):
        self.pi, self.board, self.folder = pi, board, folder
        self.path = folder / "patch.yaml"
        outputs = [{"gpio": gpio, "fixtures": [{"pixels": 600, "universe": 1}]} for gpio in gpios]
        self.patch = on_loopback({"outputs": outputs})
        self.vcgencmd = folder / "vcgencmd"
        self.vcgencmd.write_text(firmware.VCGENCMD)
        self.vcgencmd.chmod(0o755)
        pi.environment["PATH"] = f"{folder}:{os.environ['PATH']}"
        firmware.put(pi, "proc/sys/net/core/rmem_max", "4194304\n")
        firmware.boot(pi, board)

    def boot_with(self, config=(), cmdline=(), overlays=None):
        lines = [firmware.STOCK_CONFIG, "[all]", "dtoverlay=", *config]
        firmware.boot(self.pi, self.board, "\n".join(lines), " ".join(["rootwait", *cmdline]))

    def command(self, name, *options):
        self.path.write_text(yaml.safe_dump(self.patch))
        return pixelnode(name, self.path, *options, env=self.pi.environment)

    def report(self):
        done = self.command("doctor", "--json")
        report = json.loads(done.stdout)
        assert done.returncode == (0 if report["ok"] else 1), done.stderr
        return report

    def problems(self):
        findings = [each for each in self.report()["findings"] if each["level"] in ("warning", "error")]
        assert all(each["fix"] for each in findings)
        return {each["kind"]: each for each in findings}


@pytest.fixture
def bench(tmp_path):
    require("gcc")
    with contextlib.ExitStack() as stack:

        def make(model, *gpios):
            return Bench(stack.enter_context(VirtualPi(model)), model[:3], tmp_path, gpios)

        yield make
