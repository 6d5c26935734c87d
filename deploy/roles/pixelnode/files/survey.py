"""survey.py RELEASE PACKAGE...: prints, as JSON, what the role must know of a Pi. It changes nothing."""

from __future__ import annotations

import json
import subprocess
import sys
from pathlib import Path

BOOT = Path("/boot/firmware")
OLDEST_PYTHON = (3, 11)


def is_installed(package: str) -> bool:
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}", package]
    return subprocess.run(query, capture_output=True, check=False).stdout == b"installed"


def is_whole(release: Path) -> bool:
    """Not one whose installation was cut short, or that was made for the Python of an older system."""
    package = release / f"lib/python3.{sys.version_info.minor}/site-packages/pixelnode"
    return package.exists() and not (release / "wheels").exists()


def survey(release: str, *packages: str) -> dict[str, object]:
    cmdline = BOOT / "cmdline.txt"
    if sys.version_info < OLDEST_PYTHON or not (cmdline.exists() and (BOOT / "config.txt").exists()):
        return {"is_supported": False}
    return {
        "is_supported": True,
        "has_release": is_whole(Path(release)),
        "missing_packages": [package for package in packages if not is_installed(package)],
        "cmdline": cmdline.read_text().strip().partition("\n")[0].strip(),
    }


if __name__ == "__main__":
    print(json.dumps(survey(*sys.argv[1:])))
