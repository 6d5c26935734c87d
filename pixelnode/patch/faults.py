"""Collects what is wrong with a patch, so that one run reports all of it."""

from collections.abc import Mapping
from dataclasses import dataclass

from pixelnode.errors import InputError
from pixelnode.text import printable

KeyPath = tuple[str | int, ...]
MAX_FAULTS = 100


@dataclass(frozen=True)
class Remark:
    file: str
    line: int
    key: str
    message: str

    def __str__(self) -> str:
        key = f"{self.key}: " if self.key else ""
        return printable(f"{self.file}:{self.line}: {key}{self.message}")


class PatchError(InputError):
    def __init__(self, faults: list[Remark]) -> None:
        super().__init__(faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class Faults:
    """Faults stop the patch from running. Notes are worth knowing and stop nothing."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.lines: Mapping[KeyPath, int] = {}
        self.notes: list[Remark] = []
        self.causes: dict[KeyPath, str] = {}  # the likely one, should a fault be found at that key
        self._faults: dict[Remark, None] = {}  # a set in order: a repeated fixture is reported once
        self._spoiled: set[KeyPath] = set()

    def add(self, path: KeyPath, message: str, line: int | None = None) -> None:
        if path in self.causes:
            message = f"{message}. {self.causes[path]}"
        self._faults[self._remark(path, message, line)] = None
        self._spoiled.update(path[:length] for length in range(len(path) + 1))
        if len(self._faults) > MAX_FAULTS:
            last_line = max(fault.line for fault in self._faults)
            self._faults[self._remark((), f"more than {MAX_FAULTS} faults; mend these first", last_line)] = (
                None
            )
            raise self.error()

    def note(self, path: KeyPath, message: str) -> None:
        self.notes.append(self._remark(path, message, None))

    def rename(self, path: KeyPath, key: str) -> None:
        """What lies below a mistyped key is checked under the right one, and keeps its lines."""
        depth = len(path)
        moved = {
            (*path[:-1], key, *old[depth:]): line for old, line in self.lines.items() if old[:depth] == path
        }
        self.lines = {**self.lines, **moved}

    def within(self, path: KeyPath) -> bool:
        """Whether a fault lies at or below the path. Checks ask, so as not to report its consequences."""
        return path in self._spoiled

    def line_of(self, path: KeyPath) -> int:
        while path and path not in self.lines:
            path = path[:-1]
        return self.lines.get(path, 1)

    def error(self) -> PatchError:
        return PatchError(sorted(self._faults, key=lambda fault: fault.line))

    def raise_any(self) -> None:
        if self._faults:
            raise self.error()

    def _remark(self, path: KeyPath, message: str, line: int | None) -> Remark:
        return Remark(self.file, line or self.line_of(path), key_text(path), message)


def key_text(path: KeyPath) -> str:
    """Return a path as people read it, such as outputs[0].gpio."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part[:64]}" for part in path).removeprefix(
        "."
    )
