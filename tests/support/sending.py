"""Sends a frame of noise through the real drivers for each of many patches, on a virtual Pi."""

import json
import random
import subprocess
import sys

import numpy as np

from pixelnode.outputs.bank import Bank
from pixelnode.outputs.drivers import open_driver
from tests.support.commands import REPOSITORY
from tests.support.rigs import rig_of

GPIO = {"pwm0": 18, "pwm1": 13, "pcm": 21, "spi": 10}


def noise(count, gpio):
    return random.Random(gpio).randbytes(count)


def send_each(pi, patches):
    """On each of its lines, a patch leaves one frame of `noise`."""
    command = [sys.executable, "-m", "tests.support.sending"]
    subprocess.run(
        command, input=json.dumps(patches), text=True, env=pi.environment, cwd=REPOSITORY, check=True
    )


if __name__ == "__main__":
    for patch in json.load(sys.stdin):
        rig, bank = rig_of(patch), Bank(open_driver)
        bank.open(rig.routes)
        lines = [noise(each.line.byte_count, each.settings.gpio) for each in rig.outputs]
        bank.send([np.frombuffer(line, np.uint8) for line in lines])
        for port in bank.ports:
            port.close()
            assert not port.fault, port.fault
