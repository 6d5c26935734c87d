"""The real rpi-ws281x is closed and opened again on every output fault, and on many reloads."""

import json
import subprocess
import sys

import pytest

from tests.support.commands import REPOSITORY

CLOSE_A_DRIVER = """
import ctypes, json, mmap, sys
from ctypes import c_long, c_size_t, c_void_p
from pixelnode.outputs.drivers import open_driver
from tests.support.rigs import rig_of

def starts(name=""):
    return {int(line.split("-")[0], 16) for line in open("/proc/self/maps") if line.endswith(name + "\\n")}

def device_memory():
    return starts("/dev/mem") | starts("/dev/gpiomem")

patch = {"outputs": [{"gpio": int(sys.argv[1]), "fixtures": [{"pixels": 300, "universe": 1}]}]}
bus = rig_of(patch).routes[0].bus
open_driver(bus).close()  # the virtual Pi makes a mapping of its own on first use
before = device_memory()
driver = open_driver(bus)
opened = device_memory() - before

libc = ctypes.CDLL(None)
libc.mmap.restype = c_void_p
flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS
cut = {start % 2**32 for start in opened if start >= 2**32}
bystanders = [libc.mmap(c_void_p(each), c_size_t(1), 0, flags, -1, c_long(0)) for each in cut]
driver.close()
gone = [each for each in bystanders if libc.msync(c_void_p(each), c_size_t(1), 0)]
print(json.dumps([bool(opened), len(device_memory() - before), len(gone)]))
"""


@pytest.mark.parametrize("gpio", [18, 21, 10])
def test_closing_unmaps_all_of_the_drivers_memory_and_no_other(pi, gpio):
    command = [sys.executable, "-c", CLOSE_A_DRIVER, str(gpio)]
    output = subprocess.check_output(command, env=pi.environment, cwd=REPOSITORY, timeout=60)
    had_mappings, left_behind, bystanders_gone = json.loads(output)
    assert (had_mappings, left_behind, bystanders_gone) == (True, 0, 0)
