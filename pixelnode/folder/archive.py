"""What a backup's zip holds, and how it is opened. Unpacked, it is a show folder with one more file."""

import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

import yaml

from pixelnode.errors import InputError
from pixelnode.folder.names import PATCH_ENDINGS, sections
from pixelnode.patch.editing.edits import read_document
from pixelnode.patch.files import REPLACED_FOLDER
from pixelnode.rig.file_names import folded
from pixelnode.text import decode, printable, quoted

PATCH = "patch.yaml"
WAITING = "patch.waiting.yaml"
MANIFEST = "backup.txt"
_TOKEN = "token"
_LARGEST_MANIFEST_BYTES = 2**20
_PART_BYTES = 2**18
_IS_ENCRYPTED = 1  # bits of a member's flags
_HAS_UTF8_NAME = 2**11
_LINK = 0o120000
_FILE_TYPE_BITS = 0o170000
_ENTRY_MARK = b"PK\x01\x02"  # each entry in a zip's list of files begins with this
_BACK_UP_AGAIN = "copy it again, or make a new backup"


@dataclass(frozen=True)
class Manifest:
    release: str = ""
    board: str = ""
    host: str = ""
    addresses: list[str] = field(default_factory=list)
    made: str = ""
    files: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)  # the reason, by the name in the patch
    is_waiting_current: bool = True  # False if the patch was edited by hand after the waiting patch was made

    def text(self) -> str:
        keys = {
            "release": self.release,
            "board": self.board,
            "host": self.host,
            "addresses": self.addresses,
            "made": self.made,
            "files": self.files,
            "left_out": [{"file": name, "reason": reason} for name, reason in self.left_out.items()],
        } | ({} if self.is_waiting_current else {"waiting_patch": "outdated"})
        heading = (
            "# A pixelnode backup. To put it on a node, press Restore in its page, and choose the zip.\n"
        )
        return heading + yaml.safe_dump(keys, sort_keys=False, allow_unicode=True)

    @classmethod
    def read(cls, content: bytes) -> "Manifest":
        keys: dict[str, Any] = read_document(decode(content) or "") or {}

        def texts(key: str) -> list[str]:
            return list(map(str, keys[key])) if isinstance(keys.get(key), list) else []

        return cls(
            host=printable(str(keys.get("host") or "")),
            addresses=list(map(printable, texts("addresses"))),
            files=texts("files"),
            left_out={
                str(each.get("file")): str(each.get("reason")) for _, each in sections(keys, "left_out")
            },
            is_waiting_current=keys.get("waiting_patch") != "outdated",
        )

    def warnings(self) -> list[str]:
        return [
            printable(f"{quoted(name)} is not in the backup, because it {reason}")
            for name, reason in self.left_out.items()
        ]


def member_name(name: str) -> str | None:
    """Return the plain form of a file's name in a patch, or None if a backup may not hold such a file."""
    path = PurePosixPath(posixpath.normpath(name.replace("\\", "/")))
    if path.is_absolute() or not path.parts or any(part.startswith(".") for part in path.parts):
        return None
    first = folded(path.parts[0])
    if first in (_TOKEN, MANIFEST, REPLACED_FOLDER) or first.endswith(PATCH_ENDINGS):
        return None
    return str(path)


class Archive:
    """A zip that is open for reading. People unpack a backup and pack it again, so it may have one folder
    around everything, other letter case, and the extra files of a Mac."""

    def __init__(self, zipped: zipfile.ZipFile) -> None:
        self._zipped = zipped
        if any(map(_has_swallowed_entries, zipped.infolist())):
            raise InputError(f"the backup is damaged: its list of files cannot be read; {_BACK_UP_AGAIN}")
        members = {_name_of(each): each for each in zipped.infolist() if not each.is_dir()}
        for name in members:
            if name.is_absolute() or ".." in name.parts:
                raise InputError(
                    f"the zip has the file {quoted(str(name))}, which lies outside its own folder"
                )
        members = {name: each for name, each in members.items() if not _is_from_a_mac(name)}
        patch = _patch_among(list(members))
        self.patch_name = patch.name
        self.waiting_name = f"{patch.stem}.waiting{patch.suffix}"
        self._members = {
            str(name.relative_to(patch.parent)): each
            for name, each in members.items()
            if name.is_relative_to(patch.parent)
        }
        self._by_folded_name = {folded(name): each for name, each in self._members.items()}
        self.manifest = Manifest.read(self.read(MANIFEST, _LARGEST_MANIFEST_BYTES) or b"")

    def find(self, name: str) -> zipfile.ZipInfo | None:
        return self._members.get(name) or self._by_folded_name.get(folded(name))

    def read(self, name: str, limit_bytes: int) -> bytes | None:
        member = self.find(name)
        return None if member is None else b"".join(self.parts_of(member, limit_bytes))

    def parts_of(self, member: zipfile.ZipInfo, limit_bytes: int | None = None) -> Iterator[bytes]:
        """zipfile gives no more than the size that the member states, and then checks its checksum."""
        name = quoted(member.filename)
        if limit_bytes is not None and member.file_size > limit_bytes:
            raise InputError(f"{name} in the zip is larger than the limit of {limit_bytes / 2**20:g} MB")
        if member.external_attr >> 16 & _FILE_TYPE_BITS == _LINK:
            raise InputError(f"{name} in the zip is a link; pack the file itself")
        if member.flag_bits & _IS_ENCRYPTED:
            raise InputError("the zip has a password; pack it again without one")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{name} in the zip has a rare compression; pack it again with the usual one")
        damaged = InputError(f"the backup is damaged: {name} cannot be unpacked; {_BACK_UP_AGAIN}")
        size = 0
        try:
            with self._zipped.open(member) as file:
                while part := file.read(_PART_BYTES):
                    size += len(part)
                    yield part
        except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, OSError):
            raise damaged from None
        if size != member.file_size:
            raise damaged


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    try:
        zipped = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        raise InputError(_why_it_is_no_zip(path)) from None
    with zipped:
        yield Archive(zipped)


def _why_it_is_no_zip(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(4)
    if not head:
        return f"the backup is empty; {_BACK_UP_AGAIN}"
    # A zip's list of files is at its end, so one that was cut short has only the beginning of a zip.
    if b"PK\x03\x04".startswith(head):
        return f"the backup is cut short or damaged; {_BACK_UP_AGAIN}"
    if head in (b"PSEQ", b"FSEQ"):
        return "this is a sequence, not a backup; use Upload FSEQ, under Scenes"
    return "this is not a backup; choose the .zip file that Back up made"


def _has_swallowed_entries(member: zipfile.ZipInfo) -> bool:
    """The list of files has no checksum. If a length in it is damaged, zipfile takes the entries after it
    for this one's name, extra field or comment, and those files vanish without an error."""
    return _ENTRY_MARK in member.orig_filename.encode() + member.extra + member.comment


def _name_of(member: zipfile.ZipInfo) -> PurePosixPath:
    name = member.filename
    if not member.flag_bits & _HAS_UTF8_NAME:
        # Info-ZIP and macOS write UTF-8 without saying so, and zipfile then takes it for code page 437.
        try:
            name = name.encode("cp437").decode()
        except UnicodeError:
            name = member.filename
    return PurePosixPath(name.replace("\\", "/"))


def _is_from_a_mac(name: PurePosixPath) -> bool:
    return "__MACOSX" in name.parts or name.name == ".DS_Store" or name.name.startswith("._")


def _patch_among(names: list[PurePosixPath]) -> PurePosixPath:
    patches = [
        name
        for name in names
        if name.suffix.lower() in PATCH_ENDINGS and len(name.parts) <= 2
        if not (name.name.startswith(".") or name.stem.lower().endswith(".waiting"))
    ]
    depth = min((len(name.parts) for name in patches), default=0)
    patches = [name for name in patches if len(name.parts) == depth]
    patches = [name for name in patches if folded(name.name) == PATCH] or patches
    if len(patches) != 1:
        found = f"{len(patches)} patches" if patches else f"no {PATCH}"
        raise InputError(
            f"this zip is not a backup of one node, as it has {found}; choose the one that Back up made"
        )
    return patches[0]
