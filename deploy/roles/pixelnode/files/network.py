"""network.py JSON: gives the wired port a static and a link-local address, beside whatever it has.

It never takes away an address that it did not add, nor one that an ssh connection is using: that one stays,
also across reboots, until a run comes in by another. It prints JSON.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from pathlib import Path
from typing import Any

from patch_folder import STATE, RefusedError, store

DEFAULTS = Path("/etc/NetworkManager/conf.d/pixelnode.conf")
RECORD = STATE / "address.json"
# Not link-local=fallback: NetworkManager 1.42 lacks it, and 1.52 then drops the address for a static one.
DEFAULTS_TEXT = """\
# Written by pixelnode's Ansible role. A wired port goes on asking for DHCP for ever, in place of
# giving up and losing its addresses, and always has an address in 169.254.0.0/16 too.
[connection-pixelnode]
match-device=type:ethernet,type:veth
ipv4.dhcp-timeout=2147483647
ipv4.link-local=3
"""
APPEAR_S = 5

Logins = list[tuple[IPv4Address, IPv4Address]]  # our address, and the other end's


def run(*command: str) -> str:
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"LC_ALL": "C"}, check=False
    )
    if done.returncode:
        raise RefusedError(f"`{' '.join(command)}` failed: {done.stderr.strip()}")
    return done.stdout.strip()


def table(fields: str, *subject: str) -> list[list[str]]:
    return [row.split(":") for row in run("nmcli", "--get-values", fields, *subject).splitlines()]


def setting(profile: str, name: str) -> str:
    return run("nmcli", "--get-values", name, "connection", "show", profile)


def manager_runs() -> bool:
    with suppress(RefusedError):
        return bool(shutil.which("nmcli")) and table("RUNNING", "general") == [["running"]]
    return False


def parse(text: str) -> IPv4Interface:
    with suppress(ValueError):
        address = IPv4Interface(text)
        ip, network = address.ip, address.network
        is_special = ip.is_loopback or ip.is_multicast or ip.is_reserved or ip.packed[0] == 0
        ends = (network.network_address, network.broadcast_address)
        if 8 <= network.prefixlen <= 30 and not is_special and ip not in ends:
            return address
    raise RefusedError(
        f"{text!r} is not an address that a node can have. Write it with its subnet's size, such as "
        "2.0.0.5/8 or 192.168.1.50/255.255.255.0, or write none to take it away."
    )


def logins() -> Logins:
    rows = [row.split() for row in run("ss", "-4Htnp", "state", "established").splitlines() if '"sshd' in row]
    return [(IPv4Address(row[2].rpartition(":")[0]), IPv4Address(row[3].rpartition(":")[0])) for row in rows]


def own_addresses() -> list[str]:
    """The link-local ones last."""
    links = json.loads(run("ip", "-json", "-4", "address", "show", "up"))
    found = [IPv4Address(each["local"]) for link in links for each in link.get("addr_info", []) if each]
    return [str(each) for each in sorted(found, key=lambda each: each.is_link_local) if not each.is_loopback]


def wired_port(name: str) -> tuple[str, str]:
    """Its name, and the profile that is active on it, if any is."""
    ports = sorted(row for row in table("DEVICE,TYPE,STATE,CON-UUID", "device") if row[1] == "ethernet")
    for port, _, state, profile in ports:
        if name in ("", port):
            if state == "unmanaged" or "externally" in state:
                raise RefusedError(f"NetworkManager does not manage {port}; set the address in what does.")
            return port, profile
    names = ", ".join(row[0] for row in ports) or "none"
    raise RefusedError(f"There is no wired port {name}".strip() + f" for the address. This Pi has: {names}.")


def idle_profile(port: str) -> str | None:
    """The one that NetworkManager will choose when the cable is plugged in."""
    profiles = [
        (int(priority), int(last_used), profile)
        for profile, kind, is_automatic, priority, last_used in table(
            "UUID,TYPE,AUTOCONNECT,AUTOCONNECT-PRIORITY,TIMESTAMP", "connection"
        )
        if (kind, is_automatic) == ("802-3-ethernet", "yes")
        and setting(profile, "connection.interface-name") in ("", port)
    ]
    return max(profiles)[2] if profiles else None


def refuse_lockout(address: IPv4Interface, port: str, users: Logins) -> None:
    """The new subnet must not draw the answers to an ssh connection away from the way that they go now."""
    for _, peer in users:
        if peer == address.ip:
            raise RefusedError(f"{peer} is the address of a computer that is logged in here. Choose another.")
        if peer in address.network and not peer.is_loopback:
            route = json.loads(run("ip", "-json", "route", "get", "fibmatch", str(peer)))[0]
            length = 0 if route["dst"] == "default" else IPv4Network(route["dst"]).prefixlen
            if (route["dev"] != port or "gateway" in route) and length <= address.network.prefixlen:
                raise RefusedError(
                    f"With {address} on {port}, this Pi could no longer answer {peer}, which it reaches by "
                    f"{route.get('gateway', route['dev'])}. Choose a subnet that {peer} is not in."
                )


def set_defaults(is_wanted: bool, dry_run: bool) -> bool:
    before = DEFAULTS.read_text() if DEFAULTS.exists() else None
    if not DEFAULTS.parent.exists() or before == (DEFAULTS_TEXT if is_wanted else None):
        return False
    if not dry_run:
        if is_wanted:
            DEFAULTS.write_text(DEFAULTS_TEXT)
        else:
            DEFAULTS.unlink()
        if manager_runs():
            run("nmcli", "general", "reload", "conf")
    return True


def set_address(
    address: IPv4Interface | None, interface: str, record: dict[str, Any], dry_run: bool
) -> tuple[bool, list[str]]:
    """Whether anything changed, and notes for the user. The record lists each profile and address of ours."""
    if not manager_runs():
        raise RefusedError("A static address needs NetworkManager, which does not run on this Pi.")
    users, notes = logins(), []
    present = {
        (profile, IPv4Interface(each.strip()))
        for profile, kind in table("UUID,TYPE", "connection")
        if kind == "802-3-ethernet"
        for each in filter(None, setting(profile, "ipv4.addresses").split(","))
    }
    ours = {(profile, IPv4Interface(each)) for profile, each in record.get("added", [])} & present
    wanted = set()
    if address:
        port, active = wired_port(interface)
        refuse_lockout(address, port, users)
        if not (active or idle_profile(port) or dry_run):
            run("nmcli", "connection", "add", "type", "ethernet", "ifname", port, "con-name", port)
        wanted.add((active or idle_profile(port) or "", address))
    for profile, old in ours - wanted:
        peers = [peer for local, peer in users if local == old.ip]
        if not all(address and address.ip == old.ip and peer in address.network for peer in peers):
            wanted.add((profile, old))
            notes.append(f"{old} stays for now, as ssh is using it. It goes in a run by another address.")
    steps = [("+", *each) for each in wanted - present] + [("-", *each) for each in ours - wanted]
    if dry_run:
        return bool(steps), notes
    # First, and with those that are to go, so that a run that is cut short forgets none.
    added = sorted([profile, str(each)] for profile, each in ours | (wanted - present))
    store(RECORD, {"address": str(address or ""), "interface": interface, "added": added})
    for sign, profile, each in steps:
        run("nmcli", "connection", "modify", profile, f"{sign}ipv4.addresses", str(each))
    changed_profiles = {profile for _, profile, _ in steps}
    for device, profile in table("DEVICE,CON-UUID", "device"):
        if profile in changed_profiles:
            run("nmcli", "device", "reapply", device)  # unlike `up`, it keeps the link and its DHCP lease
    if address and not (active and _appears(address)):
        cause = "another device may have it" if active else f"it comes when {port} has a cable"
        notes.append(f"{address} is not in use yet: {cause}.")
    return bool(steps), notes


def _appears(address: IPv4Interface) -> bool:
    deadline_s = time.monotonic() + APPEAR_S
    while str(address.ip) not in own_addresses():
        if time.monotonic() > deadline_s:
            return False
        time.sleep(0.1)
    return True


def main(address: str, interface: str, link_local: bool, dry_run: bool) -> dict[str, Any]:
    """An empty `address` or `interface` is that of the run before."""
    record = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    text = address or record.get("address") or "none"
    static = None if text.lower() == "none" else parse(text)
    has_changed = set_defaults(link_local, dry_run)
    notes: list[str] = []
    if static or record.get("added") or record.get("address"):
        if manager_runs() or (address and static):
            is_new, notes = set_address(static, interface or record.get("interface", ""), record, dry_run)
            has_changed |= is_new
        else:
            notes = ["The static address was left as it is, since NetworkManager does not run."]
    return {"changed": has_changed, "static": str(static or ""), "addresses": own_addresses(), "notes": notes}


if __name__ == "__main__":
    os.umask(0o022)
    try:
        print(json.dumps(main(**json.loads(sys.argv[1]))))
    except RefusedError as error:
        sys.exit(str(error))
