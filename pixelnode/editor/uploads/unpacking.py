"""Decodes the files of an import's request to the card, a part at a time.

The request is JSON with up to 32 MB of files in base64. A JSON parser would hold three copies of them, which
is nearly all the memory that an import may use. So this module only finds where the JSON's strings begin and
end. It decodes each `content` into a file, and puts that file's name in its place. What is left of the
request is short, and is validated like any other.
"""

import base64
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from pixelnode.editor.refusal import TooLargeError
from pixelnode.editor.requests import Import, read_body
from pixelnode.errors import InputError
from pixelnode.folder.durable import writing
from pixelnode.patch.limits import MAX_UPLOAD_BYTES, MAX_UPLOAD_FILES
from pixelnode.text import printable

_PART_BYTES = 2**16
_MAX_REST_BYTES = 2**16  # of the request without its contents
_LONGEST_NAME = 60
_LONGEST_ESCAPE = len(r"\u0000")
_BETWEEN_STRINGS = re.compile(rb'[^"]*')
# This matches only whole escapes, so that a part of a string never ends within one.
_WITHIN_A_STRING = re.compile(rb'(?:[^"\\]+|\\u[0-9a-fA-F]{4}|\\[^u])*')


def unpack(body: Path, folder: Path) -> tuple[list[Path], str | None]:
    """Write the request's files into a new folder. Return their paths, and the controller that was chosen."""
    contents = _Contents(body.parent)
    with writing("the upload"):
        with body.open("rb") as file:
            request = read_body(Import, _without_contents(_Scanner(file), contents))
        body.unlink()
        folder.mkdir()
        paths = [folder / _file_name(each.name) for each in request.files]
        for path, each in zip(paths, request.files, strict=True):
            contents.paths[each.content].replace(path)
    return paths, request.controller


class _Scanner:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._buffer = b""

    def parts(self, pattern: re.Pattern[bytes]) -> Iterator[bytes]:
        """Yield the file's next bytes for as long as they match."""
        while True:
            if len(self._buffer) < _LONGEST_ESCAPE:
                self._buffer += self._file.read(_PART_BYTES)
            match = pattern.match(self._buffer)
            if not (match and match[0]):
                return
            self._buffer = self._buffer[match.end() :]
            yield match[0]

    def skip_quote(self) -> bool:
        """Call this after `parts`. Return False if no quote comes next."""
        if not self._buffer.startswith(b'"'):
            return False
        self._buffer = self._buffer[1:]
        return True


class _Contents:
    """The decoded files, under temporary names, because a file's own name may come after its content."""

    def __init__(self, folder: Path) -> None:
        self.paths: dict[str, Path] = {}
        self._folder = folder
        self._size = 0

    def add(self, string_parts: Iterator[bytes]) -> str:
        """Decode one `content`, and return its key in `paths`."""
        index = len(self.paths)
        if index == MAX_UPLOAD_FILES:
            raise TooLargeError(
                f"these are more than the limit of {MAX_UPLOAD_FILES} files; use `pixelnode import`"
            )
        key = f"content-{index}"
        self.paths[key] = self._folder / key
        with self.paths[key].open("xb") as file:
            try:
                for part in _decoded(string_parts):
                    self._count(len(part))
                    file.write(part)
            except ValueError:
                raise InputError(f"the request is wrong at files.{index}.content: it is not base64") from None
        return key

    def _count(self, size: int) -> None:
        self._size += size
        if self._size > MAX_UPLOAD_BYTES:
            limit = f"the files are larger than the limit of {MAX_UPLOAD_BYTES // 2**20} MB"
            raise TooLargeError(f"{limit}; use `pixelnode import`")


def _without_contents(scanner: _Scanner, contents: _Contents) -> bytes:
    """Return the request, with each content's key in its place. The parser reports wrong JSON later."""
    rest = bytearray()
    last_string = b""
    while True:
        between = _copy(scanner.parts(_BETWEEN_STRINGS), rest)
        if not scanner.skip_quote():
            return bytes(rest)
        string_parts = scanner.parts(_WITHIN_A_STRING)
        if between.strip() == b":" and _is_content_key(last_string):
            string_parts = iter([contents.add(string_parts).encode()])
        _copy(iter([b'"']), rest)
        last_string = _copy(string_parts, rest)
        if not scanner.skip_quote():
            return bytes(rest)
        rest += b'"'


def _copy(parts: Iterator[bytes], rest: bytearray) -> bytes:
    """Append the parts to `rest`, and return them joined."""
    start = len(rest)
    for part in parts:
        rest += part
        if len(rest) > _MAX_REST_BYTES:
            raise InputError(
                f"the request has more than {_MAX_REST_BYTES // 2**10} KB beside the files' contents"
            )
    return bytes(rest[start:])


def _is_content_key(string: bytes) -> bool:
    try:
        return _unescaped(string) == "content"
    except ValueError:
        return False


def _unescaped(string: bytes) -> str:
    text: str = json.loads(f'"{string.decode()}"')
    return text


def _decoded(string_parts: Iterator[bytes]) -> Iterator[bytes]:
    """Raise ValueError unless the string is base64. It may have line breaks, as `base64` writes them."""
    waiting = ""
    for part in string_parts:
        waiting += "".join(_unescaped(part).split())
        # Base64 comes in groups of four. The last group is held back, because only it may have padding.
        ready = max(len(waiting) - 1, 0) // 4 * 4
        if "=" in waiting[:ready]:
            raise ValueError("padding before the end")
        yield base64.b64decode(waiting[:ready], validate=True)
        waiting = waiting[ready:]
    yield base64.b64decode(waiting, validate=True)


def _file_name(name: str) -> str:
    return printable(name.replace("\\", "/").rpartition("/")[2]).lstrip(". ")[-_LONGEST_NAME:] or "upload"
