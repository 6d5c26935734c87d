"""Decodes a file piece by piece, with the same result as `pixelnode.text.decode` gives for the whole.

Python stores a string at up to four bytes a character, and each step of cleaning it makes a copy. For a show
of 32 MB that is more memory than a small Pi can spare, so only the bytes are kept.
"""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from functools import cached_property

from pixelnode.errors import InputError
from pixelnode.text import marked_encoding, quoted, without_fences

CHUNK_BYTES = 2**18

_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w.:-]{1,40})")
_STRAY_BYTES = re.compile(r"[\udc80-\udcff]+")
# Python imports a codec when it is first used, and the editor cannot read Python's library by then.
_PRELOADED_CODECS = [
    codecs.lookup(name)
    for name in (
        *("utf-16", "utf-16-le", "utf-16-be", "utf-32", "ascii", "latin-1", "mac-roman"),
        *(f"cp{number}" for number in (437, 850, *range(1250, 1259))),
        *(f"iso8859-{number}" for number in (1, 2, 5, 7, 9, 15)),
    )
]


class NotTextError(InputError):
    """The content is binary, or is in an encoding that it does not declare and that cannot be guessed."""

    def __init__(self) -> None:
        super().__init__("is not text, or is in a rare encoding and needs saving as UTF-8")


class TextFile:
    """The text of a file, with plain line ends and spaces, and without the code fences of a forum."""

    def __init__(self, content: bytes) -> None:
        self._content = content

    def pieces(self, whole_lines: bool = False) -> Iterator[str]:
        """Yield the text in pieces that end with a line.

        XML may be one long line. So unless `whole_lines` is set, a long line is also cut before a "<".
        """
        waiting: list[str] = []
        is_first = True
        for chunk in self._decoded_chunks():
            if "\0" in chunk:
                raise NotTextError
            if is_first:
                chunk = chunk.lstrip("\ufeff")
                is_first = not chunk
            cut = _last_safe_cut(chunk, whole_lines)
            if cut > 0:
                waiting.append(chunk[:cut])
                piece = _cleaned("".join(waiting))
                waiting.clear()
                yield piece
            waiting.append(chunk[cut:])
        piece = _cleaned("".join(waiting).removesuffix("\x1a"))
        waiting.clear()
        yield piece

    def text(self) -> str:
        return "".join(self.pieces())

    def opening(self) -> str:
        """Return the first characters after any white space, having checked that the whole file is text."""
        opening = ""
        for piece in self.pieces():
            opening = opening or piece.lstrip()[:100]
        return opening

    def contains(self, pattern: re.Pattern[str]) -> bool:
        """Return whether the pattern is found. It must not span lines or hold a "<"."""
        return any(pattern.search(piece) for piece in self.pieces())

    def _decoded_chunks(self) -> Iterator[str]:
        declared = _DECLARED_ENCODING.match(self._content)
        if not declared:
            return self._chunks_in_guessed_encoding()
        encoding = declared[1].decode()
        if encoding.lower().startswith("utf"):
            # An editor may have saved some or all of it in its own code page, and left the declaration.
            return self._chunks_in_mixed_encodings("replace")
        return self._chunks_in_declared_encoding(encoding)

    def _chunks_in_declared_encoding(self, encoding: str) -> Iterator[str]:
        try:
            "".encode(encoding)  # This refuses a codec that is not for text, such as "hex".
            for chunk in self._chunks(encoding):
                chunk.encode()  # This refuses lone surrogates, which a few codecs let through.
                yield chunk
        except (LookupError, UnicodeError):
            raise InputError(
                f"cannot be read in {quoted(encoding)}, the encoding that it declares; save it as UTF-8"
            ) from None

    def _chunks_in_guessed_encoding(self) -> Iterator[str]:
        try:
            if encoding := marked_encoding(self._content):
                # UTF-8 needs no decoder of its own for the mark, because `pieces` removes it.
                yield from self._chunks(encoding.removesuffix("-sig"))
            elif self._is_mostly_windows_1252:
                yield from self._chunks("cp1252")
            else:
                yield from self._chunks_in_mixed_encodings("strict")
        except UnicodeError:
            raise NotTextError from None

    @cached_property
    def _is_mostly_windows_1252(self) -> bool:
        """Return whether bytes that are not UTF-8 outnumber the accented letters that are."""
        stray_bytes = 0
        accented = 0
        for chunk in self._chunks("utf-8", "surrogateescape"):
            if not chunk.isascii():
                valid = _STRAY_BYTES.sub("", chunk)
                stray_bytes += len(chunk) - len(valid)
                accented += len(valid) - len(valid.encode("ascii", "ignore"))
        return stray_bytes > accented

    def _chunks_in_mixed_encodings(self, errors: str) -> Iterator[str]:
        """Read UTF-8, and take any byte that is not valid in it for Windows-1252."""

        def from_windows_1252(stray: re.Match[str]) -> str:
            return stray[0].encode(errors="surrogateescape").decode("cp1252", errors)

        for chunk in self._chunks("utf-8", "surrogateescape"):
            yield _STRAY_BYTES.sub(from_windows_1252, chunk) if _has_stray_bytes(chunk) else chunk

    def _chunks(self, encoding: str, errors: str = "strict") -> Iterator[str]:
        decoder = codecs.getincrementaldecoder(encoding)(errors)
        for start in range(0, len(self._content), CHUNK_BYTES):
            stop = start + CHUNK_BYTES
            yield decoder.decode(self._content[start:stop], stop >= len(self._content))


def _has_stray_bytes(chunk: str) -> bool:
    """Encoding finds them many times faster than a regular expression does."""
    try:
        chunk.encode()
    except UnicodeEncodeError:
        return True
    return False


def _last_safe_cut(chunk: str, whole_lines: bool) -> int:
    """Return a place that splits no CRLF, no letter from its accent and no fence, or 0 if there is none."""
    after_line_end = max(chunk.rfind("\n"), chunk.rfind("\r", 0, -1)) + 1
    if after_line_end or whole_lines:
        return after_line_end
    return max(chunk.rfind("<"), 0)


def _cleaned(piece: str) -> str:
    piece = unicodedata.normalize("NFC", piece)
    return without_fences(piece.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " "))
