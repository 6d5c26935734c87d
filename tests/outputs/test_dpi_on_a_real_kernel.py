"""The DPI driver on a real kernel's display device, which is QEMU's and has no pins."""

import sys

import numpy as np
import pytest

from tests.support.pi.datasheets import measured_misses
from tests.support.pi.real_kernel import RealKernel
from tests.support.pi.virtual_pi import Frame
from tests.support.sending import noise

# Only two things differ from a Pi: where the connector is, and that this device has no scans to time.
PROGRAM = """
import pathlib, sys, time
import numpy as np
from pixelnode.outputs.dpi.driver import DpiDriver
from pixelnode.outputs.dpi.screen import Screen
from tests.support.desks import strip
from tests.support.rigs import rig_of
from tests.support.sending import noise

class Driver(DpiDriver):
    connector_type = 15
    def _find_card(self):
        return "/dev/dri/card0"

Screen.measure_row = lambda screen: 640
driver = Driver(rig_of({"outputs": [strip(gpio, 800) for gpio in range(4, 28)]}, "pi5").buses[0])
for seed in (100, 200):
    for _ in range(3):
        driver.send([np.frombuffer(noise(2400, seed + gpio), np.uint8) for gpio in range(4, 28)])
    print("showing", seed, flush=True)
    while not pathlib.Path(sys.argv[1], f"seen-{seed}").exists():
        time.sleep(0.1)
driver.close()
print("closed", flush=True)
"""


@pytest.mark.timeout(400)
def test_the_screen_decodes_to_the_bytes_that_were_sent(tmp_path):
    (tmp_path / "pinctrl").symlink_to("/bin/true")
    with RealKernel(tmp_path, sys.executable, "-c", PROGRAM, tmp_path) as kernel:
        for seed in (100, 200):
            kernel.wait_for_output(f"showing {seed}")
            screen = kernel.screen()
            assert screen.shape == (247, 640, 3)
            # Blue is on GPIO 4-11, green on 12-19 and red on 20-27.
            pins = np.unpackbits(screen[..., ::-1], axis=2, bitorder="little").reshape(-1, 24).T.view(np.int8)
            for gpio, levels in enumerate(pins, 4):
                frame, sent = Frame(0, 156.25, levels, inverted=False), noise(2400, seed + gpio)
                assert (frame.data, measured_misses(frame, sent, "ws2812b")) == (sent, {})
            (tmp_path / f"seen-{seed}").touch()
        kernel.wait_for_output("closed")
