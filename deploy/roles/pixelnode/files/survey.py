"""survey.py RELEASE PACKAGE...: prints, as JSON, what the role must know of a Pi. It changes nothing.

Each task costs a Pi a second or more, so the role skips those that this shows to be done.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
from pathlib import Path

BOOT = Path("/boot/firmware")
TOKEN = "/etc/pixelnode/token"
LINKS = ("/opt/pixelnode/current", "/usr/local/bin/pixelnode")
UNIT = "/usr/local/lib/systemd/system/pixelnode.service"
ENABLING_LINK = "/etc/systemd/system/multi-user.target.wants/pixelnode.service"
SYSTEM_FILES = (
    TOKEN,
    "/etc/sysctl.d/60-pixelnode.conf",
    "/etc/udev/rules.d/99-zz-pixelnode.rules",
)
OLDEST_PYTHON = (3, 11)
# NumPy for 32-bit systems comes from piwheels, and does not bring its own BLAS.
PACKAGES_OF_ARCHITECTURE = {"armhf": ("libopenblas0-pthread",)}


def is_installed(package: str) -> bool:
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}", package]
    return subprocess.run(query, capture_output=True, check=False).stdout == b"installed"


def architecture() -> str:
    """Of the programs: a 32-bit system often runs on a 64-bit kernel."""
    return subprocess.run(
        ["dpkg", "--print-architecture"], capture_output=True, text=True, check=False
    ).stdout.strip()


def is_whole(release: Path) -> bool:
    """Not one whose installation was cut short, or that was made for the Python of an older system."""
    package = release / f"lib/python3.{sys.version_info.minor}/site-packages/pixelnode"
    return package.exists() and not (release / "wheels").exists()


def survey(release: str, *packages: str) -> dict[str, object]:
    cmdline = BOOT / "cmdline.txt"
    if sys.version_info < OLDEST_PYTHON or not (cmdline.exists() and (BOOT / "config.txt").exists()):
        return {"is_supported": False}
    packages += PACKAGES_OF_ARCHITECTURE.get(architecture(), ())
    return {
        "is_supported": True,
        "has_release": is_whole(Path(release)),
        "is_prepared": all(map(os.path.exists, SYSTEM_FILES)) and os.lstat(TOKEN).st_uid == 0,
        "has_unit": os.path.exists(UNIT),
        "is_enabled": os.path.islink(ENABLING_LINK),
        "has_avahi": os.path.exists("/usr/sbin/avahi-daemon"),
        "host_name": os.uname().nodename.partition(".")[0],
        "links": {link: os.readlink(link) for link in LINKS if os.path.islink(link)},
        "missing_packages": [package for package in packages if not is_installed(package)],
        "cmdline": cmdline.read_text().strip().partition("\n")[0].strip(),
    }


if __name__ == "__main__":
    print(json.dumps(survey(*sys.argv[1:])))
