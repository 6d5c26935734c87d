"""The files of a folder that `import` was given. None outside it is ever opened."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import ChoiceNeededError
from pixelnode.formats.shared.parsing import NotTextError, TextFile
from pixelnode.text import printable, read_bytes

MAX_SHOW_BYTES = 64 * 2**20
MAX_ENTRIES = 20_000
_MOST_SNIFFED, _HEAD_BYTES = 200, 2**16
_INNER_FOLDERS = ("", "config", "media/config")  # where a copy of an FPP player keeps its settings


@contextmanager
def naming(what: object) -> Iterator[None]:
    """Puts the file or the part that was being read in front of a refusal."""
    try:
        yield
    except ChoiceNeededError as error:
        raise ChoiceNeededError(printable(f"{what}: {error}"), error.choices) from None
    except InputError as error:
        raise InputError(printable(f"{what}: {error}")) from None


class Folder:
    def __init__(self, path: Path) -> None:
        self._root = Path(os.path.realpath(path))
        self.files: list[Path] = []
        for inner in (self._root / name for name in _INNER_FOLDERS):
            if inner.is_dir() and self._holds(inner):
                self.files += self._list(inner)

    def named(self, name: str) -> Path | None:
        return next((each for each in self.files if each.name.lower() == name.lower()), None)

    def holding(self, ending: str, mark: str) -> list[Path]:
        """Those in whose beginning the pattern is found, as a download may have been renamed."""
        candidates = [each for each in self.files if each.name.lower().endswith(ending)][:_MOST_SNIFFED]
        return [each for each in candidates if self._holds(each) and re.search(mark, _head(each), re.I)]

    def one(self, name: str, mark: str) -> Path | None:
        """By its usual name, or else by its content."""
        if found := self.named(name):
            return found
        alike = self.holding(Path(name).suffix, mark)
        if len(alike) > 1:
            raise InputError(
                f"both {alike[0].name} and {alike[1].name} could be {name}; rename or remove one"
            )
        return alike[0] if alike else None

    def content(self, file: Path, limit_bytes: int = MAX_SHOW_BYTES) -> bytes:
        if not self._holds(file):
            raise InputError(f"{file.name}: is a link to a file outside the folder; copy the file in")
        try:
            return read_bytes(file, limit_bytes)
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{printable(str(file.parent))}{os.sep}")) from None

    def text_file(self, file: Path, limit_bytes: int = MAX_SHOW_BYTES) -> TextFile:
        text_file = TextFile(self.content(file, limit_bytes))
        with naming(file.name):
            try:
                has_text = bool(text_file.opening())
            except NotTextError:
                has_text = False
            if not has_text:
                raise InputError("is empty or is not text; save or copy it again")
        return text_file

    def _holds(self, path: Path) -> bool:
        return Path(os.path.realpath(path)).is_relative_to(self._root)

    @staticmethod
    def _list(folder: Path) -> list[Path]:
        try:
            with os.scandir(folder) as listing:
                entries = list(islice(listing, MAX_ENTRIES + 1))
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None
        if len(entries) > MAX_ENTRIES:
            raise InputError(
                f"holds more than the limit of {MAX_ENTRIES:,} files; copy the settings out of it"
            )
        visible = (Path(each.path) for each in entries if not each.name.startswith("."))
        return sorted(each for each in visible if os.path.isfile(each))


def _head(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return stream.read(_HEAD_BYTES).replace(b"\0", b"").decode("latin-1")
    except OSError:
        return ""
