"""The files that the editor keeps beside a patch."""

from pathlib import Path


def trial_file(patch: Path) -> Path:
    """A changed patch, while the node tries it. It becomes the patch only once it runs."""
    return _beside(patch, f".{patch.name}.trial")


def previous_file(patch: Path) -> Path:
    return _beside(patch, f".{patch.name}.previous")


def waiting_file(patch: Path) -> Path:
    """A changed patch that the Pi must be set up for first. The Ansible role knows this name too."""
    return _beside(patch, f"{patch.stem}.waiting{patch.suffix}")


def _beside(patch: Path, name: str) -> Path:
    """Through any link, as a file can only be renamed within one file system."""
    return patch.resolve().with_name(name)
