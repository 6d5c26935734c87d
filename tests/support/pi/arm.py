"""An ARM Python with the real rpi-ws281x, under qemu-user. It needs no binfmt_misc and no chroot."""

import os
import sys
from dataclasses import dataclass

from tests.support.commands import REPOSITORY, require
from tests.support.hosts.images import bootstrap, cached, dependencies, run

TEST_TOOLS = ("pytest", "pytest-timeout", "hypothesis")

# Static, so that an ARM LD_PRELOAD passes through it. With -0 it is sys.executable, and so the monitor and
# every other child starts under qemu too. Without a named processor, arm64 is twenty times slower.
LAUNCHER = """
#include <string.h>
#include <unistd.h>
int main(int count, char **given) {
    char *first[] = {QEMU, "-cpu", PROCESSOR, "-L", ROOT, "-0", SELF, PYTHON}, *all[8 + count];
    memcpy(all, first, sizeof first);
    memcpy(all + 8, given + 1, count * sizeof *given);
    return execvp(QEMU, all);
}
"""


@dataclass(frozen=True)
class System:
    suite: str
    architecture: str
    python: str
    triple: str
    qemu: str
    processor: str
    platforms: tuple[str, ...]
    flags: tuple[str, ...] = ()
    from_debian: tuple[tuple[str, str], ...] = ()  # dependencies that have no wheel, and their packages

    @property
    def compiler(self):
        return f"{self.triple}-gcc"


SYSTEMS = {
    "arm64": System(
        *("bookworm", "arm64", "3.11", "aarch64-linux-gnu", "qemu-aarch64-static", "cortex-a53"),
        platforms=("manylinux2014_aarch64", "manylinux_2_28_aarch64"),
    ),
    "armhf": System(
        *("trixie", "armhf", "3.13", "arm-linux-gnueabihf", "qemu-arm-static", "cortex-a7"),
        platforms=("manylinux2014_armv7l", "manylinux_2_31_armv7l"),
        flags=("-D_TIME_BITS=64", "-D_FILE_OFFSET_BITS=64"),
        from_debian=(("numpy", "python3-numpy"), ("psutil", "python3-psutil"), ("pyyaml", "python3-yaml")),
    ),
}


class ArmPython:
    def __init__(self, system, folder):
        """The system is cached. `folder` gets the small environment that starts it."""
        require("mmdebstrap", "apt-get", "gcc", system.compiler, system.qemu, root=True)
        self.system = system
        built = cached(f"arm/{system.architecture}", _build, [system, *dependencies(), *TEST_TOOLS])
        self.library_source, root = built / "source/lib", built / "root"
        self.executable = folder / "bin/python"
        site = folder / f"lib/python{system.python}/site-packages"
        site.mkdir(parents=True)
        (site / "arm.pth").write_text(f"{REPOSITORY}\n{built}/wheels\n{root}/usr/lib/python3/dist-packages\n")
        (folder / "pyvenv.cfg").write_text(f"home = {root}/usr/bin\n")
        (folder / "launcher.c").write_text(LAUNCHER)
        self.executable.parent.mkdir()
        names = {"QEMU": system.qemu, "PROCESSOR": system.processor, "ROOT": root, "SELF": self.executable}
        names["PYTHON"] = root / f"usr/bin/python{system.python}"
        defines = [f'-D{name}="{value}"' for name, value in names.items()]
        run(["gcc", "-static", *defines, "-o", self.executable, folder / "launcher.c"])
        command = folder / "bin/pixelnode"
        command.write_text(f"#!{self.executable}\nfrom pixelnode.cli import main\nmain()\n")
        command.chmod(0o755)

    def run(self, *arguments):
        # Without its bytecode every start takes most of a minute.
        environment = {
            name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "PYTEST"))
        }
        return run(
            [self.executable, *arguments], cwd=REPOSITORY, env=environment | {"PI_CC": self.system.compiler}
        )


def _build(folder, system, *wanted):
    root, wheels, source = folder / "root", folder / "wheels", folder / "source"
    _unpack_debian(root, system)
    pip = [sys.executable, "-m", "pip", "--quiet"]
    [library] = (each for each in wanted if each.startswith("rpi-ws281x"))
    without_wheel = (library, *dict(system.from_debian))
    wanted = [each for each in wanted if not each.startswith(without_wheel)]
    target = ["--python-version", system.python, *(f"--platform={each}" for each in system.platforms)]
    run([*pip, "install", "--no-compile", "--only-binary=:all:", "--target", wheels, *target, *wanted])

    run([*pip, "download", "--no-deps", "--no-binary=rpi-ws281x", "--dest", source, library])
    run(["tar", "--strip-components=1", "-xf", *source.glob("*.tar.gz")], cwd=source)
    headers = ["-I.", f"-I{root}/usr/include/python{system.python}", "-idirafter", root / "usr/include"]
    options = [
        *system.flags,
        "-w",
        "-O2",
        "-fwrapv",
        "-fPIC",
        "-shared",
        "-Wl,-Bsymbolic-functions",
        *headers,
    ]
    files = ["rpi_ws281x_wrap.c", *source.glob("lib/*.c")]
    run([system.compiler, *options, *files, "-o", wheels / "_rpi_ws281x.so"], cwd=source)


def _unpack_debian(root, system):
    packages = ["python3", "libpython3-dev", "libc6-dev", "libstdc++6", *dict(system.from_debian).values()]
    options = [f"--architectures={system.architecture}", f"--include={','.join(packages)}"]
    bootstrap(root, system.suite, "--variant=extract", "--mode=root", "--skip=check/qemu", *options)
    # No install script has run, and those would have made these links.
    if not (root / "lib").exists():
        (root / "lib").symlink_to("usr/lib")
    libraries = root / "usr/lib" / system.triple
    for library in (*libraries.glob("blas/libblas.so.3"), *libraries.glob("lapack/liblapack.so.3")):
        (libraries / library.name).symlink_to(library.relative_to(libraries))
