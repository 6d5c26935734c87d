"""Which files a patch names, and which names are free for new files.

A patch with faults still names its files, so these functions read its keys without compiling it.
"""

import itertools
import os
import re
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pixelnode.errors import InputError
from pixelnode.patch.editing.edits import read_document
from pixelnode.patch.faults import KeyPath
from pixelnode.patch.files import REPLACED_FOLDER
from pixelnode.patch.limits import MAX_FILE_BYTES
from pixelnode.rig.file_names import folded, map_file, resolve_file
from pixelnode.text import read_text

PATCH_ENDINGS = (".yaml", ".yml")
# This finds the files in a text that is not valid YAML.
_NAMING_KEY = re.compile(r"""\b(file|layout) *: *(?:"([^"\n]+)"|'([^'\n]+)'|([^,}#\n]+))""", re.IGNORECASE)


class NamedFile(NamedTuple):
    key: KeyPath  # empty if the text is not valid YAML
    name: str  # as it is typed
    is_scene: bool  # otherwise it is a layout


def named_files(text: str) -> list[NamedFile]:
    document = read_document(text)
    if document is None:
        return [
            NamedFile((), "".join(spellings).strip(), key.lower() == "file")
            for key, *spellings in _NAMING_KEY.findall(text)
        ]
    found = [(("scenes", index, "file"), scene.get("file")) for index, scene in sections(document, "scenes")]
    layouts = [
        (("outputs", index, "fixtures", number, "layout"), fixture.get("layout"))
        for index, output in sections(document, "outputs")
        for number, fixture in sections(output, "fixtures")
    ]
    return [
        NamedFile(key, name.strip(), key[0] == "scenes")
        for key, name in (*found, *layouts)
        if isinstance(name, str) and name.strip() and "\0" not in name
    ]


def sections(parent: dict[str, Any], key: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield the items of the list under that key, and their indices. What has another form is skipped."""
    items = parent.get(key)
    for index, item in enumerate(items if isinstance(items, list) else []):
        if isinstance(item, dict):
            yield index, item


def identity_of(path: Path) -> str:
    """Return a text that is equal for all spellings of one file, or of one name that no file has."""
    real = os.path.realpath(path)
    if not os.path.exists(real):
        return folded(real)
    # On a Pi, "Lobby.fseq" and "lobby.fseq" can be two files. On a Mac or a USB stick they are one.
    folder, name = os.path.split(real)
    with suppress(OSError):
        if os.path.samefile(real, os.path.join(folder, name.swapcase())):
            return folded(real)
    return real


def files_named_by(text: str, patch: Path) -> set[str]:
    """Return the identities of the files that a text names, as the patch at that path."""
    return {identity_of(resolve_file(patch, each.name)) for each in named_files(text)}


def patches_in(folder: Path) -> list[Path]:
    with suppress(OSError):
        paths = (each for each in folder.iterdir() if each.suffix.lower() in PATCH_ENDINGS)
        return sorted(each for each in paths if each.is_file() and not each.name.startswith("."))
    return []


def users_of_files(patches: Collection[Path]) -> dict[str, Path]:
    """Return the identity of each file that these patches name, with one of the patches that name it."""
    users: dict[str, Path] = {}
    for patch in patches:
        with suppress(InputError):
            users |= dict.fromkeys(files_named_by(read_text(patch, MAX_FILE_BYTES), patch), patch)
    return users


def fresh_path(wanted: Path, reserved: Collection[str] = ()) -> Path:
    """Return `wanted`, or the first of `name-2`, `name-3` and so on that no file has in any letter case.

    `reserved` are the identities of files that count as there, such as those that a patch names.
    """
    present: set[str] = set()
    with suppress(OSError):
        present = set(map(folded, os.listdir(wanted.parent)))
    numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in itertools.count(2))
    return next(
        path
        for path in itertools.chain([wanted], numbered)
        if present.isdisjoint({folded(path.name), folded(map_file(path).name)})
        and identity_of(path) not in reserved
    )


def path_for_replaced(show_folder: Path, patch: Path) -> Path:
    """Return a free path in `replaced/` for a copy of that patch."""
    return fresh_path(show_folder / REPLACED_FOLDER / f"{patch.stem}_{time.strftime('%Y-%m-%d_%H.%M')}.yaml")
