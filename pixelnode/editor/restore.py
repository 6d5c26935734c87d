"""Puts a backup on this node. A restore is an Apply that brings its files along.

The zip is unpacked beside the show, and all of it is checked there. Its files then move in under names that
are free, and its patch is tried and committed like any other. So the old show is whole until that commit,
and its files are still there afterwards.
"""

import glob
import os
import platform
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath, PureWindowsPath

from pixelnode.editor.backup import own_addresses
from pixelnode.editor.compiler import PatchCompiler, as_text
from pixelnode.editor.map_updates import plays_alike
from pixelnode.editor.saving import Save, Saver
from pixelnode.editor.uploads.confinement import run_confined
from pixelnode.editor.uploads.upload import Upload
from pixelnode.errors import InputError
from pixelnode.folder import archive, durable, names
from pixelnode.folder.archive import Archive, Manifest, open_archive
from pixelnode.folder.durable import CardFullError, writing
from pixelnode.folder.show_folder import Change, remove_new_paths
from pixelnode.formats.layouts import read_layout
from pixelnode.formats.reading import MAX_FOREIGN_BYTES
from pixelnode.loader import rig_from_text
from pixelnode.node.control.messages import Message
from pixelnode.patch.editing.edits import Edit, apply_edits
from pixelnode.patch.editing.restoring import in_the_form_of
from pixelnode.patch.files import SCENES_FOLDER
from pixelnode.patch.limits import MAX_FILE_BYTES
from pixelnode.rig.file_names import folded, map_file, resolve_file, spelled_as_stored
from pixelnode.scenes.channel_map import MAX_MAP_BYTES, ChannelMap
from pixelnode.scenes.inspection import check_file
from pixelnode.scenes.patch_channels import PatchChannels
from pixelnode.text import quoted

_UNPACKING_LIMIT_S = 4 * 3600
_COMPARED_BYTES = 2**20
_TOO_LARGE = "the backup needs more memory than a node can spare; check that it is the zip that Back up made"


@dataclass
class _Unpacked:
    manifest: Manifest
    patch: bytes
    waiting: bytes | None
    files: dict[str, bool] = field(default_factory=dict)  # whether each is a scene, by its name
    # The patches may spell one file in several ways. It is unpacked once, under the first of them.
    first_spellings: dict[str, str] = field(default_factory=dict)  # by the name of the zip's member
    typed_names: dict[str, str] = field(default_factory=dict)  # the name in `files`, by the name as typed
    absent: list[str] = field(default_factory=list)  # the files that the zip lacks, as they are typed
    # Each of the patches that compiles has its channel map here, with its number of channels.
    channel_maps: list[tuple[ChannelMap, int]] = field(default_factory=list)


class Restorer:
    def __init__(
        self, compiler: PatchCompiler, saver: Saver, upload: Upload, heartbeat: Callable[[], None]
    ) -> None:
        self._compiler = compiler
        self._folder = compiler.folder
        self._saver = saver
        self._upload = upload
        self._heartbeat = heartbeat
        self._unpacked_folder = upload.folder / "unpacked"

    def stage(self) -> Message:
        """Stage the backup that has just been uploaded."""
        unpacked = run_confined(self._unpack_and_check, self._heartbeat, _UNPACKING_LIMIT_S, _TOO_LARGE)
        durable.remove(self._upload.path)
        with self._folder.lock:
            old = self._folder.read()
            change = Change(old, b"", previous=old, supersedes_waiting=True, keeps_old=True)
            try:
                with writing("the backup"):
                    paths = self._move_files_in(unpacked, change.new_paths)
                change.new = self._for_this_node(unpacked.patch, paths)
                rig = self._compiler.compile(as_text(change.new))
                save = Save(change, unpacked.manifest.warnings() + _address_advice(unpacked.manifest))
                if unpacked.waiting:
                    change.waiting = self._for_this_node(unpacked.waiting, paths)
                    change.is_waiting_outdated = not unpacked.manifest.is_waiting_current
                self._saver.follower.protect_from_restore(change)
                save.after_commit = partial(
                    self._saver.follower.follow_restore, self._compiler.last_running, change.new
                )
            except BaseException:
                remove_new_paths(change.new_paths)
                raise
            return self._saver.stage(save, rig, warn_about=rig.file_scenes)

    def _unpack_and_check(self) -> _Unpacked:
        with open_archive(self._upload.path) as zipped:
            patch = zipped.read(zipped.patch_name, MAX_FILE_BYTES) or b""
            unpacked = _Unpacked(zipped.manifest, patch, zipped.read(zipped.waiting_name, MAX_FILE_BYTES))
            for content in filter(None, (unpacked.patch, unpacked.waiting)):
                for named in names.named_files(as_text(content)):
                    self._list_file(zipped, named, unpacked)
            _check_nothing_is_missing(zipped)
            self._unpack_files(zipped, unpacked.files)
        try:
            self._check_files(unpacked)
        except InputError as error:
            reason = str(error).replace(f"{self._unpacked_folder}/", "")
            raise InputError(f"the backup cannot be used on this node:\n{reason}") from None
        return unpacked

    def _list_file(self, zipped: Archive, named: names.NamedFile, unpacked: _Unpacked) -> None:
        name = archive.member_name(named.name)
        is_allowed = name and not self._compiler.refusal_of(self._place_of(name))
        if name and is_allowed and (member := zipped.find(name)):
            first_spelling = unpacked.first_spellings.setdefault(member.filename, name)
            unpacked.files.setdefault(first_spelling, named.is_scene)
            unpacked.typed_names[named.name] = first_spelling
        elif is_allowed or (named.is_scene and named.name in zipped.manifest.left_out):
            unpacked.absent.append(named.name)
        elif not is_allowed:
            raise InputError(
                f"the backup's patch names {quoted(named.name)}, which is not a place in the show folder "
                "that a backup may write to; unpack the zip, correct the name, and pack it again"
            )

    def _unpack_files(self, zipped: Archive, files: dict[str, bool]) -> None:
        limits: dict[str, int | None] = {}
        for name, is_scene in files.items():
            limits[name] = None if is_scene else MAX_FOREIGN_BYTES
            if is_scene:
                limits[map_file(Path(name)).as_posix()] = MAX_MAP_BYTES
        members = {name: member for name in limits if (member := zipped.find(name))}
        size = sum(member.file_size for member in members.values())
        with writing("the backup"):
            try:
                durable.check_room(self._upload.folder, size)
            except CardFullError:
                raise CardFullError(
                    f"the card has no room for the backup's {size / 2**20:,.1f} MB; delete a scene first"
                ) from None
            self._unpacked_folder.mkdir()
            for name, member in members.items():
                path = self._unpacked_folder / name
                path.parent.mkdir(parents=True, exist_ok=True)
                with durable.create(path, like=self._folder.patch) as file:
                    for part in zipped.parts_of(member, limits[name]):
                        durable.check_room(file.fileno(), len(part))
                        durable.append(file, part)
                    os.fsync(file.fileno())

    def _check_files(self, unpacked: _Unpacked) -> None:
        """Each file must be what its patch takes it for. A damaged .fseq file is restored as it was."""
        for name, is_scene in unpacked.files.items():
            path = self._unpacked_folder / name
            if not is_scene:
                read_layout(path)
            elif path.suffix.lower() != ".fseq":
                try:
                    check_file(path)
                except InputError as error:
                    raise InputError(f"{quoted(name)} {error}") from None
        self._check_patch(unpacked.patch, unpacked)
        if unpacked.waiting:
            with suppress(InputError):  # a waiting patch is restored even if it has faults
                self._check_patch(unpacked.waiting, unpacked)

    def _check_patch(self, content: bytes, unpacked: _Unpacked) -> None:
        rig = rig_from_text(as_text(content), self._unpacked_folder / archive.PATCH, self._compiler.board)
        if rig.file_scenes:
            channels = PatchChannels(rig)
            unpacked.channel_maps.append((channels.map, channels.count))

    def _place_of(self, name: str) -> Path:
        """Return where a file belongs, in the letter case of the folders that the node has already.

        A new folder `Scenes` beside `scenes` would hide the old files from a patch that was typed on Windows.
        """
        path = self._folder.root
        for part in PurePosixPath(name).parts:
            is_scenes_folder = path == self._folder.root and folded(part) == SCENES_FOLDER
            path /= spelled_as_stored(path, SCENES_FOLDER if is_scenes_folder else part)
        return path

    def _move_files_in(self, unpacked: _Unpacked, made: list[Path]) -> dict[str, Path]:
        """Return the path on this node for each name that is typed in the backup's patches."""
        # The old show's missing files are reserved too. Otherwise its patch would play ours, and go on doing
        # so if the restored patch has to wait.
        reserved = set(self._folder.users_of_files())
        paths = {}
        for name, is_scene in unpacked.files.items():
            source = self._unpacked_folder / name
            wanted = self._place_of(name)
            path = self._twin_of(source, wanted, is_scene, unpacked)
            if path is None:
                made += durable.make_folder(wanted.parent)
                path = names.fresh_path(wanted, reserved)
                for old_path, new_path in ((map_file(source), map_file(path)), (source, path)):
                    if old_path.exists() and (is_scene or new_path == path):
                        durable.move(old_path, new_path)
                        made.append(new_path)
            paths[name] = path
        present = {typed: paths[name] for typed, name in unpacked.typed_names.items()}
        return present | self._stand_ins(unpacked.absent)

    def _stand_ins(self, absent: list[str]) -> dict[str, Path]:
        """Return a free path for each file that the backup lacks, so that no old file is taken for it."""
        paths: dict[str, Path] = {}
        for typed in dict.fromkeys(absent):
            name = archive.member_name(typed) or f"{SCENES_FOLDER}/{PureWindowsPath(typed).name.lstrip('.')}"
            paths[typed] = names.fresh_path(self._place_of(name), set(map(names.identity_of, paths.values())))
        return paths

    def _twin_of(self, source: Path, wanted: Path, is_scene: bool, unpacked: _Unpacked) -> Path | None:
        """Return a file with the same bytes that the node has already, perhaps from an earlier restore."""
        same = partial(_have_same_bytes, heartbeat=self._heartbeat)
        numbered = wanted.parent.glob(f"{glob.escape(wanted.stem)}-[0-9]*{glob.escape(wanted.suffix)}")
        for path in (wanted, *sorted(numbered)):
            if self._compiler.refusal_of(path) or not same(source, path):
                continue
            if not is_scene or same(map_file(source), map_file(path)):
                return path
            # Edits since the backup have added maps to the node's copy, which seldom changes the old light.
            patches = unpacked.channel_maps
            if patches and all(plays_alike(source, path, *patch) for patch in patches):
                return path
        return None

    def _for_this_node(self, content: bytes, paths: dict[str, Path]) -> bytes:
        """Return a patch of the backup with this node's `web`, and the names that its files have here."""
        text = as_text(content)
        edits = []
        for named in names.named_files(text):
            path = paths[named.name]
            if named.key and resolve_file(self._folder.patch, named.name) != path:
                edits.append(Edit("set", named.key, path.relative_to(self._folder.root).as_posix()))
        edited = self._compiler.with_saved_web(apply_edits(text, edits))
        return content if edited == text else in_the_form_of(content, edited.encode())


def _check_nothing_is_missing(zipped: Archive) -> None:
    patch_names = {archive.PATCH: zipped.patch_name, archive.WAITING: zipped.waiting_name}
    for name in zipped.manifest.files:
        if not zipped.find(patch_names.get(name, name)):
            raise InputError(
                f"the backup is not whole: it lacks {quoted(name)}; pack it again with all of its files, "
                f"or without {archive.MANIFEST} to restore the rest"
            )


def _have_same_bytes(first: Path, second: Path, heartbeat: Callable[[], None]) -> bool:
    """Two files that are both missing count as the same."""
    if not (first.is_file() and second.is_file()):
        return not (os.path.lexists(first) or os.path.lexists(second))
    if first.stat().st_size != second.stat().st_size:
        return False
    with first.open("rb") as one, second.open("rb") as other:
        while part := one.read(_COMPARED_BYTES):
            if part != other.read(_COMPARED_BYTES):
                return False
            heartbeat()
    return True


def _address_advice(manifest: Manifest) -> list[str]:
    """The host name and the addresses are not in the patch, so a restore cannot carry them over."""
    advice = []
    lacking = [each for each in manifest.addresses if each not in own_addresses()]
    if lacking:
        advice.append(
            f"the old node was {' and '.join(lacking[:4])}, and a desk that sends there does not reach this "
            "node. Change the desk, or give this node the old static address, as in "
            f"`make install ADDRESS={lacking[-1]}`. sACN multicast needs no change"
        )
    if manifest.host not in ("", platform.node()):
        advice.append(f"the old node's host name was {quoted(manifest.host)}, and this one keeps its own")
    return advice
