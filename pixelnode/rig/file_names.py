"""Finds the files that a patch names."""

import os
import unicodedata
from pathlib import Path, PurePosixPath


def resolve_file(patch_path: Path, name: str) -> Path:
    """A file that a patch names, which may have been typed on Windows, where letter case does not count."""
    return patch_path.parent / spelled_as_stored(patch_path.parent, name)


def spelled_as_stored(folder: Path, name: str) -> str:
    typed = name.replace("\\", "/")
    if os.path.lexists(folder / typed):
        return typed
    found = PurePosixPath()
    for part in PurePosixPath(typed).parts:
        if not os.path.lexists(folder / found / part):
            try:
                (part,) = (each for each in os.listdir(folder / found) if folded(each) == folded(part))
            except (OSError, ValueError):
                return typed
        found /= part
    return str(found)


def folded(name: str) -> str:
    """Return the form in which names are compared. A Mac stores an accent apart from its letter."""
    return unicodedata.normalize("NFC", name).casefold()


def map_file(scene: Path) -> Path:
    """Return the file beside a scene that holds its later channel maps. The Ansible role knows this name."""
    return scene.with_name(f"{scene.name}.map")
