"""Shows and zips for the tests of backups. The zips are made and read without any of the product's code."""

import io
import zipfile

import yaml

from tests.support.fseq import fseq

LAYOUT = b"[[0, 0], [1, 0], [2, 0], [3, 0]]"


def look(level):
    """Return a scene for four LEDs, in which every channel has this level."""
    return fseq([[level] * 12])


def show_patch(scene="scenes/lobby.fseq", layout="shapes/bar.json", **keys):
    fixture = {"name": "bar", "layout": layout, "universe": 1}
    return {
        "scenes": [{"name": "lobby", "file": scene}],
        "idle": "lobby",
        "outputs": [{"gpio": 18, "order": "rgb", "fixtures": [fixture]}],
    } | keys


def as_bytes(patch):
    return yaml.safe_dump(patch, allow_unicode=True).encode()


def show_files(level, **keys):
    """Return the files of a show whose idle scene has this level, by their names."""
    return {
        "patch.yaml": as_bytes(show_patch(**keys)),
        "shapes/bar.json": LAYOUT,
        "scenes/lobby.fseq": look(level),
    }


def write_files(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def zip_of(files, compression=zipfile.ZIP_DEFLATED):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", compression) as zipped:
        for name, content in files.items():
            zipped.writestr(name, content)
    return output.getvalue()


def members_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as zipped:
        return {name: zipped.read(name) for name in zipped.namelist()}


def contents_of(folder):
    """Return everything in a folder but a node's log, hidden files included. A folder's content is None."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
        if path.name != "node.log"
    }
