"""Debian's own kernel in QEMU, without a network. It sees this machine's files, and writes only to `folder`.

It has what a container lacks: a real display device, whose screen can be dumped.
"""

import os
import shlex
import shutil
import socket
import subprocess
from pathlib import Path

import numpy as np

from tests.support.commands import REPOSITORY, require, wait_for
from tests.support.hosts.images import cached, run

MODULES = ("virtio_pci", "9pnet_virtio", "9p", "bochs")
INIT = """#!/busybox sh
for module in {modules}; do /busybox insmod /$module; done
/busybox mount -t 9p -o trans=virtio,ro,cache=loose,msize=262144 host /host
/busybox mount -t 9p -o trans=virtio out /host{folder}
/busybox mount -t proc none /host/proc
/busybox mount -t sysfs none /host/sys
/busybox mount -t devtmpfs none /host/dev
/busybox chroot /host /bin/sh {folder}/command > /host{folder}/output 2>&1
/busybox poweroff -f
"""


class RealKernel:
    def __init__(self, folder, *command):
        require("qemu-system-x86_64", "busybox", "cpio", "depmod", "apt-get", root=True)
        self._folder = folder
        kernel = cached("kernel", _unpack_kernel, [])
        (folder / "command").write_text(
            f"cd {REPOSITORY}; PATH={folder}:/bin {shlex.join(map(str, command))}\n"
        )
        machine = [
            "-accel",
            "tcg",
            "-cpu",
            "max",
            "-m",
            "1024",
            "-nic",
            "none",
            "-vga",
            "std",
            "-display",
            "none",
        ]
        boot = ["-kernel", *kernel.glob("boot/vmlinuz-*"), "-initrd", self._initrd(kernel), "-no-reboot"]
        boot += ["-append", "console=ttyS0 loglevel=1 panic=-1 fbcon=map:9"]
        shares = ["-virtfs", "local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap"]
        shares += ["-virtfs", f"local,path={folder},mount_tag=out,security_model=none"]
        self._monitor, theirs = socket.socketpair()
        with theirs:
            monitor = ["-chardev", f"socket,id=monitor,fd={theirs.fileno()}", "-mon", "monitor"]
            self._process = subprocess.Popen(
                ["qemu-system-x86_64", *machine, *boot, *shares, *monitor], pass_fds=[theirs.fileno()]
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()
        self._monitor.close()

    @property
    def output(self):
        path = self._folder / "output"
        return path.read_text() if path.exists() else ""

    def wait_for_output(self, text):
        wait_for(lambda: text in self.output or self._process.poll() is not None, 240)
        assert text in self.output, self.output

    def screen(self):
        """Each pixel as red, green and blue."""
        path = self._folder / "screen.ppm"
        path.unlink(missing_ok=True)
        self._monitor.sendall(f"screendump {path}\n".encode())

        def whole_picture():
            parts = path.read_bytes().split(b"\n", 3) if path.exists() else []
            width, height = map(int, parts[1].split()) if len(parts) == 4 else (1, 1)
            return [
                np.frombuffer(each, np.uint8).reshape(height, width, 3)
                for each in parts[3:]
                if len(each) == 3 * width * height
            ]

        return wait_for(whole_picture)[0]

    def _initrd(self, kernel):
        root = self._folder / "initrd"
        (root / "host").mkdir(parents=True)
        [version] = os.listdir(kernel / "lib/modules")
        rows = run(["modprobe", "-d", kernel, "-S", version, "--show-depends", "-a", *MODULES]).splitlines()
        modules = list(dict.fromkeys(Path(row.split()[1]) for row in rows if row.startswith("insmod")))
        for path in (*modules, shutil.which("busybox")):
            shutil.copy(path, root)
        (root / "init").write_text(
            INIT.format(modules=" ".join(each.name for each in modules), folder=self._folder)
        )
        (root / "init").chmod(0o755)
        run(["sh", "-c", "find . | cpio --quiet -o -H newc > ../initrd.cpio"], cwd=root)
        return self._folder / "initrd.cpio"


def _unpack_kernel(folder):
    package = run(["apt-cache", "depends", "linux-image-amd64"]).split("Depends:")[1].split()[0]
    run(["apt-get", "download", "-qq", package], cwd=folder)
    run(["dpkg", "-x", *folder.glob("*.deb"), folder])
    run(["depmod", "-b", folder, *os.listdir(folder / "lib/modules")])
