"""The real rpi-ws281x is closed and opened again on every output fault, and on many reloads."""

import json
import subprocess
import sys

import pytest

from tests.support.commands import REPOSITORY

# The library maps the same sizes each time, and the kernel gives it the same places again.
# So bystanders can be put where the library, cutting those addresses to 32 bits, would unmap.
WATCH_A_DRIVER = """
import ctypes, json, mmap, os, pathlib, sys
from ctypes import c_long, c_size_t, c_void_p
from pixelnode.errors import MachineError
from pixelnode.outputs.drivers import open_driver
from tests.support.rigs import rig_of

def device_memory():
    rows = pathlib.Path("/proc/self/maps").read_text().splitlines()
    return {int(row.split("-")[0], 16) for row in rows if row.endswith(("/dev/mem", "/dev/gpiomem"))}

def bus_on(gpio, **keys):
    output = {"gpio": gpio, **keys, "fixtures": [{"pixels": 300, "universe": 1}]}
    return rig_of({"outputs": [output]}).routes[0].bus

gpio, failing_mapping = map(int, sys.argv[1:])
bus, neighbour = bus_on(gpio), open_driver(bus_on(18 if gpio == 21 else 21, dma=9))
before, descriptors = device_memory(), os.listdir("/proc/self/fd")
driver = open_driver(bus)
opened = device_memory() - before
driver.close()

libc = ctypes.CDLL(None)
libc.mmap.restype = c_void_p
flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS
cut = {start % 2**32 for start in opened if start >= 2**32}
bystanders = [libc.mmap(c_void_p(each), c_size_t(1), 0, flags, -1, c_long(0)) for each in cut]
pathlib.Path(os.environ["VIRTUAL_PI_ROOT"], "failing_memory_open").write_text(str(failing_mapping))
try:
    error = open_driver(bus).close()
except MachineError as failure:
    error = str(failure)
print(json.dumps({
    "had mappings": bool(opened),
    "mappings changed": len(device_memory() ^ before),
    "descriptors kept": os.listdir("/proc/self/fd") == descriptors,
    "bystanders gone": sum(bool(libc.msync(c_void_p(each), c_size_t(1), 0)) for each in bystanders),
    "failed": bool(error),
}))
"""


@pytest.mark.parametrize(("gpio", "failing_mapping"), [(18, 0), (21, 0), (10, 0), (18, 1), (18, 2), (21, 5)])
def test_closing_or_failing_to_open_gives_back_all_of_the_drivers_memory_and_no_other(
    pi, gpio, failing_mapping
):
    command = [sys.executable, "-c", WATCH_A_DRIVER, str(gpio), str(failing_mapping)]
    output = subprocess.check_output(command, env=pi.environment, cwd=REPOSITORY, timeout=60)
    assert json.loads(output) == {
        "had mappings": True,
        "mappings changed": 0,
        "descriptors kept": True,
        "bystanders gone": 0,
        "failed": failing_mapping > 0,
    }
