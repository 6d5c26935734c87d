"""Keeps what was made on the node, before the role replaces or removes it."""

import itertools
import time
from pathlib import Path

import patch_folder as folder
from patch_folder import MAP_SUFFIX, STATE, WAITING, WAITING_BASE

REPLACED = STATE / "replaced"
_LARGEST_COPY_BYTES = 2**20


def keep(names: list[str]) -> str | None:
    """Keep the files in a new folder, and return its path. Return None if none of them exists.

    A scene's channel map and a waiting patch's base file are kept with it.
    """
    companions = [WAITING_BASE if name == WAITING else name + MAP_SUFFIX for name in names]
    statuses = {name: folder.status_of(name) for name in names + companions}
    sizes = {name: status.st_size for name, status in statuses.items() if status}
    if not sizes:
        return None
    place = _make_dated_folder()
    for name, size in sizes.items():
        # A copy is safer than a link, which a later write in place would change too. A scene may not fit.
        export = folder.copy_out if size <= _LARGEST_COPY_BYTES else folder.link_out
        export(name, place / name)
    # The originals are about to go, so these must be on the card first.
    for path in [*place.rglob("*"), place, REPLACED, STATE, STATE.parent]:
        folder.sync(path)
    return str(place)


def _make_dated_folder() -> Path:
    """Never reuse a folder: a Pi has no clock of its own, so the same time can come twice."""
    date = time.strftime("%Y-%m-%d_%H.%M.%S")
    names = itertools.chain([date], (f"{date}-{number}" for number in itertools.count(2)))
    place = next(REPLACED / name for name in names if not (REPLACED / name).exists())
    place.mkdir(parents=True)
    return place
