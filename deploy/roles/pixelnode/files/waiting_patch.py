"""Decides whether the waiting patch may take the place of the node's patch.

The waiting patch is current if it contains every change in patch.yaml. After an edit of patch.yaml by hand
it is outdated, and adopting it would undo that edit. The editor keeps a base file beside it, with one line
for each version of patch.yaml that it contains: the SHA-256 of that version, in lower-case hex.
"""

import os

import patch_folder as folder
from patch_folder import FOLDER, PATCH, WAITING, WAITING_BASE

_LARGEST_BASE_BYTES = 2**20
_TIME_TOLERANCE_S = 2  # FAT stores times in steps of two seconds.


def is_current(seen: dict[str, str | None]) -> bool:
    """Return False if no patch waits, or if it is outdated. `seen` has the SHA-256 of both patches."""
    patch_digest = seen[PATCH]
    if seen[WAITING] is None:
        return False
    if patch_digest is None or patch_digest == seen[WAITING]:
        return True
    if os.path.lexists(FOLDER / WAITING_BASE):
        return patch_digest.encode() in _base_lines()
    # Release 0.2 wrote no base file, so only the times can tell.
    patch = folder.status_of(PATCH)
    waiting = folder.status_of(WAITING)
    return bool(patch and waiting and patch.st_mtime - waiting.st_mtime <= _TIME_TOLERANCE_S)


def _base_lines() -> list[bytes]:
    """A link or a pipe in the base file's place has no lines, so the node's patch is kept."""
    with folder.opened(WAITING_BASE) as file:
        return file.read(_LARGEST_BASE_BYTES).splitlines() if file else []
