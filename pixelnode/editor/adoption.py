"""The Ansible role runs `python -m pixelnode.editor.adoption PATCH WAITING` to adopt a waiting patch.

This prints the map files that keep the scenes on their fixtures, as a JSON object of names and texts, and
writes nothing. The editor writes those files by itself, but release 0.2's editor did not.
"""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path

from pixelnode.editor.map_updates import MapUpdater, scene_files
from pixelnode.errors import InputError
from pixelnode.loader import load_rig
from pixelnode.rig.file_names import map_file
from pixelnode.scenes.patch_channels import PatchChannels


def map_files_for(patch: Path, waiting: Path) -> dict[str, str]:
    updater = MapUpdater()
    if (old := _load(patch)) and (new := _load(waiting)):
        updater.follow(old, new, scene_files(old.rig), may_replace=False)
    names = {os.path.relpath(map_file(path), patch.parent): maps for path, maps in updater.updates.items()}
    return {name: maps.file_content().decode() for name, maps in names.items() if not name.startswith("..")}


def _load(path: Path) -> PatchChannels | None:
    with suppress(InputError):
        return PatchChannels(load_rig(path))
    return None


if __name__ == "__main__":
    print(json.dumps(map_files_for(Path(sys.argv[1]), Path(sys.argv[2]))))
