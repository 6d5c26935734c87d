"""Running the playbooks from the lab's desk, where the only other address is the lab's node."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.support.commands import REPOSITORY
from tests.support.lab import NODE_IP

DEPLOY = REPOSITORY / "deploy"
MAKE_DEPLOY = "make deploy"  # in the place of a playbook; the options are then make's


def ansible(program, *arguments, folder, prefix=(), **environment):
    """`folder` takes all that Ansible writes."""
    bin_folder = Path(sys.executable).parent
    if not (bin_folder / program).exists():
        pytest.importorskip("ansiblelint" if program == "ansible-lint" else "ansible")
    environment = {
        **os.environ,
        **dict.fromkeys(("ARGS", "MAKEFLAGS"), ""),  # those of `make test` are not for the make that we run
        "PATH": f"{bin_folder}:{os.environ['PATH']}",
        "LC_ALL": "C.UTF-8",
        "ANSIBLE_HOME": str(folder / "ansible"),
        "XDG_CACHE_HOME": str(folder / "cache"),
        **environment,
    }
    return subprocess.run(
        [*prefix, program, *map(str, arguments)],
        cwd=DEPLOY,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )


class Outcome:
    def __init__(self, done):
        self.output, self.succeeded = done.stdout, done.returncode == 0
        self.changes = sum(map(int, re.findall(r" changed=(\d+) ", self.output)))

    def said(self, words):
        return words in " ".join(self.output.split())

    def __repr__(self):
        return self.output


class Play(Outcome):
    def __init__(self, lab, folder, hosts, *options, playbook="site.yml", ssh_options=()):
        """`hosts` gives each host's variables. All of them are the lab's node."""
        inventory = {"pixelnodes": {"vars": {"ansible_host": NODE_IP}, "hosts": hosts}}
        (folder / "inventory.yml").write_text(yaml.safe_dump(inventory, sort_keys=False))
        command = ["ansible-playbook", "--inventory", folder / "inventory.yml", playbook]
        if playbook == MAKE_DEPLOY:
            # The tools and the wheel are there already.
            command = ["make", "-C", REPOSITORY, "-o", "wheel", "-o", ".venv/demo-ready", "deploy"]
            command += [f"BIN={Path(sys.executable).parent}", f"INVENTORY={folder}/inventory.yml"]
        done = ansible(
            *command,
            *options,
            folder=folder,
            prefix=lab.desk.prefix,
            ANSIBLE_SSH_ARGS=shlex.join(ssh_options),
            PIP_NO_BUILD_ISOLATION="0",  # pip reads 0 as on; the desk has no index to get hatchling from
        )
        super().__init__(done)
