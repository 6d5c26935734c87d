"""What Linux does to packets that no socket ever sees: buffers, and the reverse-path filter.

That filter drops packets from a subnet that it has no way back to, and all that shows is a counter.
"""

import sys
from pathlib import Path

LINUX = sys.platform == "linux"
WANTED_BUFFER_BYTES = 4 * 2**20
_SETTINGS = Path("/proc/sys/net/ipv4/conf")
_COUNTERS = Path("/proc/net/netstat")


def filtering_interfaces() -> list[str]:
    """The kernel takes the higher of an interface's own setting and that for all."""
    try:
        settings = {path.parent.name: int(path.read_text()) for path in _SETTINGS.glob("*/rp_filter")}
    except (OSError, ValueError):
        return []
    names = sorted(settings.keys() - {"all", "default", "lo"})
    return [name for name in names if settings[name] or settings.get("all")]


def filtered_packets() -> int:
    """Since the start of the machine."""
    try:
        names, counts = (
            row.split() for row in _COUNTERS.read_text().splitlines() if row.startswith("TcpExt:")
        )
        return int(counts[names.index("IPReversePathFilter")])
    except (OSError, ValueError):
        return 0


def filter_cure(interfaces: list[str]) -> str:
    settings = " ".join(f"net/ipv4/conf/{name}/rp_filter=0" for name in ["all", *interfaces])
    return f"give the desk and this node addresses in one subnet, or run: sudo sysctl -w {settings}"
