"""A Pi to deploy to: real systemd and sshd in a container, on the lab's node network, with a virtual Pi.

Each boot hands config.txt and cmdline.txt to the model of the firmware, also when the target reboots itself.
"""

import os
import shutil
import subprocess
import threading
from pathlib import Path

from tests.support.commands import require, wait_for
from tests.support.hosts.images import run
from tests.support.hosts.target_image import PYTHON
from tests.support.lab import NODE_IP
from tests.support.pi import firmware
from tests.support.pi.virtual_display import PINCTRL
from tests.support.pi.virtual_pi import BOARDS

USER = "tech"
_REBOOT = 133  # systemd-nspawn's exit status
_LONGEST_LIFE_S = 900  # should the tests be killed


class Target:
    def __init__(self, image, folder, lab, pi, is_managed=False):
        """If `is_managed`, NetworkManager gives it its addresses, as on a Pi. Otherwise the lab does."""
        require("systemd-nspawn", "ssh", "ssh-keygen", "findmnt", root=True)
        self.root, self.pi, self.board, self.boots = folder / "root", pi, "pi4", 0
        self.environment = {"LD_PRELOAD": "/usr/local/lib/virtual_pi.so", "VIRTUAL_PI_ROOT": str(pi.root)}
        self._folder, self._lab, self._is_managed = folder, lab, is_managed
        self._process = None
        self._stopping = False
        self._thread = threading.Thread(target=self._keep_booting)
        mounts = run(["findmnt", "--raw", "--noheadings", "--output", "TARGET,FSTYPE,OPTIONS"]).splitlines()
        trees = [row.split()[0] for row in mounts if " cgroup2 " in row or "name=systemd" in row]
        self._cgroups = [Path(tree, lab.node.name) for tree in trees]
        self.ssh_options = ["-F", "none", "-i", str(folder / "key"), "-o", "BatchMode=yes"]
        self.ssh_options += ["-o", f"UserKnownHostsFile={folder}/known_hosts", "-o", "ConnectTimeout=5"]
        self.ssh_options += ["-o", f"HostKeyAlias={NODE_IP}"]
        # One connection for Ansible and the tests. Its socket's path must be short.
        self._connection = Path(f"/run/{lab.desk.name}.ssh")
        self.ssh_options += ["-o", "ControlMaster=auto", "-o", "ControlPersist=60"]
        self.ssh_options += ["-o", f"ControlPath={self._connection}"]
        # In memory, since the role syncs the card often, and a disk may take a minute to delete it.
        self.root.mkdir()
        run(["mount", "--types=tmpfs", "--options=mode=755", "card", self.root])
        try:
            run(["cp", "--archive", f"{image}/.", self.root])
            self._make_it_a_new_card()
        except BaseException:
            self._remove_card()
            raise

    def _remove_card(self):
        run(["umount", "--lazy", self.root])

    def _make_it_a_new_card(self):
        for command in (["groupadd", "spi"], ["groupadd", "gpio"], ["useradd", "--create-home", USER]):
            run(["chroot", self.root, *command])
        run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", self._folder / "key"])
        host_key = self.read("/etc/ssh/ssh_host_ed25519_key.pub")
        (self._folder / "known_hosts").write_text(f"{NODE_IP} {host_key}")
        self.write(f"/home/{USER}/.ssh/authorized_keys", (self._folder / "key.pub").read_text())
        self.write("/etc/sudoers.d/tech", f"{USER} ALL=(ALL) NOPASSWD: ALL\n", 0o440)
        self.write("/etc/hostname", "stage\n")
        self.write("/etc/hosts", "127.0.0.1 localhost stage\n")
        self.write("/etc/resolv.conf", "")
        self.write("/boot/firmware/config.txt", firmware.STOCK_CONFIG)
        self.write("/boot/firmware/cmdline.txt", firmware.STOCK_CMDLINE)
        self.write("/usr/bin/vcgencmd", firmware.VCGENCMD, 0o755)
        self.write("/usr/bin/pinctrl", PINCTRL, 0o755)
        shutil.copy(
            Path(__file__).with_name("remember_bytecode.py"), self.path(f"/etc/{PYTHON}/sitecustomize.py")
        )
        if not self._is_managed:
            for link in self.path("/etc/systemd/system").glob("*.wants/NetworkManager*"):
                link.unlink()
        shutil.copy(self.pi.environment["LD_PRELOAD"], self.path(self.environment["LD_PRELOAD"]))

    def path(self, name):
        return self.root / name.lstrip("/")

    def read(self, name):
        return self.path(name).read_text()

    def write(self, name, text, mode=0o644):
        self.path(name).parent.mkdir(parents=True, exist_ok=True)
        self.path(name).write_text(text)
        self.path(name).chmod(mode)

    def ssh(self, command, address=None, source=None, as_root=True):
        """With `address` or `source`, by a connection of its own between those."""
        options = ["-o", "ControlPath=none"] * bool(address or source) + ["-b", source] * bool(source)
        ssh = [*self._lab.desk.prefix, "ssh", *options, *self.ssh_options, f"{USER}@{address or NODE_IP}"]
        ssh += ["sudo"] * as_root + ["sh", "-s"]
        return subprocess.run(ssh, input=command, capture_output=True, text=True, timeout=400, check=False)

    def reboot(self, board=None, address=None):
        """With `board`, the card moves to another kind of Pi. `address` is where it answers afterwards."""
        self.board, boots = board or self.board, self.boots
        self.ssh("systemctl reboot --no-block", NODE_IP)
        self._hang_up()
        wait_for(lambda: self.boots > boots, 60)
        self._wait_for_ssh(address)

    def __enter__(self):
        for cgroup in self._cgroups:
            cgroup.mkdir()
        self._thread.start()
        try:
            self._wait_for_ssh()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._stopping = True
        self._hang_up()
        while self._thread.is_alive():
            if self._process:
                self._process.terminate()  # the first shuts down in order, and a second at once
            self._thread.join(20)
        for cgroup in self._cgroups:
            for folder, _, _ in os.walk(cgroup, topdown=False):
                wait_for(lambda folder=folder: not Path(folder, "cgroup.procs").read_text())
                os.rmdir(folder)
        self._remove_card()

    def _hang_up(self):
        if self._connection.exists():
            subprocess.run(
                ["ssh", *self.ssh_options, "-O", "exit", NODE_IP], capture_output=True, check=False
            )

    def _wait_for_ssh(self, address=None):
        wait_for(lambda: not self._thread.is_alive() or self.ssh("true", address).returncode == 0, 60)
        assert self._thread.is_alive(), (self._folder / "console.log").read_text()

    def _keep_booting(self):
        while not self._stopping:
            self._run_firmware()
            if self._is_managed:  # the namespace outlives a boot, and its addresses would too
                self._lab.node.ip("link set n0 down")
                self._lab.node.ip("address flush n0")
            self.boots += 1
            with (self._folder / "console.log").open("ab") as log:
                self._process = subprocess.Popen(
                    self._command(), stdin=subprocess.DEVNULL, stdout=log, stderr=log
                )
            if self._process.wait() != _REBOOT:
                return

    def _command(self):
        """The container gets cgroups of its own, which are easy to remove."""
        joins = ""
        for cgroup in self._cgroups:
            (cgroup / f"boot{self.boots}").mkdir()
            joins += f"echo $$ > {cgroup}/boot{self.boots}/cgroup.procs && "
        return [
            *("timeout", "--foreground", str(_LONGEST_LIFE_S), "sh", "-c", f'{joins}exec "$@"', "sh"),
            *("systemd-nspawn", "--boot", f"--directory={self.root}", f"--machine={self._lab.node.name}"),
            *("--register=no", "--keep-unit", "--console=pipe", "--link-journal=no", "--timezone=off"),
            *("--resolv-conf=off", f"--network-namespace-path=/run/netns/{self._lab.node.name}"),
            *(f"--bind={self.pi.root}", "--capability=CAP_SYS_RAWIO,CAP_NET_ADMIN"),
        ]

    def _run_firmware(self):
        pi, board = self.pi, BOARDS[self.board]
        firmware.put(pi, "proc/device-tree/model", board.model + "\0")
        firmware.put(pi, "proc/device-tree/system/linux,revision", board.revision.to_bytes(4, "big"))
        firmware.put(pi, "proc/sys/net/core/rmem_max", "212992\n")
        firmware.boot(
            pi, self.board, self.read("/boot/firmware/config.txt"), self.read("/boot/firmware/cmdline.txt")
        )
        shutil.rmtree(pi.root / "boot")  # the target has a boot folder of its own
        # No udev runs in a container, so its rules are applied here: the system's own, and the role's.
        groups = {row.split(":")[0]: int(row.split(":")[2]) for row in self.read("/etc/group").splitlines()}
        owners = {"spidev0.0": "spi", "card1": "video", "mem": "gpio"}  # /dev/gpiomem is a link to that
        rules = "".join(path.read_text() for path in self.path("/etc/udev/rules.d").glob("*.rules"))
        if 'KERNEL=="leds[0-3]", GROUP="pixelnode", MODE="0660"' in rules:
            owners |= {f"leds{number}": "pixelnode" for number in range(4)}
        for device in (pi.root / "dev").rglob("*"):
            if not (device.is_symlink() or device.is_dir()):
                os.chown(device, 0, groups[owners.get(device.name, "root")])
                device.chmod(0o660)
        pi.root.chmod(0o755)
        (pi.root / "capture").chmod(0o666)
