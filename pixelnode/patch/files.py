"""The files that are kept beside a patch. The Ansible role knows these names too."""

from pathlib import Path

SCENES_FOLDER = "scenes"
REPLACED_FOLDER = "replaced"


def trial_file(patch: Path) -> Path:
    """A changed patch, while the node tries it. It becomes the patch only once it runs."""
    return _beside(patch, f".{patch.name}.trial")


def previous_file(patch: Path) -> Path:
    """The patch from before the last Apply."""
    return _beside(patch, f".{patch.name}.previous")


def waiting_file(patch: Path) -> Path:
    """A changed patch that the Pi must be set up for first."""
    return _beside(patch, f"{patch.stem}.waiting{patch.suffix}")


def waiting_base_file(patch: Path) -> Path:
    """The SHA-256 of each version of the patch whose changes the waiting patch has, one to a line."""
    return _beside(patch, f".{waiting_file(patch).name}.base")


def _beside(patch: Path, name: str) -> Path:
    """Links are followed, because a file can only be renamed within one file system."""
    return patch.resolve().with_name(name)
