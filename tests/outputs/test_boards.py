"""The library on every board. On arm64 it tells boards apart by other, stricter code."""

import json
import subprocess
import sys

import pytest

from tests.support.commands import require, wait_for
from tests.support.desks import sacn_desk, shows, strip
from tests.support.node import RunningNode, on_loopback
from tests.support.pi.virtual_pi import VirtualPi

# The codes that Raspberry Pi publishes, by the address of the board's registers.
REVISIONS = {
    0x20000000: "2 3 4 5 6 7 8 9 d e f 10 11 12 13 14 15 900021 900032 900061 900092 "
    "920092 900093 920093 9000c1",
    0x3F000000: "a01040 a01041 a21041 a02042 a22042 a02082 a22082 a32082 a52082 a22083 a020a0 a220a0 a020d3 "
    "a020d4 9020e0 9020e1 a02100 902120 9021b0",
    0xFE000000: "a03111 b03111 c03111 b03112 c03112 b03114 c03114 d03114 b03115 c03115 d03115 c03130 a03140 "
    "b03140 c03140 d03140 a03150",
}
FLAGS = (0, 1 << 24, 1 << 25, 7 << 29)  # the old warranty bit, the new one, and the OTP bits

DETECT_EACH = """
import ctypes, json, os, pathlib, sys
from pixelnode.outputs.ws281x.library import load_library

root, found = pathlib.Path(os.environ["VIRTUAL_PI_ROOT"]), []
for revision in json.load(sys.stdin):
    (root / "proc/cpuinfo").write_text(f"Revision\\t: {revision:04x}\\n")
    (root / "proc/device-tree/system/linux,revision").write_bytes(revision.to_bytes(4, "big"))
    row = load_library.__wrapped__().functions.rpi_hw_detect()
    found.append(row and (ctypes.c_uint32 * 3).from_address(row)[2])
print(json.dumps(found))
"""


@pytest.mark.parametrize("flags", FLAGS)
def test_the_library_finds_the_registers_of_every_published_board(pi, flags):
    boards = {int(code, 16) | flags: base for base, codes in REVISIONS.items() for code in codes.split()}
    found = subprocess.check_output(
        [sys.executable, "-c", DETECT_EACH], input=json.dumps(list(boards)), text=True, env=pi.environment
    )
    assert dict(zip(boards, json.loads(found), strict=True)) == boards


@pytest.mark.parametrize("board", ["pi3a-late", "pi4-warranty"])
def test_a_board_that_the_librarys_table_lacks_lights_its_leds(tmp_path, board):
    require("gcc")
    patch = on_loopback({"outputs": [strip(18), strip(10)]})
    with VirtualPi(board) as pi, RunningNode(tmp_path, patch, pi=pi) as node, sacn_desk(node, {1: range(12)}):
        wait_for(lambda: shows(pi, range(12)) and shows(pi, range(12), "spi"))
        assert pi.frames()[-1].symbol_ns == pytest.approx(313, abs=2)
