"""All of doctor's checks, in the order in which they are printed."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pixelnode.diagnosis import Finding
from pixelnode.doctor import pins
from pixelnode.doctor.network import network_findings
from pixelnode.hardware.boards import NOT_A_PI, Machine, detect_machine
from pixelnode.hardware.vitals import read_vitals
from pixelnode.loader import load_rig
from pixelnode.patch.model import Patch
from pixelnode.rig.model import Rig

DEPLOYED_PATCH = Path("/etc/pixelnode/patch.yaml")


@dataclass(frozen=True)
class Report:
    machine: Machine | None
    rig: Rig | None
    findings: tuple[Finding, ...]

    @property
    def is_ready(self) -> bool:
        return all(finding.level != "error" for finding in self.findings)

    def as_data(self) -> dict[str, Any]:
        rig, machine = self.rig, self.machine
        return {
            "ok": self.is_ready,
            "board": machine.board.name if machine else None,
            "model": machine.model if machine else None,
            "patch": str(rig.path) if rig else None,
            "boot": rig.needs.boot if rig else None,
            "findings": [asdict(finding) | {"message": str(finding)} for finding in self.findings],
        }


def load_patch(patch: Path | None) -> Rig | None:
    """Without a patch it takes the one that the Ansible role installed, if there is one."""
    if patch is None and DEPLOYED_PATCH.exists():
        patch = DEPLOYED_PATCH
    return load_rig(patch) if patch else None


def examine(rig: Rig | None) -> Report:
    machine = detect_machine()
    hardware = _pi_findings(machine, rig) if machine else [_other_computer(rig)]
    network = network_findings(rig.patch, rig.mapping.universes) if rig else network_findings(Patch(), ())
    return Report(
        machine, rig, (*dict.fromkeys(hardware), *pins.receiver_findings(rig.buses if rig else ()), *network)
    )


def _pi_findings(machine: Machine, rig: Rig | None) -> Iterator[Finding]:
    yield Finding("board", "ok", f"{machine.model}, revision {machine.revision:x}")
    if rig is None:
        yield from pins.findings_without_a_patch(machine)
    elif rig.wired_buses:
        yield from pins.pin_findings(machine, rig.wired_buses)
    yield from read_vitals().findings()


def _other_computer(rig: Rig | None) -> Finding:
    if rig and not rig.wired_buses:
        return Finding("board", "ok", "this computer is not a Raspberry Pi, and the patch needs no pins")
    return Finding.of_message("board", "error", NOT_A_PI)
