"""The tests that depend on the processor, run again as ARM programs. They prove nothing about speed."""

import re

import pytest

from tests.support.hosts.images import run
from tests.support.pi.arm import SYSTEMS, ArmPython

pytestmark = pytest.mark.timeout(900)

# Each of our structures with the library's, and those of their fields that we use.
STRUCTURES = {
    ("Channel", "ws2811_channel_t"): {name: name for name in ("gpionum", "invert", "count")},
    ("Instance", "ws2811_t"): {
        name: name for name in ("render_wait_time", "device", "freq", "dmanum", "channel")
    },
    ("Device", "ws2811_device_t"): {name: name for name in ("dma", "pwm", "pcm", "gpio")}
    | {"symbols": "pxl_raw", "clock": "cm_clk"}
    | {"mailbox_fd": "mbox.handle", "buffer_bytes": "mbox.size", "buffer": "mbox.virt_addr"},
}
# Each start of a program takes ten seconds, so these are a sample of each driver's cases.
CLOSING = "closing_or_failing_to_open_gives_back_all_of_the_drivers_memory_and_no_other"
TESTS = {
    "outputs/test_boards.py": [
        "the_library_finds_the_registers_of_every_published_board",
        "a_board_that_the_librarys_table_lacks_lights_its_leds[pi3a-late]",
    ],
    "outputs/test_closing.py": [f"{CLOSING}[18-0]", f"{CLOSING}[21-5]"],
    "outputs/test_pulses.py": ["every_chip_gets_pulses_inside_its_windows_on_every_line[pi4]"],
    "outputs/test_pio.py": ["four_lines_get_whole_frames_in_the_kernels_byte_order"],
    "node/test_pins.py": ["what_the_libraries_send_comes_out_of_all_four_lines[pi4-python_sacn]"],
}


@pytest.fixture(scope="module", params=SYSTEMS)
def python(request, tmp_path_factory):
    return ArmPython(SYSTEMS[request.param], tmp_path_factory.mktemp(request.param))


def test_our_structures_are_laid_out_as_the_compiler_lays_out_the_librarys(python, tmp_path):
    pairs = [("sizeof(Instance)", "sizeof(ws2811_t)"), ("sizeof(Channel)", "sizeof(ws2811_channel_t)")]
    for (ours, theirs), fields in STRUCTURES.items():
        pairs += [(f"{ours}.{name}.offset", f"offsetof({theirs}, {field})") for name, field in fields.items()]
    prints = "".join(f'printf("%zu ", {theirs});' for _, theirs in pairs)
    (tmp_path / "main.c").write_text(
        f'#include <stddef.h>\n#include "ws2811.c"\nint main(void) {{ {prints} }}'
    )
    system, source = python.system, python.library_source
    others = [path for path in source.glob("*.c") if path.name not in ("ws2811.c", "main.c")]
    run(
        [system.compiler, *system.flags, "-w", "-static", f"-I{source}", "main.c", *others, "-lm"],
        cwd=tmp_path,
    )
    imports = "from ctypes import sizeof; from pixelnode.outputs.ws281x.library import *"
    printed = python.run("-c", f"{imports}; print({', '.join(ours for ours, _ in pairs)})")
    assert printed.split() == run([system.qemu, tmp_path / "a.out"]).split()


def test_boards_drivers_and_the_encoder(python):
    python.run("-c", "import pixelnode.cli.run, pixelnode.node.service")  # so that no test waits for bytecode
    tests = [f"tests/{path}::test_{name}" for path, names in TESTS.items() for name in names]
    summary = python.run("-m", "pytest", "-q", "-p", "no:cacheprovider", *tests).splitlines()[-1]
    assert re.match(r"\d+ passed(, \d+ warnings?)? in", summary), summary
