"""The real OLA daemon, with one plugin on, in a network namespace."""

import contextlib
import shutil
import subprocess
import tempfile
from pathlib import Path

from tests.support.commands import require, wait_for

_PLUGINS = (
    "artnet dummy e131 espnet ftdidmx gpio karate kinet milinst opendmx opc openpixelcontrol osc pathport "
    "renard sandnet shownet spi stageprofi uartdmx usbdmx usbserial"
)


class Ola:
    def __init__(self, namespace, process):
        self.process = process
        self._namespace = namespace

    def call(self, command):
        arguments = [*self._namespace.prefix, *command.split()]
        return subprocess.run(arguments, capture_output=True, text=True, timeout=30, check=False).stdout


@contextlib.contextmanager
def running_ola(namespace, plugin, ip, settings=""):
    """The plugin is OLA's device 1."""
    require("olad", "setpriv", root=True)
    with tempfile.TemporaryDirectory() as folder:  # olad refuses to be root, and must own its settings
        for name in _PLUGINS.split():
            text = f"enabled = true\nip = {ip}\n{settings}\n" if name == plugin else "enabled = false\n"
            Path(folder, f"ola-{name}.conf").write_text(text)
        for path in (Path(folder), *Path(folder).iterdir()):
            shutil.chown(path, "olad")
        as_olad = ["setpriv", "--reuid", "olad", "--regid", "nogroup", "--clear-groups"]
        olad = ["olad", "-c", folder, "-l", "0", "-i", "127.0.0.1", "--no-register-with-dns-sd"]
        process = subprocess.Popen([*namespace.prefix, *as_olad, *olad], stderr=subprocess.DEVNULL)
        try:
            with namespace.entered():  # a client that finds no daemon would start one of its own
                wait_for(lambda: ":2332 00000000:0000 0A" in Path("/proc/thread-self/net/tcp").read_text())
            ola = Ola(namespace, process)
            wait_for(lambda: "Device 1" in ola.call("ola_dev_info"))
            yield ola
        finally:
            process.kill()
            process.wait()
