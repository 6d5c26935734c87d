"""A patch file, with the layouts that it names, to a rig.

Run as a program, it answers a reloading node: compiling in another process costs the frame loop nothing.
"""

import functools
import os
import pickle
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

from pixelnode import __version__
from pixelnode.errors import InputError
from pixelnode.formats.layouts import read_layout
from pixelnode.hardware.boards import BOARDS, Board, detect_machine
from pixelnode.patch.faults import Faults
from pixelnode.patch.limits import MAX_FILE_BYTES
from pixelnode.patch.model import Patch
from pixelnode.patch.parse import parse_patch
from pixelnode.rig.compile import compile_rig
from pixelnode.rig.file_names import resolve_file
from pixelnode.rig.model import Rig
from pixelnode.text import read_text


def load_rig(path: Path, board: str | None = None) -> Rig:
    """Raises InputError with every fault. Without `board` it is this Pi, or off a Pi a likely one."""
    return rig_from_text(read_text(path, MAX_FILE_BYTES), path, board)


def load_stage(paths: Iterable[Path], board: str | None) -> tuple[list[Rig], dict[Path, InputError]]:
    """Each patch once. A wrong one does not hide the others' faults."""
    rigs, errors = [], {}
    for path in dict.fromkeys(paths):
        try:
            rigs.append(load_rig(path, board))
        except InputError as error:
            errors[path] = error
    return rigs, errors


def rig_from_text(
    text: str, path: Path, board: str | None = None, vet: Callable[[Patch, Faults], None] | None = None
) -> Rig:
    """`vet` sees the patch before any file that it names is opened."""
    faults = Faults(str(path))
    patch = parse_patch(text, faults)
    if vet:
        vet(patch, faults)
    layouts = functools.cache(lambda name: read_layout(resolve_file(path, name)))
    return compile_rig(path, patch, BOARDS[board] if board else _likely_board(patch), layouts, faults)


def _likely_board(patch: Patch) -> Board:
    if machine := detect_machine():
        return machine.board
    return BOARDS["pi5" if any(output.driver == "pio" for output in patch.outputs) else "pi4"]


def _answer_reload(path: str, board: str, node_version: str, source: str = "") -> None:
    """A node of another release may give no `source`."""
    if sys.platform != "win32":
        os.nice(10)
    answer: Rig | str = (
        f"pixelnode {__version__} is installed, but {node_version} is running; restart the node"
    )
    if node_version == __version__:
        try:
            answer = rig_from_text(read_text(Path(source or path), MAX_FILE_BYTES), Path(path), board)
        except InputError as error:
            answer = str(error)
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    _answer_reload(*sys.argv[1:])
