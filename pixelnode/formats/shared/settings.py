"""A JSON object of a controller's settings. Each value is checked, and a refusal gives its key."""

from pathlib import Path
from typing import Any

from pixelnode.errors import InputError
from pixelnode.formats.shared.folder import Folder, naming
from pixelnode.formats.shared.imported import decimal, whole
from pixelnode.formats.shared.parsing import parse_json
from pixelnode.patch.limits import MAX_FILE_BYTES, MAX_FIXTURES
from pixelnode.patch.values import read_flag
from pixelnode.text import quoted


def read_json(folder: Folder, file: Path) -> Any:
    text_file = folder.text_file(file, MAX_FILE_BYTES)
    with naming(file.name):
        return parse_json(text_file)


class Settings:
    """Keys are given in the program's own spelling, and found in any letter case."""

    def __init__(self, members: object, path: str = "") -> None:
        if not isinstance(members, dict):
            raise InputError(f"{path or 'it'} is not a set of settings; export the file again")
        self._members, self._path = members, path

    def __contains__(self, key: str) -> bool:
        return self._value(key) is not None

    def section(self, key: str) -> "Settings":
        return Settings(self._value(key) if key in self else {}, self.place(key))

    def sections(self, key: str) -> list["Settings"]:
        items = self._value(key) if key in self else []
        if not isinstance(items, list):
            raise InputError(f"{self.place(key)} is not a list; export the file again")
        if len(items) > MAX_FIXTURES:
            raise InputError(f"{self.place(key)} has more than the limit of {MAX_FIXTURES:,} items")
        return [Settings(each, f"{self.place(key)}[{number}]") for number, each in enumerate(items)]

    def whole(self, key: str, default: int | None, low: int, high: int) -> int:
        """Without a default it must be there."""
        if key not in self and default is not None:
            return default
        return whole(self._value(key), self.place(key), low, high)

    def decimal(self, key: str, default: float) -> float:
        return decimal(self._value(key), self.place(key)) if key in self else default

    def flag(self, key: str, default: bool = False) -> bool:
        value = self._value(key)
        if value is None:
            return default
        flag = read_flag(value)
        return flag if flag is not None else bool(whole(value, self.place(key), 0, 1))

    def text(self, key: str, default: str = "") -> str:
        value = self._value(key)
        if isinstance(value, list | dict):
            raise InputError(f"{self.place(key)} is {quoted(str(value))}; give some text")
        return default if value is None else str(value).strip()

    def is_empty_list(self, key: str) -> bool:
        return bool(self._value(key) == [])

    def place(self, key: str) -> str:
        return f"{self._path}.{key}".removeprefix(".")

    def _value(self, key: str) -> Any:
        value = self._members.get(key.lower())
        return None if value == "" else value
