"""Says why LEDs are dark or wrong, and what to do about it. Each module has a `find(facts)`."""

import importlib

from pixelnode.node.report.facts import Facts, Finding

_MODULES = (
    "outputs",
    "network",
    "overrides",
    "scenes",
    "controls",
    "machine",
    "rates",
    "numbering",
    "missing",
    "silence",
    "contests",
    "ignored",
)
_FINDERS = [importlib.import_module(f"{__name__}.{name}").find for name in _MODULES]
_LEVELS = ("error", "warning", "info")


def find_all(facts: Facts) -> list[Finding]:
    """Worst first."""
    found = (finding for find in _FINDERS for finding in find(facts))
    return sorted(found, key=lambda finding: _LEVELS.index(finding.level))
