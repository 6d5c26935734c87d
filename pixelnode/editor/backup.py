"""Writes the patch, the waiting patch and the files that they name as one zip, a part at a time.

Unpacked, the zip is a show folder. Nothing is written to the card, so a full card can be backed up too.
"""

import io
import os
import platform
import re
import socket
import time
import zipfile
from collections.abc import Generator, Iterator
from contextlib import ExitStack, suppress
from ipaddress import IPv4Interface
from pathlib import Path
from typing import BinaryIO

import psutil

from pixelnode import __version__
from pixelnode.editor.compiler import PatchCompiler
from pixelnode.errors import InputError, MachineError
from pixelnode.folder import archive, names
from pixelnode.folder.archive import Manifest
from pixelnode.folder.recording_file import markers_in
from pixelnode.patch.editing.restoring import in_the_form_of
from pixelnode.rig.file_names import map_file, resolve_file
from pixelnode.text import decode, printable

_PART_BYTES = 2**18
_FASTEST_COMPRESSION = 1
_ZIP64_FROM_BYTES = 2**30  # well before the 2 GB at which it is needed, as compression can add a little
_FILE_ATTRIBUTES = 0o100644 << 16
_FIRST_ZIP_DATE = (1980, 1, 1, 0, 0, 0)  # a Pi without a clock can be earlier
_SHORTEST_MASKED_TOKEN = 8  # a shorter one could be an ordinary word
_MASK = "(token removed)"


class Backup:
    def __init__(self, compiler: PatchCompiler) -> None:
        """Decide what goes into the zip. Scenes and maps are opened now, so that they outlive a Delete."""
        self._compiler = compiler
        self._open_files = ExitStack()
        self._members: dict[str, BinaryIO | Path] = {}
        self._left_out: dict[str, str] = {}
        folder = compiler.folder
        with folder.lock:
            patches = {archive.PATCH: folder.read(), archive.WAITING: folder.waiting()}
            if not patches[archive.PATCH]:
                raise InputError("there is no patch to back up; apply one first")
            is_waiting_current = folder.is_waiting_current()
            for name, content in patches.items():
                if content:
                    self._members[name] = io.BytesIO(_without_token(content, compiler.token))
                    for named in names.named_files(decode(content) or ""):
                        self._add(named)
            for marker in markers_in(folder.scenes, folder.root):
                name = marker.path.relative_to(folder.root).as_posix()
                if name not in self._members:
                    state = "was still being recorded" if marker.is_under_way else "was not a scene yet"
                    self._left_out[name] = state
        self.manifest = Manifest(
            release=__version__,
            board=compiler.board,
            host=platform.node(),
            addresses=own_addresses(),
            made=time.strftime("%Y-%m-%d %H:%M"),
            files=list(self._members),
            left_out=self._left_out,
            is_waiting_current=is_waiting_current or not patches[archive.WAITING],
        )
        self._members[archive.MANIFEST] = io.BytesIO(self.manifest.text().encode())
        self._parts = self._zipped_parts()

    @property
    def file_name(self) -> str:
        host = re.sub(r"[^A-Za-z0-9-]+", "-", self.manifest.host.partition(".")[0]) or "pixelnode"
        return f"{host}-{time.strftime('%Y-%m-%d')}.zip"

    def next_part(self) -> bytes | None:
        """Return None at the end. A part may be empty, as a still look compresses to almost nothing."""
        try:
            return next(self._parts, None)
        except OSError as error:
            raise MachineError(printable(f"a file of the show cannot be read: {error}")) from None

    def close(self) -> None:
        self._parts.close()
        self._open_files.close()

    def _add(self, named: names.NamedFile) -> None:
        path = resolve_file(self._compiler.path, named.name)
        name = archive.member_name(os.path.relpath(path, self._compiler.folder.root))
        if name is None or archive.member_name(named.name) is None or self._compiler.refusal_of(path):
            self._left_out[named.name] = "is outside the show folder, or is not a file that the page may use"
        elif not path.is_file():
            self._left_out[named.name] = "is missing"
        elif name not in self._members:
            # A patch may name thousands of layouts, which is more than a process may have open.
            self._members[name] = self._open(path) if named.is_scene else path
            if named.is_scene and map_file(path).is_file() and not self._compiler.refusal_of(map_file(path)):
                self._members[map_file(Path(name)).as_posix()] = self._open(map_file(path))

    def _open(self, path: Path) -> BinaryIO:
        return self._open_files.enter_context(path.open("rb"))

    def _zipped_parts(self) -> Generator[bytes, None, None]:
        output = _Output()
        with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=_FASTEST_COMPRESSION) as zipped:
            for name, source in self._members.items():
                with source.open("rb") if isinstance(source, Path) else source as file:
                    for _ in _copy_into(zipped, name, file):
                        yield output.take()
        yield output.take()


def _copy_into(zipped: zipfile.ZipFile, name: str, file: BinaryIO) -> Iterator[None]:
    """Yield after each part."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    with zipped.open(name, "w", force_zip64=size >= _ZIP64_FROM_BYTES) as member:
        while part := file.read(_PART_BYTES):
            member.write(part)
            yield
    # A member that is opened by its name is dated 1980 and is private to its owner.
    entry = zipped.getinfo(name)
    entry.date_time = max(time.localtime()[:6], _FIRST_ZIP_DATE)
    entry.external_attr = _FILE_ATTRIBUTES


class _Output(io.RawIOBase):
    """Collects what zipfile writes. It cannot seek, so zipfile never goes back to what has been sent."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, content: bytes) -> int:  # type: ignore[override]
        self._parts.append(bytes(content))
        return len(content)

    def take(self) -> bytes:
        content = b"".join(self._parts)
        self._parts = []
        return content


def _without_token(patch: bytes, token: str | None) -> bytes:
    """People note the token in a comment, and a backup is passed around."""
    if token is None or len(token) < _SHORTEST_MASKED_TOKEN:
        return patch
    text = decode(patch)
    if text is None:
        return patch.replace(token.encode(), _MASK.encode())
    masked = re.sub("#.*", lambda comment: comment[0].replace(token, _MASK), text)
    return patch if masked == text else in_the_form_of(patch, masked.encode())


def own_addresses() -> list[str]:
    found = []
    with suppress(OSError):
        for addresses in psutil.net_if_addrs().values():
            for each in addresses:
                if each.family == socket.AF_INET and each.netmask:
                    found.append(IPv4Interface(f"{each.address}/{each.netmask}"))
    return [str(each) for each in found if not each.is_loopback]
