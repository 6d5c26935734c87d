"""Two network namespaces, a desk's and a node's, joined by one cable and nothing else."""

import contextlib
import ctypes
import os
import subprocess
import uuid

from tests.support.commands import require

DESK_IP, NODE_IP, BROADCAST_IP = "10.77.0.1", "10.77.0.2", "10.77.0.255"
_CLONE_NEWNET = 0x40000000


class Namespace:
    def __init__(self, name):
        self.name = name
        self.prefix = ["ip", "netns", "exec", name]

    def ip(self, arguments):
        subprocess.run(["ip", "-n", self.name, *arguments.split()], check=True)

    @contextlib.contextmanager
    def entered(self):
        """Sockets that this thread makes meanwhile belong to the namespace for good."""
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.name}") as target:
            _set_namespace(target)
            try:
                yield
            finally:
                _set_namespace(home)


def _set_namespace(file):
    if ctypes.CDLL(None, use_errno=True).setns(file.fileno(), _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


class Lab:
    """The desk's interface is d0 and the node's is n0. There is no default route."""

    def __init__(self, connected=True):
        require("ip", root=True)
        tag = uuid.uuid4().hex[:8]
        self.desk, self.node = Namespace(f"pixelnode-desk-{tag}"), Namespace(f"pixelnode-node-{tag}")
        for side in (self.desk, self.node):
            subprocess.run(["ip", "netns", "add", side.name], check=True)
            side.ip("link set lo up")
        if connected:
            self.connect()

    def connect(self):
        self.desk.ip(
            "link add d0 address 02:00:00:00:00:01 type veth "
            f"peer name n0 address 02:00:00:00:00:02 netns {self.node.name}"
        )
        for side, device, address in ((self.desk, "d0", DESK_IP), (self.node, "n0", NODE_IP)):
            side.ip(f"addr add {address}/24 brd + dev {device}")
            side.ip(f"link set {device} up")
            side.ip(f"route add 239.255.0.0/16 dev {device}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for side in (self.desk, self.node):
            subprocess.run(["ip", "netns", "del", side.name], check=True)
